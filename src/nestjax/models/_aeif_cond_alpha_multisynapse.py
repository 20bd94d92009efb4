import numpy as np
from saiunit import ms, nS

from .._neuron import AlphaChannel, Parameter
from ._adex import MultisynapseAdEx


class aeif_cond_alpha_multisynapse(MultisynapseAdEx):
    """Adaptive exponential integrate-and-fire neuron with any number of alpha-shaped conductances."""

    tau_syn = Parameter(
        np.array([2.0]) * ms, "Time to peak of each receptor", "positive", per_receptor=True, after="V_th"
    )

    g = AlphaChannel(0.0 * nS, "Conductance of each receptor", "receptor", tau="tau_syn", after="V")
