"""`NESTNeuron`: declarations, units, states, inputs, and the order of a step."""

from .channels import AlphaChannel, BetaChannel, Channel, ExpChannel
from .declarations import Fields, Option, Parameter, Port, Recordable, Spike, Variable
from .neuron import NESTNeuron

__all__ = [
    "AlphaChannel",
    "BetaChannel",
    "Channel",
    "ExpChannel",
    "Fields",
    "NESTNeuron",
    "Option",
    "Parameter",
    "Port",
    "Recordable",
    "Spike",
    "Variable",
]
