"""What a model is written in. Its signature, checks, states and docs all derive from these."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, Literal

import saiunit as u

from .._core import coherent, suggest


class Fields:
    """Named values of one neuron, as plain numbers in mV, ms, pA, nS and pF. Read them as attributes."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        vars(self).update(values)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"there is no {name!r} here; {suggest(name, vars(self))}")


@dataclass(frozen=True)
class Declaration:
    _: KW_ONLY
    after: str | None = None  # put this and the next of its kind behind an inherited one, in the signature

    def __get__(self, neuron: Any, owner: type) -> Any:
        if neuron is None:
            return self
        name = next(k for k, v in neuron._schema.declarations.items() if v is self)
        fix = f"read recordables[{name!r}]" if isinstance(self, Recordable) else "call init_state() first"
        raise AttributeError(f"{owner.__name__}: {name} does not exist on this population; {fix}.")


@dataclass(frozen=True)
class Option(Declaration):
    """A constructor argument that holds for the whole population, and is no number."""

    default: Any
    doc: str


@dataclass(frozen=True)
class Parameter(Declaration):
    """A constructor argument with a value for each neuron.

    Parameters
    ----------
    default
        A quantity, a plain number or a bool. It fixes the dimension.
    doc
        Its meaning, for the model's docstring.
    sign
        `"positive"` or `"non-negative"`, if values must be so.
    differentiable
        False makes it an error to train it.
    per_receptor
        True gives it a last axis, with one entry for each receptor.
    after
        The inherited declaration that it follows in the signature.
    """

    default: Any
    doc: str
    sign: Literal["positive", "non-negative"] | None = None
    _: KW_ONLY
    differentiable: bool = True
    per_receptor: bool = False

    def __post_init__(self) -> None:
        if self.sign not in (None, "positive", "non-negative"):
            raise ValueError(
                f"Parameter: sign must be 'positive', 'non-negative' or None, but got {self.sign!r}."
            )

    @cached_property
    def unit(self) -> u.Unit:
        return coherent(u.get_unit(self.default))

    @property
    def is_flag(self) -> bool:
        return isinstance(self.default, bool)


@dataclass(frozen=True)
class Variable(Declaration):
    """A state of each neuron.

    Parameters
    ----------
    initial
        Its default initial value; or just its unit, if the model's `initial_state` supplies the value.
    doc
        Its meaning, for the model's docstring.
    argument
        The constructor argument that sets the initial value, or None for none. `{}` stands for its name.
    record
        Its name among the recordables, or None. By default `V` is `V_m`, and the others keep their names.
    integrated
        False if only events change it, so that the vector field gives no derivative for it.
    per_receptor
        True gives it a last axis, with one entry for each receptor.
    after
        The inherited declaration that it follows in the signature.
    """

    initial: Any
    doc: str
    _: KW_ONLY
    argument: str | None = "{}_initializer"
    record: str | None = "{}"
    integrated: bool = True
    per_receptor: bool = False

    @cached_property
    def unit(self) -> u.Unit:
        return coherent(self.initial if isinstance(self.initial, u.Unit) else u.get_unit(self.initial))


@dataclass(frozen=True)
class Port(Declaration):
    """Weights, named `w_ex` or `w_in`, that reach no channel: `settle` finds them in `y`, once each."""

    unit: u.Unit


@dataclass(frozen=True)
class Recordable(Declaration):
    """A recordable that is no state: `value(y, p)` computes it, in `unit`."""

    unit: u.Unit
    value: Callable[[Fields, Fields], Any]


@dataclass(frozen=True)
class Spike:
    """What a model's event function returns.

    Parameters
    ----------
    when
        Whether the neuron spikes. A refractory one does not, whatever this says.
    reset
        New values of the states that a spike changes.
    distance
        What `spk_fun` sees: about 0 at threshold and -1 at rest. By default the model's `scaled_voltage`.
    armed
        False blocks the surrogate gradient, as on a spike's downstroke, where its sign would be wrong.
    threshold
        For events on substeps: the voltage whose crossing times the spike. With it, gradients account for
        the shift of that time.
    runaway
        For events on substeps: a neuron that is above this voltage, and rises too fast for the solver to
        follow, has spiked.
    """

    when: Any
    reset: Mapping[str, Any] = field(default_factory=dict)
    _: KW_ONLY
    distance: Any = None
    armed: Any = True
    threshold: Any = None
    runaway: Any = None
