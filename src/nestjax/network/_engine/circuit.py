"""What the engine takes and returns: a network and a stretch of steps, as plain arrays.

Steps count from the start of the call. A *member* is one copy of the network in a batch.
"""

from typing import NamedTuple

import jax

from ..._core import Numbers
from ..._kernel import Loop
from ..._neuron import NeuronParameters, NeuronSpec, NeuronState, Timing
from ..._utils import Values
from ..._wiring import SynapseTable
from ...synapses import Rule
from .._plastic import PlasticState
from .._watch import SpikeList


class Neurons(NamedTuple):
    """A population."""

    spec: NeuronSpec
    parameters: NeuronParameters  # prepared for dt
    state: NeuronState
    timing: Timing  # all but `dt` have an entry for each step
    current: jax.Array  # of the shape (steps or 1, members or 1, neurons or 1)
    rings: tuple[jax.Array | None, jax.Array | None]  # of the weights and of the currents in flight
    probes: Numbers | None = None  # int32: the neurons whose states are sampled, in each member
    sampled: NeuronState | None = None  # the leaves that are sampled are True, and the others False
    scale: str | None = None  # the variable that multiplies its spikes on `scaled` synapses


class Firing(NamedTuple):
    """A source: the spikes of a population."""

    population: int
    scaled: bool = False


class Given(NamedTuple):
    """A source whose members send the same to all their targets, and mostly nothing."""

    amounts: jax.Array  # of the shape (steps or 1, members or 1, sources)


class Draw(NamedTuple):
    """How each synapse draws its amount from the levels."""

    loop: Loop  # on the operands `(stream, levels)`
    operands: object  # their shapes and types
    stream: jax.Array  # uint32: the two words of the key, the first step's number, and the connection's
    total: int  # the elements of the stream in each member
    monotone_below: float  # the level below which the amount is a count that rises with the first random word


class Trains(NamedTuple):
    """A source that sends something down every synapse in every step."""

    levels: tuple[jax.Array, ...]  # each of the shape (steps or 1, members or 1, 1 or sources or rows)
    by_row: bool = False
    draw: Draw | None = None  # then the levels are one number in each member; otherwise they are the amounts


class Plastic(NamedTuple):
    """What makes the weights that a connection sends."""

    rule: Rule
    parameters: Values
    state: PlasticState


class Synapses(NamedTuple):
    """A connection."""

    source: Firing | Given | Trains
    target: int  # a population
    ring: int  # 0 for weights, 1 for currents
    table: SynapseTable  # with no `weight_rows`
    channels: tuple[int, int]  # of the positive and of the negative weights, unless the table has a column
    shortest: int  # delay, in steps
    longest: int
    plastic: Plastic | None = None  # then the table's weights are not used


class Circuit(NamedTuple):
    populations: tuple[Neurons, ...]
    connections: tuple[Synapses, ...]  # in the order in which they add to a ring
    steps: int  # the most that a call can take
    ticks_per_step: float
    clock: jax.Array  # the number of the first step, which tells its slot in the rings
    sample_rows: jax.Array  # int32: for each step the sample that is taken after it, or -1
    samples: int


class Outcome(NamedTuple):
    """`steps` is less than was asked for if a neuron failed, or if a list of spikes might have overflowed."""

    steps: jax.Array
    states: list[NeuronState]
    rings: list[tuple[jax.Array | None, jax.Array | None]]
    spikes: list[SpikeList]
    samples: list[NeuronState | None]  # sampled leaves lead with (samples, members, probes); others are None
    learned: list[Values]  # for each connection, what has changed in its plastic state
