from saiunit import nS

from .._neuron import AlphaChannel
from ._adex import ConductanceAdEx


class aeif_cond_alpha(ConductanceAdEx):
    """Adaptive exponential integrate-and-fire neuron with alpha-shaped conductances."""

    g_ex = AlphaChannel(0.0 * nS, "Excitatory conductance", "w_ex", tau="tau_syn_ex", after="V")
    g_in = AlphaChannel(0.0 * nS, "Inhibitory conductance", "w_in", tau="tau_syn_in")
