from saiunit import UNITLESS

from .._neuron import Fields, NESTNeuron, Port, Receptor, Spike


class parrot_neuron(NESTNeuron):
    """Repeats each spike that it receives, in the step in which it arrives, whatever the weight.

    A generator sends each target a train of its own. Put a parrot behind it to send one train to many, or
    to be the source of plastic synapses. Spikes onto `receptor_type=1` are not repeated. Outside a network,
    give it the number of spikes as `w_ex`. Gradients pass through it unchanged.
    """

    repeated = Port(UNITLESS, Receptor("repeated", 0, weighted=False))
    ignored = Port(UNITLESS, Receptor("ignored", 1, weighted=False))

    stepper = "map"

    @staticmethod
    def event(before: Fields, y: Fields, p: Fields) -> Spike:
        return Spike(y.repeated > 0, count=y.repeated)
