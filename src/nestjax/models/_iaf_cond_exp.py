from saiunit import nS

from .._neuron import ExpChannel
from ._iaf_cond import SingleTauIaF


class iaf_cond_exp(SingleTauIaF):
    """Leaky integrate-and-fire neuron with exponentially decaying conductances."""

    g_ex = ExpChannel(0.0 * nS, "Excitatory conductance", "w_ex", tau="tau_syn_ex")
    g_in = ExpChannel(0.0 * nS, "Inhibitory conductance", "w_in", tau="tau_syn_in")
