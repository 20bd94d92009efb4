"""Collects a model's declarations, and derives its signature and its tables from them."""

import dataclasses
import inspect
from typing import Any

import braintools
import saiunit as u

from .._core import HINTS, suggest
from .channels import Channel
from .declarations import Declaration, Option, Parameter, Port, Recordable, Variable

# Other people's names for ours, after NEST and NESTML.
_ALIASES = {
    "V_m": ("V_initializer", "V_m_init"),
    "V_init": ("V_initializer", "V_m_init"),
    "V_initializer": ("V_m_init",),
    "E_exc": ("E_ex",),
    "E_inh": ("E_in",),
    "tau_syn_exc": ("tau_syn_ex",),
    "tau_syn_inh": ("tau_syn_in",),
    "tau_synE": ("tau_syn_ex",),
    "tau_synI": ("tau_syn_in",),
    "refr_T": ("t_ref",),
    "tau_ref": ("t_ref",),
    "n": ("in_size",),
    "size": ("in_size",),
}
# What every step reads and writes beside the model's own variables, or passes to its functions.
_COMMON_STATES = ("I_stim", "integration_step", "last_spike_time", "spike_count", "refractory_step_count")
_RESERVED = (*_COMMON_STATES, "refractory", "t", "dt", "clock", "in_size", "name")
_MEMBERS = ("update", "recordables", "constraints", "event", "settle", "unstable", "states", "varshape")


