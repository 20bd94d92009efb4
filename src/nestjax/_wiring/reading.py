"""Reads a connection: its tables for the layers above, and its columns in the rule's order for users."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import brainstate
import jax
import jax.numpy as jnp
import numpy as np

from .._core import Numbers, is_traced, magnitude, require
from .._neuron import marks_failures
from .plan import Plan
from .rule import Ends, Pairs, Unlisted, places_among
from .table import SynapseTable, on_device, sources_of, stable_order
from .ticks import TICKS_PER_MS, ticks_to_steps
from .trained_delays import delays_in_ms, in_range, present_ticks

if TYPE_CHECKING:
    from .connection import Connection

_LARGEST_KEPT_ORDER = 1 << 24  # synapses; beyond that, memory counts for more than the time of a replay


class Memo:
    """What a connection remembers without being changed by it."""

    def __init__(self) -> None:
        self.dt: float | None = None  # of the last run, to which delays are rounded when they are read
        self.order: np.ndarray | None = None
        self.checked: tuple[jax.Array, Numbers] | None = None  # trainable weights, and their flat form

    def __getstate__(self) -> dict[str, object]:
        return {"dt": self.dt, "order": None, "checked": None}


def plan_of(connection: "Connection") -> Plan:
    return connection._plan


def present_plan(connection: "Connection") -> Plan:
    """With the range that trained delays have now. They must not be traced."""
    if not connection._plan.trains_delays:
        return connection._plan
    shortest, longest = tick_range([np.asarray(present_ticks(connection))])
    return replace(connection._plan, shortest=shortest, longest=longest)


def bind_dt(connection: "Connection", dt: float) -> int:
    """Check the delays against `dt`, read them back on its grid hereafter, and give the longest in steps."""
    plan = connection._plan
    steps = 0 if plan.route.kind == "gap" else plan.longest_in_steps(dt)
    connection._memo.dt = dt
    return steps


def tables_of(connection: "Connection") -> tuple[SynapseTable, ...]:
    """The present values, checked. Gap junctions have a table for each direction."""
    if not connection.tables:
        raise ValueError(
            f"{connection._plan.owner}: among several processes each holds only its own synapses; "
            "use simulate(mesh=...), and pass mesh= each time."
        )
    tables = []
    for states in connection.tables:
        columns = dict.fromkeys(SynapseTable._fields) | {name: state.value for name, state in states.items()}
        columns["weights"] = _in_precision(connection, columns["weights"])
        if connection._plan.trains_delays:
            columns["delays"] = present_ticks(connection)
            if marks_failures():
                valid = in_range(connection, delays_in_ms(connection)).all()
                columns["weights"] = jnp.where(valid, jnp.asarray(columns["weights"]), jnp.nan)
        tables.append(SynapseTable(**columns))  # type: ignore[arg-type]
    return tuple(tables)


def _in_precision(connection: "Connection", weights: jax.Array | None) -> Numbers:
    dtype = brainstate.environ.dftype()
    if weights is None:
        return trainable_weights(connection)
    if weights.dtype == dtype:
        return weights
    if is_traced(weights):
        return weights.astype(dtype)
    shared = connection._recipe.values["weights"].shared
    return on_device(np.array(weights if shared is None else shared, dtype))


def trainable_weights(connection: "Connection", check: bool = True) -> Numbers:
    """A scalar, or a flat array that `weight_rows` indexes. Training may have moved them out of range."""
    plan, memo, dtype = connection._plan, connection._memo, brainstate.environ.dftype()
    given = magnitude(plan.owner, "weight", connection.weight, plan.route.unit)
    if memo.checked is not None and memo.checked[0] is given and memo.checked[1].dtype == dtype:
        return memo.checked[1]
    if given.size not in (1, connection._trained_size):
        raise ValueError(
            f"{plan.owner}: weight now has shape {given.shape}; keep the shape that connect got."
        )
    if given.size == 0:
        return np.zeros((), dtype)
    shape = () if connection._trained_size == 1 else (connection._trained_size,)
    if is_traced(given):
        return jnp.broadcast_to(jnp.reshape(given, shape if given.size > 1 else ()), shape).astype(dtype)
    flat = np.broadcast_to(np.asarray(given).reshape(shape if given.size > 1 else ()), shape)
    if not check:
        return flat
    places = connection._recipe.weight_places
    require(
        plan.owner,
        "weight",
        flat if places is None else flat[places],
        plan.route.unit,
        plan.route.sign,
        "synapse",
    )
    weights = on_device(np.array(flat, dtype))
    if isinstance(given, jax.Array):  # a NumPy array may be changed in place
        memo.checked = given, weights
    return weights


def row_order(connection: "Connection") -> np.ndarray | None:
    """Each row's number in the rule's order; None if the two orders are the same."""
    recipe, memo = connection._recipe, connection._memo
    if recipe.listing.is_sorted:
        return None
    if memo.order is not None:
        return memo.order
    if isinstance(rule := recipe.listing.rule, Unlisted):
        order = _implied_order(connection, rule.by_source)
    else:
        order = recipe.whole_table({"targets": recipe.index_types["targets"], "order": np.dtype(np.uint32)})[
            "order"
        ]
    if len(order) <= _LARGEST_KEPT_ORDER:
        memo.order = order
    return order


def _implied_order(connection: "Connection", by_source: bool) -> np.ndarray:
    table, ends = connection.tables[0], connection._recipe.listing.ends
    if by_source:
        places = places_among(ends.pre, sources_of(np.asarray(table["starts"].value)))
    else:
        places = places_among(ends.post, np.asarray(table["targets"].value))
    order = np.empty(len(places), np.uint32)
    order[stable_order(places)] = np.arange(len(places))
    return order


def pairs_of(connection: "Connection") -> Iterator[Pairs]:
    """The rule's blocks."""
    listing = connection._recipe.listing
    if not isinstance(listing.rule, Unlisted):
        yield from listing.pairs()
    elif listing.block_sizes:
        cuts = np.cumsum(listing.block_sizes[:-1], dtype=int)
        yield from zip(
            *(np.split(column(connection, end), cuts) for end in ("sources", "targets")), strict=True
        )


