import jax.numpy as jnp
import numpy as np
from jax import Array
from saiunit import Hz, ms, mV, pA, pF

from .._neuron import (
    ExpChannel,
    Fields,
    NESTNeuron,
    Option,
    Parameter,
    Port,
    Random,
    Receptor,
    Spike,
    Variable,
    where_needed,
)

_TIC = 1e-3  # ms; times are rounded to this
_STEEPEST = 50  # an exponent beyond which the rate could overflow in float32


def _rate(V: Array, p: Fields) -> Array:
    return p.c_1 * V + p.c_2 * jnp.exp(jnp.minimum(p.c_3 * V, _STEEPEST))


class pp_psc_delta(NESTNeuron):
    r"""Point process whose rate follows a leaky voltage, which jumps by each weight, in mV.

    .. math::

        \dot V &= -V / \tau_m + (I_e + I_{stim}) / C_m \\
        \lambda &= \max(0, \; c_1 (V - E_{sfa}) + c_2 \, e^{c_3 (V - E_{sfa})})

    `V` is measured from rest. The neuron spikes at random, at the rate :math:`\lambda`, except in the dead
    time after a spike. With a `dead_time` of 0, a step holds a Poisson number of spikes. Each adds `q_sfa` to
    the parts of :math:`E_{sfa}`, which decay with `tau_sfa`. The surrogate sees :math:`\lambda \tau_m - 1`.

    References
    ----------
    Jolivet R, Rauch A, Lüscher HR, Gerstner W (2006). Predicting spike timing of neocortical pyramidal
    neurons by simple threshold models. Journal of Computational Neuroscience 21, 35-49.
    """

    tau_m = Parameter(10.0 * ms, "Membrane time constant", "positive")
    C_m = Parameter(250.0 * pF, "Membrane capacitance", "positive")
    dead_time = Parameter(1.0 * ms, "Time without spikes, or its mean", "non-negative", differentiable=False)
    dead_time_random = Option(
        False, "Whether each dead time is drawn from a gamma distribution", after="dead_time"
    )
    dead_time_shape = Parameter(
        1.0, "Shape of that distribution", differentiable=False, after="dead_time_random"
    )
    with_reset = Parameter(True, "Whether a spike sets V to 0")
    tau_sfa = Parameter(np.zeros(0) * ms, "Decay times of the threshold", "positive", per="threshold part")
    q_sfa = Parameter(np.zeros(0) * mV, "What a spike adds to the threshold", per="threshold part")
    c_1 = Parameter(0.0 * (Hz / mV), "Slope of the rate's linear part")
    c_2 = Parameter(1.238 * Hz, "Factor of the rate's exponential part")
    c_3 = Parameter(0.25 / mV, "Steepness of the rate's exponential part", "non-negative")
    I_e = Parameter(0.0 * pA, "Constant input current")
    t_ref_remaining = Parameter(0.0 * ms, "Dead time at the start", "non-negative", differentiable=False)

    count = Random("poisson", argument="rng_key", after="gsl_error_tol")
    pause = Random("gamma")
    V = Variable(0.0 * mV, "Membrane potential")
    E_sfa = Variable(0.0 * mV, "Threshold in the last step", argument=None, integrated=False)
    sfa = ExpChannel(
        0.0 * mV, "Parts of the threshold", tau="tau_sfa", argument=None, record=None, per="threshold part"
    )
    wait = Variable(ms, "What is left of the first dead time", argument=None, record=None, integrated=False)
    jump = Port(mV, Receptor("jump", signed=True))

    constraints = {"dead_time_shape must be at least 1": lambda p: p.dead_time_shape >= 1}
    stepper = "exact"
    refractory_parameter = "dead_time"

    @staticmethod
    def initial_state(given: dict[str, Array], p: Fields) -> dict[str, Array]:
        return {"wait": p.t_ref_remaining}

    @staticmethod
    def vector_field(y: Fields, p: Fields) -> dict[str, Array]:
        return {"V": -y.V / p.tau_m + (p.I_e + y.I_stim) / p.C_m}

    @staticmethod
    def settle(y: Fields, p: Fields) -> dict[str, Array]:
        return {"V": y.V + y.jump, "E_sfa": y.sfa.sum(axis=-1), "wait": jnp.maximum(y.wait - y.dt, 0)}

    @classmethod
    def event(cls, before: Fields, y: Fields, p: Fields) -> Spike:
        V = y.V - y.E_sfa
        count = y.count(_rate(V, p) * y.dt)
        count = jnp.where(p.dead_time > 0, jnp.minimum(count, 1), count)
        dead_time = jnp.where(p.dead_time > 0, jnp.maximum(p.dead_time, y.dt), 0)
        if p.dead_time_random:
            dead_time *= (
                where_needed(count > 0, lambda: y.pause(p.dead_time_shape), count) / p.dead_time_shape
            )
        reset = {"V": jnp.where(p.with_reset, 0, y.V), "sfa": y.sfa + p.q_sfa * count[..., None]}
        free = before.wait < _TIC / 2
        distance = cls.scaled_voltage(V, p)
        return Spike(
            (count > 0) & free, reset, distance=distance, armed=free, count=count, dead_time=dead_time
        )

    @staticmethod
    def scaled_voltage(V: Array, p: Fields) -> Array:
        return _rate(V, p) * p.tau_m - 1
