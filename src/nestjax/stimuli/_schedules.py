"""Values that follow the time: sines, and tables whose length is data."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import saiunit as u

from .._core import Numbers, Times, show, to_steps
from ._arguments import OFF_GRID, AmountList, Reader, TimeList
from ._kind import Moment

NEVER = np.iinfo(np.int32).max  # a step that no clock reaches

_BLOCK = 1024  # steps


class Wave(NamedTuple):
    """A sine, in cycles. Whole cycles are dropped early, or float32 would lose the phase in a long run."""

    per_step: Numbers
    per_block: Numbers
    phase: Numbers

    @classmethod
    def of(cls, frequency: Numbers, degrees: Numbers, dt: float) -> "Wave":
        per_step = frequency * (dt / 1000)
        return cls(per_step, (_BLOCK * per_step) % 1, degrees / 360)

    def cycles(self, step: jax.Array) -> jax.Array:
        blocks, rest = jnp.divmod(step, _BLOCK)
        return (blocks * self.per_block) % 1 + rest * self.per_step + self.phase

    def at(self, step: jax.Array) -> jax.Array:
        """The sine at the start of `step`."""
        return jnp.sin(2 * math.pi * self.cycles(step))


def size_class(length: int, smallest: int = 64) -> int:
    """Lists are padded to a few sizes, so that a new length rarely needs a new program."""
    size = smallest
    while size < length:
        size *= 4 if size < 4096 else 2
    return size


def padded(rows: Numbers, size: int, filler: float = 0) -> Numbers:
    widths = [(0, size - len(rows))] + [(0, 0)] * (rows.ndim - 1)
    if isinstance(rows, jax.Array):
        return jnp.pad(rows, widths, constant_values=filler)
    return np.pad(rows, widths, constant_values=filler)


def as_steps(steps: np.ndarray) -> np.ndarray:
    """Numbers of steps as a clock holds them. Those beyond its range never come."""
    return np.asarray(np.clip(steps, -NEVER, NEVER), np.int32)


class Table(NamedTuple):
    """Each value holds from its step on."""

    steps: Numbers
    values: Numbers

    def at(self, now: Moment) -> jax.Array:
        row = jnp.searchsorted(self.steps, now.step, side="right") - 1
        before: jax.Array | float = 0.0
        if now.state.held is not None:
            # If the time has jumped since, as for a new population, then the last run is not being continued.
            value, lag = now.state.held
            jump = (now.step - now.clock_step).astype(now.spec.dtype) * now.spec.dt - lag
            before = jnp.where(jnp.abs(jump) < now.spec.dt, value, 0)
        return jnp.where(row < 0, before, jnp.asarray(self.values)[jnp.maximum(row, 0)])


def read_columns(
    read: Reader, times_argument: TimeList, values_argument: AmountList
) -> tuple[Times, Numbers]:
    """The two lists of a table, which must fit each other."""
    name, times, values = times_argument.name, read(times_argument), read(values_argument)
    if len(values) != len(times.ms):
        raise ValueError(
            f"{read.owner}: each of the {len(times.ms)} {name} needs a value, but got {len(values)}."
        )
    _require_increase(read.owner, name, times.ms[1:] <= times.ms[:-1], times, "")
    return times, values


def read_table(read: Reader, times_argument: TimeList, values_argument: AmountList, dt: float) -> Table:
    name, (times, values) = times_argument.name, read_columns(read, times_argument, values_argument)
    # A value is put out in the step that ends at its time.
    steps = as_steps(to_steps(read.owner, f"each of {name}", times, dt, read(OFF_GRID)) - 1)
    same = (steps[1:] == steps[:-1]) & (steps[1:] < NEVER)
    _require_increase(read.owner, name, same, times, f" by a step of {show(dt, u.ms)} or more")
    size = size_class(len(steps), 64 if math.prod(values.shape[1:]) <= 1024 else 4)
    return Table(padded(steps, size, NEVER), padded(values, size))


def _require_increase(owner: str, name: str, broken: np.ndarray, times: Times, how: str) -> None:
    if broken.any():
        later, earlier = (show(times.ms[broken.argmax() + k], u.ms) for k in (1, 0))
        raise ValueError(f"{owner}: {name} must increase{how}, but {later} follows {earlier}.")