def ends_of(connection: "Connection") -> Ends:
    return connection._recipe.listing.ends


def from_rows(connection: "Connection", rows: Numbers) -> np.ndarray:
    """A scalar, or values with the table's rows on their last axis, as a new array in the rule's order."""
    rows, count = np.asarray(rows), len(connection)
    if rows.ndim == 0:
        return np.full(count, rows)
    if (order := row_order(connection)) is None:
        return rows[..., :count].copy()
    values = np.empty((*rows.shape[:-1], count), rows.dtype)
    values[..., order] = rows[..., :count]
    return values


def stored_column(connection: "Connection", name: str) -> np.ndarray:
    """A column in the rule's order, with delays in ticks."""
    recipe, count = connection._recipe, len(connection)
    if name == "weights" and connection._plan.trainable:
        weights = np.asarray(trainable_weights(connection, check=False))
        places = recipe.weight_places
        return np.array(np.broadcast_to(weights, count) if places is None else weights[places])
    if name == "delays" and connection._plan.trains_delays:
        return from_rows(connection, present_ticks(connection, check=False))
    if name == "weights" and (shared := recipe.values[name].shared) is not None:
        return np.full(count, shared)
    if not connection.tables and name in recipe.values:
        return joined(recipe.value_blocks(name))
    if not connection.tables:
        return joined(block[name] for block in recipe.synapses(()))
    table = connection.tables[0]
    if name == "sources":
        return from_rows(connection, sources_of(np.asarray(table["starts"].value)))
    return from_rows(connection, table[name].value)


def column(connection: "Connection", name: str) -> np.ndarray:
    """A column as users see it."""
    if name != "delays":
        return stored_column(connection, name).astype(float if name == "weights" else int, copy=False)
    if connection._plan.route.kind == "gap":
        return np.zeros(len(connection))
    ticks, dt = stored_column(connection, name), connection._memo.dt
    return np.asarray(ticks / TICKS_PER_MS if dt is None else ticks_to_steps(ticks, dt) * dt)


def delay_range(connection: "Connection") -> tuple[int, int]:
    """The shortest and the longest delay, in ticks."""
    recipe = connection._recipe
    if "delays" not in recipe.values:
        return 0, 0
    if "delays" not in recipe.varying:
        return tick_range([recipe.shared_columns()["delays"]])
    if connection.tables:
        return tick_range([np.asarray(connection.tables[0]["delays"].value)[: len(connection)]])
    return tick_range(recipe.value_blocks("delays"))


def tick_range(blocks: Iterable[np.ndarray]) -> tuple[int, int]:
    ends = [int(end) for ticks in blocks if ticks.size for end in (ticks.min(), ticks.max())]
    return min(ends, default=TICKS_PER_MS), max(ends, default=TICKS_PER_MS)


def joined(blocks: Iterable[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.zeros(0, np.uint16), *blocks])
