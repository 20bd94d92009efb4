"""The share of a network that one device steps."""

from typing import Any, NamedTuple

import jax


class Part(NamedTuple):
    """Each population is cut into `devices` equal runs, the last padded.

    With one device nothing is exchanged.
    """

    devices: int = 1
    axes: Any = None  # of the mesh

    def size(self, whole: int) -> int:
        return -(-whole // self.devices)

    def offset(self, whole: int) -> Any:
        return 0 if self.axes is None else jax.lax.axis_index(self.axes) * self.size(whole)

    def gather(self, local: jax.Array, whole: int) -> jax.Array:
        """Everyone's values, along the first axis."""
        return local if self.axes is None else jax.lax.all_gather(local, self.axes, tiled=True)[:whole]

    def largest(self, value: jax.Array) -> jax.Array:
        return value if self.axes is None else jax.lax.pmax(value, self.axes)
