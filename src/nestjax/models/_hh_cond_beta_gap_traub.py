from saiunit import ms, nS

from .._neuron import BetaChannel, Parameter
from ._traub import Traub


class hh_cond_beta_gap_traub(Traub):
    """Hodgkin-Huxley neuron after Traub and Miles, with conductances that rise and decay.

    NEST fixes the tolerance at 1e-3; `gsl_error_tol=1e-3` gives its numbers.
    """

    tau_rise_ex = Parameter(0.5 * ms, "Rise time of the excitatory conductance", "positive", after="t_ref")
    tau_decay_ex = Parameter(5.0 * ms, "Decay time of the excitatory conductance", "positive")
    tau_rise_in = Parameter(0.5 * ms, "Rise time of the inhibitory conductance", "positive")
    tau_decay_in = Parameter(10.0 * ms, "Decay time of the inhibitory conductance", "positive")

    g_ex = BetaChannel(
        0.0 * nS, "Excitatory conductance", "w_ex", taus=("tau_decay_ex", "tau_rise_ex"), argument=None
    )
    g_in = BetaChannel(
        0.0 * nS, "Inhibitory conductance", "w_in", taus=("tau_decay_in", "tau_rise_in"), argument=None
    )
