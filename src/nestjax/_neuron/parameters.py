"""Turns a model's arguments into checked parameters and initial states."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
import saiunit as u

from .._core import (
    first_index,
    is_traced,
    is_trainable,
    magnitude,
    require,
    require_shape,
    show,
    who,
    with_unit,
)
from .declarations import Fields, Parameter
from .schema import Schema


def not_differentiable(owner: str, name: str) -> ValueError:
    return ValueError(f"{owner}: {name} has no gradient, so it cannot be trained; give it a fixed value.")


def stored(owner: str, name: str, declared: Parameter, value: Any, shape: tuple[int, ...]) -> Any:
    """What the attribute holds: a trainable as it is, and anything else as a quantity in our unit."""
    if is_trainable(value):
        if declared.is_flag or not declared.differentiable:
            raise not_differentiable(owner, name)
    elif callable(value):
        if declared.per_receptor:
            raise TypeError(
                f"{owner}: {name} needs a value for each receptor, but got the initializer {value!r}."
            )
        value = value(shape)
    number = magnitude(owner, name, value, declared.unit)
    if declared.per_receptor and number.size == 0:
        raise ValueError(f"{owner}: {name} needs a value for each receptor, but is empty.")
    require_shape(owner, name, number.shape[:-1] if declared.per_receptor else number.shape, shape)
    item = "entry" if declared.per_receptor else "neuron"
    require(owner, name, number, declared.unit, declared.sign, item)
    if is_trainable(value):
        return value
    if is_traced(number):
        return with_unit(number, declared.unit)
    number = np.array(number, float)  # a copy, which the caller cannot change behind the checks
    if declared.is_flag:
        if not np.isin(number, (0, 1)).all():
            raise ValueError(f"{owner}: {name} must be True or False, but got {value!r}.")
        number = number.astype(bool)
    number.flags.writeable = False
    return with_unit(number if number.ndim else number.item(), declared.unit)


def plain(schema: Schema, attributes: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters' present values, without units."""
    values = {
        name: magnitude(schema.name, name, attributes[name], p.unit) for name, p in schema.parameters.items()
    }
    return {
        k: v.reshape(1) if schema.parameters[k].per_receptor and not v.ndim else v for k, v in values.items()
    }


def count_receptors(schema: Schema, values: dict[str, Any]) -> int:
    counts = {name: values[name].shape[-1] for name, p in schema.parameters.items() if p.per_receptor}
    if len(set(counts.values())) > 1:
        got = " and ".join(f"{name} has {count}" for name, count in counts.items())
        raise ValueError(f"{schema.name}: {', '.join(counts)} need one value for each receptor, but {got}.")
    return next(iter(counts.values()), 0)


def require_constraints(schema: Schema, constraints: dict[str, Any], values: dict[str, Any]) -> None:
    for rule, holds in constraints.items():
        reader = _Reader(values)
        try:
            with np.errstate(all="ignore"):
                broken = ~np.asarray(holds(reader))
        except _Traced:
            continue
        if broken.any():
            index = first_index(broken)
            got = " and ".join(
                f"{name} = {show(np.broadcast_to(value, broken.shape)[index], schema.parameters[name].unit)}"
                for name, value in reader.seen.items()
            )
            item = "entry" if any(schema.parameters[name].per_receptor for name in reader.seen) else "neuron"
            raise ValueError(f"{schema.name}: {rule}, but {who(index, item)} {got}.")


class _Traced(Exception):
    pass


class _Reader:
    """Notes which parameters a constraint reads, so that the message can show them."""

    def __init__(self, values: dict[str, Any]) -> None:
        self._values = Fields(values)
        self.seen: dict[str, np.ndarray] = {}

    def __getattr__(self, name: str) -> np.ndarray:
        if is_traced(value := getattr(self._values, name)):
            raise _Traced
        return self.seen.setdefault(name, np.asarray(value))


def initial_value(schema: Schema, argument: str, value: Any, shape: tuple[int, ...]) -> Any:
    """An initial state as plain numbers that broadcast to `shape`."""
    unit = schema.variables[schema.initializers[argument]].unit
    if callable(value) and not is_trainable(value):
        value = value(shape)
    number = magnitude(schema.name, argument, value, unit)
    require_shape(schema.name, argument, number.shape, shape)
    require(schema.name, argument, number, unit)
    return number


def initial_states(neuron: Any, shape: tuple[int, ...], dtype: Any) -> dict[str, Any]:
    """Every declared variable at its initial value, with its unit."""
    schema: Schema = neuron._schema
    shapes = {
        k: (*shape, neuron._receptors) if v.per_receptor else shape for k, v in schema.variables.items()
    }
    values = {
        name: magnitude(schema.name, name, v.initial, v.unit)
        for name, v in schema.variables.items()
        if not isinstance(v.initial, u.Unit)
    }
    for argument, name in schema.initializers.items():
        if (given := getattr(neuron, argument)) is not None:
            values[name] = initial_value(schema, argument, given, shapes[name])
    values = {name: jnp.asarray(v, dtype) for name, v in values.items()}
    if missing := [name for name in shapes if name not in values]:
        values = neuron.initial_state(dict(values), Fields(plain(schema, vars(neuron)))) | values
        if missing := [name for name in missing if name not in values]:
            raise ValueError(
                f"{schema.name}: initial_state gives no value for {', '.join(missing)}; return one."
            )
    return {
        name: with_unit(jnp.broadcast_to(jnp.asarray(values[name], dtype), shapes[name]), v.unit)
        for name, v in schema.variables.items()
    }
