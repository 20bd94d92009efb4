"""The leaky membrane with a threshold, which each `iaf_cond_*` model gives its synapses."""

import math

import jax.numpy as jnp
from jax import Array
from saiunit import ms, mV, nS, pA, pF

from .._neuron import Fields, Parameter, Spike, Variable
from ._reset import ResettingNeuron
from ._shared import conductance_current


class ConductanceIaF(ResettingNeuron):
    r"""
    .. math:: C_m \dot V = -g_L (V - E_L) - g_{ex} (V - E_{ex}) - g_{in} (V - E_{in}) + I_e + I_{stim}

    The neuron spikes if a step ends with `V` at or above `V_th`. Then `V` goes to `V_reset`, and stays there
    for `t_ref`.

    References
    ----------
    Meffin H, Burkitt AN, Grayden DB (2004). An analytical model for the 'large, fluctuating synaptic
    conductance state' typical of neocortical neurons in vivo. Journal of Computational Neuroscience
    16, 159-175.
    """

    E_L = Parameter(-70.0 * mV, "Leak reversal potential")
    C_m = Parameter(250.0 * pF, "Membrane capacitance", "positive")
    t_ref = Parameter(2.0 * ms, "Refractory time", "non-negative", differentiable=False)
    V_th = Parameter(-55.0 * mV, "Spike threshold", infinite=math.inf)
    V_reset = Parameter(-60.0 * mV, "Voltage after a spike")
    E_ex = Parameter(0.0 * mV, "Excitatory reversal potential")
    E_in = Parameter(-85.0 * mV, "Inhibitory reversal potential")
    g_L = Parameter(16.6667 * nS, "Leak conductance")
    I_e = Parameter(0.0 * pA, "Constant input current")
    gsl_error_tol = 1e-3

    V = Variable(-70.0 * mV, "Membrane potential")

    constraints = {"V_reset must be below V_th": lambda p: p.V_reset < p.V_th}

    channel_current = staticmethod(conductance_current)

    @classmethod
    def vector_field(cls, y: Fields, p: Fields) -> dict[str, Array]:
        V = jnp.where(p.V_th < y.V, p.V_th, y.V)
        current = p.I_e + y.I_stim - p.g_L * (V - p.E_L) + cls.channel_current(V, y, p)
        return {"V": jnp.where(y.refractory, 0, current / p.C_m)}

    @staticmethod
    def event(before: Fields, y: Fields, p: Fields) -> Spike:
        return Spike(p.V_th <= y.V, {"V": p.V_reset})


class SingleTauIaF(ConductanceIaF):
    tau_syn_ex = Parameter(0.2 * ms, "Excitatory synaptic time constant", "positive", after="g_L")
    tau_syn_in = Parameter(2.0 * ms, "Inhibitory synaptic time constant", "positive")
