"""What a generator puts out, as pure functions of its spec, its data, its state and the step."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from .._core import Numbers, Shape, Stream, require_memory, standard_promotion
from .._kernel import Loop
from ._kind import GeneratorData, GeneratorSpec, GeneratorState, Held, Levels, Moment, Trains
from ._random import stream_at


def _moment(
    spec: GeneratorSpec,
    data: GeneratorData,
    state: GeneratorState,
    step: ArrayLike,
    clock_step: ArrayLike,
    given: Numbers | None = None,
) -> Moment:
    steps = jnp.asarray(step, jnp.int32), jnp.asarray(clock_step, jnp.int32)
    return Moment(spec, data, state, *steps, None if given is None else jnp.asarray(given, spec.dtype))


@standard_promotion()
def levels(
    spec: GeneratorSpec,
    data: GeneratorData,
    state: GeneratorState,
    step: ArrayLike,
    clock_step: ArrayLike,
    given: Numbers | None = None,
) -> Levels:
    """What holds for each member in `step`, with the window applied. Each leaf broadcasts to `spec.shape`.

    The `state` of a run's start serves for all its steps, so this can be mapped over them.
    """
    found: Levels = spec.kind.levels(data.values, _moment(spec, data, state, step, clock_step, given))
    return found


@standard_promotion()
def pick(spec: GeneratorSpec, by_member: Levels, members: Numbers | None) -> Levels:
    """The levels of each train's member. A level that all share stays one number."""

    def picked(level: jax.Array) -> jax.Array:
        if level.size == 1:
            return level.reshape(())
        if members is None:
            return level
        batch = level.shape[: max(level.ndim - len(spec.varshape), 0)]
        flat = jnp.broadcast_to(level, (*batch, *spec.varshape)).reshape(*batch, -1)
        return jnp.take(flat, members, axis=-1, mode="clip")

    by_train: Levels = jax.tree.map(picked, by_member)
    return by_train


def train_stream(spec: GeneratorSpec, state: GeneratorState, clock_step: ArrayLike, trains: Trains) -> Stream:
    """The random numbers of `trains` in one step. A generator that is not random ignores them."""
    return stream_at(state.key, spec.dt, clock_step, trains.number, trains.elements)


@standard_promotion()
def draw(spec: GeneratorSpec, by_train: Levels, stream: Stream) -> jax.Array:
    """Each train's amount, shaped like the stream's elements: a count of spikes, or a current in pA."""
    amounts = spec.kind.draw(by_train, stream, spec) if spec.is_random else by_train
    assert not isinstance(amounts, tuple)
    return jnp.broadcast_to(amounts, stream.elements.shape)


def draw_loop(spec: GeneratorSpec) -> tuple[Loop, object] | None:
    """`draw` for one train, as a loop on the operands `(stream, levels)`, and their shapes and types.

    None if the levels are the amounts, or if the trains have a state.
    """
    return spec.kind.draw_loop(spec.dtype)


def monotone_below(spec: GeneratorSpec) -> float:
    """For a level from 0 up to this, a table of thresholds can stand in for `draw_loop`.

    The amount is then a whole number under 64 that depends only on the stream's first word. It is 0 for the
    word 0, and never falls as the word grows.
    """
    return spec.kind.monotone_below


@standard_promotion()
def emit(
    spec: GeneratorSpec,
    data: GeneratorData,
    state: GeneratorState,
    step: ArrayLike,
    clock_step: ArrayLike,
    trains: Trains,
    train_state: jax.Array | None = None,
    given: Numbers | None = None,
) -> tuple[jax.Array, jax.Array | None]:
    """The amounts of `trains` in one step, and their state after it."""
    by_train = pick(spec, levels(spec, data, state, step, clock_step, given), trains.members)
    stream = train_stream(spec, state, clock_step, trains)
    if not spec.stateful:
        return draw(spec, by_train, stream), None
    assert train_state is not None
    return spec.kind.renew(by_train, stream, train_state, spec)


def own_trains(spec: GeneratorSpec) -> Trains:
    """One train for each member: what it gives alone, and what all its targets get unless `per_target`."""
    elements = jnp.arange(math.prod(spec.shape), dtype=jnp.uint32).reshape(spec.shape)
    if spec.alone and spec.is_random and not spec.per_target and spec.kind.has_shared_form:
        elements = elements // jnp.uint32(math.prod(spec.varshape))
    return Trains(0, None, elements)


def emit_own(
    spec: GeneratorSpec,
    data: GeneratorData,
    state: GeneratorState,
    step: ArrayLike,
    clock_step: ArrayLike,
    given: Numbers | None = None,
) -> tuple[jax.Array, GeneratorState]:
    """The amounts of the members' own trains, of `spec.shape`, and the state after the step."""
    amounts, trains = emit(spec, data, state, step, clock_step, own_trains(spec), state.trains, given)
    return amounts, state._replace(trains=trains)


@standard_promotion()
def rate_at(spec: GeneratorSpec, data: GeneratorData, time: ArrayLike) -> jax.Array:
    """Each member's rate in Hz at `time`, in steps. As in NEST, it takes no notice of the window."""
    count = jnp.asarray(spec.kind.expected(data.values, jnp.asarray(time, jnp.int32)), spec.dtype)
    return jnp.broadcast_to(count * (1000 / spec.dt), spec.shape)


def start_trains(spec: GeneratorSpec, shape: Shape, old: jax.Array | None = None) -> jax.Array | None:
    """The state of trains of `shape` before their first step, or their `old` state, resized for `spec`."""
    if not spec.stateful:
        return None
    if old is None or old.shape[:-1] != shape or old.dtype != spec.dtype:
        size = math.prod(shape) * spec.cells * spec.dtype.itemsize
        require_memory("Network", "the trains of a generator", 2 * size, "give it fewer synapses")
        return jnp.asarray(np.zeros((*shape, spec.cells), spec.dtype))
    if old.shape[-1] == spec.cells:
        return old
    # A train whose law has changed sees so from its first cells, and starts again. The others go on.
    return jnp.pad(old[..., : spec.cells], [*[(0, 0)] * len(shape), (0, max(spec.cells - old.shape[-1], 0))])


@standard_promotion()
def settled(
    spec: GeneratorSpec, data: GeneratorData, state: GeneratorState, step: ArrayLike, clock_step: ArrayLike
) -> GeneratorState:
    """The state to keep when a run has ended with `step`."""
    if state.held is None:
        return state
    now = _moment(spec, data, state, step, clock_step)
    value = jnp.broadcast_to(spec.kind.reached(data.values, now), state.held.value.shape)
    lag = (now.step - now.clock_step).astype(spec.dtype) * spec.dt
    return state._replace(held=Held(value, lag))
