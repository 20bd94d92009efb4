"""Generators of currents. A current acts a step after it is handed over, so it is made a step early."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import saiunit as u

from .._core import Numbers, Stream, show, to_steps
from .._kernel import Loop
from ._arguments import (
    FREQUENCY,
    OFF_GRID,
    PHASE,
    ZERO_HZ,
    ZERO_MS,
    ZERO_PA,
    Amount,
    AmountList,
    Reader,
    Size,
    Time,
    TimeList,
    Value,
)
from ._base import Stimulus
from ._kind import CURRENTS, GeneratorSpec, Kind, LevelsT, Moment, ValuesT
from ._random import ONE_STREAM, box_muller, in_one_round, normal
from ._schedules import Table, Wave, as_steps, read_columns, read_table

_AMPLITUDE, _OFFSET = Amount("amplitude", u.pA), Amount("offset", u.pA)
_TIMES, _VALUES = TimeList("amplitude_times"), AmountList("amplitude_values", u.pA, by_member=True)
_MEAN, _STD, _STD_MOD = Amount("mean", u.pA), Amount("std", u.pA, least=0), Amount("std_mod", u.pA, least=0)
_HOLD = Time("dt", sign="positive", default=1.0)
_STEPS_IN_ODD_HOLD = 10  # NEST's default if 1 ms is off the grid


class _Current(Kind[ValuesT, LevelsT]):
    is_current = True
    window_lead = CURRENTS


class _Constant(NamedTuple):
    amplitude: Numbers


class _Direct(_Current[_Constant, jax.Array]):
    def levels(self, values: _Constant, now: Moment) -> jax.Array:
        return now.if_active(values.amplitude)


class dc_generator(Stimulus):
    """A constant current of `amplitude`, from `origin + start` until `origin + stop`."""

    _kind = _Direct()
    _declared = (_AMPLITUDE,)

    def __init__(
        self,
        in_size: Size = 1,
        amplitude: Value = ZERO_PA,
        start: Value = ZERO_MS,
        stop: "Value | None" = None,
        origin: Value = ZERO_MS,
        name: str | None = None,
    ) -> None:
        super().__init__(in_size, start, stop, origin, name, amplitude=amplitude)

    def _values(self, read: Reader, dt: float) -> _Constant:
        return _Constant(read.each(read(_AMPLITUDE)))


class _Sine(NamedTuple):
    offset: Numbers
    amplitude: Numbers
    wave: Wave


class _Alternating(_Current[_Sine, jax.Array]):
    def levels(self, values: _Sine, now: Moment) -> jax.Array:
        return now.if_active(values.offset + values.amplitude * values.wave.at(now.step + 1))


class ac_generator(Stimulus):
    """The current `offset + amplitude * sin(2π * frequency * t + phase)`, with `phase` in degrees.

    As in NEST, `t` counts from 0, whatever `start` and `origin` are.
    """

    _kind = _Alternating()
    _declared = _AMPLITUDE, _OFFSET, FREQUENCY, PHASE

    def __init__(
        self,
        in_size: Size = 1,
        amplitude: Value = ZERO_PA,
        offset: Value = ZERO_PA,
        frequency: Value = ZERO_HZ,
        phase: Value = 0.0,
        start: Value = ZERO_MS,
        stop: "Value | None" = None,
        origin: Value = ZERO_MS,
        name: str | None = None,
    ) -> None:
        parameters = {"amplitude": amplitude, "offset": offset, "frequency": frequency, "phase": phase}
        super().__init__(in_size, start, stop, origin, name, **parameters)

    def _values(self, read: Reader, dt: float) -> _Sine:
        wave = Wave.of(read(FREQUENCY), read(PHASE), dt)
        return _Sine(read.each(read(_OFFSET)), read.each(read(_AMPLITUDE)), wave)


class _Stepwise(_Current[Table, jax.Array]):
    holds = True

    def reached(self, values: Table, now: Moment) -> jax.Array:
        return values.at(now)

    def levels(self, values: Table, now: Moment) -> jax.Array:
        return now.if_active(values.at(now))


class step_current_generator(Stimulus):
    """A current that takes each of `amplitude_values` at its time in `amplitude_times`, and is 0 before.

    A value may be an array, with an entry for each member. As in NEST, `origin` does not shift the times, and
    when a new table is assigned between runs, the present current holds until its first time. With
    `allow_offgrid_times`, a time off the grid moves up to the end of its step.
    """

    _kind = _Stepwise()
    _declared = _TIMES, _VALUES, OFF_GRID

    def __init__(
        self,
        in_size: Size = 1,
        amplitude_times: Value = (),
        amplitude_values: Value = (),
        start: Value = ZERO_MS,
        stop: "Value | None" = None,
        origin: Value = ZERO_MS,
        name: str | None = None,
        *,
        allow_offgrid_times: bool = False,
    ) -> None:
        table = {"amplitude_times": amplitude_times, "amplitude_values": amplitude_values}
        super().__init__(in_size, start, stop, origin, name, allow_offgrid_times=allow_offgrid_times, **table)

    def _check(self, read: Reader) -> None:
        read_columns(read, _TIMES, _VALUES)

    def _values(self, read: Reader, dt: float) -> Table:
        return read_table(read, _TIMES, _VALUES, dt)


class _NoiseValues(NamedTuple):
    mean: Numbers
    std: Numbers
    std_mod: Numbers
    wave: Wave
    hold: Numbers  # in steps


class _NoiseLevels(NamedTuple):
    mean: jax.Array
    spread: jax.Array
    age: jax.Array  # the steps since the last draw

    def stream_of_draw(self, stream: Stream) -> Stream:
        return stream._replace(step=stream.step - self.age)


class _Noise(_Current[_NoiseValues, _NoiseLevels]):
    is_random = True

    def levels(self, values: _NoiseValues, now: Moment) -> _NoiseLevels:
        # As in NEST, the holds and the modulation count from the first active step.
        elapsed = now.step - jnp.maximum(now.data.first, 0)
        age = elapsed % values.hold
        ratio = values.std_mod / jnp.where(values.std > 0, values.std, 1)
        variance = 1 + ratio**2 * values.wave.at(elapsed - age + 1)
        # Where the modulation cancels the noise, the root has no finite slope.
        spread = values.std * jnp.where(variance == 0, 0, jnp.sqrt(jnp.where(variance == 0, 1, variance)))
        return _NoiseLevels(now.if_active(values.mean), now.if_active(spread), age.astype(jnp.uint32))

    def draw(self, levels: _NoiseLevels, stream: Stream, spec: GeneratorSpec) -> jax.Array:
        return levels.mean + levels.spread * normal(levels.stream_of_draw(stream), spec)

    def draw_loop(self, dtype: np.dtype) -> tuple[Loop, object]:
        def current(stream: Stream, levels: _NoiseLevels) -> jax.Array:
            return levels.mean + levels.spread * box_muller(levels.stream_of_draw(stream), dtype)

        types = (jax.ShapeDtypeStruct((), each) for each in (dtype, dtype, np.uint32))
        return in_one_round(current), (ONE_STREAM, _NoiseLevels._make(types))

    def follows_time(self, values: _NoiseValues) -> jax.Array:
        return jnp.any(values.hold > 1)


class noise_generator(Stimulus):
    """A Gaussian current that is drawn anew every `dt`, for each target apart.

    It has the mean `mean` and the variance `std**2 + std_mod**2 * sin(2π * frequency * t + phase)`, with
    `phase` in degrees. As in NEST, `dt` is by default 1 ms, or 10 steps if 1 ms is off the grid.
    """

    _kind = _Noise()
    _declared = _MEAN, _STD, _HOLD, _STD_MOD, FREQUENCY, PHASE

    def __init__(
        self,
        in_size: Size = 1,
        mean: Value = ZERO_PA,
        std: Value = ZERO_PA,
        dt: "Value | None" = None,
        std_mod: Value = ZERO_PA,
        frequency: Value = ZERO_HZ,
        phase: Value = 0.0,
        start: Value = ZERO_MS,
        stop: "Value | None" = None,
        origin: Value = ZERO_MS,
        name: str | None = None,
    ) -> None:
        parameters = {"mean": mean, "std": std, "std_mod": std_mod, "frequency": frequency, "phase": phase}
        super().__init__(in_size, start, stop, origin, name, dt=dt, **parameters)

    def _check(self, read: Reader) -> None:
        std, std_mod = read(_STD), read(_STD_MOD)
        read.require_that(std_mod <= std, "std_mod must be at most std", (std_mod, u.pA), (std, u.pA))

    def _values(self, read: Reader, dt: float) -> _NoiseValues:
        time = read(_HOLD)
        if read.given["dt"] is None:
            hold = np.rint(time.ms / dt)
            hold = hold if abs(hold * dt - time.ms) < 1e-6 else np.asarray(_STEPS_IN_ODD_HOLD)
        else:
            hold = to_steps(read.owner, "its dt", time, dt)
            read.require_that(hold > 0, f"its dt must be at least a step, {show(dt, u.ms)}", (time.ms, u.ms))
        mean, std, std_mod = map(read, (_MEAN, _STD, _STD_MOD))
        wave = Wave.of(read(FREQUENCY), read(PHASE), dt)
        return _NoiseValues(mean, std, std_mod, wave, as_steps(hold))
