"""The types of a generator's pure side: its structure, its data, its state, and the law of its output."""

from dataclasses import dataclass
from typing import ClassVar, Generic, NamedTuple, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from .._core import Numbers, Shape, Stream
from .._kernel import Loop
from .._utils import Backend

#: What a generator computes for each member in a step: an array, or a named tuple of them.
Levels: TypeAlias = jax.Array | tuple[jax.Array, ...]

# In any step, a kind is active if `start < step + window_lead <= stop`. These are NEST's three windows.
RANDOM_SPIKES, TIMED_SPIKES, CURRENTS = 0, 1, 2

ValuesT = TypeVar("ValuesT", bound=tuple[object, ...])
LevelsT = TypeVar("LevelsT", bound=Levels)


class GeneratorSpec(NamedTuple):
    """All that a compiled program depends on, apart from the shapes of the data."""

    kind: "Kind"  # type: ignore[type-arg]
    dtype: np.dtype
    batch: Shape
    varshape: Shape
    dt: float
    backend: Backend
    per_target: bool  # each synapse has its own train, or at least its own current
    cells: int = 0  # how many numbers each train remembers
    weighted: bool = False  # spikes carry factors for their synapses' weights
    alone: bool = False  # called outside a network, where the members stand in for the targets

    @property
    def shape(self) -> Shape:
        return (*self.batch, *self.varshape)

    @property
    def is_current(self) -> bool:
        return self.kind.is_current

    @property
    def is_random(self) -> bool:
        return self.kind.is_random

    @property
    def stateful(self) -> bool:
        return self.cells > 0


class GeneratorData(NamedTuple):
    """A generator's arguments, as steps and plain numbers."""

    first: Numbers  # the first and the last step in which each member is active
    last: Numbers
    values: tuple[object, ...]  # a named tuple that only the kind reads


class Held(NamedTuple):
    """The value that a table has reached. It stays in force until the first time of a new table."""

    value: jax.Array
    clock_lag: jax.Array  # in ms, by how much the time was ahead of the generator's clock


class GeneratorState(NamedTuple):
    """All that a generator remembers, apart from its clock. What the kind has no use for is None."""

    key: jax.Array | None = None
    held: Held | None = None
    trains: jax.Array | None = None  # of the members' own trains


class Trains(NamedTuple):
    """The outputs that are wanted of a generator."""

    number: int | jax.Array  # of the connection, plus 1; 0 for the members' own trains
    members: Numbers | None  # the flat index of each train's member; None if each member has one train
    elements: Numbers  # uint32, shaped like the outputs; each names the random numbers of a train


class Moment(NamedTuple):
    """The step that a kind is asked about."""

    spec: GeneratorSpec
    data: GeneratorData
    state: GeneratorState
    step: jax.Array  # the time, in steps
    clock_step: jax.Array  # the generator's own count of steps, which names its random numbers
    given: jax.Array | None = None  # the caller's input to this step

    def if_active(self, value: Numbers) -> jax.Array:
        """`value` for the members that are active, and 0 for the others."""
        active = (self.data.first <= self.step) & (self.step <= self.data.last)
        return jnp.where(active, jnp.asarray(value, self.spec.dtype), 0)


@dataclass(frozen=True)
class Kind(Generic[ValuesT, LevelsT]):
    """The law of a generator's output. It holds no values, so two of one class are equal.

    A step has two stages. `levels` works out what holds for each member, such as an expected count. Then
    `draw` makes each train's amount from its member's levels, or `renew` does if trains have a memory.
    """

    is_current: ClassVar[bool] = False
    is_random: ClassVar[bool] = False
    renews: ClassVar[bool] = False  # whether each train has a state
    holds: ClassVar[bool] = False  # whether the state has a `Held`
    has_shared_form: ClassVar[bool] = False  # whether the user chooses if targets share a train
    records_rate: ClassVar[bool] = False  # whether it has `expected`
    monotone_below: ClassVar[float] = 0.0  # see the function of this name
    window_lead: ClassVar[int] = RANDOM_SPIKES

    def levels(self, values: ValuesT, now: Moment) -> LevelsT:
        raise NotImplementedError

    def draw(self, levels: LevelsT, stream: Stream, spec: GeneratorSpec) -> jax.Array:
        raise NotImplementedError

    def renew(
        self, levels: LevelsT, stream: Stream, cells: jax.Array, spec: GeneratorSpec
    ) -> tuple[jax.Array, jax.Array]:
        """The amounts, and what the trains remember afterwards. Before the first step, all cells are 0."""
        raise NotImplementedError

    def draw_loop(self, dtype: np.dtype) -> tuple[Loop, object] | None:
        """`draw` for one train, on the operands `(stream, levels)`, and their shapes and types."""
        return None

    def expected(self, values: ValuesT, time: jax.Array) -> jax.Array:
        """If the kind `records_rate`, the mean count in the step that ends at `time`, were it active."""
        raise NotImplementedError

    def reached(self, values: ValuesT, now: Moment) -> jax.Array:
        """If the kind `holds`, the value of its table."""
        raise NotImplementedError

    def follows_time(self, values: ValuesT) -> jax.Array | bool:
        """Whether asking twice about one time gives one answer. If not, each call draws new numbers."""
        return not self.is_random
