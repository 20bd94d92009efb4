import numpy as np
from jax import Array
from saiunit import ms, pA

from .._neuron import AlphaChannel, Fields, Parameter, Receptor
from ._glif import CurrentGLIF
from ._shared import flag_for_refractory


class glif_psc(CurrentGLIF):
    """The Allen Institute's generalized integrate-and-fire neuron, with alpha-shaped currents."""

    tau_syn = Parameter(
        np.array([2.0]) * ms, "Time to peak of each receptor", "positive", per_receptor=True, after="asc_r"
    )

    i_syn = AlphaChannel(
        0.0 * pA,
        "Current of each receptor",
        Receptor("receptor", signed=True),
        tau="tau_syn",
        argument=None,
        record=None,
    )
    ref_var = flag_for_refractory()

    @staticmethod
    def synaptic_current(y: Fields) -> Array:
        return y.i_syn.sum(axis=-1)
