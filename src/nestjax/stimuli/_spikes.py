"""Generators of spikes."""

import math
from typing import Any

import brainstate
import jax
import jax.numpy as jnp
import numpy as np
import saiunit as u

from .._core import checked_indices, to_steps
from ._base import ZERO_MS, Moment, Stimulus, schedule
from ._random import poisson

_ZERO_HZ = 0.0 * u.Hz


class poisson_generator(Stimulus):
    """Poisson spikes at `rate`: an independent train for each target, or when used alone, for each member.

    The output is the number of spikes in the step, which may exceed 1. To vary in time, `rate` may be a
    function of the time at the step's start, or a `brainstate.State`.
    """

    _units = {"rate": u.Hz}
    _non_negative = ("rate",)
    _is_current = False
    _is_random = True

    def __init__(
        self,
        in_size: Any = 1,
        rate: Any = _ZERO_HZ,
        start: Any = ZERO_MS,
        stop: Any = None,
        origin: Any = ZERO_MS,
        name: str | None = None,
    ) -> None:
        super().__init__(in_size, start, stop, origin, name, rate=rate)

    def _active(self, step: jax.Array, start: int, stop: int) -> jax.Array:
        return (start < step) & (step <= stop)  # one step later than a spike_generator's window, as in NEST

    def _value(self, moment: Moment) -> Any:
        assert moment.stream is not None
        mean = self._parameter("rate", moment.step * moment.dt * u.ms) * (moment.dt / 1000)
        return poisson(moment.stream, jnp.asarray(moment.pick(mean), brainstate.environ.dftype()))


class spike_generator(Stimulus):
    """Spikes at `origin + spike_times`, which must lie on the grid and after 0. A repeated time counts again.

    All members send them all, unless `senders` gives the index of a member for each time. A spike at `t` is
    the output of the step that ends at `t`, as a neuron's is.
    """

    _is_current = False

    def __init__(
        self,
        in_size: Any = 1,
        spike_times: Any = (),
        *,
        senders: Any = None,
        start: Any = ZERO_MS,
        stop: Any = None,
        origin: Any = ZERO_MS,
        name: str | None = None,
    ) -> None:
        super().__init__(in_size, start, stop, origin, name, spike_times=spike_times, senders=senders)
        self._events()

    def _events(self) -> tuple[np.ndarray, np.ndarray | None]:
        owner = type(self).__name__
        times = schedule(owner, "spike_times", self.spike_times)
        if (times == 0).any():
            raise ValueError(f"{owner}: spike_times must be positive, but one is 0.0 ms; the earliest is dt.")
        if self.senders is None:
            return times, None
        senders = checked_indices(owner, "senders", self.senders, math.prod(self.varshape))
        if len(senders) != len(times):
            raise ValueError(
                f"{owner}: each of the {len(times)} spike_times needs a sender, but got {len(senders)}."
            )
        return times, senders

    def _active(self, step: jax.Array, start: int, stop: int) -> jax.Array:
        return (start < step + 1) & (step + 1 <= stop)

    def _value(self, moment: Moment) -> Any:
        times, senders = self._events()
        if not len(times):
            return 0
        steps = (
            to_steps(type(self).__name__, "each of spike_times", times, moment.dt)
            + self._window(moment.dt)[0]
            - 1
        )
        order = np.argsort(steps, kind="stable")
        busiest = int(np.unique(steps, return_counts=True)[1].max())
        first = jnp.searchsorted(steps[order], moment.step)
        due = jax.lax.dynamic_slice_in_dim(steps[order], first, busiest) == moment.step
        if senders is None:
            return due.sum()
        sending = jax.lax.dynamic_slice_in_dim(senders[order], first, busiest)
        return moment.pick(
            jnp.zeros(math.prod(self.varshape), int).at[sending].add(due).reshape(self.varshape)
        )
