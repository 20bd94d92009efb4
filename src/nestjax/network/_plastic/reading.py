"""Reads plastic synapses as they are now, with whatever they have yet to catch up with."""

from typing import TYPE_CHECKING, cast

import jax
import jax.numpy as jnp
import numpy as np

from ..._core import is_traced, standard_promotion
from ..._utils import Values
from ..._wiring import from_rows, row_order
from ...synapses import DT, WEIGHT
from .state import PlasticState
from .synapses import MODULATOR, Synapses
from .xla import present_values

if TYPE_CHECKING:
    from .connection import PlasticConnection

_AT_ONCE = 1 << 18  # rows


class Sampler:
    """Reads some synapses, given by their numbers, or else all rows in the table's order."""

    def __init__(self, synapses: Synapses, indices: np.ndarray | None = None) -> None:
        self.rule, self.dt, self.table = synapses.rule, synapses.setting.dt, synapses.table()
        self.parameters = {name: x for name, x in synapses.parameters().items() if name != MODULATOR}
        self.parameters[DT] = jnp.asarray(self.dt, self.rule.dtype)
        self.rows = None if indices is None else rows_of(synapses.connection, indices)

    def __call__(self, state: Values, names: list[str] | None = None) -> dict[str, np.ndarray]:
        """The values `names`, or all that the rows keep or share; each of the shape (*batch, rows)."""
        count, own = len(self.table.targets) if self.rows is None else len(self.rows), PlasticState.of(state)
        size = min(1 << max(count - 1, 63).bit_length(), _AT_ONCE)  # each size needs its own program
        found: dict[str, np.ndarray] = {}
        for first in range(0, max(count, 1), size):
            length = min(size, count - first)
            rows = np.zeros(size, np.int32)
            rows[:length] = (
                np.arange(first, first + length) if self.rows is None else self.rows[first : first + size]
            )
            with standard_promotion():
                values = present_values(self.rule, self.dt, self.table, own, self.parameters, rows)
            for name in values if names is None else names:
                block = values[name]
                if is_traced(block):
                    parts = [found[name]] if first else []
                    found[name] = jnp.concatenate([*parts, block[..., :length]], -1)  # type: ignore[assignment]
                else:
                    whole = found.setdefault(name, np.empty((*own.batch, count), block.dtype))
                    whole[..., first : first + length] = np.asarray(block)[..., :length]
        return found


def rows_of(connection: "PlasticConnection", indices: np.ndarray) -> np.ndarray:
    if (order := row_order(connection)) is None:
        return indices
    picked = np.zeros(max(len(connection), 1), bool)
    picked[indices] = True
    rows = np.flatnonzero(picked[order])
    by_number = np.argsort(order[rows])
    return rows[by_number[np.searchsorted(order[rows], indices, sorter=by_number)]]


def read(connection: "PlasticConnection", name: str, indices: np.ndarray | None = None) -> np.ndarray:
    """In the rule's order. What the synapses change has any batch axis, once there are states."""
    synapses = Synapses(connection)
    state, chosen = synapses.state(), slice(None) if indices is None else indices
    changes = name not in synapses.schema.parameters and (name != WEIGHT or synapses.rule.traits.learns)
    if any(map(is_traced, jax.tree.leaves(state))):  # in a user's loop
        indices = np.arange(len(connection))[chosen]
        if not changes:
            column = jnp.broadcast_to(synapses.value(name), max(len(connection), 1))
            return column[rows_of(connection, indices)]  # type: ignore[return-value]
    if not (changes and state):
        if name == WEIGHT:
            return connection._stored("weights")[chosen]
        known = synapses.value(name) if name in connection.synapse_values else np.zeros(())
        return from_rows(connection, np.asarray(synapses.setting.shared.get(name, known))).astype(float)[
            chosen
        ]
    values = Sampler(synapses, indices)(state, [name])[name]
    if is_traced(values):
        return cast(np.ndarray, values)
    return (from_rows(connection, values) if indices is None else values).astype(float, copy=False)
