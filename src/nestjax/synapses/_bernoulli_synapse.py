from jax import Array

from .._neuron import Fields, Parameter
from ._synapse import NESTSynapse


class bernoulli_synapse(NESTSynapse):
    """A synapse of fixed weight that passes each spike on with the probability `p_transmit`.

    Several spikes in one step pass or fail one by one. Gradients are those of the expected transmission.
    """

    p_transmit = Parameter(1.0, "Probability that a spike passes", "non-negative")

    constraints = {"p_transmit must be at most 1": lambda p: p.p_transmit <= 1}

    @staticmethod
    def on_pre(y: Fields, p: Fields) -> dict[str, Array]:
        return {"sent": y.binomial(1, p.p_transmit) * y.weight}
