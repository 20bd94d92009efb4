from jax import Array
from saiunit import ms

from .._neuron import Fields, Parameter
from ._declarations import Trace, WeightParameter
from ._pairing import BOUNDED, strengthened, weakened
from ._synapse import NESTSynapse


class stdp_triplet_synapse(NESTSynapse):
    r"""Spike-timing dependent plasticity from pairs and triplets of spikes.

    Each side has a fast and a slow trace. A spike of the target facilitates, and one of the source depresses
    before it is sent:

    .. math::

        |w| &\to |w| + K_+ (A_+ + A_{+,triplet} K_{-,triplet}) \\
        |w| &\to |w| - K_- (A_- + A_{-,triplet} K_{+,triplet})

    The weight stays between 0 and `Wmax`.

    References
    ----------
    Pfister JP, Gerstner W (2006). Triplets of spikes in a model of spike timing-dependent plasticity.
    Journal of Neuroscience 26, 9673-9682.
    """

    tau_plus = Parameter(16.8 * ms, "Time constant of the source's fast trace", "positive")
    tau_plus_triplet = Parameter(101.0 * ms, "Time constant of the source's slow trace", "positive")
    tau_minus = Parameter(20.0 * ms, "Time constant of the target's fast trace", "positive")
    tau_minus_triplet = Parameter(110.0 * ms, "Time constant of the target's slow trace", "positive")
    Aplus = WeightParameter(5e-10, "Facilitation by a pair")
    Aminus = WeightParameter(7e-3, "Depression by a pair")
    Aplus_triplet = WeightParameter(6.2e-3, "Facilitation by a triplet")
    Aminus_triplet = WeightParameter(2.3e-4, "Depression by a triplet")
    Wmax = WeightParameter(100.0, "Bound of the weight, with its sign")

    Kplus = Trace("pre", "tau_plus", "Fast trace of the source's spikes")
    Kplus_triplet = Trace("pre", "tau_plus_triplet", "Slow trace of the source's spikes")
    Kminus = Trace("post", "tau_minus", "Fast trace of the target's spikes")
    Kminus_triplet = Trace("post", "tau_minus_triplet", "Slow trace of the target's spikes")

    constraints = BOUNDED

    @staticmethod
    def on_post(y: Fields, p: Fields) -> dict[str, Array]:
        change = y.Kplus * (p.Aplus + p.Aplus_triplet * y.Kminus_triplet)
        return {"weight": strengthened(y.weight, change, p.Wmax)}

    @staticmethod
    def on_pre(y: Fields, p: Fields) -> dict[str, Array]:
        change = y.Kminus * (p.Aminus + p.Aminus_triplet * y.Kplus_triplet)
        return {"weight": weakened(y.weight, change, p.Wmax)}
