import numpy as np
from jax import Array
from saiunit import ms, mV, nS

from .._neuron import ExpChannel, Fields, Parameter
from ._gif import GeneralizedIaF


class gif_cond_exp_multisynapse(GeneralizedIaF):
    r"""Generalized integrate-and-fire neuron with escape noise and any number of decaying conductances.

    :math:`I_{syn} = -\sum_k g_k (V - E_{rev,k})`. Receptors are numbered from 1.
    """

    tau_syn = Parameter(
        np.array([2.0]) * ms, "Decay time of each receptor", "positive", per_receptor=True, after="t_ref"
    )
    E_rev = Parameter(np.array([0.0]) * mV, "Reversal potential of each receptor", per_receptor=True)

    g = ExpChannel(
        0.0 * nS, "Conductance of each receptor", "receptor", tau="tau_syn", argument=None, record=None
    )

    @staticmethod
    def synaptic_current(y: Fields, p: Fields) -> Array:
        return (y.g * (p.E_rev - y.V[..., None])).sum(axis=-1)
