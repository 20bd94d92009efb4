"""Pieces of equations that several families share."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from .._neuron import Fields

_UNREACHABLE = 1e18  # mV; its square still fits in float32


def conductance_current(V: Array, y: Fields, p: Fields) -> Array:
    """Into the cell, through the excitatory and the inhibitory conductance."""
    return y.g_ex * (p.E_ex - V) + y.g_in * (p.E_in - V)


def voltage_scale(span: Array) -> Array:
    """A span of voltage to divide by. Valid parameters can make it 0, which would put NaN in gradients."""
    return jnp.where(span == 0, 1, span)


def finite_threshold(V_th: Array) -> Array:
    """One that is as far out of reach as an infinite one, but leaves no NaN in arithmetic."""
    return jnp.where(V_th > _UNREACHABLE, _UNREACHABLE, V_th)


def threshold_distance(V: Array, V_th: Array, V_rest: Array) -> Array:
    """What a surrogate sees: 0 at the threshold and -1 at `V_rest`. It rises with `V` in any case."""
    V_th = finite_threshold(V_th)
    return (V - V_th) / voltage_scale(jnp.abs(V_th - V_rest))


def where_needed(condition: Array, costly: Callable[[], Array], otherwise: Array) -> Array:
    """`jnp.where(condition, costly(), otherwise)`, which skips the work if no neuron nearby needs it."""
    if jnp.ndim(condition):
        return jnp.where(condition, costly(), otherwise)
    chosen: Array = jax.lax.cond(condition, costly, lambda: otherwise)
    return chosen
