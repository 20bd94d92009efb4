"""Packets of spikes that are scattered around given times.

Nothing is stored. Each spike of a packet has one uniform number for good, and a step near the packet counts
the numbers that fall into its own part of the normal distribution.
"""

from functools import cache
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtr

from .._core import TIC, Numbers, Stream, uniform
from .._kernel import Loop
from ._arguments import ZERO_MS, Amount, Count, Reader, Size, Time, TimeList, Value
from ._base import Stimulus
from ._emission import own_trains
from ._kind import CURRENTS, GeneratorSpec, Kind, Moment
from ._random import ONE_STREAM, run, stream_at
from ._schedules import NEVER, as_steps, padded, size_class

_TIMES, _ACTIVITY, _SDEV = TimeList("pulse_times"), Count("activity"), Time("sdev", sign="non-negative")
_TOLERANCE = Amount("sdev_tolerance", least=0, differentiable=False)
_FURTHEST = 6.5  # deviations; no uniform number lies further out


class _Packets(NamedTuple):
    steps: Numbers  # of the centres, sorted
    to_end: Numbers  # from a centre to the end of its step, in steps
    repeats: Numbers  # how many packets before it have the same step
    activity: Numbers
    sdev: Numbers  # in steps
    tolerance: Numbers
    reach: Numbers  # in steps, how far a spike can be from its centre


class _Tally(NamedTuple):
    inside: jax.Array
    left: jax.Array
    draws: jax.Array


_Operands: TypeAlias = tuple[Stream, tuple[jax.Array, jax.Array, jax.Array]]


@cache
def _packet_loop(dtype: np.dtype) -> tuple[Loop, object]:
    """On `(stream, (total, low, high))`: how many of `total` uniform numbers lie in between."""

    def start(operands: _Operands) -> _Tally:
        return _Tally(jnp.zeros((), dtype), operands[1][0], jnp.uint32(0))

    def advance(operands: _Operands, tally: _Tally) -> tuple[_Tally, jax.Array]:
        (stream, (_, low, high)), (inside, left, draws) = operands, tally
        for word in stream.words(draws):
            number = uniform(word, dtype)
            inside, left = (
                jnp.where((left > 0) & (low < number) & (number <= high), inside + 1, inside),
                left - 1,
            )
        return _Tally(inside, left, draws + 1), (left > 0) & (low < high)

    number = jax.ShapeDtypeStruct((), dtype)
    return Loop(start, advance, lambda _, tally: tally.inside), (ONE_STREAM, (number, number, number))


class _Scattered(Kind[_Packets, jax.Array]):
    is_random = True
    window_lead = CURRENTS  # NEST counts it among the current generators

    def levels(self, values: _Packets, now: Moment) -> jax.Array:
        spec, packets = now.spec, jax.tree.map(jnp.asarray, values)
        elements = own_trains(spec).elements

        # NEST drops the times that lie before the window opens, so its first step has only one tic.
        is_first = now.step == jnp.maximum(now.data.first, 0)
        length = jnp.where(is_first, min(TIC / spec.dt, 1.0), 1.0).astype(spec.dtype)

        def share_until(early: jax.Array | float, packet: jax.Array) -> jax.Array:
            """Of the packet's spikes, up to `early` steps before the end of this step."""
            distance = (now.step - packets.steps[packet]).astype(spec.dtype) - early + packets.to_end[packet]
            deviations = distance / jnp.where(packets.sdev > 0, packets.sdev, 1)
            share = ndtr(jnp.maximum(deviations, -packets.tolerance))
            return jnp.where(packets.sdev > 0, share, distance > 0)

        def add(packet: jax.Array, counts: jax.Array) -> jax.Array:
            # The clock's count at the centre names a packet, so a new list of times brings new numbers.
            centre = packets.steps[packet] + now.clock_step - now.step
            stream = stream_at(now.state.key, spec.dt, centre, packets.repeats[packet], elements)
            part = packets.activity, share_until(length, packet), share_until(0.0, packet)
            return counts + run(_packet_loop, stream, part, spec)

        latest = now.step + jnp.minimum(packets.reach, NEVER - 1 - jnp.maximum(now.step, 0))
        first = jnp.searchsorted(packets.steps, now.step - packets.reach)
        end = jnp.searchsorted(packets.steps, latest, side="right")
        return now.if_active(jax.lax.fori_loop(first, end, add, jnp.zeros(spec.shape, spec.dtype)))

    def draw(self, levels: jax.Array, stream: Stream, spec: GeneratorSpec) -> jax.Array:
        return levels

    def follows_time(self, values: _Packets) -> bool:
        return True


class pulsepacket_generator(Stimulus):
    """Around each of `pulse_times`, `activity` spikes at normally distributed times of deviation `sdev`.

    Each member draws its own packets, and sends them to all its targets. As in NEST, a time is rounded up to
    the grid and its spike is stamped one step after that, `origin` does not shift the times, and spikes that
    would come more than `sdev_tolerance` deviations early are dropped.
    """

    _kind = _Scattered()
    _declared = _TIMES, _ACTIVITY, _SDEV, _TOLERANCE
    _per_target = False

    def __init__(
        self,
        in_size: Size = 1,
        pulse_times: "Value | None" = None,
        activity: Value = 0,
        sdev: Value = ZERO_MS,
        start: Value = ZERO_MS,
        stop: "Value | None" = None,
        origin: Value = ZERO_MS,
        name: str | None = None,
        *,
        sdev_tolerance: Value = 10.0,
    ) -> None:
        packets = {"pulse_times": pulse_times, "activity": activity, "sdev": sdev}
        super().__init__(in_size, start, stop, origin, name, sdev_tolerance=sdev_tolerance, **packets)

    def _values(self, read: Reader, dt: float) -> _Packets:
        times = np.sort(read(_TIMES).ms)
        # A time is rounded to tics before it is rounded up, so a step ends half a tic late.
        centres = (times[times < NEVER * dt] - min(TIC, dt) / 2) / dt
        steps = np.floor(centres) + 1
        repeats = (np.arange(len(steps)) - np.searchsorted(steps, steps)).astype(np.int32)
        size, sdev = size_class(len(steps)), np.minimum(read(_SDEV).ms, NEVER * dt) / dt
        return _Packets(
            padded(as_steps(steps), size, NEVER),
            padded(steps - centres, size),
            padded(repeats, size),
            read.each(read(_ACTIVITY)),
            read.each(sdev),
            read(_TOLERANCE),
            as_steps(np.ceil(_FURTHEST * sdev.max()) + 1),
        )
