"""The adapting membrane with a soft threshold, which each `gif_*` model gives its synapses."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array
from saiunit import Hz, ms, mV, nS, pA, pF

from .._neuron import Fields, NESTNeuron, Parameter, Random, Spike, Variable, where_needed
from ._shared import threshold_distance

_NEVER = math.log(2.0**-33)  # of a probability below that of the smallest random number


class GeneralizedIaF(NESTNeuron):
    r"""
    .. math::

        C_m \dot V &= -g_L (V - E_L) - \sum_i \eta_i + I_{syn} + I_e + I_{stim} \\
        \lambda &= \lambda_0 \exp \frac{V - V_T^* - \sum_j \gamma_j}{\Delta_V}

    The neuron spikes at random, at the rate :math:`\lambda`. A spike adds `q_stc` to the currents
    :math:`\eta`, and `q_sfa` to the threshold's parts :math:`\gamma`. These decay with `tau_stc` and
    `tau_sfa`, and hold still within a step. `V` is at `V_reset` from the next step on, for `t_ref`; so with
    a `t_ref` of 0 there is no reset.

    References
    ----------
    Mensi S, Naud R, Pozzorini C, Avermann M, Petersen CCH, Gerstner W (2012). Parameter extraction and
    classification of three cortical neuron types reveals two distinct adaptation mechanisms. Journal of
    Neurophysiology 107, 1756-1775.
    """

    g_L = Parameter(4.0 * nS, "Leak conductance", "positive")
    E_L = Parameter(-70.0 * mV, "Leak reversal potential")
    C_m = Parameter(80.0 * pF, "Membrane capacitance", "positive")
    V_reset = Parameter(-55.0 * mV, "Voltage after a spike")
    Delta_V = Parameter(0.5 * mV, "Width of the threshold", "positive", differentiable=False)
    V_T_star = Parameter(-35.0 * mV, "Threshold at rest")
    lambda_0 = Parameter(1.0 * Hz, "Rate at the threshold", "non-negative", differentiable=False)
    t_ref = Parameter(4.0 * ms, "Refractory time", "non-negative", differentiable=False)
    I_e = Parameter(0.0 * pA, "Constant input current")
    tau_sfa = Parameter(np.zeros(0) * ms, "Decay times of the threshold", "positive", per="threshold part")
    q_sfa = Parameter(np.zeros(0) * mV, "What a spike adds to the threshold", per="threshold part")
    tau_stc = Parameter(np.zeros(0) * ms, "Decay times of the currents", "positive", per="triggered current")
    q_stc = Parameter(np.zeros(0) * pA, "What a spike adds to the currents", per="triggered current")
    gsl_error_tol = 1e-3

    chance = Random("uniform", argument="rng_key")
    V = Variable(-70.0 * mV, "Membrane potential")
    E_sfa = Variable(0.0 * mV, "Threshold in the last step", argument=None, integrated=False)
    I_stc = Variable(0.0 * pA, "Spike-triggered current in the last step", argument=None, integrated=False)
    sfa = Variable(
        0.0 * mV, "Parts of the threshold", argument=None, record=None, integrated=False, per="threshold part"
    )
    stc = Variable(
        0.0 * pA,
        "Spike-triggered currents",
        argument=None,
        record=None,
        integrated=False,
        per="triggered current",
    )

    @staticmethod
    def synaptic_current(y: Fields, p: Fields) -> Array:
        raise NotImplementedError

    @staticmethod
    def derived_parameters(p: Fields, dt: Array) -> dict[str, Array]:
        log_hazard = jnp.log(p.lambda_0 * dt)
        return {
            "sfa_decay": jnp.exp(-dt / p.tau_sfa),
            "stc_decay": jnp.exp(-dt / p.tau_stc),
            "silent_below": p.Delta_V * (_NEVER - log_hazard),
        }

    @staticmethod
    def begin_step(y: Fields, p: Fields) -> dict[str, Array]:
        sums = {"E_sfa": p.V_T_star + y.sfa.sum(axis=-1), "I_stc": y.stc.sum(axis=-1)}
        return sums | {"sfa": p.sfa_decay * y.sfa, "stc": p.stc_decay * y.stc}

    @classmethod
    def vector_field(cls, y: Fields, p: Fields) -> dict[str, Array]:
        current = p.g_L * (p.E_L - y.V) - y.I_stc + cls.synaptic_current(y, p) + p.I_e + y.I_stim
        return {"V": jnp.where(y.refractory, 0, current / p.C_m)}

    @staticmethod
    def settle(y: Fields, p: Fields) -> dict[str, Array]:
        return {"V": jnp.where(y.refractory, p.V_reset, y.V)}

    @classmethod
    def event(cls, before: Fields, y: Fields, p: Fields) -> Spike:
        def escapes() -> Array:
            chance, hazard = y.chance, p.lambda_0 * y.dt * jnp.exp((y.V - y.E_sfa) / p.Delta_V)
            return where_needed(chance < hazard, lambda: chance < -jnp.expm1(-hazard), jnp.zeros((), bool))

        fires = where_needed(y.V - y.E_sfa > p.silent_below, escapes, jnp.zeros((), bool))
        distance = cls.scaled_voltage(y.V - (y.E_sfa - p.V_T_star), p)
        return Spike(fires, {"sfa": y.sfa + p.q_sfa, "stc": y.stc + p.q_stc}, distance=distance)

    @staticmethod
    def scaled_voltage(V: Array, p: Fields) -> Array:
        return threshold_distance(V, p.V_T_star, p.E_L)
