import jax.numpy as jnp
from jax import Array
from saiunit import ms

from .._neuron import Fields, Parameter
from ._declarations import Trace
from ._synapse import NESTSynapse


class stdp_pl_synapse_hom(NESTSynapse):
    r"""Spike-timing dependent plasticity whose facilitation follows a power law of the weight.

    A spike of the target facilitates, and one of the source depresses, down to 0, before it is sent:

    .. math::

        w &\to w + \lambda w^\mu K_+ \\
        w &\to w - \alpha \lambda w K_-

    Here `w` is the weight's number in pA, nS or mV. The traces are those of `stdp_synapse`. Unlike in NEST,
    the parameters may differ by synapse.

    References
    ----------
    Morrison A, Aertsen A, Diesmann M (2007). Spike-timing-dependent plasticity in balanced random networks.
    Neural Computation 19, 1437-1467.
    """

    tau_plus = Parameter(20.0 * ms, "Time constant of facilitation", "positive")
    tau_minus = Parameter(20.0 * ms, "Time constant of depression", "positive")
    lambda_ = Parameter(0.1, "Step size")
    alpha = Parameter(1.0, "Depression relative to facilitation")
    mu = Parameter(0.4, "Exponent of the weight dependence of facilitation")

    Kplus = Trace("pre", "tau_plus", "Trace of the source's spikes")
    Kminus = Trace("post", "tau_minus", "Trace of the target's spikes")

    constraints = {"weight must be non-negative; use stdp_synapse for inhibition": lambda p: p.weight >= 0}

    @staticmethod
    def on_post(y: Fields, p: Fields) -> dict[str, Array]:
        return {"weight": y.weight + p.lambda_ * y.weight**p.mu * y.Kplus}

    @staticmethod
    def on_pre(y: Fields, p: Fields) -> dict[str, Array]:
        return {"weight": jnp.maximum(y.weight - p.lambda_ * p.alpha * y.weight * y.Kminus, 0)}
