"""What the models of short-term plasticity share."""

import jax.numpy as jnp
from jax import Array

from .._neuron import Fields

RELEASE = {
    "U must lie between 0 and 1": lambda p: (p.U >= 0) & (p.U <= 1),
    "u must lie between 0 and 1": lambda p: (p.u >= 0) & (p.u <= 1),
}


def lasting(h: Array, tau: Array) -> Array:
    """The share that is left after a time `h`. With a `tau` of 0 it is none, even if no time has passed."""
    return jnp.where(tau > 0, jnp.exp(-h / jnp.where(tau > 0, tau, 1)), 0)


def utilization(y: Fields, p: Fields) -> Array:
    """That of a spike, from that of the one before."""
    return jnp.where(y.first, y.u, p.U + y.u * (1 - p.U) * lasting(y.elapsed, p.tau_fac))
