"""What the families with a `V_th` and a `V_reset` share."""

import jax.numpy as jnp
from jax import Array

from .._neuron import Fields, NESTNeuron, Option
from ._shared import finite_threshold, voltage_scale


class ResettingNeuron(NESTNeuron):
    ref_var = Option(False, "Whether to keep the boolean state `refractory`", after="spk_reset")

    @staticmethod
    def settle(y: Fields, p: Fields) -> dict[str, Array]:
        return {"V": jnp.where(y.refractory, p.V_reset, y.V)}

    @staticmethod
    def scaled_voltage(V: Array, p: Fields) -> Array:
        V_th = finite_threshold(p.V_th)
        return (V - V_th) / voltage_scale(V_th - p.V_reset)
