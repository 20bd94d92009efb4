"""The membrane without a reset and its adaptive threshold, which `mat2_psc_exp` and its successor share."""

from jax import Array
from saiunit import ms, mV, pA, pF

from .._neuron import ExpChannel, Fields, NESTNeuron, Parameter, Spike, Variable
from ._shared import flag_for_refractory, threshold_distance


class AdaptiveThreshold(NESTNeuron):
    r"""
    .. math:: \dot V = -(V - E_L) / \tau_m + (I_{syn,ex} + I_{syn,in} + I_e + I_{stim}) / C_m

    The currents decay exponentially, and the inhibitory one is negative. The neuron spikes if a step ends
    with `V` at or above the threshold, and then not again for `t_ref`. `V` is never reset. Instead a spike
    adds `alpha_1` and `alpha_2` to two parts of the threshold, :math:`h_1` and :math:`h_2`, which decay with
    `tau_1` and `tau_2`. Each step is exact, also where time constants are equal, which NEST refuses.

    References
    ----------
    Kobayashi R, Tsubo Y, Shinomoto S (2009). Made-to-order spiking neuron model equipped with a
    multi-timescale adaptive threshold. Frontiers in Computational Neuroscience 3, 9.
    """

    E_L = Parameter(-70.0 * mV, "Resting potential")
    C_m = Parameter(100.0 * pF, "Membrane capacitance", "positive")
    tau_m = Parameter(5.0 * ms, "Membrane time constant", "positive")
    t_ref = Parameter(2.0 * ms, "Time without spikes", "positive", differentiable=False)
    tau_syn_ex = Parameter(1.0 * ms, "Decay time of the excitatory current", "positive")
    tau_syn_in = Parameter(3.0 * ms, "Decay time of the inhibitory current", "positive")
    I_e = Parameter(0.0 * pA, "Constant input current")
    tau_1 = Parameter(10.0 * ms, "Decay time of the threshold's fast part", "positive")
    tau_2 = Parameter(200.0 * ms, "Decay time of the threshold's slow part", "positive")
    alpha_1 = Parameter(37.0 * mV, "What a spike adds to the fast part")
    alpha_2 = Parameter(2.0 * mV, "What a spike adds to the slow part")
    omega = Parameter(-51.0 * mV, "Threshold at rest")

    V = Variable(-70.0 * mV, "Membrane potential")
    I_syn_ex = ExpChannel(0.0 * pA, "Excitatory current", "w_ex", tau="tau_syn_ex", argument=None)
    I_syn_in = ExpChannel(
        0.0 * pA, "Inhibitory current", "w_in", tau="tau_syn_in", argument=None, negative=True
    )
    V_th_alpha_1 = ExpChannel(0.0 * mV, "Fast part of the threshold", tau="tau_1", argument=None, record=None)
    V_th_alpha_2 = ExpChannel(0.0 * mV, "Slow part of the threshold", tau="tau_2", argument=None, record=None)
    ref_var = flag_for_refractory()

    stepper = "exact"

    @staticmethod
    def threshold(y: Fields, p: Fields) -> Array:
        return p.omega + y.V_th_alpha_1 + y.V_th_alpha_2

    @staticmethod
    def vector_field(y: Fields, p: Fields) -> dict[str, Array]:
        return {"V": (p.E_L - y.V) / p.tau_m + (y.I_syn_ex + y.I_syn_in + p.I_e + y.I_stim) / p.C_m}

    @classmethod
    def event(cls, before: Fields, y: Fields, p: Fields) -> Spike:
        above = y.V - cls.threshold(y, p)
        raised = {"V_th_alpha_1": y.V_th_alpha_1 + p.alpha_1, "V_th_alpha_2": y.V_th_alpha_2 + p.alpha_2}
        return Spike(above >= 0, raised, distance=cls.scaled_voltage(p.omega + above, p))

    @staticmethod
    def scaled_voltage(V: Array, p: Fields) -> Array:
        return threshold_distance(V, p.omega, p.E_L)
