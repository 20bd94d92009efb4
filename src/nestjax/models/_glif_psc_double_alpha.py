import numpy as np
from jax import Array
from saiunit import ms, pA

from .._neuron import AlphaChannel, Fields, Parameter, Receptor
from ._glif import CurrentGLIF

_EACH = Receptor("receptor", signed=True)


class glif_psc_double_alpha(CurrentGLIF):
    """The Allen Institute's generalized integrate-and-fire neuron, with a fast and a slow alpha current.

    A weight starts both. The fast one peaks at the weight, and the slow one at `amp_slow` times the weight.
    """

    tau_syn_fast = Parameter(
        np.array([2.0]) * ms,
        "Time to peak of each fast current",
        "positive",
        per_receptor=True,
        after="asc_r",
    )
    tau_syn_slow = Parameter(
        np.array([6.0]) * ms, "Time to peak of each slow current", "positive", per_receptor=True
    )
    amp_slow = Parameter(
        np.array([0.3]), "Relative size of each slow current", "non-negative", per_receptor=True
    )

    i_fast = AlphaChannel(0.0 * pA, "Fast currents", _EACH, tau="tau_syn_fast", argument=None, record=None)
    i_slow = AlphaChannel(
        0.0 * pA, "Slow currents", _EACH, tau="tau_syn_slow", gain="amp_slow", argument=None, record=None
    )

    @staticmethod
    def synaptic_current(y: Fields) -> Array:
        return (y.i_fast + y.i_slow).sum(axis=-1)
