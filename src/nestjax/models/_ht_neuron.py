import jax.numpy as jnp
from jax import Array
from jax.nn import sigmoid
from saiunit import UNITLESS, ms, mV

from .._neuron import (
    BetaChannel,
    Fields,
    NESTNeuron,
    Option,
    Parameter,
    Receptor,
    Recordable,
    Spike,
    Variable,
    where_needed,
)
from ._shared import threshold_distance

_REST = -70.0  # mV


def _synapse(name: str, number: int, record: str | None = None) -> BetaChannel:
    taus, receptor = (f"tau_rise_{name}", f"tau_decay_{name}"), Receptor(name, number)
    doc = f"{name} conductance" + ("" if record else ", before the magnesium block")
    return BetaChannel(
        0.0, doc, receptor, taus=taus, gain=f"g_peak_{name}", drive="D{}", argument=None, record=record
    )


def _gate(doc: str) -> Variable:
    return Variable(UNITLESS, doc, argument=None, record=None)


def _current(doc: str) -> Variable:
    return Variable(0.0 * mV, f"{doc} current, before any spike", argument=None, integrated=False)


def _unblocked(V: Array | float, p: Fields) -> Array:
    return sigmoid(p.S_act_NMDA * (V - p.V_act_NMDA))


def _equilibria(V: Array | float, p: Fields) -> dict[str, Array]:
    return {
        "m_fast_NMDA": _unblocked(V, p),
        "m_slow_NMDA": _unblocked(V, p),
        "m_Ih": sigmoid(-(V + 75) / 5.5),
        "D_IKNa": p.tau_D_KNa * 0.025 * sigmoid((V + 10) / 5) + 0.001,
        "m_IT": sigmoid((V + 59) / 6.2),
        "h_IT": sigmoid(-(V + 83) / 4),
    }


def _blocked(V: Array, y: Fields, p: Fields) -> dict[str, Array]:
    """Magnesium blocks at once, and lets go slowly."""
    return {name: jnp.minimum(_unblocked(V, p), getattr(y, name)) for name in ("m_fast_NMDA", "m_slow_NMDA")}


def _g_NMDA(V: Array, y: Fields, p: Fields, fast: Array, slow: Array) -> Array:
    share = 0.51 - 0.0028 * V
    return y.G_NMDA * jnp.where(p.instant_unblock_NMDA, _unblocked(V, p), share * fast + (1 - share) * slow)


def _intrinsic(V: Array, y: Fields, p: Fields) -> dict[str, Array]:
    m_NaP, ratio = sigmoid((V + 55.7) / 7.7), 0.25 / y.D_IKNa
    open_NaP = where_needed(p.N_NaP != 3, lambda: m_NaP**p.N_NaP, m_NaP**3)
    open_T = where_needed(p.N_T != 2, lambda: y.m_IT**p.N_T, y.m_IT**2)
    return {
        "I_NaP": p.g_peak_NaP * open_NaP * (p.E_rev_NaP - V),
        "I_KNa": p.g_peak_KNa / (1 + ratio**3 * jnp.sqrt(ratio)) * (p.E_rev_KNa - V),
        "I_T": p.g_peak_T * open_T * y.h_IT * (p.E_rev_T - V),
        "I_h": p.g_peak_h * y.m_Ih * (p.E_rev_h - V),
    }


