import jax.numpy as jnp
from jax import Array
from saiunit import UNITLESS, mV, nS, pF

from .._neuron import Fields, Parameter, Variable
from ._hodgkin_huxley import CurrentHodgkinHuxley, Rates, linoid


class hh_psc_alpha_gap(CurrentHodgkinHuxley):
    r"""Fast-spiking interneuron with two potassium channels, and alpha-shaped synaptic currents.

    Here :math:`G_K = g_{Kv1} n^4 + g_{Kv3} p^2`. `V` starts at -69.604 mV, the rest of the default neuron,
    and the gates at their steady state, unless given.

    .. math::

        \alpha_m &= \frac{40 (V - 75.5)}{1 - e^{-(V - 75.5) / 13.5}} & \beta_m &= 1.2262 e^{-V / 42.248} \\
        \alpha_h &= 0.0035 e^{-V / 24.186} &
        \beta_h &= \frac{0.017 (V + 51.25)}{1 - e^{-(V + 51.25) / 5.2}} \\
        \alpha_n &= \frac{0.014 (V + 44)}{1 - e^{-(V + 44) / 2.3}} & \beta_n &= 0.0043 e^{-(V + 44) / 34} \\
        \alpha_p &= \frac{V - 95}{1 - e^{-(V - 95) / 11.8}} & \beta_p &= 0.025 e^{-V / 22.222}

    References
    ----------
    Mancilla JG, Lewis TJ, Pinto DJ, Rinzel J, Connors BW (2007). Synchronization of electrically coupled
    pairs of inhibitory interneurons in neocortex. Journal of Neuroscience 27, 2058-2073.
    """

    E_L = -70.0 * mV
    C_m = 40.0 * pF
    g_Na = 4500.0 * nS
    g_Kv1 = Parameter(9.0 * nS, "Peak conductance of the Kv1 channel", "non-negative", after="g_Na")
    g_Kv3 = Parameter(9000.0 * nS, "Peak conductance of the Kv3 channel", "non-negative")
    E_Na = 74.0 * mV

    p = Variable(UNITLESS, "Kv3 activation", argument="Inact_p_init", record="Inact_p")

    @staticmethod
    def rates(V: Array) -> Rates:
        return {
            "m": (40 * linoid(75.5 - V, 13.5), 1.2262 * jnp.exp(-V / 42.248)),
            "h": (0.0035 * jnp.exp(-V / 24.186), 0.017 * linoid(-51.25 - V, 5.2)),
            "n": (0.014 * linoid(-44 - V, 2.3), 0.0043 * jnp.exp((-44 - V) / 34)),
            "p": (linoid(95 - V, 11.8), 0.025 * jnp.exp(-V / 22.222)),
        }

    @staticmethod
    def potassium_conductance(y: Fields, p: Fields) -> Array:
        return p.g_Kv1 * y.n**4 + p.g_Kv3 * y.p**2

    @staticmethod
    def resting_voltage(p: Fields) -> Array | float:
        return -69.60401191631222
