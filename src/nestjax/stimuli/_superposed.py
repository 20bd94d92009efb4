"""Sums of many renewal processes, after Deger, Helias, Boucsein and Rotter (2012).

A train does not follow each of its processes, but counts how many are in each phase. Its first cells note the
law that it was started with. They are 0 at first, and whenever they do not match, the train starts anew.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import saiunit as u

from .._core import Numbers, Stream, require_memory, show
from ._arguments import ZERO_HZ, ZERO_MS, Amount, Count, Reader, Size, Time, Value
from ._base import Stimulus
from ._kind import GeneratorSpec, Kind, Moment
from ._random import binomial, branched
from ._schedules import Wave, size_class

_RATE = Amount("rate", u.Hz, least=0, differentiable=False)
_N_PROC, _SHAPE = Count("n_proc", least=1), Count("gamma_shape", least=1)
_DEAD_TIME = Time("dead_time", sign="non-negative")
_FREQUENCY = Amount("frequency", u.Hz, differentiable=False)
_DEPTH = Amount("relative_amplitude", least=0, most=1, differentiable=False)


class _Cycle(NamedTuple):
    p_advance: Numbers  # for each process, in a step
    phases: Numbers
    processes: Numbers


class _GammaSum(Kind[_Cycle, tuple[jax.Array, ...]]):
    """Each process goes round `gamma_shape` phases at a constant rate, and spikes as it leaves the last."""

    is_random = renews = True
    header = 2  # cells: the numbers of phases and of processes. The occupancy of each phase follows.

    def levels(self, values: _Cycle, now: Moment) -> tuple[jax.Array, ...]:
        return now.if_active(values.p_advance), jnp.asarray(values.phases), jnp.asarray(values.processes)

    def renew(
        self, levels: tuple[jax.Array, ...], stream: Stream, cells: jax.Array, spec: GeneratorSpec
    ) -> tuple[jax.Array, jax.Array]:
        p_advance, phases, processes = (jnp.broadcast_to(x, cells.shape[:-1])[..., None] for x in levels)
        law, phase = jnp.concatenate([phases, processes], -1), jnp.arange(spec.cells - self.header)
        is_last = phase == phases - 1
        share, rest = jnp.divmod(processes, phases)
        even = jnp.where(phase < phases, share, 0) + jnp.where(is_last, rest, 0)
        started = jnp.all(cells[..., : self.header] == law, -1, keepdims=True)
        occupancy = jnp.where(started, cells[..., self.header :], even)

        elements = jnp.broadcast_to(stream.elements[..., None], occupancy.shape)
        leaving = binomial(branched(stream._replace(elements=elements), phase), occupancy, p_advance, spec)
        spikes = jnp.where(is_last, leaving, 0).sum(-1, keepdims=True)
        entering = jnp.concatenate([spikes, jnp.where(is_last, 0, leaving)[..., :-1]], -1)
        return spikes[..., 0], jnp.concatenate([law, occupancy - leaving + entering], -1)


class gamma_sup_generator(Stimulus):
    """For each target, the sum of `n_proc` independent gamma processes, each at `rate`.

    The intervals of one process have the whole order `gamma_shape`, and so the coefficient of variation
    `1 / sqrt(gamma_shape)`. A new `gamma_shape` or `n_proc` starts the processes again.
    """

    _kind = _GammaSum()
    _declared = _RATE, _SHAPE, _N_PROC

    def __init__(
        self,
        in_size: Size = 1,
        rate: Value = ZERO_HZ,
        gamma_shape: Value = 1,
        n_proc: Value = 1,
        start: Value = ZERO_MS,
        stop: "Value | None" = None,
        origin: Value = ZERO_MS,
        name: str | None = None,
    ) -> None:
        super().__init__(
            in_size, start, stop, origin, name, rate=rate, gamma_shape=gamma_shape, n_proc=n_proc
        )

    def _cells(self, read: Reader, dt: float) -> int:
        return _GammaSum.header + size_class(int(read(_SHAPE).max()), 8)

    def _values(self, read: Reader, dt: float) -> _Cycle:
        rate, phases = read(_RATE), read(_SHAPE)
        p_advance = rate * phases * (dt / 1000)
        rule = (
            f"rate * gamma_shape must be at most 1 / dt = {show(1000 / dt, u.Hz)} (a smaller dt allows more)"
        )
        read.require_that(p_advance <= 1, rule, (rate, u.Hz), (phases, u.UNITLESS))
        return _Cycle(*map(read.each, (p_advance, phases, read(_N_PROC))))


class _DeadTime(NamedTuple):
    hazard: Numbers  # for each process that is not dead, in a step
    depth: Numbers
    wave: Wave
    dead_steps: Numbers
    processes: Numbers
    dead_at_first: Numbers  # how many processes come back in each of the first `dead_steps` steps


class _DeadTimeSum(Kind[_DeadTime, tuple[jax.Array, ...]]):
    """The processes that spike wait in a ring, with a cell for each step of the dead time."""

    is_random = renews = True
    header = (
        5  # cells: `dead_steps`, `processes`, `dead_at_first`, the train's age, and how many are not dead
    )

    def levels(self, values: _DeadTime, now: Moment) -> tuple[jax.Array, ...]:
        hazard = values.hazard * (1 + values.depth * values.wave.at(now.step))
        # As in NEST, the dead times stand still while the generator is off.
        is_running = now.if_active(values.hazard) != 0
        law = map(jnp.asarray, (values.dead_steps, values.processes, values.dead_at_first))
        return is_running, now.if_active(hazard), *law

    def renew(
        self, levels: tuple[jax.Array, ...], stream: Stream, cells: jax.Array, spec: GeneratorSpec
    ) -> tuple[jax.Array, jax.Array]:
        is_running, hazard, dead_steps, processes, dead_at_first = levels
        header = cells[..., : self.header]
        started = (header[..., 0] == dead_steps) & (header[..., 1] == processes)
        dead_at_first = jnp.where(started, header[..., 2], dead_at_first)
        age = jnp.where(started, header[..., 3], 0)
        alive = jnp.where(started, header[..., 4], processes - dead_at_first * dead_steps)
        spikes = binomial(stream, alive, hazard, spec)

        place = self.header + jnp.where(age < dead_steps, age, age - dead_steps).astype(jnp.int32)[..., None]
        columns = jnp.arange(self.header + 1)
        places = jnp.where(columns < self.header, columns, place)
        old = jnp.take_along_axis(cells, places, -1)
        waiting = old[..., -1]
        # The first round reads no cell, so a new start need not fill the ring. The age stays in the second.
        in_first_round = age < dead_steps
        back = jnp.where(dead_steps == 0, spikes, jnp.where(in_first_round, dead_at_first, waiting))
        age = jnp.where(age + 1 < 2 * dead_steps, age + 1, dead_steps)
        after = dead_steps, processes, dead_at_first, age, alive - spikes + back, spikes
        new = jnp.where(is_running[..., None], jnp.stack(jnp.broadcast_arrays(*after), -1), old)
        # With one read and one write, which depends on it, XLA updates the ring in place.
        return spikes, jnp.put_along_axis(cells, places, new, -1, inplace=False)


class ppd_sup_generator(Stimulus):
    """For each target, the sum of `n_proc` independent Poisson processes with a `dead_time`, each at `rate`.

    The hazard outside the dead time is multiplied by `1 + relative_amplitude * sin(2π * frequency * t)`.
    `dead_time` is rounded down to whole steps. A new `dead_time` or `n_proc` starts the processes again.
    """

    _kind = _DeadTimeSum()
    _declared = _RATE, _DEAD_TIME, _N_PROC, _FREQUENCY, _DEPTH

    def __init__(
        self,
        in_size: Size = 1,
        rate: Value = ZERO_HZ,
        dead_time: Value = ZERO_MS,
        n_proc: Value = 1,
        frequency: Value = ZERO_HZ,
        relative_amplitude: Value = 0.0,
        start: Value = ZERO_MS,
        stop: "Value | None" = None,
        origin: Value = ZERO_MS,
        name: str | None = None,
    ) -> None:
        processes = {"rate": rate, "dead_time": dead_time, "n_proc": n_proc}
        modulation = {"frequency": frequency, "relative_amplitude": relative_amplitude}
        super().__init__(in_size, start, stop, origin, name, **processes, **modulation)

    def _check(self, read: Reader) -> None:
        rate, dead_time = read(_RATE), read(_DEAD_TIME).ms
        rule = "dead_time must be shorter than 1 / rate"
        read.require_that(rate * dead_time < 1000, rule, (dead_time, u.ms), (rate, u.Hz))

    def _cells(self, read: Reader, dt: float) -> int:
        longest = _dead_steps(read, dt).max()
        require_memory(read.owner, "a train's ring", 16 * longest, "shorten dead_time")
        return _DeadTimeSum.header + size_class(int(longest), 256)

    def _values(self, read: Reader, dt: float) -> _DeadTime:
        rate, dead_time, depth, processes = read(_RATE), read(_DEAD_TIME).ms, read(_DEPTH), read(_N_PROC)
        hazard = rate * dt / (1000 - rate * dead_time)
        rule = f"1 / rate - dead_time must be at least dt = {show(dt, u.ms)} times 1 + relative_amplitude"
        read.require_that(hazard * (1 + depth) <= 1, rule, (rate, u.Hz), (dead_time, u.ms))
        dead_at_first = (rate / 1000 * processes * dt) // 1
        law = map(read.each, (_dead_steps(read, dt), processes, dead_at_first))
        return _DeadTime(
            read.each(hazard), read.each(depth), Wave.of(read(_FREQUENCY), np.zeros(()), dt), *law
        )


def _dead_steps(read: Reader, dt: float) -> np.ndarray:
    """Rounded down, but a time that is on the grid keeps its last step."""
    return np.asarray(np.floor(read(_DEAD_TIME).ms / dt * (1 + 1e-9)))
