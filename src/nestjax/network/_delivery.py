"""Sends spikes and currents down their synapses, into ring buffers.

A ring has the shape `(*batch, slots, channels, neurons)`. What is sent in step k with a delay of d steps goes
to slot `(k + d) % slots`, and is read in step k + d.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import brainstate
import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero

from .._kernel import Lookup, add_rows
from .._utils import Backend
from .._wiring import TICKS_PER_MS, Plan, SynapseTable, ticks_to_steps

_WINDOW = 64  # synapses of one source that XLA handles together
_WINDOWS = 64  # and how many of those at a time


class Synapses(NamedTuple):
    """A table, made ready for one step. Offsets lead into one batch member's flattened ring."""

    starts: jax.Array
    targets: jax.Array
    weights: Lookup
    offsets: Lookup  # of the slot and the channel
    delays: jax.Array  # in ticks
    slot: jax.Array
    channel: jax.Array


def weights_of(plan: Plan, table: SynapseTable, weights: Any) -> Lookup:
    """`weights` are the connection's own, or None if the table has them."""
    values = jnp.asarray(table.weights if weights is None else weights, brainstate.environ.dftype())
    return Lookup(values, table.weight_rows)


def prepare(
    plan: Plan, table: SynapseTable, weights: Any, ring: jax.Array, step: jax.Array, dt: float
) -> tuple[int, Synapses]:
    """The further offset of negative weights, and the synapses."""
    (slots, channels, neurons), reached = ring.shape[-3:], plan.route.channels
    ticks = np.arange(plan.longest + 1) if table.delays is not None else plan.longest
    slot = step % slots + ticks_to_steps(ticks, dt)
    offsets = (jnp.where(slot < slots, slot, slot - slots) * channels + reached[0]) * neurons
    offsets_by_row = Lookup(offsets.astype(jnp.int32), table.delays)
    synapses = Synapses(
        table.starts,
        table.targets,
        weights_of(plan, table, weights),
        offsets_by_row,
        plan.longest if table.delays is None else table.delays,
        step % slots,
        reached[0],
    )
    return (reached[-1] - reached[0]) * neurons, synapses


def _offsets(negative: int, synapses: Synapses, rows: Any = slice(None)) -> jax.Array:
    """Of the slot, and of the channel that the weight's sign picks. A scalar if all synapses share them."""
    return synapses.offsets.at(rows) + jnp.where(synapses.weights.at(rows) < 0, negative, 0)


def _places(ring: jax.Array, offsets: jax.Array, targets: jax.Array) -> jax.Array:
    """In a flattened ring. Rows of padding lead past its end."""
    targets = targets.astype(jnp.uint32)
    places = offsets + targets.astype(jnp.int32)
    return jnp.where(targets < ring.shape[-1], places, math.prod(ring.shape[-3:])).astype(jnp.int32)


def _unravel(ring: jax.Array, places: jax.Array) -> tuple[jax.Array, ...]:
    """Slot, channel and target. Unlike `jnp.unravel_index`, this leaves padding out of range."""
    row, target = jnp.divmod(places, ring.shape[-1])
    return *jnp.divmod(row, ring.shape[-2]), target


def _add(ring: jax.Array, places: jax.Array, values: jax.Array) -> jax.Array:
    # Flattening the ring would be simpler, but would make XLA copy it.
    return ring.at[..., *_unravel(ring, places)].add(values, mode="drop")


def send_each(negative: int, synapses: Synapses, ring: jax.Array, amounts: jax.Array) -> jax.Array:
    """Every synapse sends its own amount, times its weight."""
    weights, offsets = synapses.weights.at(slice(None)), _offsets(negative, synapses)
    if offsets.ndim:
        return _add(ring, _places(ring, offsets, synapses.targets), amounts * weights)
    # All share one slot and channel, so the place of each need not be worked out.
    slot, channel, _ = _unravel(ring, offsets)
    # Rows of padding have the largest unsigned target, which must not turn into -1.
    targets = jnp.minimum(synapses.targets.astype(jnp.uint32), ring.shape[-1]).astype(jnp.int32)
    sums = ring[..., slot, channel, :].at[..., targets].add(amounts * weights, mode="drop")
    return ring.at[..., slot, channel, :].set(sums)


def send_spikes(
    negative: int, synapses: Synapses, ring: jax.Array, counts: jax.Array, dt: float
) -> jax.Array:
    """Only the synapses of sources that spiked are touched. `counts` has the shape `(*batch, sources)`."""
    return _send_spikes(negative, Backend.from_environ().may_use_kernel, dt, synapses, ring, counts)


