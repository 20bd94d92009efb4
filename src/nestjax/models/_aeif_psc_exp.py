from saiunit import pA

from .._neuron import ExpChannel
from ._adex import CurrentAdEx


class aeif_psc_exp(CurrentAdEx):
    """Adaptive exponential integrate-and-fire neuron with exponentially decaying currents."""

    I_ex = ExpChannel(0.0 * pA, "Excitatory current", "w_ex", tau="tau_syn_ex", record="I_syn_ex", after="V")
    I_in = ExpChannel(0.0 * pA, "Inhibitory current", "w_in", tau="tau_syn_in", record="I_syn_in")
