"""Sends spikes and currents down their synapses, into ring buffers.

A ring has the shape `(*batch, slots, channels, neurons)`. What is sent in step k with a delay of d steps goes
to slot `(k + d) % slots`, and is read in step k + d.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero

from ._plan import Columns, Plan
from ._values import ticks_to_steps

_WINDOW = 64  # synapses of one source that are handled together
_WINDOWS = 64  # and how many of those at a time


class Synapses(NamedTuple):
    """A table with all that is needed to read it in one step."""

    table: Columns
    weights: jax.Array  # one for all; or by the column "order" if they are trained; or by row
    slots: jax.Array  # one for all, or by the column "delays"


class Layout(NamedTuple):
    channels: tuple[int, ...]
    weights_by_order: bool


def prepare(
    plan: Plan, table: Columns, weights: Any, ring: jax.Array, step: jax.Array, dt: float
) -> tuple[Layout, Synapses]:
    """`weights` are the connection's own, or None if the table has them."""
    ticks = np.arange(plan.longest + 1) if "delays" in table else plan.longest
    slots = (step % ring.shape[-3] + ticks_to_steps(ticks, dt)) % ring.shape[-3]
    weights = jnp.asarray(table["weights"] if weights is None else weights, ring.dtype)
    return Layout(plan.route.channels, plan.live), Synapses(table, weights, slots)


def weights_of(table: Columns, weights: jax.Array, by_order: bool, rows: Any = slice(None)) -> jax.Array:
    return weights[table["order"][rows] if by_order else rows] if weights.ndim else weights


def _destinations(
    layout: Layout, synapses: Synapses, shape: tuple[int, ...], rows: Any
) -> tuple[jax.Array, jax.Array]:
    """For each row: its flat place in one batch member's ring (past the end for nobody), and its weight."""
    table, (slots, channels, neurons) = synapses.table, shape[-3:]
    weights = weights_of(table, synapses.weights, layout.weights_by_order, rows)
    channel = jnp.where(weights < 0, layout.channels[-1], layout.channels[0])
    slot = synapses.slots[table["delays"][rows]] if "delays" in table else synapses.slots
    targets = table["targets"][rows].astype(jnp.uint32)
    places = (slot * channels + channel).astype(jnp.int32) * neurons + targets.astype(jnp.int32)
    return jnp.where(targets < neurons, places, slots * channels * neurons), weights


def send_each(layout: Layout, synapses: Synapses, ring: jax.Array, amounts: jax.Array) -> jax.Array:
    """Every synapse sends its own amount, times its weight."""
    places, weights = _destinations(layout, synapses, ring.shape, slice(None))
    flat = ring.reshape(*ring.shape[:-3], -1)
    return flat.at[..., places].add(amounts * weights, mode="drop").reshape(ring.shape)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def send_spikes(layout: Layout, synapses: Synapses, ring: jax.Array, counts: jax.Array) -> jax.Array:
    """Only the synapses of sources that spiked are touched. `counts` has the shape `(*batch, sources)`."""
    starts, size = synapses.table["starts"], np.prod(ring.shape[-3:], dtype=np.int32)
    sources = len(starts) - 1
    windows = jnp.where(counts > 0, (jnp.diff(starts) + (_WINDOW - 1)) // _WINDOW, 0).ravel()
    ends = jnp.cumsum(windows, dtype=jnp.int32)

    def send(batch: jax.Array, flat: jax.Array) -> jax.Array:
        window = batch * _WINDOWS + jnp.arange(_WINDOWS, dtype=jnp.int32)
        sender = jnp.minimum(jnp.searchsorted(ends, window, side="right"), len(ends) - 1)
        member, source = jnp.divmod(sender, sources)
        first = starts[source] + (window - ends[sender] + windows[sender]) * _WINDOW
        rows = first[:, None] + jnp.arange(_WINDOW, dtype=jnp.int32)
        places, weights = _destinations(layout, synapses, ring.shape, rows)
        real = (rows < starts[source + 1, None]) & (window < ends[-1])[:, None]
        places = jnp.where(real, member[:, None] * size + places, flat.size)
        return flat.at[places].add(
            jnp.broadcast_to(counts.ravel()[sender, None] * weights, rows.shape), mode="drop"
        )

    batches = (ends[-1] + (_WINDOWS - 1)) // _WINDOWS
    return jax.lax.fori_loop(jnp.int32(0), batches, send, ring.ravel()).reshape(ring.shape)


@partial(send_spikes.defjvp, symbolic_zeros=True)
def _send_spikes_jvp(layout: Layout, primals: Any, tangents: Any) -> Any:
    """A silent source has a surrogate gradient too, so this touches every synapse."""
    (synapses, ring, counts), (d_synapses, d_ring, d_counts) = primals, tangents
    table = synapses.table
    sources = jnp.searchsorted(table["starts"], jnp.arange(len(table["targets"])), side="right") - 1
    d_ring = jnp.zeros_like(ring) if isinstance(d_ring, SymbolicZero) else d_ring
    places, weights = _destinations(layout, synapses, ring.shape, slice(None))
    terms = []
    if not isinstance(d_counts, SymbolicZero):
        terms.append(d_counts.at[..., sources].get(mode="clip") * weights)
    if not isinstance(d_synapses.weights, SymbolicZero):
        d_weights = weights_of(table, d_synapses.weights, layout.weights_by_order)
        terms.append(counts.at[..., sources].get(mode="clip") * d_weights)
    if terms:
        flat = d_ring.reshape(*ring.shape[:-3], -1)
        d_ring = flat.at[..., places].add(sum(terms[1:], terms[0]), mode="drop").reshape(ring.shape)
    return send_spikes(layout, synapses, ring, counts), d_ring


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
