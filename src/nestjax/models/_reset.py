"""What the families with a `V_th` and a `V_reset` share."""

import jax.numpy as jnp
from jax import Array

from .._neuron import Fields, NESTNeuron
from ._shared import finite_threshold, flag_for_refractory, voltage_scale


class ResettingNeuron(NESTNeuron):
    ref_var = flag_for_refractory()

    @staticmethod
    def settle(y: Fields, p: Fields) -> dict[str, Array]:
        return {"V": jnp.where(y.refractory, p.V_reset, y.V)}

    @staticmethod
    def scaled_voltage(V: Array, p: Fields) -> Array:
        V_th = finite_threshold(p.V_th)
        return (V - V_th) / voltage_scale(V_th - p.V_reset)
