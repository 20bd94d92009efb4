"""The Allen Institute's five levels of adaptation, which each `glif_*` model gives its synapses."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array
from saiunit import ms, mV, nS, pA, pF

from .._neuron import Fields, NESTNeuron, Parameter, Recordable, Spike, Variable
from ._shared import decayed_integral, threshold_distance, unused_tolerance

_ASC = "after-spike current"


def _threshold(y: Fields, p: Fields) -> Array:
    return p.V_th + y.threshold_spike + y.threshold_voltage


class AllenGLIF(NESTNeuron):
    r"""
    .. math::

        C_m \dot V &= -g (V - E_L) + \sum_j I_j + I_{syn} + I_e + I_{stim} \\
        \dot I_j &= -k_j I_j, \qquad \dot \theta_s = -b_s \theta_s, \qquad
        \dot \theta_v = a_v (V - E_L) - b_v \theta_v

    The neuron spikes if a step ends with `V` above :math:`V_{th} + \theta_s + \theta_v`. Then all but the
    synapses hold still for `t_ref`. Three flags, which may differ by neuron, choose one of five levels:

    ===== =========================== ====================== ====================
    Level `spike_dependent_threshold` `after_spike_currents` `adapting_threshold`
    ===== =========================== ====================== ====================
    1     no                          no                     no
    2     yes                         no                     no
    3     no                          yes                    no
    4     yes                         yes                    no
    5     yes                         yes                    yes
    ===== =========================== ====================== ====================

    With the first, a spike raises :math:`\theta_s`, and `V` goes to `E_L + voltage_reset_add`, plus a share
    of its last distance from `E_L`; without it, to `V_reset`. With the second, a spike adds to the currents
    :math:`I_j`. The third turns on :math:`\theta_v`. As in NEST, `V` starts at -78.85 mV whatever `E_L` is.
    The currents start at `asc_init`, which NEST stores but does not use.

    References
    ----------
    Teeter C, Iyer R, Menon V, et al. (2018). Generalized leaky integrate-and-fire models classify multiple
    neuron types. Nature Communications 9, 709.
    """

    g = Parameter(9.43 * nS, "Membrane conductance", "positive")
    E_L = Parameter(-78.85 * mV, "Resting potential")
    V_th = Parameter(-51.68 * mV, "Threshold at rest", infinite=math.inf)
    C_m = Parameter(58.72 * pF, "Membrane capacitance", "positive")
    t_ref = Parameter(3.75 * ms, "Refractory time", "positive", differentiable=False)
    V_reset = Parameter(-78.85 * mV, "Voltage after a spike, at levels 1 and 3")
    th_spike_add = Parameter(0.37 * mV, "What a spike adds to the threshold")
    th_spike_decay = Parameter(0.009 / ms, "The rate b_s at which that decays", "non-negative")
    voltage_reset_fraction = Parameter(0.2, "Share of the voltage that a reset keeps")
    voltage_reset_add = Parameter(18.51 * mV, "What a reset adds to that")
    th_voltage_index = Parameter(0.005 / ms, "The rate a_v at which the voltage moves the threshold")
    th_voltage_decay = Parameter(0.09 / ms, "The rate b_v at which that decays", "non-negative")
    asc_init = Parameter(np.zeros(2) * pA, "Initial after-spike currents", per=_ASC)
    asc_decay = Parameter(
        np.array([0.003, 0.1]) / ms, "The rates k at which they decay", "positive", per=_ASC
    )
    asc_amps = Parameter(np.array([-9.18, -198.94]) * pA, "What a spike adds to them", per=_ASC)
    asc_r = Parameter(np.ones(2), "Share of them that a spike keeps", "non-negative", per=_ASC)
    spike_dependent_threshold = Parameter(False, "Whether a spike raises the threshold")
    after_spike_currents = Parameter(False, "Whether a spike starts currents")
    adapting_threshold = Parameter(False, "Whether the threshold follows the voltage")
    I_e = Parameter(0.0 * pA, "Constant input current")

    V = Variable(-78.85 * mV, "Membrane potential")
    ASCurrents = Variable(pA, "After-spike currents", argument=None, record=None, integrated=False, per=_ASC)
    ASCurrents_sum = Variable(0.0 * pA, "Their sum, averaged over a step", argument=None, integrated=False)
    threshold_spike = Variable(0.0 * mV, "What spikes add to the threshold", argument=None, integrated=False)
    threshold_voltage = Variable(0.0 * mV, "What the voltage adds to it", argument=None, integrated=False)
    threshold = Recordable(mV, _threshold)
    I = Recordable(pA, lambda y, p: y.I_stim)

    constraints = {
        "V_reset must be below V_th": lambda p: p.V_reset < p.V_th,
        "asc_r must be at most 1": lambda p: p.asc_r <= 1,
        "voltage_reset_fraction must be from 0 to 1": lambda p: (
            (p.spike_dependent_threshold == 0) | (abs(p.voltage_reset_fraction - 0.5) <= 0.5)
        ),
        "adapting_threshold needs both spike_dependent_threshold and after_spike_currents": lambda p: (
            p.adapting_threshold <= p.spike_dependent_threshold * p.after_spike_currents
        ),
    }

    @staticmethod
    def driving_current(y: Fields, p: Fields) -> Array:
        """The synaptic and the after-spike currents."""
        raise NotImplementedError

    @staticmethod
    def initial_state(given: dict[str, Array], p: Fields) -> dict[str, Array]:
        return {"ASCurrents": p.asc_init}

    @staticmethod
    def derived_parameters(p: Fields, dt: Array) -> dict[str, Array]:
        """What a step or a spike multiplies each part by. Those that a level lacks stay as they are."""
        spiking, currents, adapting = (
            p.spike_dependent_threshold,
            p.after_spike_currents,
            p.adapting_threshold,
        )
        by_voltage = p.th_voltage_index * decayed_integral(p.th_voltage_decay, p.g / p.C_m, dt)
        by_rest = p.th_voltage_index * decayed_integral(p.th_voltage_decay, 0, dt)
        return {
            "spike_decay": jnp.where(spiking, jnp.exp(-p.th_spike_decay * dt), 1),
            "spike_kept": jnp.where(spiking, jnp.exp(-p.th_spike_decay * p.t_ref), 1),
            "spike_added": jnp.where(spiking, p.th_spike_add, 0),
            "asc_mean": jnp.where(currents, decayed_integral(0, p.asc_decay, dt) / dt, 0),
            "asc_step": jnp.where(currents, jnp.exp(-p.asc_decay * dt), 1),
            "asc_kept": jnp.where(currents, p.asc_r * jnp.exp(-p.asc_decay * p.t_ref), 1),
            "asc_added": jnp.where(currents, p.asc_amps, 0),
            "voltage_decay": jnp.where(adapting, jnp.exp(-p.th_voltage_decay * dt), 1),
            "by_voltage": jnp.where(adapting, by_voltage, 0),
            "by_current": jnp.where(adapting, (by_rest - by_voltage) / p.g, 0),
        }

    @staticmethod
    def begin_step(y: Fields, p: Fields) -> dict[str, Array]:
        """As in NEST, the threshold follows the course that `V` would take in this step without synapses."""
        mean = (p.asc_mean * y.ASCurrents).sum(axis=-1)
        drift = p.by_voltage * (y.V - p.E_L) + p.by_current * (mean + p.I_e + y.I_stim)
        moved = {
            "ASCurrents_sum": mean,
            "threshold_spike": p.spike_decay * y.threshold_spike,
            "threshold_voltage": p.voltage_decay * y.threshold_voltage + drift,
        }
        currents = jnp.where(y.refractory[..., None], y.ASCurrents, p.asc_step * y.ASCurrents)
        return {k: jnp.where(y.refractory, getattr(y, k), v) for k, v in moved.items()} | {
            "ASCurrents": currents
        }

    @classmethod
    def vector_field(cls, y: Fields, p: Fields) -> dict[str, Array]:
        current = p.g * (p.E_L - y.V) + cls.driving_current(y, p) + p.I_e + y.I_stim
        return {"V": jnp.where(y.refractory, 0, current / p.C_m)}

    @classmethod
    def event(cls, before: Fields, y: Fields, p: Fields) -> Spike:
        partial = p.E_L + p.voltage_reset_fraction * (before.V - p.E_L) + p.voltage_reset_add
        reset = {
            "V": jnp.where(p.spike_dependent_threshold, partial, p.V_reset),
            "threshold_spike": p.spike_kept * y.threshold_spike + p.spike_added,
            "ASCurrents": p.asc_kept * y.ASCurrents + p.asc_added,
        }
        distance = cls.scaled_voltage(y.V - y.threshold_spike - y.threshold_voltage, p)
        return Spike(_threshold(y, p) < y.V, reset, distance=distance)

    @staticmethod
    def scaled_voltage(V: Array, p: Fields) -> Array:
        return threshold_distance(V, p.V_th, p.E_L)


class CurrentGLIF(AllenGLIF):
    """Receptors are numbered from 1, and each takes weights of either sign."""

    gsl_error_tol = unused_tolerance()
    I_syn = Variable(
        0.0 * pA, "Synaptic current as the last free step began", argument=None, integrated=False
    )

    stepper = "exact"

    @staticmethod
    def synaptic_current(y: Fields) -> Array:
        raise NotImplementedError

    @classmethod
    def begin_step(cls, y: Fields, p: Fields) -> dict[str, Array]:
        return AllenGLIF.begin_step(y, p) | {
            "I_syn": jnp.where(y.refractory, y.I_syn, cls.synaptic_current(y))
        }

    @classmethod
    def driving_current(cls, y: Fields, p: Fields) -> Array:
        return cls.synaptic_current(y) + y.ASCurrents_sum
