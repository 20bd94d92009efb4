from saiunit import pA

from .._neuron import AlphaChannel
from ._adex import CurrentAdEx


class aeif_psc_alpha(CurrentAdEx):
    """Adaptive exponential integrate-and-fire neuron with alpha-shaped currents."""

    I_ex = AlphaChannel(
        0.0 * pA, "Excitatory current", "w_ex", tau="tau_syn_ex", record="I_syn_ex", after="V"
    )
    I_in = AlphaChannel(0.0 * pA, "Inhibitory current", "w_in", tau="tau_syn_in", record="I_syn_in")
