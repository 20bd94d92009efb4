import jax.numpy as jnp
from jax import Array
from saiunit import mV

from .._neuron import Fields, Parameter, Port, Receptor, Variable, where_needed
from ._iaf_psc import BoundedIaF


class iaf_psc_delta(BoundedIaF):
    """Leaky integrate-and-fire neuron whose voltage jumps by each weight, in mV.

    There is no synaptic current. Weights that arrive during the refractory time are lost, or with
    `refractory_input` decay until it ends.
    """

    refractory_input = Parameter(
        False, "Whether weights are kept through the refractory time", after="spk_reset"
    )

    jump = Port(mV, Receptor("jump", signed=True))
    refractory_buffer = Variable(0.0 * mV, "Weights kept back", argument=None, record=None, integrated=False)

    @staticmethod
    def synaptic_current(y: Fields) -> Array | float:
        return 0.0

    @staticmethod
    def settle(y: Fields, p: Fields) -> dict[str, Array]:
        def kept() -> Array:
            decayed = y.jump * jnp.exp(-y.refractory_step_count * y.dt / p.tau_m)
            return jnp.where(y.refractory, y.refractory_buffer + decayed, 0)

        V = y.V + y.jump + y.refractory_buffer
        return {
            "V": jnp.where(y.refractory, y.V, jnp.where(p.V_min > V, p.V_min, V)),
            "refractory_buffer": where_needed(p.refractory_input, kept, jnp.zeros_like(V)),
        }
