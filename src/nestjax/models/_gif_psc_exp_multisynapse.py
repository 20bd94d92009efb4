import numpy as np
from jax import Array
from saiunit import ms, pA

from .._neuron import ExpChannel, Fields, Parameter, Receptor
from ._gif import GeneralizedIaF
from ._shared import unused_tolerance


class gif_psc_exp_multisynapse(GeneralizedIaF):
    """Generalized integrate-and-fire neuron with escape noise and any number of decaying currents.

    :math:`I_{syn}` is their sum. Receptors are numbered from 1, and each takes weights of either sign.
    """

    tau_syn = Parameter(
        np.array([2.0]) * ms, "Decay time of each receptor", "positive", per_receptor=True, after="t_ref"
    )

    i_syn = ExpChannel(
        0.0 * pA,
        "Current of each receptor",
        Receptor("receptor", signed=True),
        tau="tau_syn",
        argument=None,
        record=None,
    )
    gsl_error_tol = unused_tolerance(after="spk_reset")  # type: ignore[assignment]

    stepper = "exact"

    @staticmethod
    def synaptic_current(y: Fields, p: Fields) -> Array:
        return y.i_syn.sum(axis=-1)
