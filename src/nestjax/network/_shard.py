"""The share of a network that one device steps."""

from typing import NamedTuple

import jax


class Shard(NamedTuple):
    """Each population is cut into `devices` equal runs, the last padded. One device exchanges nothing."""

    devices: int = 1
    axis: str | None = None  # of the mesh

    def size(self, whole: int) -> int:
        return -(-whole // self.devices)

    def offset(self, local: int) -> jax.Array | int:
        """The index in its population of this device's first neuron, given how many it has."""
        return 0 if self.axis is None else jax.lax.axis_index(self.axis) * local

    def gather(self, local: jax.Array, whole: int) -> jax.Array:
        """Everyone's values, along the first axis."""
        return local if self.axis is None else jax.lax.all_gather(local, self.axis, tiled=True)[:whole]

    def largest(self, value: jax.Array) -> jax.Array:
        return value if self.axis is None else jax.lax.pmax(value, self.axis)
