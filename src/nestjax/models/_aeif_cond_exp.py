from saiunit import nS

from .._neuron import ExpChannel
from ._adex import ConductanceAdEx


class aeif_cond_exp(ConductanceAdEx):
    """Adaptive exponential integrate-and-fire neuron with exponentially decaying conductances."""

    g_ex = ExpChannel(0.0 * nS, "Excitatory conductance", "w_ex", tau="tau_syn_ex", after="V")
    g_in = ExpChannel(0.0 * nS, "Inhibitory conductance", "w_in", tau="tau_syn_in")
