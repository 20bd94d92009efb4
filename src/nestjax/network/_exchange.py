"""How the devices of a mesh tell each other their spikes."""

import jax
import jax.numpy as jnp
import numpy as np

from ._projections import Signal
from ._shard import Shard

_STEPS_PER_SPIKE = 128  # a list has room for a mean rate of 78 Hz at a step of 0.1 ms
_LEAST_ROOM = 32


def list_room(entries: int) -> int:
    """How many spikes a device lists, for so many neurons times steps."""
    return min(entries, max(entries // _STEPS_PER_SPIKE, _LEAST_ROOM))


def exchanged(local: dict[Signal, jax.Array], shard: Shard) -> dict[Signal, jax.Array]:
    """Turns each `(steps, neurons of this device)` into `(steps, neurons of all devices)`.

    Spikes cross as one list of places and amounts. If it is full on any device, all send whole arrays too.
    """
    if not local:
        return {}
    mine = jnp.concatenate(list(local.values()), axis=1)
    room = list_room(mine.size)
    (places,) = jnp.nonzero(mine.ravel(), size=room, fill_value=mine.size)
    amounts = mine.ravel().at[places].get(mode="fill", fill_value=0)
    places, amounts = jax.lax.all_gather((places.astype(jnp.int32), amounts), shard.axis)

    def from_lists() -> jax.Array:
        flat = jnp.zeros((shard.devices, mine.size), mine.dtype)
        flat = flat.at[jnp.arange(shard.devices)[:, None], places].set(amounts, mode="drop")
        return flat.reshape(shard.devices, *mine.shape)

    full = (places[:, -1] < mine.size).any()
    everyone = jax.lax.cond(full, lambda: jax.lax.all_gather(mine, shard.axis), from_lists)
    parts = jnp.split(everyone, np.cumsum([rows.shape[1] for rows in local.values()])[:-1], axis=2)
    return {k: jnp.swapaxes(part, 0, 1).reshape(len(mine), -1) for k, part in zip(local, parts, strict=True)}
