"""The kinetics of Traub and Miles, which each `hh_*_traub` model gives its synapses."""

import math

import jax.numpy as jnp
from jax import Array
from saiunit import mV, nS

from .._neuron import Fields, Parameter
from ._hodgkin_huxley import HodgkinHuxley, Rates, linoid
from ._shared import conductance_current


class Traub(HodgkinHuxley):
    r"""
    Here :math:`G_K = g_K n^4`, :math:`I_{syn} = -g_{ex} (V - E_{ex}) - g_{in} (V - E_{in})`, the detection
    level is `V_T` + 30 mV, and with :math:`U = V - V_T`

    .. math::

        \alpha_m &= \frac{0.32 (13 - U)}{e^{(13 - U) / 4} - 1} &
        \beta_m &= \frac{0.28 (U - 40)}{e^{(U - 40) / 5} - 1} \\
        \alpha_h &= 0.128 e^{(17 - U) / 18} & \beta_h &= \frac{4}{1 + e^{(40 - U) / 5}} \\
        \alpha_n &= \frac{0.032 (15 - U)}{e^{(15 - U) / 5} - 1} & \beta_n &= 0.5 e^{(10 - U) / 40}

    `V` starts at `V_m_init`, or else at `E_L`. A gate that is not given starts at its steady state for `U`
    equal to that voltage, without the shift by `V_T`, as in NEST.

    References
    ----------
    Traub RD, Miles R (1991). Neuronal Networks of the Hippocampus. Cambridge University Press.
    """

    g_K = Parameter(6000.0 * nS, "Peak potassium conductance", "non-negative", after="g_Na")
    V_T = Parameter(-50.0 * mV, "Voltage offset of the gates", after="E_K")
    E_ex = Parameter(0.0 * mV, "Excitatory reversal potential")
    E_in = Parameter(-80.0 * mV, "Inhibitory reversal potential")

    synaptic_current = staticmethod(conductance_current)

    @staticmethod
    def rates(U: Array) -> Rates:
        base = jnp.exp(-U / 40)

        def exp(level: float, scale: int) -> Array:
            """exp((level - U) / scale), by multiplication: exponentials are most of this model's cost."""
            return math.exp(level / scale) * base ** (40 // scale)

        return {
            "m": (0.32 * linoid(13 - U, 4, exp(13, 4)), 0.28 * linoid(40 - U, 5, exp(40, 5)) * exp(40, 5)),
            "h": (0.128 * jnp.exp((17 - U) / 18), 4 / (1 + exp(40, 5))),
            "n": (0.032 * linoid(15 - U, 5, exp(15, 5)), 0.5 * exp(10, 40)),
        }

    @staticmethod
    def gate_voltage(V: Array, p: Fields) -> Array:
        return V - p.V_T

    @staticmethod
    def detection_level(p: Fields) -> Array:
        return p.V_T + 30
