"""Adds the rows of the sources that fired to a ring buffer. XLA would need many small operations."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .._core import Numbers
from .builder import Function
from .custom_call import Call, custom_call
from .memory import Pointer
from .values import INT, Value

_SCANNED_TOGETHER = 16  # sources; most are silent
_ADDED_TOGETHER = 4


class Lookup(NamedTuple):
    """A value for each entry k: `values[places[k]]`; without places, `values[k]` or the scalar."""

    values: jax.Array
    places: jax.Array | None = None

    def at(self, entries: jax.Array | slice) -> jax.Array:
        if not self.values.ndim:
            return self.values
        return self.values[entries if self.places is None else self.places[entries]]


def delay_in_steps(ticks: Value, steps_per_tick: Value) -> Value:
    """To the nearest step; halves go up."""
    wide = ticks.astype(np.int32) if ticks.dtype.itemsize < 4 else ticks
    return (wide.astype(np.float64) * steps_per_tick + (0.5 + 1e-9)).minimum(2.0**30).astype(np.int32)


def add_rows(
    ring: jax.Array,
    amounts: jax.Array,
    starts: Numbers,
    targets: Numbers,
    weights: Lookup,
    delays: Numbers | int,
    slot: Numbers | int,
    ticks_per_step: float,
    channels: Numbers | int = 0,
    negative_shift: int = 0,
) -> jax.Array:
    """For each member b, source i with `amounts[b, i] > 0`, and row k from `starts[i]` to `starts[i + 1]`:

    `ring[b, (slot + delay) % slots, channel, targets[k]] += amounts[b, i] * weight`

    The ring has the shape `(*batch, slots, channels, neurons)`, and `amounts` `(members, sources)`. `delays`,
    in ticks, and `channels` are scalars or columns. A negative weight goes `negative_shift` channels further.
    Indices may have any integer type. One that is out of range is an error.
    """
    reads = {
        "amounts": amounts,
        "starts": starts,
        "targets": targets,
        "weights": weights.values,
        "weight_rows": weights.places if weights.values.ndim else None,
        "delays": jnp.asarray(delays),
        "channels": jnp.asarray(channels),
        "slot": jnp.asarray(slot),
        "negative_shift": np.array(negative_shift, np.int32),
        "steps_per_tick": np.array([1 / ticks_per_step]).view(np.uint32),  # a float64 in either precision
    }
    if not ring.dtype == amounts.dtype == weights.values.dtype:
        raise TypeError(f"A ring of {ring.dtype} cannot take {amounts.dtype} times {weights.values.dtype}.")
    columns = [
        reads["delays"],
        reads["channels"],
        weights.values if weights.places is None else reads["weight_rows"],
    ]
    if amounts.shape != (math.prod(ring.shape[:-3]), len(starts) - 1) or any(
        c is not None and c.shape not in ((), targets.shape) for c in columns
    ):
        raise TypeError(f"The shapes of a ring, {ring.shape}, and of its synapses do not fit: {reads}.")
    return custom_call(_add_rows, reads, {"ring": ring})["ring"]


def _add_rows(f: Function, call: Call) -> None:
    ring, amounts, starts = call["ring"], call["amounts"], call["starts"].data
    slots, channels, neurons = map(ring.extent, (-3, -2, -1))
    sources, rows, weight_count = amounts.extent(1), call["targets"].size, call["weights"].size
    slot, shift = (call[name].data[0].astype(INT) for name in ("slot", "negative_shift"))
    steps_per_tick = call["steps_per_tick"].data.cast(np.float64)[0]

    def checked(index: Value, bound: Value, what: str) -> Value:
        call.require(index.astype(INT).below(bound), f"nestjax: a synapse's {what} is out of range.")
        return index.astype(INT)

    def column(name: str, convert: Callable[[Value], Value] = lambda x: x) -> Callable[[Value], Value]:
        """Gives a row's value. What all rows share is worked out once, here."""
        data = call[name].data
        if call[name].rank:
            return lambda row: convert(data[row])
        shared = convert(data[0])
        return lambda _: shared

    def first_channel_of(ticks: Value) -> Value:
        due = slot + checked(delay_in_steps(ticks, steps_per_tick), slots + 1, "delay")
        return (due < slots).where(due, due - slots) * channels

    with f.when(rows > 0):
        checked(slot, slots, "slot")
        target_of, weight_of, channel_of = column("targets"), column("weights"), column("channels")
        slot_of = column("delays", first_channel_of)
        weight_row_of = (
            column("weight_rows", lambda row: checked(row, weight_count, "weight"))
            if "weight_rows" in call
            else lambda row: row
        )
        per_row = any(call[name].rank for name in ("weights", "delays", "channels"))

        for member in f.range(amounts.extent(0)):
            sums, sent = ring.data + member * slots * channels * neurons, amounts.data + member * sources

            def line_of(row: Value) -> tuple[Value, Value]:
                weight = weight_of(weight_row_of(row))
                channel = checked(channel_of(row) + (weight < 0).where(shift, 0), channels, "channel")
                return weight, (slot_of(row) + channel) * neurons

            for source in indices_where(sent, sources, lambda amount: amount > 0):
                amount, shared = sent[source], None if per_row else line_of(source)
                end = checked(starts[source + 1], rows + 1, "row")
                first = checked(starts[source], end + 1, "row")
                for group in f.groups(end - first, _ADDED_TOGETHER):
                    terms = []
                    for row in (first + k for k in group):
                        weight, line = shared or line_of(row)
                        terms.append((line + checked(target_of(row), neurons, "target"), amount * weight))
                    for place, term in terms:
                        sums[place] += term


def indices_where(amounts: Pointer, count: Value, test: Callable[[Value], Value]) -> Iterator[Value]:
    """A loop over the indices of the few amounts that pass a test."""
    f = amounts.f
    for first in f.range(0, count, _SCANNED_TOGETHER):
        found = f.variable(0)
        for whole in f.branches(first + _SCANNED_TOGETHER <= count):
            if whole:
                found.value = test((amounts + first).load(_SCANNED_TOGETHER)).bits()
            else:
                for lane in f.range(count - first):
                    found.value |= test(amounts[first + lane]).astype(INT) << lane
        for lane in f.set_bits(found.value):
            yield first + lane
