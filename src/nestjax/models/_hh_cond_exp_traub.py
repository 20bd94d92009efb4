from dataclasses import replace

from saiunit import ms, mV, nS

from .._neuron import ExpChannel, Parameter
from ._traub import Traub


class hh_cond_exp_traub(Traub):
    """Hodgkin-Huxley neuron after Traub and Miles, with exponentially decaying conductances."""

    V_T = -63.0 * mV
    tau_syn_ex = Parameter(5.0 * ms, "Decay time of the excitatory conductance", "positive", after="t_ref")
    tau_syn_in = Parameter(10.0 * ms, "Decay time of the inhibitory conductance", "positive")
    gsl_error_tol = replace(Traub.gsl_error_tol, default=1e-3, after="n")

    g_ex = ExpChannel(0.0 * nS, "Excitatory conductance", "w_ex", tau="tau_syn_ex", argument=None)
    g_in = ExpChannel(0.0 * nS, "Inhibitory conductance", "w_in", tau="tau_syn_in", argument=None)
