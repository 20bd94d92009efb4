"""What the families with a `V_th` and a `V_reset` share."""

from typing import Any

import jax.numpy as jnp

from .._neuron import Fields, NESTNeuron, Option
from ._shared import voltage_scale


class ResettingNeuron(NESTNeuron):
    ref_var = Option(False, "Whether to keep the boolean state `refractory`", after="spk_reset")

    @staticmethod
    def settle(y: Fields, p: Fields) -> dict[str, Any]:
        return {"V": jnp.where(y.refractory, p.V_reset, y.V)}

    @staticmethod
    def scaled_voltage(V: Any, p: Fields) -> Any:
        return (V - p.V_th) / voltage_scale(p.V_th - p.V_reset)
