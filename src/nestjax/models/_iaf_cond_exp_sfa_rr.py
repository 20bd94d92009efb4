from jax import Array
from saiunit import ms, mV, nS, pF

from .._neuron import ExpChannel, Fields, Parameter, Spike
from ._iaf_cond import SingleTauIaF
from ._shared import conductance_current


class iaf_cond_exp_sfa_rr(SingleTauIaF):
    r"""Leaky integrate-and-fire neuron with spike-frequency adaptation and relative refractoriness.

    A spike adds `q_sfa` and `q_rr` to two further conductances, which draw the current
    :math:`g_{sfa} (V - E_{sfa}) + g_{rr} (V - E_{rr})`. All four conductances decay exponentially.

    References
    ----------
    Muller E, Buesing L, Schemmel J, Meier K (2007). Spike-frequency adapting neural ensembles: beyond mean
    adaptation and renewal theories. Neural Computation 19, 2958-3010.
    """

    C_m = 289.5 * pF
    t_ref = 0.5 * ms
    V_th = -57.0 * mV
    V_reset = -70.0 * mV
    E_in = -75.0 * mV
    g_L = 28.95 * nS
    tau_syn_ex = 1.5 * ms
    tau_syn_in = 10.0 * ms
    tau_sfa = Parameter(110.0 * ms, "Decay time of adaptation", "positive", after="tau_syn_in")
    tau_rr = Parameter(1.97 * ms, "Decay time of relative refractoriness", "positive")
    E_sfa = Parameter(-70.0 * mV, "Reversal potential of adaptation")
    E_rr = Parameter(-70.0 * mV, "Reversal potential of relative refractoriness")
    q_sfa = Parameter(14.48 * nS, "Adaptation added by a spike")
    q_rr = Parameter(3214.0 * nS, "Relative refractoriness added by a spike")

    g_ex = ExpChannel(0.0 * nS, "Excitatory conductance", "w_ex", tau="tau_syn_ex")
    g_in = ExpChannel(0.0 * nS, "Inhibitory conductance", "w_in", tau="tau_syn_in")
    g_sfa = ExpChannel(0.0 * nS, "Adaptation conductance", tau="tau_sfa")
    g_rr = ExpChannel(0.0 * nS, "Refractory conductance", tau="tau_rr")

    @staticmethod
    def channel_current(V: Array, y: Fields, p: Fields) -> Array:
        return conductance_current(V, y, p) + y.g_sfa * (p.E_sfa - V) + y.g_rr * (p.E_rr - V)

    @staticmethod
    def event(before: Fields, y: Fields, p: Fields) -> Spike:
        return Spike(p.V_th <= y.V, {"V": p.V_reset, "g_sfa": y.g_sfa + p.q_sfa, "g_rr": y.g_rr + p.q_rr})
