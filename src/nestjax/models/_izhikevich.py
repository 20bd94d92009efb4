import math

import jax.numpy as jnp
from jax import Array
from saiunit import mV, pA

from .._neuron import Fields, NESTNeuron, Parameter, Port, Receptor, Spike, Variable
from ._shared import threshold_distance


class izhikevich(NESTNeuron):
    r"""Izhikevich's quadratic neuron with a recovery variable, whose voltage jumps by each weight, in mV.

    .. math::

        \dot V &= 0.04 V^2 + 5 V + 140 - U + I_e + I_{stim} \\
        \dot U &= a (b V - U)

    The numbers are taken in mV, ms and pA. If a step ends with `V` at or above `V_th`, the neuron spikes:
    `V` goes to `c`, and `U` grows by `d`.

    A step is one of Euler's. Without `consistent_integration` it is that of the paper: two half steps of
    `V`, in which the weights count as a current, and then one of `U`. That is meant for a `dt` of 1 ms.

    References
    ----------
    Izhikevich EM (2003). Simple model of spiking neurons. IEEE Transactions on Neural Networks 14, 1569-1572.
    """

    a = Parameter(0.02, "Rate of recovery, per ms")
    b = Parameter(0.2, "Sensitivity of recovery to the voltage")
    c = Parameter(-65.0 * mV, "Voltage after a spike")
    d = Parameter(8.0 * mV, "Recovery added by a spike")
    I_e = Parameter(0.0 * pA, "Constant input current")
    V_th = Parameter(30.0 * mV, "Voltage at which a spike is detected", infinite=math.inf)
    V_min = Parameter(-math.inf * mV, "Lower bound of the voltage", infinite=-math.inf)
    consistent_integration = Parameter(True, "Whether to use Euler's step, and not that of the paper")

    V = Variable(-65.0 * mV, "Membrane potential")
    U = Variable(-13.0 * mV, "Recovery variable", record="U_m")
    jump = Port(mV, Receptor("jump", signed=True))

    stepper = "map"

    @staticmethod
    def next_state(y: Fields, p: Fields) -> dict[str, Array]:
        def slope(V: Array) -> Array:
            return 0.04 * V * V + 5 * V + 140 - y.U + y.I_stim + p.I_e

        halfway = y.V + y.dt / 2 * (slope(y.V) + y.jump)
        published = halfway + y.dt / 2 * (slope(halfway) + y.jump)
        V = jnp.where(p.consistent_integration, y.V + (y.dt * slope(y.V) + y.jump), published)
        U = y.U + y.dt * p.a * (p.b * jnp.where(p.consistent_integration, y.V, V) - y.U)
        return {"V": jnp.where(p.V_min > V, p.V_min, V), "U": U}

    @staticmethod
    def event(before: Fields, y: Fields, p: Fields) -> Spike:
        return Spike(p.V_th <= y.V, {"V": p.c, "U": y.U + p.d})

    @staticmethod
    def scaled_voltage(V: Array, p: Fields) -> Array:
        return threshold_distance(V, p.V_th, p.c)
