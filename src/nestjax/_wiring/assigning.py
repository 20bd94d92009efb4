"""Gives a connection new weights or delays. Everything is checked before anything changes."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import brainstate
import jax.numpy as jnp
import numpy as np
import saiunit as u

from .._core import is_trainable, magnitude, unwrap, with_unit
from .listing import draw_seed
from .reading import joined, pairs_of, row_order, stored_column, tick_range
from .recipe import as_stored, value_type
from .table import on_device, stable_order
from .ticks import TICKS_PER_MS
from .trained_delays import ticks_of
from .values import SynapseValues

if TYPE_CHECKING:
    from .connection import Connection


def to_rows(
    connection: "Connection", name: str, value: object, unit: u.Unit, sign: str | None = None
) -> np.ndarray:
    """One value, an array or an initializer as checked numbers in `unit`: a scalar, or one for each row.

    An initializer draws from `brainstate.random`, as in `connect`.
    """
    value = connection._recipe.listing.rule._adapted(connection._plan.owner, name, value)
    values = _settled(connection, SynapseValues(connection._plan.owner, name, unit, sign).given(value))
    return _in_row_order(connection, _numbers(values))


def _settled(connection: "Connection", values: SynapseValues) -> SynapseValues:
    """With a scalar, or a flat array in the rule's order."""
    listing = connection._recipe.listing
    seed = 0 if values.initializer is None else draw_seed(values.owner)
    values = values.fitted(listing, seed, pairs_of(connection))
    if values.initializer is None:
        return values
    numbers = joined(values.blocks(listing, seed, pairs_of(connection))).astype(float, copy=False)
    return replace(values, numbers=numbers, initializer=None)


def _numbers(values: SynapseValues) -> np.ndarray:
    assert values.numbers is not None
    return values.numbers


def _in_row_order(connection: "Connection", numbers: np.ndarray) -> np.ndarray:
    if numbers.ndim == 0:
        return numbers
    if len(numbers) == 0:
        return np.zeros(1, numbers.dtype)  # the row of padding
    order = row_order(connection)
    return numbers if order is None else numbers[order]


def _blank(connection: "Connection", name: str) -> SynapseValues:
    route = connection._plan.route
    if name == "weights":
        return SynapseValues(route.owner, "weight", route.unit, route.sign)
    if route.kind == "gap":
        raise AttributeError(f"{route.owner}: delays cannot be assigned, as gap junctions have none.")
    return SynapseValues(route.owner, "delay", u.ms, "positive")


def _checked(connection: "Connection", name: str, value: object) -> SynapseValues:
    if is_trainable(value):
        raise TypeError(
            f"{connection._plan.owner}: {name} takes values, but got a {type(value).__name__}; to train "
            "them, pass it to connect."
        )
    blank = _blank(connection, name)
    return blank.given(connection._recipe.listing.rule._adapted(blank.owner, blank.name, value))


def assign(connection: "Connection", name: str, value: object) -> None:
    prepared(connection, name, value)()


def assign_some(connection: "Connection", indices: np.ndarray, name: str, value: object) -> None:
    given = _checked(connection, name, value)
    if given.initializer is not None:
        new = np.broadcast_to(_numbers(_settled(connection, given)), len(connection))[indices]
    elif (new := _numbers(given)).shape not in ((), indices.shape):
        raise ValueError(
            f"{given.owner}: {given.name} has shape {new.shape}, but the slice has {len(indices)} synapses; "
            f"give one value, an initializer, or the shape {indices.shape}."
        )
    numbers = stored_column(connection, name).astype(float)
    if name == "delays":
        numbers = ticks_in_ms(numbers)
    numbers[indices] = new
    assign(connection, name, with_unit(numbers, given.unit))


def ticks_in_ms(ticks: np.ndarray) -> np.ndarray:
    """Delays that give the same ticks again. The shortest, 0, stands for less than a tick."""
    return np.asarray(np.maximum(ticks, 0.5) / TICKS_PER_MS)


def prepared(connection: "Connection", name: str, value: object, any_dt: bool = False) -> Callable[[], None]:
    """Check an assignment, and return the function that carries it out. A checkpoint brings its own dt."""
    values = _settled(connection, _checked(connection, name, value))
    plan, recipe = connection._plan, connection._recipe
    if name == "weights" and plan.trainable:
        return _prepared_trainable(connection, "weight", _numbers(values))
    if name == "delays" and plan.trains_delays:
        ticks_of(connection, _numbers(values))
        return _prepared_trainable(connection, "delay", _numbers(values))
    stored = as_stored(name, values, _numbers(values))
    shortest, longest = tick_range([stored]) if name == "delays" else (0, 0)
    if name == "delays" and connection._memo.dt is not None and not any_dt:
        replace(plan, shortest=shortest, longest=longest).longest_in_steps(connection._memo.dt)
    if name in recipe.varying and values.shared is not None:
        # The column stays, so that compiled programs still fit.
        stored = np.full(plan.count, stored)
        values = replace(values, numbers=np.full(plan.count, values.shared))
    columns = _columns(connection, name, stored) if connection.tables else []

    def commit() -> None:
        for table, column in zip(connection.tables, columns, strict=True):
            table[name].value = on_device(column)
        recipe = connection._recipe.with_values(name, values)
        connection._recipe = recipe.handed_to_table() if connection.tables else recipe
        connection._plan = replace(connection._plan, revision=connection._plan.revision + 1)
        if name == "delays":
            connection._plan = replace(connection._plan, shortest=shortest, longest=longest)
        connection._assigned |= {name}

    return commit


def _columns(connection: "Connection", name: str, stored: np.ndarray) -> list[np.ndarray]:
    """The new column of each table."""
    table, dtype = connection.tables[0], value_type(name)
    if name == "delays":
        old = table[name].value
        dtype = np.promote_types(stored.dtype, old.dtype if old.ndim == stored.ndim else dtype)
    columns = [_in_row_order(connection, stored).astype(dtype, copy=False)]
    if len(connection.tables) == 2:
        turned = stable_order(np.asarray(table["targets"].value))
        columns.append(columns[0][turned] if stored.ndim else columns[0])
    return columns


def _prepared_trainable(connection: "Connection", name: str, numbers: np.ndarray) -> Callable[[], None]:
    """The user's own state takes the values, in the shape and unit that it has."""
    plan, holder = connection._plan, getattr(connection, name)
    unit, size, places = plan.route.unit, connection._trained_size, connection._recipe.weight_places
    if name == "delay":
        unit, size, places = (
            u.ms,
            math.prod(connection._trained_delays.shape),
            connection._trained_delays.places,
        )
    new = np.array(magnitude(plan.owner, name, holder, unit), float)
    if size == 1 and numbers.size > 1:
        raise ValueError(
            f"{plan.owner}: all synapses share one trainable {name}, but got {numbers.size}; give one, or "
            "pass connect a ParamState with a value for each synapse."
        )
    if new.size < size:
        new = np.full(size, new.item())
    new.reshape(-1)[slice(None) if places is None else places] = numbers
    value = with_unit(jnp.asarray(new, brainstate.environ.dftype()), unit)
    if isinstance(old := unwrap(holder), u.Quantity) and isinstance(value, u.Quantity):
        value = value.to(old.unit)

    def commit() -> None:
        if isinstance(holder, brainstate.State):
            holder.value = value
        elif isinstance(holder, brainstate.nn.Param):
            holder.set_value(value)
        else:
            setattr(connection, name, value)
        connection._plan = replace(plan, revision=plan.revision + 1)

    return commit
