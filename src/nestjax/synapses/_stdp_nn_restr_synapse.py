import jax.numpy as jnp
from jax import Array

from .._neuron import Fields, Variable
from ._declarations import Trace
from ._pairing import PairRule, depressed, facilitated


class stdp_nn_restr_synapse(PairRule):
    """Spike-timing dependent plasticity, in which only spikes that follow each other directly make a pair.

    The traces are those of `stdp_nn_symm_synapse`. But a spike changes the weight only if the last one at the
    synapse came from the other side.

    References
    ----------
    Morrison A, Diesmann M, Gerstner W (2008). Phenomenological models of synaptic plasticity based on spike
    timing. Biological Cybernetics 98, 459-478.
    """

    Kplus = Trace("pre", "tau_plus", "Trace of the source's last spike", nearest=True, initial=1.0)
    Kminus = Trace("post", "tau_minus", "Trace of the target's last spike", nearest=True)
    answered = Variable(0.0, "1 if the target has spiked since the source did, else 0", argument=None)

    @staticmethod
    def on_post(y: Fields, p: Fields) -> dict[str, Array]:
        weight = jnp.where(y.answered == 0, facilitated(y, p), y.weight)
        return {"weight": weight, "answered": jnp.ones_like(weight)}

    @staticmethod
    def on_pre(y: Fields, p: Fields) -> dict[str, Array]:
        weight = jnp.where(y.answered == 1, depressed(y, p), y.weight)
        return {"weight": weight, "answered": jnp.zeros_like(weight)}
