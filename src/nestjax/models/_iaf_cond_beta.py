from saiunit import ms, nS

from .._neuron import BetaChannel, Parameter, Recordable
from ._iaf_cond import ConductanceIaF


class iaf_cond_beta(ConductanceIaF):
    """Leaky integrate-and-fire neuron with conductances that rise and decay."""

    tau_rise_ex = Parameter(0.2 * ms, "Rise time of the excitatory conductance", "positive", after="g_L")
    tau_decay_ex = Parameter(0.2 * ms, "Decay time of the excitatory conductance", "positive")
    tau_rise_in = Parameter(2.0 * ms, "Rise time of the inhibitory conductance", "positive")
    tau_decay_in = Parameter(2.0 * ms, "Decay time of the inhibitory conductance", "positive")

    g_ex = BetaChannel(0.0 * nS, "Excitatory conductance", "w_ex", taus=("tau_decay_ex", "tau_rise_ex"))
    g_in = BetaChannel(0.0 * nS, "Inhibitory conductance", "w_in", taus=("tau_decay_in", "tau_rise_in"))

    t_ref_remaining = Recordable(ms, lambda y, p: y.refractory_step_count * y.dt)
