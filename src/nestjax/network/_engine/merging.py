"""Makes one table of many thin ones between the same two populations.

A spike has to look up its rows in each table that leaves its population. A script that connects slice by
slice would otherwise pay for every call of `connect` at every spike, and in compiling.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import jax
import numpy as np

from ..._wiring import Connection, SynapseTable, on_device
from .._projections import ProjectionData, StaticProjection
from .._spec import NetworkData, NetworkSpec

Delays = tuple[tuple[int, int], ...]

_THIN = 32  # rows for each source, which take about as long as finding them
_FEWEST = 3  # tables that are worth a copy


class _Copy(NamedTuple):
    originals: list[object]  # the columns that it was made from; assigning makes new ones
    table: SynapseTable


_copies: WeakKeyDictionary[Connection, _Copy] = WeakKeyDictionary()  # by a group's first connection


def merged(
    spec: NetworkSpec, data: NetworkData, delays: Delays, connections: Sequence[Connection]
) -> tuple[NetworkData, Delays]:
    """The first connection of a group gets all its rows and its range of delays, and the others no table."""
    groups: dict[object, list[int]] = defaultdict(list)
    for number, (projection, own) in enumerate(zip(spec.projections, data.projections, strict=True)):
        if (
            type(projection) is StaticProjection
            and 0 < len(connections[number]) < _THIN * projection.sizes[0]
        ):
            groups[projection, own.tables[0].channels is None].append(number)
    projections, ranges = list(data.projections), list(delays)
    for numbers in (numbers for numbers in groups.values() if len(numbers) >= _FEWEST):
        first, tables = numbers[0], [data.projections[k].tables[0] for k in numbers]
        for k in numbers:
            projections[k] = ProjectionData((), {})
        projections[first] = ProjectionData((_remembered(connections[first], tables),), {})
        ranges[first] = min(delays[k][0] for k in numbers), max(delays[k][1] for k in numbers)
    return data._replace(projections=tuple(projections)), tuple(ranges)


def _remembered(owner: Connection, tables: list[SynapseTable]) -> SynapseTable:
    columns, copy = jax.tree.leaves(tables), _copies.get(owner)
    if copy is None or list(map(id, copy.originals)) != list(map(id, columns)):
        copy = _copies[owner] = _Copy(columns, jax.tree.map(on_device, _joined(tables)))
    return copy.table


def _joined(tables: list[SynapseTable]) -> SynapseTable:
    tables = [
        t._replace(weights=t.weights[t.weight_rows]) if t.weight_rows is not None and t.weights.ndim else t
        for t in jax.tree.map(np.asarray, tables)
    ]
    counts = [int(table.starts[-1]) for table in tables]
    sources = np.concatenate([np.repeat(np.arange(len(t.starts) - 1), np.diff(t.starts)) for t in tables])
    targets = np.concatenate([table.targets[:count] for table, count in zip(tables, counts, strict=True)])
    order = np.argsort(sources << 32 | targets, kind="stable")

    def column(name: str) -> np.ndarray | None:
        parts = [getattr(table, name) for table in tables]
        if parts[0] is None or all(part.ndim == 0 and part == parts[0] for part in parts):
            shared: np.ndarray | None = parts[0]
            return shared
        rows = [part[:n] if part.ndim else np.full(n, part) for part, n in zip(parts, counts, strict=True)]
        return np.concatenate(rows)[order]

    starts = np.asarray(sum(table.starts for table in tables), np.int32)
    weights, delays, channels = map(column, ("weights", "delays", "channels"))
    assert weights is not None
    return SynapseTable(starts, targets[order], None, None, weights, None, delays, channels)
