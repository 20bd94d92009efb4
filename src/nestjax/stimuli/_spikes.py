"""Generators of spikes that the user gives: as a list of times, or step by step."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import saiunit as u

from .._core import is_traced, show, to_steps
from ._arguments import (
    OFF_GRID,
    ORIGIN,
    ZERO_MS,
    Amount,
    AmountList,
    CountList,
    Members,
    Reader,
    Size,
    TimeList,
    Value,
)
from ._base import Stimulus
from ._kind import Kind, Moment
from ._timetable import Timed, Timetable

_TIMES, _SENDERS = TimeList("spike_times"), Members("senders")
_WEIGHTS, _MULTIPLICITIES = AmountList("spike_weights"), CountList("spike_multiplicities")


class spike_generator(Stimulus):
    """Spikes at `origin + spike_times`, which must lie on the grid and after 0. A repeated time counts again.

    All members send them all, unless `senders` gives the index of a member for each time. A spike at `t` is
    the output of the step that ends at `t`, as a neuron's is. With `allow_offgrid_times`, a time off the grid
    moves up to the end of its step.

    `spike_multiplicities` says how many spikes each time stands for. `spike_weights` gives each time a factor
    for the weights of its synapses; called alone, the generator returns the sum of these in place of a count.
    """

    _kind = Timed()
    _declared = _TIMES, _SENDERS, _WEIGHTS, _MULTIPLICITIES, OFF_GRID
    _per_target = False

    def __init__(
        self,
        in_size: Size = 1,
        spike_times: Value = (),
        spike_weights: Value = (),
        *,
        senders: "Value | None" = None,
        start: Value = ZERO_MS,
        stop: "Value | None" = None,
        origin: Value = ZERO_MS,
        name: str | None = None,
        spike_multiplicities: Value = (),
        allow_offgrid_times: bool = False,
    ) -> None:
        lists = {
            "spike_times": spike_times,
            "senders": senders,
            "spike_weights": spike_weights,
            "spike_multiplicities": spike_multiplicities,
        }
        super().__init__(in_size, start, stop, origin, name, allow_offgrid_times=allow_offgrid_times, **lists)

    def _check(self, read: Reader) -> None:
        times, senders = read(_TIMES).ms, read(_SENDERS)
        if (times == 0).any():
            raise ValueError(
                f"{read.owner}: spike_times must be positive, but one is 0.0 ms; the earliest is dt."
            )
        lengths = {
            "a sender": len(times) if senders is None else len(senders),
            "one of spike_weights": len(read(_WEIGHTS)) or len(times),
            "one of spike_multiplicities": len(read(_MULTIPLICITIES)) or len(times),
        }
        for what, length in lengths.items():
            if length != len(times):
                raise ValueError(
                    f"{read.owner}: each of the {len(times)} spike_times needs {what}, but got {length}."
                )

    def _values(self, read: Reader, dt: float) -> Timetable:
        times, senders, size = read(_TIMES), read(_SENDERS), math.prod(self.varshape)
        steps = to_steps(read.owner, "each of spike_times", times, dt, read(OFF_GRID))
        if (steps == 0).any():
            raise ValueError(
                f"{read.owner}: spike_times must be positive, but {show(times.ms.min(), u.ms)} rounds to 0; "
                f"the earliest is dt = {show(dt, u.ms)}."
            )
        origin, spikes = to_steps(read.owner, "origin", read(ORIGIN), dt), np.arange(len(steps))
        if origin.ndim:
            if senders is None:  # with their own origins, the members no longer spike together
                spikes, senders = np.divmod(np.arange(len(steps) * size), size)
            origin = np.broadcast_to(origin, self.varshape).ravel()[senders]
        weights, counts = read(_WEIGHTS), read(_MULTIPLICITIES)
        return Timetable.of(
            steps[spikes] + origin - 1,
            senders,
            counts[spikes] if len(counts) else np.ones(len(spikes)),
            weights[spikes] if len(weights) else None,
            size,
        )


def require_no_negative_factors(generator: Stimulus, target: str) -> None:
    """For synapses onto a channel that has no twin for negative weights."""
    read = generator._reader(None)
    weights = read(_WEIGHTS)
    if not is_traced(weights) and (weights < 0).any():
        raise ValueError(
            f"{read.owner}: its synapses onto {target!r} take no negative weight, but spike_weights has "
            f"{show(weights.min())}; send those spikes to an inhibitory receptor, from another generator."
        )


class _Given(Kind[tuple[()], jax.Array]):
    def levels(self, values: tuple[()], now: Moment) -> jax.Array:
        return jnp.zeros((), now.spec.dtype) if now.given is None else now.given


class spike_input(Stimulus):
    """A population whose spikes the caller gives, such as the encoded samples of a data set.

    If it was added as `"input"`, then `net({"input": counts})` takes a step in which each member sends its
    count of spikes. The counts may have a batch axis, be traced, and be differentiated. They need not be
    whole, but must not be negative. In a step without counts it is silent.
    """

    _kind = _Given()
    _window = ()
    _input = Amount("the count of spikes", least=0)
    _per_target = False

    def __init__(self, in_size: Size = 1, name: str | None = None) -> None:
        super().__init__(in_size, ZERO_MS, None, ZERO_MS, name)

    def _values(self, read: Reader, dt: float) -> tuple[()]:
        return ()

    def update(self, counts: "Value | None" = None) -> jax.Array:
        """The `counts`, checked and with an entry for each member."""
        return self._step(counts)
