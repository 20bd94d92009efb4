import numpy as np
from saiunit import ms, nS

from .._neuron import BetaChannel, Parameter
from ._adex import MultisynapseAdEx


class aeif_cond_beta_multisynapse(MultisynapseAdEx):
    """Adaptive exponential integrate-and-fire neuron with any number of conductances that rise and decay."""

    tau_rise = Parameter(
        np.array([2.0]) * ms, "Rise time of each receptor", "positive", per_receptor=True, after="V_th"
    )
    tau_decay = Parameter(np.array([20.0]) * ms, "Decay time of each receptor", "positive", per_receptor=True)

    g = BetaChannel(
        0.0 * nS, "Conductance of each receptor", "receptor", taus=("tau_rise", "tau_decay"), after="V"
    )

    constraints = {"tau_decay must be at least tau_rise": lambda p: p.tau_decay >= p.tau_rise}
