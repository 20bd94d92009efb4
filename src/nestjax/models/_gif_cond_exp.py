from jax import Array
from saiunit import ms, mV, nS

from .._neuron import ExpChannel, Fields, Parameter
from ._gif import GeneralizedIaF
from ._shared import conductance_current, flag_for_refractory


class gif_cond_exp(GeneralizedIaF):
    """Generalized integrate-and-fire neuron with escape noise and exponentially decaying conductances.

    :math:`I_{syn} = -g_{ex} (V - E_{ex}) - g_{in} (V - E_{in})`.
    """

    E_ex = Parameter(0.0 * mV, "Excitatory reversal potential", after="t_ref")
    E_in = Parameter(-85.0 * mV, "Inhibitory reversal potential")
    tau_syn_ex = Parameter(2.0 * ms, "Decay time of the excitatory conductance", "positive")
    tau_syn_in = Parameter(2.0 * ms, "Decay time of the inhibitory conductance", "positive")

    g_ex = ExpChannel(0.0 * nS, "Excitatory conductance", "w_ex", tau="tau_syn_ex")
    g_in = ExpChannel(0.0 * nS, "Inhibitory conductance", "w_in", tau="tau_syn_in")
    ref_var = flag_for_refractory()

    @staticmethod
    def synaptic_current(y: Fields, p: Fields) -> Array:
        return conductance_current(y.V, y, p)
