from dataclasses import replace

from saiunit import mV

from .._neuron import Recordable
from ._mat import AdaptiveThreshold


class mat2_psc_exp(AdaptiveThreshold):
    r"""Leaky integrator without a reset, whose threshold adapts on two time scales.

    The threshold is :math:`\omega + h_1 + h_2`.
    """

    V_th = Recordable(mV, AdaptiveThreshold.threshold)
    # NEST does not record this model's currents.
    I_syn_ex = replace(AdaptiveThreshold.I_syn_ex, record=None)
    I_syn_in = replace(AdaptiveThreshold.I_syn_in, record=None)
