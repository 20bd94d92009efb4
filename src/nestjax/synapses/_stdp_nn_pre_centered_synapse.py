import jax.numpy as jnp
from jax import Array

from .._neuron import Fields, Variable
from ._declarations import Trace
from ._pairing import PairRule, depressed, facilitated


class stdp_nn_pre_centered_synapse(PairRule):
    """Spike-timing dependent plasticity, in which a source's spike pairs with the target's last and next.

    `Kplus` grows by 1 with each spike of the source, decays with `tau_plus`, and is used up by a spike of the
    target. `Kminus` goes to 1 at each spike of the target, and decays with `tau_minus`.

    References
    ----------
    Izhikevich EM, Desai NS (2003). Relating STDP to BCM. Neural Computation 15, 1511-1523.
    """

    Kplus = Variable(0.0, "Trace of the source's spikes since the target's last")
    Kminus = Trace("post", "tau_minus", "Trace of the target's last spike", nearest=True)

    constraints = {"Kplus must be non-negative": lambda p: p.Kplus >= 0}

    @staticmethod
    def evolve(y: Fields, p: Fields, h: Array) -> dict[str, Array]:
        return {"Kplus": y.Kplus * jnp.exp(-h / p.tau_plus)}

    @staticmethod
    def on_post(y: Fields, p: Fields) -> dict[str, Array]:
        return {"weight": facilitated(y, p), "Kplus": jnp.zeros_like(y.Kplus)}

    @staticmethod
    def on_pre(y: Fields, p: Fields) -> dict[str, Array]:
        return {"weight": depressed(y, p), "Kplus": y.Kplus + 1}
