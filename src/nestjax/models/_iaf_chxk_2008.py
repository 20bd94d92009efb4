import math

import jax.numpy as jnp
from jax import Array
from saiunit import ms, mV, nS, pA, pF

from .._neuron import AlphaChannel, Fields, NESTNeuron, Parameter, Recordable, Spike, Variable
from ._shared import conductance_current, threshold_distance


class iaf_chxk_2008(NESTNeuron):
    r"""Thalamic relay cell: integrate-and-fire with an afterhyperpolarisation in place of a reset.

    .. math::

        C_m \dot V = -g_L (V - E_L) - g_{ex} (V - E_{ex}) - g_{in} (V - E_{in})
                     - g_{ahp}(t) (V - E_{ahp}) + I_e + I_{stim}

    All three conductances are alpha functions. The neuron spikes when `V` has crossed `V_th` from below
    during a step. The spike's time is interpolated, and the afterhyperpolarisation starts from that time.

    References
    ----------
    Casti A, Hayot F, Xiao Y, Kaplan E (2008). A simple model of retina-LGN transmission.
    Journal of Computational Neuroscience 24, 235-252.
    """

    V_th = Parameter(-45.0 * mV, "Spike threshold", infinite=math.inf)
    g_L = Parameter(100.0 * nS, "Leak conductance")
    C_m = Parameter(1000.0 * pF, "Membrane capacitance", "positive")
    E_ex = Parameter(20.0 * mV, "Excitatory reversal potential")
    E_in = Parameter(-90.0 * mV, "Inhibitory reversal potential")
    E_L = Parameter(-60.0 * mV, "Leak reversal potential")
    tau_syn_ex = Parameter(1.0 * ms, "Time to peak of the excitatory conductance", "positive")
    tau_syn_in = Parameter(1.0 * ms, "Time to peak of the inhibitory conductance", "positive")
    I_e = Parameter(0.0 * pA, "Constant input current")
    tau_ahp = Parameter(0.5 * ms, "Time to peak of the afterhyperpolarisation", "positive")
    E_ahp = Parameter(-95.0 * mV, "Reversal potential of the afterhyperpolarisation")
    g_ahp = Parameter(443.8 * nS, "Peak conductance of the afterhyperpolarisation")
    ahp_bug = Parameter(
        False, "Whether a spike discards earlier afterhyperpolarisations, as in the paper's code"
    )
    gsl_error_tol = 1e-3

    V = Variable(-60.0 * mV, "Membrane potential")
    g_ex = AlphaChannel(0.0 * nS, "Excitatory conductance", "w_ex", tau="tau_syn_ex")
    g_in = AlphaChannel(0.0 * nS, "Inhibitory conductance", "w_in", tau="tau_syn_in")
    g_ahp_state = AlphaChannel(
        0.0 * nS,
        "Afterhyperpolarising conductance",
        tau="tau_ahp",
        drive="dg_ahp",
        argument="g_ahp_initializer",
        record="g_ahp",
    )
    last_spike_offset = Variable(
        0.0 * ms,
        "Time from the last spike to the end of its step",
        argument=None,
        record=None,
        integrated=False,
    )

    I_syn_ex = Recordable(pA, lambda y, p: y.g_ex * (y.V - p.E_ex))
    I_syn_in = Recordable(pA, lambda y, p: y.g_in * (y.V - p.E_in))
    I_ahp = Recordable(pA, lambda y, p: y.g_ahp_state * (y.V - p.E_ahp))

    @staticmethod
    def vector_field(y: Fields, p: Fields) -> dict[str, Array]:
        I_leak = p.g_L * (y.V - p.E_L)
        I_ahp = y.g_ahp_state * (y.V - p.E_ahp)
        return {"V": (p.I_e + y.I_stim - I_leak - I_ahp + conductance_current(y.V, y, p)) / p.C_m}

    @staticmethod
    def event(before: Fields, y: Fields, p: Fields) -> Spike:
        crossed = (p.V_th > before.V) & (p.V_th <= y.V)
        offset = jnp.where(crossed, y.dt * (y.V - p.V_th) / (y.V - before.V), 0)
        kick = p.g_ahp * jnp.e / p.tau_ahp * jnp.exp(-offset / p.tau_ahp)
        reset = {
            "dg_ahp": jnp.where(p.ahp_bug, 0, y.dg_ahp) + kick,
            "g_ahp_state": jnp.where(p.ahp_bug, 0, y.g_ahp_state) + kick * offset,
            "last_spike_offset": offset,
        }
        recovering = (y.V < before.V) & (y.g_ahp_state > 0.01 * p.g_L)
        return Spike(crossed, reset, armed=(p.V_th > before.V) & ~recovering)

    @staticmethod
    def scaled_voltage(V: Array, p: Fields) -> Array:
        return threshold_distance(V, p.V_th, p.E_L)
