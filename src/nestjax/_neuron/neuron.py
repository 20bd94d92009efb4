"""The base class of every model."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ClassVar

import brainstate
import braintools
import jax
import jax.numpy as jnp
import saiunit as u

from .._core import (
    Clock,
    Hinting,
    Sliceable,
    environ_dt,
    is_traced,
    is_trainable,
    magnitude,
    population_shape,
    with_unit,
)
from . import parameters
from .brainpy_bridge import register_with_brainpy
from .declarations import Fields, Option, Parameter, Spike
from .describe import docstring
from .failures import Failure, raise_any
from .inputs import Receiver
from .schema import Schema
from .update import attach_surrogate, collect, integrate, state_units

_NO_CURRENT = 0.0 * u.pA
_HOOKS = ("vector_field", "event", "settle", "unstable", "scaled_voltage", "bounded_voltage", "initial_state")


class NESTNeuron(Receiver, Sliceable, Hinting):
    """A population of neurons that steps as NEST does.

    A subclass declares each `Parameter` and `Variable` as a class attribute, among them the voltage `V`,
    and defines `vector_field` and `event`. These see one neuron, as plain numbers in mV, ms, pA, nS and pF:
    `p` holds the parameters, and `y` the variables, `I_stim`, `refractory`, `dt`, and the time `t` within
    the step. A parameter named `t_ref` gives the model a refractory time.
    """

    gsl_error_tol = Parameter(1e-6, "Error tolerance of the solver", "positive", differentiable=False)
    spk_fun = Option(braintools.surrogate.ReluGrad(), "Surrogate whose gradient the spikes carry")
    spk_reset = Option("hard", "'hard' keeps the states' gradients exact; 'soft' adds the surrogate's")

    #: Rules that join several parameters, as `{"V_reset must be below V_th": lambda p: p.V_reset < p.V_th}`.
    #: A subclass's rules add to its parent's.
    constraints: ClassVar[dict[str, Callable[[Any], Any]]] = {}
    #: Whether `settle` and `event` run after each accepted substep, and not once after the step.
    events_on_substeps: ClassVar[bool] = False
    #: Whether a variable's error is held to `tol * (1 + |h * slope|)`, and not to `tol`.
    error_scaled_by_slope: ClassVar[bool] = False
    #: The number of trial substeps in one step beyond which it fails.
    max_substeps: ClassVar[int] = 10_000

    _schema: ClassVar[Schema]

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        for hook in _HOOKS:
            if inspect.isfunction(vars(cls).get(hook)):
                raise TypeError(
                    f"{cls.__name__}: {hook} must be a @staticmethod or @classmethod; it sees no instance."
                )
        inherits_constructor = "__init__" not in vars(cls) and not getattr(cls, "_own_constructor", False)
        cls._own_constructor = not inherits_constructor
        cls._schema = Schema(cls, cls._schema)
        cls.constraints = {k: v for c in cls.__mro__[::-1] for k, v in vars(c).get("constraints", {}).items()}
        if inherits_constructor:

            @wraps(NESTNeuron.__init__)
            def construct(self: NESTNeuron, *args: Any, **kwargs: Any) -> None:
                NESTNeuron.__init__(self, *args, **kwargs)

            construct.__signature__ = cls._schema.signature()  # type: ignore[attr-defined]
            cls.__init__ = construct  # type: ignore[method-assign]
            cls.__doc__ = docstring(cls._schema)
        signature = inspect.signature(cls.__init__)  # or `help` would show the metaclass's (*args, **kwargs)
        cls.__signature__ = signature.replace(parameters=list(signature.parameters.values())[1:])

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        schema = self._schema
        if "V" not in schema.variables or schema.variables["V"].unit != u.mV:
            raise TypeError(f"{schema.name}: a model needs a voltage; declare V = Variable(-70 * u.mV, ...).")
        given = schema.bind(args, kwargs)
        super().__init__(population_shape(schema.name, given.pop("in_size")), given.pop("name"))
        self.__dict__.update(self._checked(given))

    def _checked(self, given: dict[str, Any]) -> dict[str, Any]:
        """The attributes to store for new values of arguments, once checked alone and with the others."""
        schema, owner = self._schema, self._schema.name
        for name, value in given.items():
            if name in schema.parameters:
                given[name] = parameters.stored(owner, name, schema.parameters[name], value, self.varshape)
            elif (
                name in schema.initializers
                and value is not None
                and (is_trainable(value) or not callable(value))
            ):
                magnitude(owner, name, value, schema.variables[schema.initializers[name]].unit)
            elif name == "spk_reset" and value not in ("hard", "soft"):
                raise ValueError(f"{owner}: spk_reset must be 'hard' or 'soft', but got {value!r}.")
            elif name == "spk_fun" and (not callable(value) or inspect.isclass(value)):
                raise TypeError(
                    f"{owner}: spk_fun must be a surrogate such as ReluGrad(), but got {value!r}."
                )
        values = parameters.plain(schema, vars(self) | given)
        receptors = parameters.count_receptors(schema, values)
        if receptors != vars(self).get("_receptors", receptors):
            raise ValueError(f"{owner}: the number of receptors cannot change; build a new population.")
        parameters.require_constraints(schema, self.constraints, values)
        return given | {"_receptors": receptors}

    def __setattr__(self, name: str, value: Any) -> None:
        schema = self._schema
        if name in schema.arguments and name in vars(self):
            self.__dict__.update(self._checked({name: value}))
        elif (name in schema.variables or name in schema.recorded) and not isinstance(
            value, brainstate.State
        ):
            state = schema.recorded.get(name, name)
            raise TypeError(f"{schema.name}: {name} is a state; after init_state(), assign to {state}.value.")
        elif not hasattr(type(self), name) and (meant := schema.misspelt(name, value)):
            raise AttributeError(f"{schema.name}: there is no parameter {name!r}; {meant}")
        else:
            super().__setattr__(name, value)

    def _hint(self, name: str) -> str | None:
        if name in self._schema.recorded:
            return f"read {self._schema.recorded[name]}.value, or recordables[{name!r}]."
        return super()._hint(name)

    def __repr__(self) -> str:
        return f"{self._schema.name}({self.varshape})"

    # What a model defines.

    @staticmethod
    def vector_field(y: Fields, p: Fields) -> Mapping[str, Any]:
        """The time derivative of each variable, by name. Channels supply their own."""
        return {}

    @staticmethod
    def event(before: Fields, y: Fields, p: Fields) -> Spike:
        """Whether the neuron spikes on getting from `before` to `y`, and what follows. By default, never."""
        return Spike(jnp.zeros((), bool))

    @staticmethod
    def settle(y: Fields, p: Fields) -> Mapping[str, Any]:
        """Variables to overwrite just before `event`, spike or not."""
        return {}

    @staticmethod
    def unstable(y: Fields, p: Fields) -> Any:
        """Whether the state has left all sensible bounds, which is an error."""
        return jnp.zeros((), bool)

    @staticmethod
    def scaled_voltage(V: Any, p: Fields) -> Any:
        """What `get_spike` passes to `spk_fun`."""
        return V

    @staticmethod
    def bounded_voltage(V: Any, p: Fields) -> Any:
        """The voltage that gap junctions see, for a model whose trial substeps may overshoot."""
        return V

    @staticmethod
    def initial_state(given: dict[str, Any], p: Fields) -> dict[str, Any]:
        """Initial values for the variables that are not among the `given`."""
        return {}

    # What every model offers.

    def init_state(self, batch_size: int | None = None, **kwargs: Any) -> None:
        """Create the states, with shape `(batch_size, *varshape)`."""
        schema = self._schema
        for name, value in self._fresh_states(batch_size).items():
            hidden = name in schema.declarations and schema.variables[name].integrated
            setattr(self, name, (brainstate.HiddenState if hidden else brainstate.ShortTermState)(value))
        self.clock = Clock()

    def reset_state(self, batch_size: int | None = None, **kwargs: Any) -> None:
        """Put the states, and the neuron's own clock, back to the start."""
        if not self._initialized:
            return self.init_state(batch_size)
        for name, value in self._fresh_states(batch_size).items():
            getattr(self, name).value = value
        self.clock.reset()

    def _fresh_states(self, batch_size: int | None) -> dict[str, Any]:
        dtype = brainstate.environ.dftype()
        shape = population_shape(self._schema.name, batch_size, "batch_size") + self.varshape
        states = parameters.initial_states(self, shape, dtype)
        states["I_stim"] = jnp.zeros(shape, dtype) * u.pA
        states["integration_step"] = jnp.zeros(shape, dtype) * u.ms  # none yet, so the first trial is dt
        states["last_spike_time"] = jnp.full(shape, -1e7, dtype) * u.ms
        states["spike_count"] = jnp.zeros(shape, jnp.int32)
        if self._schema.refractory:
            states["refractory_step_count"] = jnp.zeros(shape, jnp.int32)
            if getattr(self, "ref_var", False):
                states["refractory"] = jnp.zeros(shape, bool)
        return states

    @property
    def _initialized(self) -> bool:
        return "clock" in vars(self)

    @property
    def _shape(self) -> tuple[int, ...]:
        """Of the states, with any batch axes."""
        if not self._initialized:
            raise AttributeError(
                f"{self._schema.name}: the states do not exist yet; call init_state() first."
            )
        return self.spike_count.value.shape

    def update(self, x: Any = _NO_CURRENT, w_ex: Any = None, w_in: Any = None) -> jax.Array:
        """Advance by the environment's `dt`, and return 1.0 where a neuron spiked, else 0.0.

        Parameters
        ----------
        x
            A current. With the registered ones, it acts during the *next* step.
        w_ex, w_in
            Excitatory and inhibitory weights, which arrive at the end of this step. Each takes the place
            of the delta inputs with its label. `w_in` counts by magnitude.
        """
        owner = self._schema.name
        # A network leaves these here for one step.
        coupling, unconverged = self.__dict__.pop("_coupling", (None, None))
        _ = self._shape
        dt = environ_dt(owner)
        results = integrate(self, collect(self, x, {"w_ex": w_ex, "w_in": w_in}), dt, coupling)
        counts = results["spike_count"]
        if unconverged is not None:
            counts = jnp.where(unconverged & (counts >= 0), int(Failure.NOT_CONVERGED), counts)
        if not (is_traced(counts) and brainstate.environ.get("_nestjax_reads_failures", False)):
            raise_any(owner, counts, results["t"])

        spike = attach_surrogate(self.spk_fun, results)
        for name, unit in state_units(self._schema).items():
            getattr(self, name).value = with_unit(results["states"][name], unit)
        self.spike_count.value = counts
        if "refractory" in vars(self):
            self.refractory.value = results["refractory"]
        self.clock.write(*results["clock"])
        return spike

    def get_spike(self, V: Any = None) -> jax.Array:
        """`spk_fun` of the scaled voltage: the present one, or `V`. Real spikes come from `update`."""
        V = magnitude(self._schema.name, "V", self.V.value if V is None else V, u.mV)
        scaled = self.scaled_voltage(V, Fields(parameters.plain(self._schema, vars(self))))
        return self.spk_fun(jnp.asarray(scaled, brainstate.environ.dftype()))

    @property
    def recordables(self) -> dict[str, Any]:
        """The present values, by NEST's names."""
        schema, shape = self._schema, self._shape
        values: dict[str, Any] = {}
        for name, state in schema.recorded.items():
            value = getattr(self, state).value
            if schema.variables[state].per_receptor:
                values |= {f"{name}_{k + 1}": value[..., k] for k in range(self._receptors)}
            else:
                values[name] = value
        if schema.computed:
            y = {
                k: magnitude(schema.name, k, getattr(self, k).value, unit)
                for k, unit in state_units(schema).items()
            }
            view, p = Fields(y | {"dt": self.clock.read()[1]}), Fields(parameters.plain(schema, vars(self)))
            for name, computed in schema.computed.items():
                value = jnp.asarray(computed.value(view, p), brainstate.environ.dftype())
                values[name] = with_unit(jnp.broadcast_to(value, shape), computed.unit)
        return values


NESTNeuron._schema = Schema(NESTNeuron, None)
register_with_brainpy(NESTNeuron)
