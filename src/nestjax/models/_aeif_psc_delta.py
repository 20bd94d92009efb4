import jax.numpy as jnp
from jax import Array
from saiunit import mV

from .._neuron import Fields, Parameter, Port, Variable
from ._adex import AdEx


class aeif_psc_delta(AdEx):
    """Adaptive exponential integrate-and-fire neuron whose voltage jumps by each weight, in mV.

    There is no synaptic current. As in NEST, the jump comes after the step's first substep. Weights that
    arrive during the refractory time are lost, or with `refractory_input` decay until it ends.
    NEST 3.10 gives NaN for `refractory_input` with a refractory time; we follow its description.
    """

    refractory_input = Parameter(
        False, "Whether weights are kept through the refractory time", after="gsl_error_tol"
    )

    w_ex = Port(mV)
    w_in = Port(mV)
    refractory_buffer = Variable(0.0 * mV, "Weights kept back", argument=None, record=None, integrated=False)

    @staticmethod
    def settle(y: Fields, p: Fields) -> dict[str, Array]:
        jump = y.w_ex - y.w_in
        kept = jnp.where(
            p.refractory_input, jump * jnp.exp(-y.refractory_step_count * y.dt * p.g_L / p.C_m), 0
        )
        return {
            "V": jnp.where(y.refractory, p.V_reset, y.V + jump + y.refractory_buffer),
            "refractory_buffer": jnp.where(y.refractory, y.refractory_buffer + kept, 0),
        }
