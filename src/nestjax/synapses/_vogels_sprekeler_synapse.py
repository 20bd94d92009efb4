from jax import Array
from saiunit import ms

from .._neuron import Fields, Parameter
from ._declarations import Trace, WeightParameter
from ._pairing import BOUNDED, strengthened, weakened
from ._synapse import NESTSynapse


class vogels_sprekeler_synapse(NESTSynapse):
    r"""Inhibitory plasticity that steers the target towards a firing rate.

    Spikes that are close in time strengthen the synapse, in either order, and each spike of the source also
    weakens it. At a spike of the target, and of the source:

    .. math::

        |w| &\to |w| + \eta K_+ \\
        |w| &\to |w| + \eta (K_- - \alpha)

    The weight stays between 0 and `Wmax`, which is negative for inhibition. The target settles near the rate
    `alpha / (tau + tau_minus)`. Give `tau_minus` the value of `tau` for the paper's symmetric window.

    References
    ----------
    Vogels TP, Sprekeler H, Zenke F, Clopath C, Gerstner W (2011). Inhibitory plasticity balances excitation
    and inhibition in sensory pathways and memory networks. Science 334, 1569-1573.
    """

    tau = Parameter(20.0 * ms, "Time constant of the source's trace", "positive")
    tau_minus = Parameter(20.0 * ms, "Time constant of the target's trace", "positive")
    alpha = Parameter(0.12, "Depression at each spike of the source, relative to eta")
    eta = WeightParameter(0.001, "Step size")
    Wmax = WeightParameter(1.0, "Bound of the weight, with its sign")

    Kplus = Trace("pre", "tau", "Trace of the source's spikes")
    Kminus = Trace("post", "tau_minus", "Trace of the target's spikes")

    constraints = BOUNDED
    default_weight = 0.5

    @staticmethod
    def on_post(y: Fields, p: Fields) -> dict[str, Array]:
        return {"weight": strengthened(y.weight, p.eta * y.Kplus, p.Wmax)}

    @staticmethod
    def on_pre(y: Fields, p: Fields) -> dict[str, Array]:
        weight = strengthened(y.weight, p.eta * y.Kminus, p.Wmax)
        return {"weight": weakened(weight, p.alpha * p.eta, p.Wmax)}
