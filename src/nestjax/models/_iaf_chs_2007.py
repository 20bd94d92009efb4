import jax.numpy as jnp
import numpy as np
from jax import Array
from saiunit import ms, mV

from .._neuron import AlphaChannel, ExpChannel, Fields, NESTNeuron, Parameter, Spike, Variable
from ._shared import unused_tolerance

_THRESHOLD = 1.0  # mV


class iaf_chs_2007(NESTNeuron):
    r"""Thalamic relay cell that sums the potentials of its retinal inputs.

    .. math:: V = V_{syn} + V_{spike} + V_{noise} \, \xi

    Voltages are measured from rest, in a scale that puts the threshold at 1 mV. A weight is a plain number,
    and starts an alpha function in :math:`V_{syn}` that peaks at `V_epsp` times the weight. A spike lowers
    :math:`V_{spike}` by `V_reset`, and that decays with `tau_reset`.

    :math:`\xi` is the next entry of `noise`, which needs one for each step in which `V_noise` is above 0.
    The model takes no current and no negative weight.

    References
    ----------
    Carandini M, Horton JC, Sincich LC (2007). Thalamic filtering of retinal spike trains by postsynaptic
    summation. Journal of Vision 7(14), 20.
    """

    tau_epsp = Parameter(8.5 * ms, "Time to peak of a synaptic potential", "positive")
    tau_reset = Parameter(15.4 * ms, "Decay time of the reset", "positive")
    V_epsp = Parameter(0.77 * mV, "Peak of a synaptic potential", "non-negative")
    V_reset = Parameter(2.31 * mV, "What a spike takes from the voltage", "non-negative")
    V_noise = Parameter(0.0 * mV, "Scale of the noise", "non-negative")
    noise = Parameter(np.zeros(0), "A sample for each step", per="sample", indexed_by="samples_used")
    gsl_error_tol = unused_tolerance()

    V = Variable(0.0 * mV, "Membrane potential, which each step works out anew", integrated=False)
    V_syn = AlphaChannel(
        0.0,
        "Synaptic potential, as a plain number of mV",
        "w_ex",
        tau="tau_epsp",
        gain="V_epsp",
        argument=None,
        record=None,
    )
    V_spike = ExpChannel(0.0 * mV, "What is left of the resets", tau="tau_reset", argument=None, record=None)
    samples_used = Variable(0.0, "Number of samples used", argument=None, record=None, integrated=False)

    stepper = "exact"
    takes_current = False

    @staticmethod
    def settle(y: Fields, p: Fields) -> dict[str, Array]:
        noisy = p.V_noise > 0
        V = y.V_syn + y.V_spike + jnp.where(noisy, p.V_noise * p.noise, 0)
        return {"V": V, "samples_used": jnp.where(noisy, y.samples_used + 1, y.samples_used)}

    @staticmethod
    def event(before: Fields, y: Fields, p: Fields) -> Spike:
        return Spike(y.V >= _THRESHOLD, {"V": y.V - p.V_reset, "V_spike": y.V_spike - p.V_reset})

    @staticmethod
    def scaled_voltage(V: Array, p: Fields) -> Array:
        return V / _THRESHOLD - 1
