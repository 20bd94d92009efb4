"""Pieces of equations that several families share."""

from typing import Any

import jax.numpy as jnp

from .._neuron import Fields


def conductance_current(V: Any, y: Fields, p: Fields) -> Any:
    """Into the cell, through the excitatory and the inhibitory conductance."""
    return y.g_ex * (p.E_ex - V) + y.g_in * (p.E_in - V)


def voltage_scale(span: Any) -> Any:
    """A span of voltage to divide by. Valid parameters can make it 0, which would put NaN in gradients."""
    return jnp.where(span == 0, 1, span)