@partial(jax.custom_jvp, nondiff_argnums=(0, 1, 2))
def _send_spikes(
    negative: int, native: bool, dt: float, synapses: Synapses, ring: jax.Array, counts: jax.Array
) -> jax.Array:
    counts = counts.reshape(-1, counts.shape[-1])

    def by_kernel() -> jax.Array:
        starts, targets, weights, _, delays, slot, channel = synapses
        shift = negative // ring.shape[-1]
        return add_rows(
            ring, counts, starts, targets, weights, delays, slot, TICKS_PER_MS * dt, channel, shift
        )

    by_xla = partial(_send_in_windows, negative, synapses, ring, counts)
    return jax.lax.platform_dependent(cpu=by_kernel, default=by_xla) if native else by_xla()


def _send_in_windows(negative: int, synapses: Synapses, ring: jax.Array, counts: jax.Array) -> jax.Array:
    """XLA needs fixed shapes, so the senders' rows are cut into windows, and a loop takes some at a time."""
    starts, size = synapses.starts, math.prod(ring.shape[-3:])
    windows = jnp.where(counts > 0, (jnp.diff(starts) + (_WINDOW - 1)) // _WINDOW, 0).ravel()
    ends = jnp.cumsum(windows, dtype=jnp.int32)

    def send(batch: jax.Array, flat: jax.Array) -> jax.Array:
        window = batch * _WINDOWS + jnp.arange(_WINDOWS, dtype=jnp.int32)
        sender = jnp.minimum(jnp.searchsorted(ends, window, side="right"), len(ends) - 1)
        member, source = jnp.divmod(sender, counts.shape[1])
        first = starts[source] + (window - ends[sender] + windows[sender]) * _WINDOW
        rows = first[:, None] + jnp.arange(_WINDOW, dtype=jnp.int32)
        real = (rows < starts[source + 1, None]) & (window < ends[-1])[:, None]
        places = _places(ring, _offsets(negative, synapses, rows), synapses.targets[rows])
        places = jnp.where(real, member[:, None] * size + places, flat.size)
        values = counts.ravel()[sender, None] * synapses.weights.at(rows)
        return flat.at[places].add(jnp.broadcast_to(values, rows.shape), mode="drop")

    batches = (ends[-1] + (_WINDOWS - 1)) // _WINDOWS
    return jax.lax.fori_loop(jnp.int32(0), batches, send, ring.ravel()).reshape(ring.shape)


@partial(_send_spikes.defjvp, symbolic_zeros=True)
def _send_spikes_jvp(negative: int, native: bool, dt: float, primals: Any, tangents: Any) -> Any:
    """A silent source has a surrogate gradient too, so this touches every synapse."""
    (synapses, ring, counts), (d_synapses, d_ring, d_counts) = primals, tangents
    fan_out = jnp.diff(synapses.starts)
    sources = jnp.repeat(jnp.arange(len(fan_out)), fan_out, total_repeat_length=len(synapses.targets))
    d_ring = jnp.zeros_like(ring) if isinstance(d_ring, SymbolicZero) else d_ring
    d_weights = synapses.weights._replace(values=d_synapses.weights.values)
    terms = [
        amounts[..., sources] * weights.at(slice(None))
        for amounts, weights in ((d_counts, synapses.weights), (counts, d_weights))
        if not isinstance(amounts, SymbolicZero) and not isinstance(weights.values, SymbolicZero)
    ]
    if terms:
        places = _places(ring, _offsets(negative, synapses), synapses.targets)
        d_ring = _add(d_ring, places, sum(terms[1:], terms[0]))
    return _send_spikes(negative, native, dt, synapses, ring, counts), d_ring


def arriving(ring: jax.Array, step: jax.Array) -> jax.Array:
    """What arrives in this step, as `(*batch, channels, neurons)`."""
    return jax.lax.dynamic_index_in_dim(ring, step % ring.shape[-3], ring.ndim - 3, keepdims=False)


def cleared(ring: jax.Array, step: jax.Array, counts: jax.Array) -> jax.Array:
    """The ring with this step's slot empty.

    The zeros are made from the spike `counts` of the neurons that read the slot. That tells XLA that the
    reading is over; otherwise it copies the whole ring on every step.
    """
    zeros = jnp.minimum(jax.lax.stop_gradient(counts), 0)[..., None, :]
    zeros = jnp.broadcast_to(zeros, ring.shape[:-3] + ring.shape[-2:])
    return jax.lax.dynamic_update_index_in_dim(ring, zeros, step % ring.shape[-3], ring.ndim - 3)


def resized(ring: np.ndarray, step: int, slots: int) -> np.ndarray:
    """A ring with more slots, and the same things in flight."""
    due = step + np.arange(ring.shape[-3])
    larger = np.zeros((*ring.shape[:-3], slots, *ring.shape[-2:]), ring.dtype)
    larger[..., due % slots, :, :] = ring[..., due % ring.shape[-3], :, :]
    return larger