class ht_neuron(NESTNeuron):
    r"""Hill and Tononi's neuron of cortex and thalamus, with the currents of sleep and waking.

    .. math::

        \dot V &= \frac{g_{NaL} (E_{Na} - V) + g_{KL} (E_K - V) + I_{syn} + I_{NaP} + I_{KNa} + I_T + I_h
                  + I_{stim}}{\tau_m} - g_{spike} \frac{V - E_K}{\tau_{spike}} \\
        \dot \theta &= (\theta_{eq} - \theta) / \tau_\theta

    When `V` reaches the threshold `theta`, both jump to `E_Na`. For `t_ref` after that :math:`g_{spike}` is
    1, and the neuron cannot spike. The four intrinsic currents are a persistent sodium current, a potassium
    current that depolarisation activates, a low-threshold calcium current and a pacemaker current.

    Conductances and weights are plain numbers, so currents are in mV, and an input of 1 pA counts as 1 mV.
    The receptors are `"AMPA"` (1), `"NMDA"` (2), `"GABA_A"` (3) and `"GABA_B"` (4). A weight starts a
    difference of exponentials that peaks at the receptor's `g_peak` times the weight.

    As in NEST, the gates start at the equilibrium of the default neuron, unless `equilibrate` is set. A
    clamped voltage stays where it is at a spike, whereas NEST may show `E_Na` for one sample.

    References
    ----------
    Hill S, Tononi G (2005). Modeling sleep and wakefulness in the thalamocortical system. Journal of
    Neurophysiology 93, 1671-1698.
    """

    E_Na = Parameter(30.0 * mV, "Sodium reversal potential")
    E_K = Parameter(-90.0 * mV, "Potassium reversal potential")
    g_NaL = Parameter(0.2, "Sodium leak conductance", "non-negative")
    g_KL = Parameter(1.0, "Potassium leak conductance", "non-negative")
    tau_m = Parameter(16.0 * ms, "Membrane time constant", "positive")
    theta_eq = Parameter(-51.0 * mV, "Threshold at rest")
    tau_theta = Parameter(2.0 * ms, "Time constant of the threshold", "positive")
    tau_spike = Parameter(1.75 * ms, "Time constant of repolarisation", "positive")
    t_ref = Parameter(2.0 * ms, "Duration of repolarisation", "non-negative", differentiable=False)
    g_peak_AMPA = Parameter(0.1, "Peak conductance of AMPA", "non-negative")
    tau_rise_AMPA = Parameter(0.5 * ms, "Rise time of AMPA", "positive")
    tau_decay_AMPA = Parameter(2.4 * ms, "Decay time of AMPA", "positive")
    E_rev_AMPA = Parameter(0.0 * mV, "Reversal potential of AMPA")
    g_peak_NMDA = Parameter(0.075, "Peak conductance of NMDA", "non-negative")
    tau_rise_NMDA = Parameter(4.0 * ms, "Rise time of NMDA", "positive")
    tau_decay_NMDA = Parameter(40.0 * ms, "Decay time of NMDA", "positive")
    E_rev_NMDA = Parameter(0.0 * mV, "Reversal potential of NMDA")
    V_act_NMDA = Parameter(-25.57 * mV, "Voltage at which magnesium blocks half of NMDA")
    S_act_NMDA = Parameter(0.081 / mV, "Steepness of that block", "non-negative")
    tau_Mg_slow_NMDA = Parameter(22.7 * ms, "Slow time constant of unblocking", "positive")
    tau_Mg_fast_NMDA = Parameter(0.68 * ms, "Fast time constant of unblocking", "positive")
    instant_unblock_NMDA = Parameter(False, "Whether magnesium lets go at once")
    g_peak_GABA_A = Parameter(0.33, "Peak conductance of GABA_A", "non-negative")
    tau_rise_GABA_A = Parameter(1.0 * ms, "Rise time of GABA_A", "positive")
    tau_decay_GABA_A = Parameter(7.0 * ms, "Decay time of GABA_A", "positive")
    E_rev_GABA_A = Parameter(-70.0 * mV, "Reversal potential of GABA_A")
    g_peak_GABA_B = Parameter(0.0132, "Peak conductance of GABA_B", "non-negative")
    tau_rise_GABA_B = Parameter(60.0 * ms, "Rise time of GABA_B", "positive")
    tau_decay_GABA_B = Parameter(200.0 * ms, "Decay time of GABA_B", "positive")
    E_rev_GABA_B = Parameter(-90.0 * mV, "Reversal potential of GABA_B")
    g_peak_NaP = Parameter(1.0, "Peak conductance of I_NaP", "non-negative")
    E_rev_NaP = Parameter(30.0 * mV, "Reversal potential of I_NaP")
    N_NaP = Parameter(3.0, "Power of its activation", differentiable=False)
    g_peak_KNa = Parameter(1.0, "Peak conductance of I_KNa", "non-negative")
    E_rev_KNa = Parameter(-90.0 * mV, "Reversal potential of I_KNa")
    tau_D_KNa = Parameter(1250.0 * ms, "Time constant of its activation", "positive")
    g_peak_T = Parameter(1.0, "Peak conductance of I_T", "non-negative")
    E_rev_T = Parameter(0.0 * mV, "Reversal potential of I_T")
    N_T = Parameter(2.0, "Power of its activation", differentiable=False)
    g_peak_h = Parameter(1.0, "Peak conductance of I_h", "non-negative")
    E_rev_h = Parameter(-40.0 * mV, "Reversal potential of I_h")
    voltage_clamp = Parameter(False, "Whether V stays where it was set")
    gsl_error_tol = 1e-3

    V = Variable(_REST * mV, "Membrane potential", after="spk_reset")
    theta = Variable(-51.0 * mV, "Threshold")
    equilibrate = Option(False, "Whether the gates start at their equilibrium for the initial voltage")
    G_AMPA = _synapse("AMPA", 1, "g_AMPA")
    G_NMDA = _synapse("NMDA", 2)
    G_GABA_A = _synapse("GABA_A", 3, "g_GABA_A")
    G_GABA_B = _synapse("GABA_B", 4, "g_GABA_B")
    m_fast_NMDA = _gate("Fast part of NMDA's unblocking")
    m_slow_NMDA = _gate("Slow part of NMDA's unblocking")
    m_Ih = _gate("Activation of I_h")
    D_IKNa = _gate("Memory of depolarisation, which activates I_KNa")
    m_IT = _gate("Activation of I_T")
    h_IT = _gate("Inactivation of I_T")
    I_NaP = _current("Persistent sodium")
    I_KNa = _current("Depolarisation-activated potassium")
    I_T = _current("Low-threshold calcium")
    I_h = _current("Pacemaker")
    V_clamp = Variable(
        0.0 * mV, "Voltage as the last step began", argument=None, record=None, integrated=False
    )
    spiked = Variable(0.0, "1 if the last step held a spike", argument=None, record=None, integrated=False)
    g_NMDA = Recordable(UNITLESS, lambda y, p: _g_NMDA(y.V, y, p, y.m_fast_NMDA, y.m_slow_NMDA))

    constraints = {
        "tau_Mg_fast_NMDA must be below tau_Mg_slow_NMDA": lambda p: p.tau_Mg_fast_NMDA < p.tau_Mg_slow_NMDA
    }
    events_on_substeps = True

    @staticmethod
    def initial_state(given: dict[str, Array], p: Fields) -> dict[str, Array]:
        default = Fields({"S_act_NMDA": 0.081, "V_act_NMDA": -25.57, "tau_D_KNa": 1250.0})
        return _equilibria(given["V"], p) if p.equilibrate else _equilibria(_REST, default)

    @staticmethod
    def begin_step(y: Fields, p: Fields) -> dict[str, Array]:
        return {"V_clamp": y.V, "spiked": jnp.zeros_like(y.V)}

    @staticmethod
    def vector_field(y: Fields, p: Fields) -> dict[str, Array]:
        V = jnp.where(p.voltage_clamp, y.V_clamp, y.V)
        goal, blocked = _equilibria(V, p), _blocked(V, y, p)
        current = p.g_NaL * (p.E_Na - V) + p.g_KL * (p.E_K - V) + sum(_intrinsic(V, y, p).values()) + y.I_stim
        current += y.G_AMPA * (p.E_rev_AMPA - V) + _g_NMDA(V, y, p, *blocked.values()) * (p.E_rev_NMDA - V)
        current += y.G_GABA_A * (p.E_rev_GABA_A - V) + y.G_GABA_B * (p.E_rev_GABA_B - V)
        tau_m_T = 0.13 + 0.22 / (jnp.exp(-(V + 132) / 16.7) + jnp.exp((V + 16.8) / 18.2))
        tau_h_T = 8.2 + (56.6 + 0.27 * jnp.exp((V + 115.2) / 5)) * sigmoid(-(V + 86) / 3.2)
        repolarising = y.refractory | (y.spiked > 0)  # with a t_ref of 0 too, for the rest of the step
        return {
            "V": current / p.tau_m + jnp.where(repolarising, (p.E_K - V) / p.tau_spike, 0),
            "theta": (p.theta_eq - y.theta) / p.tau_theta,
            "m_fast_NMDA": (goal["m_fast_NMDA"] - blocked["m_fast_NMDA"]) / p.tau_Mg_fast_NMDA,
            "m_slow_NMDA": (goal["m_slow_NMDA"] - blocked["m_slow_NMDA"]) / p.tau_Mg_slow_NMDA,
            "m_Ih": (goal["m_Ih"] - y.m_Ih) * (jnp.exp(-14.59 - 0.086 * V) + jnp.exp(-1.87 + 0.0701 * V)),
            "D_IKNa": (goal["D_IKNa"] - y.D_IKNa) / p.tau_D_KNa,
            "m_IT": (goal["m_IT"] - y.m_IT) / tau_m_T,
            "h_IT": (goal["h_IT"] - y.h_IT) / tau_h_T,
        }

    @staticmethod
    def settle(y: Fields, p: Fields) -> dict[str, Array]:
        V = jnp.where(p.voltage_clamp, y.V_clamp, y.V)
        return {"V": V} | _blocked(V, y, p) | _intrinsic(V, y, p)

    @staticmethod
    def event(before: Fields, y: Fields, p: Fields) -> Spike:
        reset = {"V": jnp.where(p.voltage_clamp, y.V, p.E_Na), "theta": p.E_Na, "spiked": jnp.ones_like(y.V)}
        distance = ht_neuron.scaled_voltage(y.V - (before.theta - p.theta_eq), p)
        return Spike((y.theta <= y.V) & (y.spiked == 0), reset, distance=distance)

    @staticmethod
    def scaled_voltage(V: Array, p: Fields) -> Array:
        return threshold_distance(V, p.theta_eq, jnp.asarray(_REST, V.dtype))
