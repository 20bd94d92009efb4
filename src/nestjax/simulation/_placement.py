"""Moves arrays between the host and the devices of a mesh."""

import math
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental import multihost_utils
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from .._core import Numbers, Shape
from .._wiring import Connection, SynapseTable, plan_of, shard_tables, trainable_weights

AXIS = "neurons"


def to_numpy(array: jax.Array) -> np.ndarray:
    return np.asarray(
        array if array.is_fully_addressable else multihost_utils.process_allgather(array, tiled=True)
    )


def from_all_processes(own: np.ndarray) -> list[np.ndarray]:
    """Each process's array. Their first axes may differ."""
    if jax.process_count() == 1:
        return [own]
    # As bytes, which no precision setting narrows, and in a few sizes, since each is compiled.
    data = np.frombuffer(own.tobytes(), np.uint8)
    lengths = multihost_utils.process_allgather(np.int32(len(data)))
    room = 1 << max(int(lengths.max()).bit_length(), 10)
    gathered = multihost_utils.process_allgather(np.pad(data, (0, room - len(data))))
    parts = [
        np.frombuffer(part[:length].tobytes(), own.dtype)
        for part, length in zip(gathered, lengths, strict=True)
    ]
    return [part.reshape(-1, *own.shape[1:]) for part in parts]


@dataclass
class SplitTables:
    """A connection's tables, with each device's rows after those of the one before."""

    tables: tuple[SynapseTable, ...]
    devices: int

    @cached_property
    def whole_rows(self) -> np.ndarray:
        """For each row, its number in the table of an unsplit run, or -1 for padding."""
        starts = to_numpy(jnp.asarray(self.tables[0].starts)).reshape(self.devices, -1).astype(np.int64)
        rows, fan_out = (
            np.full((self.devices, len(self.tables[0].targets) // self.devices), -1),
            np.diff(starts),
        )
        # Rows are sorted by source and then by target, so the devices take turns within each source.
        firsts = starts.sum(0)[:-1] + np.cumsum(fan_out, 0) - fan_out
        for device, own in enumerate(starts):
            rows[device, : own[-1]] = np.repeat(firsts[device] - own[:-1], fan_out[device]) + np.arange(
                own[-1]
            )
        return rows.ravel()


# Splitting takes long, so each connection's last split is kept for as long as the connection lives.
_splits: WeakKeyDictionary[Connection, tuple[object, SplitTables]] = WeakKeyDictionary()


class Placement:
    def __init__(self, mesh: Mesh) -> None:
        # One flat axis, whatever the mesh's own shape and axis types.
        self.mesh = Mesh(mesh.devices.ravel(), (AXIS,))

    def _put(self, array: np.ndarray, layout: PartitionSpec) -> jax.Array:
        return jax.make_array_from_callback(array.shape, NamedSharding(self.mesh, layout), array.__getitem__)

    def shared(self, value: Numbers) -> jax.Array:
        """A whole copy on every device."""
        return self._put(np.asarray(value, jnp.result_type(value)), PartitionSpec())

    def local(self, value: jax.Array) -> jax.Array:
        """Undoes `shared`."""
        return jnp.asarray(np.asarray(value.addressable_data(0)))

    def split(self, value: Numbers, axis: int, shape: Shape) -> jax.Array:
        """Flattens the axes of `shape`, which begin at `axis`, and gives each device an equal run."""
        array, size = np.asarray(value, jnp.result_type(value)), math.prod(shape)
        array = array.reshape(*array.shape[:axis], size, *array.shape[axis + len(shape) :])
        padded = array.take(np.arange(size + -size % self.mesh.size), axis, mode="clip")
        return self._put(padded, PartitionSpec(*[None] * axis, AXIS))

    def joined(self, value: jax.Array, axis: int, shape: Shape) -> jax.Array:
        """Undoes `split`."""
        array = to_numpy(value).take(np.arange(math.prod(shape)), axis)
        return jnp.asarray(array.reshape(*array.shape[:axis], *shape, *array.shape[axis + 1 :]))

    def split_rows(self, value: Numbers, whole_rows: np.ndarray) -> jax.Array:
        """Gives each device the values of its own synapses."""
        return self._put(np.asarray(value).take(whole_rows, 0, mode="clip"), PartitionSpec(AXIS))

    def joined_rows(self, value: jax.Array, whole_rows: np.ndarray) -> jax.Array:
        """Undoes `split_rows`."""
        real, rows = whole_rows >= 0, to_numpy(value)
        whole = np.zeros((max(int(real.sum()), 1), *rows.shape[1:]), rows.dtype)
        whole[whole_rows[real]] = rows[real]
        return jnp.asarray(whole)

    def tables(self, connection: Connection) -> SplitTables:
        """Built for this process's devices alone."""
        plan = plan_of(connection)
        version = self.mesh, plan.revision, jnp.result_type(float)
        if connection not in _splits or _splits[connection][0] != version or plan.trains_delays:
            _splits[connection] = version, SplitTables(self._split_tables(connection), self.mesh.size)
        split = _splits[connection][1]
        if plan.trainable:
            weights = self.shared(trainable_weights(connection))
            split.tables = tuple(table._replace(weights=weights) for table in split.tables)
        return split

    def _split_tables(self, connection: Connection) -> tuple[SynapseTable, ...]:
        mine = {k: d for k, d in enumerate(self.mesh.devices) if d.process_index == jax.process_index()}
        sharding = NamedSharding(self.mesh, PartitionSpec(AXIS))

        def joined(*columns: np.ndarray) -> jax.Array:
            if not np.ndim(columns[0]):
                return self.shared(columns[0])
            parts = list(map(jax.device_put, map(np.asarray, columns), mine.values()))
            return jax.make_array_from_single_device_arrays(
                (self.mesh.size * len(parts[0]),), sharding, parts
            )

        shards = shard_tables(connection, self.mesh.size, mine)
        return tuple(jax.tree.map(joined, *tables.values()) for tables in shards)
