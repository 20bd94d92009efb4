import numpy as np
from jax import Array
from saiunit import ms, mV, nS, pA

from .._neuron import AlphaChannel, Fields, Parameter, Receptor, Variable
from ._glif import AllenGLIF


class glif_cond(AllenGLIF):
    r"""The Allen Institute's generalized integrate-and-fire neuron, with alpha-shaped conductances.

    :math:`I_{syn} = -\sum_k g_k (V - E_{rev,k})`. Receptors are numbered from 1. As in NEST, the voltage
    feels the after-spike currents one step late. NEST calls `g` by the name `g_m` in this one model.
    A negative weight is accepted, as in NEST, and makes the conductance negative. To inhibit, send a positive
    weight to a receptor with a low `E_rev`.
    """

    tau_syn = Parameter(
        np.array([0.2, 2.0]) * ms,
        "Time to peak of each receptor",
        "positive",
        per_receptor=True,
        after="asc_r",
    )
    E_rev = Parameter(np.array([0.0, -85.0]) * mV, "Reversal potential of each receptor", per_receptor=True)
    gsl_error_tol = Parameter(
        1e-3, "Error tolerance of the solver", "positive", differentiable=False, after="spk_reset"
    )

    g_syn = AlphaChannel(
        0.0 * nS,
        "Conductance of each receptor",
        Receptor("receptor", signed=True),
        tau="tau_syn",
        argument=None,
        record="g",
    )
    I_asc = Variable(0.0 * pA, "The sum of the step before", argument=None, record=None, integrated=False)

    @staticmethod
    def begin_step(y: Fields, p: Fields) -> dict[str, Array]:
        return AllenGLIF.begin_step(y, p) | {"I_asc": y.ASCurrents_sum}

    @staticmethod
    def driving_current(y: Fields, p: Fields) -> Array:
        return (y.g_syn * (p.E_rev - y.V[..., None])).sum(axis=-1) + y.I_asc
