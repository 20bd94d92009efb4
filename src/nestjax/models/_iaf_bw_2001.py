import math

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gamma, gammainc
from saiunit import mM, ms, mV, nS, pA, pF

from .._neuron import ExpChannel, Fields, Parameter, Receptor, Spike, Variable
from ._reset import ResettingNeuron


def _currents(y: Fields, p: Fields) -> dict[str, Array]:
    """Out of the cell."""
    block = 1 + p.conc_Mg2 / 3.57 * jnp.exp(-0.062 * y.V)
    return {
        "I_AMPA": y.s_AMPA * (y.V - p.E_ex),
        "I_GABA": y.s_GABA * (y.V - p.E_in),
        "I_NMDA": y.s_NMDA * (y.V - p.E_ex) / block,
    }


class iaf_bw_2001(ResettingNeuron):
    r"""Leaky integrate-and-fire neuron with AMPA, GABA and saturating NMDA conductances.

    .. math::

        C_m \dot V = -g_L (V - E_L) - s_{AMPA} (V - E_{ex}) - s_{GABA} (V - E_{in})
                     - \frac{s_{NMDA} (V - E_{ex})}{1 + [\mathrm{Mg}] \, e^{-0.062 V} / 3.57} + I_{stim}

    The receptors are `"AMPA"` (1), `"GABA"` (2) and `"NMDA"` (3), and each conductance decays exponentially.
    The neuron spikes if a step ends with `V` at or above `V_th`. Then `V` goes to `V_reset` for `t_ref`.

    The paper's NMDA synapses rise slowly and saturate. As in NEST, the sending neuron stands in for all of
    its synapses: it keeps their gating `s_NMDA_pre`, and each spike raises that at once by
    :math:`k_0 + k_1 s`, which gives the paper's curve once the rise is over. The spike carries that jump to
    its targets, where it multiplies the weight. So only such neurons can drive an NMDA receptor in a network.

    References
    ----------
    Brunel N, Wang XJ (2001). Effects of neuromodulation in a cortical network model of object working memory
    dominated by recurrent inhibition. Journal of Computational Neuroscience 11, 63-85.
    """

    E_L = Parameter(-70.0 * mV, "Leak reversal potential")
    E_ex = Parameter(0.0 * mV, "Reversal potential of AMPA and NMDA")
    E_in = Parameter(-70.0 * mV, "Reversal potential of GABA")
    V_th = Parameter(-55.0 * mV, "Spike threshold", infinite=math.inf)
    V_reset = Parameter(-60.0 * mV, "Voltage after a spike")
    C_m = Parameter(500.0 * pF, "Membrane capacitance", "positive")
    g_L = Parameter(25.0 * nS, "Leak conductance")
    t_ref = Parameter(2.0 * ms, "Refractory time", "non-negative", differentiable=False)
    tau_AMPA = Parameter(2.0 * ms, "Decay time of AMPA", "positive")
    tau_GABA = Parameter(5.0 * ms, "Decay time of GABA", "positive")
    tau_decay_NMDA = Parameter(100.0 * ms, "Decay time of NMDA", "positive")
    tau_rise_NMDA = Parameter(2.0 * ms, "Rise time of the NMDA synapses that it drives", "positive")
    alpha = Parameter(0.5 / ms, "Rate at which those open", "positive")
    conc_Mg2 = Parameter(1.0 * mM, "Concentration of magnesium", "non-negative")
    gsl_error_tol = 1e-3

    V = Variable(-70.0 * mV, "Membrane potential")
    s_AMPA = ExpChannel(0.0 * nS, "AMPA conductance", Receptor("AMPA", 1), tau="tau_AMPA")
    s_GABA = ExpChannel(0.0 * nS, "GABA conductance", Receptor("GABA", 2), tau="tau_GABA")
    s_NMDA = ExpChannel(
        0.0 * nS, "NMDA conductance", Receptor("NMDA", 3, scaled_by="NMDA_jump"), tau="tau_decay_NMDA"
    )
    s_NMDA_pre = Variable(
        0.0, "Gating of the synapses it drives", argument=None, record=None, integrated=False
    )
    NMDA_jump = Variable(0.0, "What a spike adds to that", argument=None, record=None, integrated=False)
    I_AMPA = Variable(0.0 * pA, "AMPA current, before any reset or weight", argument=None, integrated=False)
    I_GABA = Variable(0.0 * pA, "GABA current, likewise", argument=None, integrated=False)
    I_NMDA = Variable(0.0 * pA, "NMDA current, likewise", argument=None, integrated=False)

    constraints = {
        "V_reset must be below V_th": lambda p: p.V_reset < p.V_th,
        "tau_rise_NMDA must be below tau_decay_NMDA": lambda p: p.tau_rise_NMDA < p.tau_decay_NMDA,
    }

    @staticmethod
    def derived_parameters(p: Fields, dt: Array) -> dict[str, Array]:
        opening, ratio = p.alpha * p.tau_rise_NMDA, p.tau_rise_NMDA / p.tau_decay_NMDA
        k_0 = opening**ratio * gammainc(1 - ratio, opening) * gamma(1 - ratio)
        return {"k_0": k_0, "k_1": jnp.expm1(-opening), "gating_decay": jnp.exp(-dt / p.tau_decay_NMDA)}

    @staticmethod
    def vector_field(y: Fields, p: Fields) -> dict[str, Array]:
        return {"V": (p.g_L * (p.E_L - y.V) - sum(_currents(y, p).values()) + y.I_stim) / p.C_m}

    @staticmethod
    def settle(y: Fields, p: Fields) -> dict[str, Array]:
        gating = p.gating_decay * y.s_NMDA_pre
        sending = {"s_NMDA_pre": gating, "NMDA_jump": p.k_0 + p.k_1 * gating}
        return ResettingNeuron.settle(y, p) | _currents(y, p) | sending

    @staticmethod
    def event(before: Fields, y: Fields, p: Fields) -> Spike:
        return Spike(p.V_th <= y.V, {"V": p.V_reset, "s_NMDA_pre": y.s_NMDA_pre + y.NMDA_jump})