class Schema:
    def __init__(self, model: type, inherited: "Schema | None") -> None:
        self.name, self.built_in = model.__name__, model.__module__.startswith("nestjax.")
        self.prose: list[str] = [
            *(inherited.prose if inherited else ()),
            (model.__doc__ or "") if inherited else "",
        ]
        self.declarations: dict[str, Declaration] = _merge(model, inherited.declarations if inherited else {})
        self.parameters: dict[str, Parameter] = self._of_kind(Parameter)
        self.channels: dict[str, Channel] = self._of_kind(Channel)
        self.computed: dict[str, Recordable] = self._of_kind(Recordable)
        self.variables: dict[str, Variable] = self._of_kind(Variable)
        self.helpers = {k: v for name, c in self.channels.items() for k, v in c.helpers(name).items()}
        self.variables |= self.helpers
        self.ports: dict[str, Port] = self._of_kind(Port)
        self.inputs: dict[str, Any] = {c.label: c for c in self.channels.values() if c.label} | self.ports
        self.initializers = {v.argument.format(k): k for k, v in self.variables.items() if v.argument}
        self.recorded = {
            "V_m" if (k, v.record) == ("V", "{}") else v.record.format(k): k
            for k, v in self.variables.items()
            if v.record
        }
        self.arguments: dict[str, tuple[Any, str]] = {}  # default and meaning, in the signature's order
        for name, declared in self.declarations.items():
            if isinstance(declared, (Parameter, Option)):
                self.arguments[name] = declared.default, declared.doc
            elif isinstance(declared, Variable) and declared.argument:
                argument, default = declared.argument.format(name), declared.initial
                if isinstance(default, u.Unit):
                    default = None
                elif argument.endswith("_initializer"):
                    default = braintools.init.Constant(default)
                self.arguments[argument] = default, f"Initial {declared.doc[:1].lower()}{declared.doc[1:]}"
        self.arguments["name"] = None, "Name of the module"
        self._require_sound(model)

    def _require_sound(self, model: type) -> None:
        for name in (*_RESERVED, *_MEMBERS):
            if name in self.declarations:
                raise TypeError(
                    f"{self.name}: {name} is a name of every neuron; declare yours under another."
                )
        for base in model.__mro__:
            for name, declared in vars(base).items():
                if isinstance(declared, Declaration) and name not in self.declarations:
                    raise TypeError(
                        f"{self.name}: {name} is declared on {base.__name__}, but declarations are inherited "
                        "from one parent model only; move it into this class."
                    )
        if not any(p.per_receptor for p in self.parameters.values()):
            for name in (k for k, v in self.variables.items() if v.per_receptor):
                raise TypeError(
                    f"{self.name}: {name} has a value for each receptor, but nothing gives their number; "
                    "declare a Parameter with per_receptor=True."
                )

    def _of_kind(self, kind: type) -> dict[str, Any]:
        return {name: d for name, d in self.declarations.items() if isinstance(d, kind)}

    @property
    def refractory(self) -> bool:
        return "t_ref" in self.parameters

    def signature(self) -> inspect.Signature:
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        named = [
            inspect.Parameter(name, kind, default=default) for name, (default, _) in self.arguments.items()
        ]
        return inspect.Signature(
            [inspect.Parameter("self", kind), inspect.Parameter("in_size", kind), *named]
        )

    def bind(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> dict[str, Any]:
        """The value of every argument of the constructor."""
        valid = ["in_size", *self.arguments]
        for name in kwargs:
            if name not in valid:
                hint = HINTS.get(name) or suggest(name, valid, self._aliases())
                raise TypeError(f"{self.name}: there is no argument {name!r}; {hint}")
        if any(isinstance(value, dict) for value in args):
            raise TypeError(f"{self.name}: got a dict of parameters; {HINTS['params']}")
        try:
            bound = self.signature().bind(None, *args, **kwargs)
        except TypeError as error:
            raise TypeError(f"{self.name}: {error}; write for example {self.name}(100, ...).") from None
        bound.apply_defaults()
        return {name: bound.arguments[name] for name in valid}

    def misspelt(self, name: str, value: Any) -> str | None:
        """A suggestion, if this new attribute was meant to set a parameter, and would do nothing."""
        if name.startswith("_") or name in self.arguments:
            return None
        known = {other.lower().replace("_", "") for other in (*self.parameters, *self._aliases())}
        # A model of one's own may keep further quantities.
        suspect = self.built_in and isinstance(value, u.Quantity)
        if suspect or (name.lower().replace("_", "") in known and isinstance(value, (u.Quantity, float))):
            return suggest(name, self.parameters, self._aliases())
        return None

    def _aliases(self) -> dict[str, str]:
        valid = {"in_size", *self.arguments}
        aliases = {other: name for other, names in _ALIASES.items() for name in names if name in valid}
        for argument, state in self.initializers.items():
            aliases |= {name: argument for name, k in self.recorded.items() if k == state}
        return aliases


def _merge(model: type, inherited: dict[str, Declaration]) -> dict[str, Declaration]:
    """New parameters go before the tolerance, and all else before `spk_fun`, unless they have `after`."""
    found, order = dict(inherited), list(inherited)
    previous: dict[bool, str] = {}
    for name, declared in list(vars(model).items()):
        old = inherited.get(name)
        if isinstance(old, Parameter) and not isinstance(declared, Declaration):
            if u.get_dim(declared) != old.unit.dim:
                raise TypeError(
                    f"{model.__name__}: the default of {name} must be in {old.unit}, but got {declared}."
                )
            declared = dataclasses.replace(old, default=declared, after=None)
            setattr(model, name, declared)
        if not isinstance(declared, Declaration):
            continue
        found[name] = declared
        if old is not None and declared.after is None:
            continue
        is_parameter = isinstance(declared, Parameter)
        order = [other for other in order if other != name]
        after = declared.after or previous.get(is_parameter)
        if after is not None and after not in order:
            raise TypeError(f"{model.__name__}: {name} is to come after {after!r}, which is not declared.")
        if after is not None:
            order.insert(order.index(after) + 1, name)
        else:
            before = "gsl_error_tol" if is_parameter else "spk_fun"
            order.insert(order.index(before) if inherited else len(order), name)
        if inherited:
            previous[is_parameter] = name
    return {name: found[name] for name in order}
