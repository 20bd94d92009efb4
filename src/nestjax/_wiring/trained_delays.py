"""Delays that are trained: read anew on every call, and never let out of their range."""

from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import saiunit as u

from .._core import Numbers, Shape, first_index, is_traced, magnitude, show
from .._neuron import marks_failures, raise_when_negative
from .plan import Route
from .table import Wiring, on_device
from .ticks import TICKS_PER_MS, ticks_to_steps
from .values import SynapseValues, places_in

if TYPE_CHECKING:
    from .connection import Connection


class DelayLayout(NamedTuple):
    shape: Shape  # of what `connect` got
    places: np.ndarray | None  # where each synapse is in it, if it is a matrix with unused entries


def checked_limit(route: Route, trained: bool, max_delay: object) -> SynapseValues:
    owner = route.owner
    if not trained:
        raise ValueError(f"{owner}: max_delay is for a delay that is trained; drop it, or pass a ParamState.")
    if route.kind != "spikes":
        raise ValueError(
            f"{owner}: the delay from this generator has no gradient, so it cannot be trained; give it a "
            "fixed value, or send the spikes through a parrot_neuron."
        )
    if max_delay is None:
        raise ValueError(
            f"{owner}: a delay cannot be trained without a limit, which sizes the buffers; add for example "
            "max_delay=10 * u.ms."
        )
    if jax.process_count() > 1:
        raise ValueError(
            f"{owner}: among several processes a delay cannot be trained; give it a fixed value."
        )
    limit = SynapseValues(owner, "max_delay", u.ms, "positive").given(max_delay)
    if limit.shared is None:
        raise ValueError(f"{owner}: max_delay must be one time for all synapses, but got {max_delay!r}.")
    return limit


def layout_of(connection: "Connection", order: np.ndarray | None) -> tuple[DelayLayout, Wiring | None]:
    """Also gives each row's place among the delays, unless that is its number. `order` is `row_order`."""
    owner = connection._plan.owner
    shape = magnitude(owner, "delay", connection.delay, u.ms).shape
    places = places_in(owner, "delay", shape, connection._recipe.listing)
    rows = order if places is None else places if order is None else places[order]
    shared = np.prod(shape) == 1 or not len(connection)
    return DelayLayout(shape, places), None if rows is None or shared else Wiring(
        on_device(rows.astype(np.int32))
    )


def delays_in_ms(connection: "Connection") -> Numbers:
    """A scalar, or one for each row of the table."""
    plan, shape = connection._plan, connection._trained_delays.shape
    given: Numbers = magnitude(plan.owner, "delay", connection.delay, u.ms)
    if given.shape != shape:
        raise ValueError(f"{plan.owner}: delay now has shape {given.shape}; keep the shape {shape}.")
    if not plan.count:
        return np.asarray(plan.longest / TICKS_PER_MS)
    if given.size == 1:
        return given.reshape(())
    if connection.delay_rows is None:
        return given.ravel()
    rows = connection.delay_rows.value
    if is_traced(given) or is_traced(rows):
        return jnp.asarray(given).ravel()[rows]
    picked: np.ndarray = np.asarray(given).ravel()[np.asarray(rows)]
    return picked


def present_ticks(connection: "Connection", check: bool = True) -> Numbers:
    """The table's column. A delay out of range raises: now, or if it is traced, when the program runs."""
    delays = delays_in_ms(connection)
    if not is_traced(delays):
        return ticks_of(connection, np.asarray(delays), check)
    ticks, (lowest, highest) = _unchecked_ticks(jax.lax.stop_gradient(delays)), _range(connection)
    if not marks_failures():

        def on_host(code: jax.Array, place: jax.Array, delay: jax.Array) -> None:
            raise _out_of_range(connection, float(delay))

        plain = jax.lax.stop_gradient(jnp.ravel(delays))
        raise_when_negative(jnp.where(in_range(connection, plain), 0, -1), lambda k: plain[k], on_host)
    return jnp.clip(jnp.nan_to_num(ticks), lowest, highest).astype(jnp.uint32)


def ticks_of(connection: "Connection", delays: np.ndarray, check: bool = True) -> np.ndarray:
    if check and not (valid := np.asarray(in_range(connection, delays))).all():
        raise _out_of_range(connection, float(delays[first_index(~valid)]))
    return np.asarray(np.clip(np.nan_to_num(_unchecked_ticks(delays)), 0, 2**31), np.uint32)


def in_range(connection: "Connection", delays: Numbers) -> Numbers:
    ticks, (lowest, highest) = _unchecked_ticks(delays), _range(connection)
    return (lowest <= ticks) & (ticks <= highest)


def _unchecked_ticks(delays: Numbers) -> Numbers:
    """With the allowance for rounding that `to_ticks` makes."""
    slack = 2.5e-7 if delays.dtype == np.float32 else 1e-13
    ticks: Numbers = delays * (TICKS_PER_MS * (1 + slack)) // 1
    return ticks


def _range(connection: "Connection") -> tuple[int, int]:
    """The ticks that round to one step or more, and that do not exceed the limit."""
    dt = connection._memo.dt
    half = 1 if dt is None else int(TICKS_PER_MS * dt / 2)
    return half + (dt is not None and int(ticks_to_steps(half, dt)) < 1), connection._plan.longest


def _out_of_range(connection: "Connection", delay: float) -> ValueError:
    plan, dt = connection._plan, connection._memo.dt
    least = "be positive" if dt is None else f"round to at least one step of {show(dt, u.ms)}"
    return ValueError(
        f"{plan.owner}: a trained delay must {least}, and not exceed max_delay = "
        f"{show(plan.longest / TICKS_PER_MS, u.ms)}, but one is {show(float(f'{delay:.7g}'), u.ms)}; clip "
        "the delays after each update, or bound them with the transform of an nn.Param."
    )
