import numpy as np
from jax import Array
from saiunit import ms, pA

from .._neuron import ExpChannel, Fields, Parameter, Receptor, Recordable
from ._iaf_psc import RefractoryIaF


class iaf_psc_exp_multisynapse(RefractoryIaF):
    """Leaky integrate-and-fire neuron with any number of exponentially decaying currents.

    :math:`I_{syn}` is their sum. Receptors are numbered from 1, and each takes weights of either sign.
    """

    tau_syn = Parameter(
        np.array([2.0]) * ms, "Decay time of each receptor", "positive", per_receptor=True, after="V_reset"
    )

    i_syn = ExpChannel(
        0.0 * pA,
        "Current of each receptor",
        Receptor("receptor", signed=True),
        tau="tau_syn",
        argument=None,
        record="I_syn",
    )
    I_syn = Recordable(pA, lambda y, p: y.i_syn.sum(axis=-1))

    @staticmethod
    def synaptic_current(y: Fields) -> Array:
        return y.i_syn.sum(axis=-1)
