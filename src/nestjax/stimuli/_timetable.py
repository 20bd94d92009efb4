"""Spikes at given times, as a sorted table in which a step finds its own by bisection."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from .._core import Numbers, is_traced, standard_promotion
from ._kind import TIMED_SPIKES, GeneratorData, GeneratorSpec, GeneratorState, Kind, Moment
from ._schedules import NEVER, as_steps, padded, size_class


class Timetable(NamedTuple):
    """A row for each step and member that has spikes, sorted by step."""

    steps: Numbers
    senders: Numbers | None  # None if all members send every spike
    counts: Numbers
    factors: tuple[Numbers, Numbers] | None  # see `spike_factors`
    span: Numbers  # 0, 1, 2, ...: at least as many as the rows of the busiest step

    @classmethod
    def of(
        cls,
        steps: np.ndarray,
        senders: np.ndarray | None,
        counts: np.ndarray,
        weights: Numbers | None,
        size: int,
    ) -> "Timetable":
        """From the step of each spike, and its sender among `size` members."""
        keys = as_steps(steps).astype(np.int64) * size + (0 if senders is None else senders)
        keys, rows = np.unique(keys, return_inverse=True)
        length, (steps, members) = size_class(len(keys)), np.divmod(keys, size)

        def summed(amounts: Numbers) -> Numbers:
            if is_traced(amounts):
                return jax.ops.segment_sum(amounts, rows, length)
            return np.bincount(rows, amounts, length).astype(float)

        factors = None
        if weights is not None:
            factors = summed(counts * weights * (weights >= 0)), summed(counts * -weights * (weights < 0))
        busiest = np.unique(steps[steps < NEVER], return_counts=True)[1].max(initial=1)
        return cls(
            padded(as_steps(steps), length, NEVER),
            None if senders is None else padded(members.astype(np.int32), length),
            summed(counts),
            factors,
            np.arange(1 if senders is None else min(size_class(busiest), size), dtype=np.int32),
        )

    def due(self, column: Numbers, now: Moment) -> jax.Array:
        """Each member's entry of `column` in this step."""
        rows = jnp.searchsorted(self.steps, now.step) + self.span
        is_due = jnp.take(self.steps, rows, mode="fill", fill_value=NEVER) == now.step
        amounts = jnp.where(is_due, jnp.take(column, rows, mode="clip"), 0)
        if self.senders is None:
            return now.if_active(amounts[0])
        by_member = jnp.zeros(math.prod(now.spec.varshape), amounts.dtype)
        by_member = by_member.at[jnp.take(self.senders, rows, mode="clip")].add(amounts)
        return now.if_active(by_member.reshape(now.spec.varshape))


class Timed(Kind[Timetable, jax.Array]):
    window_lead = TIMED_SPIKES

    def levels(self, values: Timetable, now: Moment) -> jax.Array:
        return values.due(values.counts, now)


def is_weighted(data: GeneratorData) -> bool:
    return isinstance(data.values, Timetable) and data.values.factors is not None


@standard_promotion()
def spike_factors(spec: GeneratorSpec, data: GeneratorData, step: ArrayLike) -> tuple[jax.Array, jax.Array]:
    """If `spec.weighted`, what a static synapse multiplies its weight by, in place of the count of spikes.

    The sums of the positive factors and of the sizes of the negative ones, each of `spec.shape`, are kept
    apart because the sign of a spike's whole weight picks its channel.
    """
    table, step = data.values, jnp.asarray(step, jnp.int32)
    assert isinstance(table, Timetable) and table.factors is not None
    now = Moment(spec, data, GeneratorState(), step, step)
    positive, negative = (jnp.broadcast_to(table.due(column, now), spec.shape) for column in table.factors)
    return positive, negative
