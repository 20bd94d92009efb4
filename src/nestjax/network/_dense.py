"""Connections that join most pairs, as products with a matrix."""

import jax
import jax.numpy as jnp

from .._wiring import SynapseTable
from ._spread import sources_of_rows

_DENSE_FROM = 1 / 4  # of all pairs
_LARGEST = 1 << 26  # entries of a matrix


def is_dense(table: SynapseTable, ring: jax.Array) -> bool:
    """Whether one matrix can stand for the table, and is worth it."""
    pairs = (len(table.starts) - 1) * ring.shape[-1]
    one_slot = jnp.ndim(table.delays if table.delays is not None else 0) == 0 and table.channels is None
    return one_slot and _DENSE_FROM * pairs <= len(table.targets) and pairs <= _LARGEST


def matrix(table: SynapseTable, factors: jax.Array, neurons: int, negative_shift: int) -> jax.Array:
    """`factors`, which are shaped like the weights, as `(sources, channels, neurons)`.

    There is a second channel for negative weights if they have their own.
    """
    sources, channels = len(table.starts) - 1, 2 if negative_shift else 1
    targets = jnp.asarray(table.targets).astype(jnp.uint32)
    size = sources * channels * neurons
    places = sources_of_rows(table) * (channels * neurons) + targets.astype(jnp.int32)
    places = jnp.where(targets < neurons, places, size)
    if table.weight_rows is not None:
        # In the order of the weights, so that each step's gradient is one gather and no scatter.
        rows = jnp.where(targets < neurons, table.weight_rows, len(factors))
        places = jnp.full(factors.shape, size, jnp.int32).at[rows].set(places, mode="drop")
    if negative_shift:
        places = places + jnp.where(jax.lax.stop_gradient(table.weights) < 0, neurons, 0).astype(jnp.int32)
    flat = jnp.zeros(size, factors.dtype).at[places].add(factors, mode="drop")
    return flat.reshape(sources, channels, neurons)


def product(amounts: jax.Array, matrix: jax.Array) -> jax.Array:
    """What `(*batch, sources)` send, as `(*batch, channels, neurons)`."""
    flat = jnp.matmul(amounts, matrix.reshape(len(matrix), -1), precision="highest")
    return flat.reshape(*amounts.shape[:-1], *matrix.shape[1:])
