"""Pieces of equations that several families share."""

import jax.numpy as jnp
from jax import Array

from .._neuron import Fields, Option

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


def decayed_integral(first: Array | float, second: Array | float, dt: Array) -> Array:
    """What a value that decays at the rate `first` gains in `dt` from an input of 1 that decays at `second`.

    It stays exact, with its gradient, where the two rates are equal.
    """
    slower = jnp.where(first < second, first, second)
    gap = jnp.where(first < second, second - first, first - second) * dt
    near = gap < jnp.finfo(gap.dtype).eps ** 0.2
    series = 1 - gap / 2 * (1 - gap / 3 * (1 - gap / 4 * (1 - gap / 5)))
    return dt * jnp.exp(-slower * dt) * jnp.where(near, series, -jnp.expm1(-gap) / jnp.where(near, 1, gap))


def flag_for_refractory() -> Option:
    return Option(False, "Whether to keep the boolean state `refractory`", after="spk_reset")


def unused_tolerance(after: str | None = None) -> Option:
    """For the linear models whose signature in `brainpy.state` has a `gsl_error_tol`."""
    return Option(1e-6, "Has no effect, as each step is exact", after=after)
