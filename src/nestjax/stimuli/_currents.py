"""Generators of currents."""

import math
from typing import Any

import brainstate
import jax.numpy as jnp
import numpy as np
import saiunit as u

from .._core import magnitude, require, require_shape, scalar, show, to_steps
from ._base import ZERO_MS, Moment, Stimulus, schedule
from ._random import normal

_ZERO_PA, _ZERO_HZ = 0.0 * u.pA, 0.0 * u.Hz


def _sine(step: Any, dt: float, frequency: Any, degrees: Any) -> Any:
    """At the end of `step`. Whole cycles are dropped early, or float32 would lose the phase in a long run."""
    per_step, (high, low) = frequency * (dt / 1000), jnp.divmod(step + 1, 1024)
    cycles = (high * ((1024 * per_step) % 1)) % 1 + low * per_step + degrees / 360
    return jnp.sin(2 * math.pi * cycles)


class dc_generator(Stimulus):
    """A constant current of `amplitude`, from `origin + start` until `origin + stop`."""

    _units = {"amplitude": u.pA}

    def __init__(
        self,
        in_size: Any = 1,
        amplitude: Any = _ZERO_PA,
        start: Any = ZERO_MS,
        stop: Any = None,
        origin: Any = ZERO_MS,
        name: str | None = None,
    ) -> None:
        super().__init__(in_size, start, stop, origin, name, amplitude=amplitude)

    def _value(self, moment: Moment) -> Any:
        return moment.pick(self._parameter("amplitude"))


class ac_generator(Stimulus):
    """The current `offset + amplitude * sin(2π * frequency * t + phase)`, with `phase` in degrees.

    As in NEST, `t` counts from 0, whatever `start` and `origin` are.
    """

    _units = {"amplitude": u.pA, "offset": u.pA, "frequency": u.Hz, "phase": u.UNITLESS}

    def __init__(
        self,
        in_size: Any = 1,
        amplitude: Any = _ZERO_PA,
        offset: Any = _ZERO_PA,
        frequency: Any = _ZERO_HZ,
        phase: Any = 0.0,
        start: Any = ZERO_MS,
        stop: Any = None,
        origin: Any = ZERO_MS,
        name: str | None = None,
    ) -> None:
        parameters = {"amplitude": amplitude, "offset": offset, "frequency": frequency, "phase": phase}
        super().__init__(in_size, start, stop, origin, name, **parameters)

    def _value(self, moment: Moment) -> Any:
        amplitude, offset, frequency, phase = map(self._parameter, self._units)
        return moment.pick(offset + amplitude * _sine(moment.step, moment.dt, frequency, phase))


class step_current_generator(Stimulus):
    """A current that takes each of `amplitude_values` at its time in `amplitude_times`, and is 0 before.

    A value may be an array, with an entry for each member. As in NEST, `origin` does not shift the times.
    """

    def __init__(
        self,
        in_size: Any = 1,
        amplitude_times: Any = (),
        amplitude_values: Any = (),
        start: Any = ZERO_MS,
        stop: Any = None,
        origin: Any = ZERO_MS,
        name: str | None = None,
    ) -> None:
        parameters = {"amplitude_times": amplitude_times, "amplitude_values": amplitude_values}
        super().__init__(in_size, start, stop, origin, name, **parameters)
        self._table()

    def _table(self) -> tuple[np.ndarray, Any]:
        owner, values = type(self).__name__, self.amplitude_values
        times = schedule(owner, "amplitude_times", self.amplitude_times)
        empty = isinstance(values, (list, tuple)) and not values
        values = np.zeros(0) if empty else magnitude(owner, "amplitude_values", values, u.pA)
        values = values if values.ndim else values[None]
        if len(values) != len(times):
            raise ValueError(
                f"{owner}: each of the {len(times)} amplitude_times needs a value, but got {len(values)}."
            )
        if (falling := np.diff(times) <= 0).any():
            later, earlier = (show(times[falling.argmax() + k], u.ms) for k in (1, 0))
            raise ValueError(f"{owner}: amplitude_times must increase, but {later} follows {earlier}.")
        require_shape(owner, "each of amplitude_values", values.shape[1:], self._shape)
        require(owner, "amplitude_values", values, u.pA, item="entry")
        return times, values

    def _value(self, moment: Moment) -> Any:
        times, values = self._table()
        steps = to_steps(type(self).__name__, "each of amplitude_times", times, moment.dt)
        values = jnp.concatenate([jnp.zeros((1, *values.shape[1:])), values])
        return moment.pick(values[jnp.searchsorted(np.append(-1, steps), moment.step + 1, side="right") - 1])


class noise_generator(Stimulus):
    """A Gaussian current that is drawn anew every `dt` (by default every 10 steps), for each target apart.

    It has the mean `mean` and the variance `std**2 + std_mod**2 * sin(2π * frequency * t + phase)`, with
    `phase` in degrees.
    """

    _units = {"mean": u.pA, "std": u.pA, "std_mod": u.pA, "frequency": u.Hz, "phase": u.UNITLESS}
    _non_negative = ("std", "std_mod")
    _is_random = True

    def __init__(
        self,
        in_size: Any = 1,
        mean: Any = _ZERO_PA,
        std: Any = _ZERO_PA,
        dt: Any = None,
        std_mod: Any = _ZERO_PA,
        frequency: Any = _ZERO_HZ,
        phase: Any = 0.0,
        start: Any = ZERO_MS,
        stop: Any = None,
        origin: Any = ZERO_MS,
        name: str | None = None,
    ) -> None:
        parameters = {"mean": mean, "std": std, "std_mod": std_mod, "frequency": frequency, "phase": phase}
        super().__init__(in_size, start, stop, origin, name, dt=dt, **parameters)
        self._hold()
        excess = self._parameter("std_mod") - self._parameter("std")
        if isinstance(excess, (np.ndarray, float)) and np.any(excess > 0):
            raise ValueError(
                f"{type(self).__name__}: std_mod must be at most std, but got {std_mod} and {std}."
            )

    def _hold(self) -> float | None:
        if self.dt is None:
            return None
        hold = scalar(type(self).__name__, "dt", self.dt, u.ms)
        require(type(self).__name__, "dt", hold, u.ms, "positive")
        return hold

    def _value(self, moment: Moment) -> Any:
        assert moment.stream is not None
        mean, std, std_mod, frequency, phase = map(self._parameter, self._units)
        time = self._hold()
        hold = 10 if time is None else max(1, int(to_steps(type(self).__name__, "its dt", time, moment.dt)))
        first = max(self._window(moment.dt)[1] - 1, 0)
        age = (moment.step - first) % hold
        # As in NEST, the modulation runs only while the generator is active.
        ratio = std_mod / jnp.where(std > 0, std, 1)
        spread = std * jnp.sqrt(1 + ratio**2 * _sine(moment.step - age - first, moment.dt, frequency, phase))
        stream = moment.stream._replace(step=moment.stream.step - age.astype(jnp.uint32))
        return moment.pick(mean) + moment.pick(spread) * normal(stream, brainstate.environ.dftype())
