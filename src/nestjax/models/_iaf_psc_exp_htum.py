import jax.numpy as jnp
from jax import Array
from saiunit import ms, pA

from .._core import refractory_steps
from .._neuron import ExpChannel, Fields, Parameter
from ._iaf_psc import CurrentIaF


class iaf_psc_exp_htum(CurrentIaF):
    """Leaky integrate-and-fire neuron with exponentially decaying currents and two refractory times.

    :math:`I_{syn}` is the sum of the two currents, of which the inhibitory one is negative. After a spike
    `V` stays at `V_reset` for `t_ref_abs`, and the neuron cannot spike for `t_ref_tot`.

    NEST's multimeter measures this one model's `V_m` from `E_L`. Here it is absolute, as for all others.

    References
    ----------
    Tsodyks M, Uziel A, Markram H (2000). Synchrony generation in recurrent networks with frequency-dependent
    synapses. Journal of Neuroscience 20, RC50.
    """

    t_ref_abs = Parameter(2.0 * ms, "Time that V is held", "positive", differentiable=False, after="tau_m")
    t_ref_tot = Parameter(2.0 * ms, "Time without spikes", "positive", differentiable=False)
    tau_syn_ex = Parameter(2.0 * ms, "Decay time of the excitatory current", "positive", after="V_reset")
    tau_syn_in = Parameter(2.0 * ms, "Decay time of the inhibitory current", "positive")

    I_syn_ex = ExpChannel(0.0 * pA, "Excitatory current", "w_ex", tau="tau_syn_ex", argument=None)
    I_syn_in = ExpChannel(
        0.0 * pA, "Inhibitory current", "w_in", tau="tau_syn_in", argument=None, negative=True
    )

    constraints = {"t_ref_abs must be at most t_ref_tot": lambda p: p.t_ref_abs <= p.t_ref_tot}
    refractory_parameter = "t_ref_tot"

    @staticmethod
    def derived_parameters(p: Fields, dt: Array) -> dict[str, Array]:
        return {"free_steps": refractory_steps(p.t_ref_tot, dt) - refractory_steps(p.t_ref_abs, dt)}

    @classmethod
    def vector_field(cls, y: Fields, p: Fields) -> dict[str, Array]:
        return {"V": cls.free_slope(y, p)}

    @staticmethod
    def settle(y: Fields, p: Fields) -> dict[str, Array]:
        return {"V": jnp.where(y.refractory_step_count > p.free_steps, p.V_reset, y.V)}
