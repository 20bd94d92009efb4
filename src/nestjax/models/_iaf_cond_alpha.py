from saiunit import ms, nS

from .._neuron import AlphaChannel, Recordable
from ._iaf_cond import SingleTauIaF


class iaf_cond_alpha(SingleTauIaF):
    """Leaky integrate-and-fire neuron with alpha-shaped conductances."""

    g_ex = AlphaChannel(0.0 * nS, "Excitatory conductance", "w_ex", tau="tau_syn_ex")
    g_in = AlphaChannel(0.0 * nS, "Inhibitory conductance", "w_in", tau="tau_syn_in")

    t_ref_remaining = Recordable(ms, lambda y, p: y.refractory_step_count * y.dt)
