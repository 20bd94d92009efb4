from dataclasses import replace

import jax.numpy as jnp
from jax import Array
from jax.nn import sigmoid
from saiunit import mV, nS, pF

from .._neuron import Fields, Parameter, Spike
from ._hodgkin_huxley import CurrentHodgkinHuxley, Rates, linoid


class hh_psc_alpha(CurrentHodgkinHuxley):
    r"""Hodgkin and Huxley's squid axon, with alpha-shaped synaptic currents.

    Here :math:`G_K = g_K n^4`. Gates that are not given start at their steady state.

    .. math::

        \alpha_m &= \frac{0.1 (V + 40)}{1 - e^{-(V + 40) / 10}} & \beta_m &= 4 e^{-(V + 65) / 18} \\
        \alpha_h &= 0.07 e^{-(V + 65) / 20} & \beta_h &= \frac{1}{1 + e^{-(V + 35) / 10}} \\
        \alpha_n &= \frac{0.01 (V + 55)}{1 - e^{-(V + 55) / 10}} & \beta_n &= 0.125 e^{-(V + 65) / 80}

    References
    ----------
    Hodgkin AL, Huxley AF (1952). A quantitative description of membrane current and its application to
    conduction and excitation in nerve. Journal of Physiology 117, 500-544.
    """

    E_L = -54.402 * mV
    C_m = 100.0 * pF
    g_Na = 12000.0 * nS
    g_K = Parameter(3600.0 * nS, "Peak potassium conductance", "non-negative", after="g_Na")
    g_L = 30.0 * nS
    E_K = -77.0 * mV
    gsl_error_tol = 1e-3

    V = replace(CurrentHodgkinHuxley.V, initial=-65.0 * mV)

    @staticmethod
    def rates(V: Array) -> Rates:
        return {
            "m": (0.1 * linoid(-40 - V, 10), 4 * jnp.exp((-65 - V) / 18)),
            "h": (0.07 * jnp.exp((-65 - V) / 20), sigmoid((V + 35) / 10)),
            "n": (0.01 * linoid(-55 - V, 10), 0.125 * jnp.exp((-65 - V) / 80)),
        }

    @classmethod
    def event(cls, before: Fields, y: Fields, p: Fields) -> Spike:
        # The surrogate's window ends above E_K, or a failed spike's undershoot would outweigh its rise.
        return replace(super().event(before, y, p), distance=y.V / 68)
