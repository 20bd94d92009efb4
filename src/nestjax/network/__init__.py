"""Populations joined by delayed synapses and gap junctions."""

from ._network import Network
from ._rules import all_to_all, fixed_indegree, fixed_outdegree, one_to_one, pairs, pairwise_bernoulli

__all__ = [
    "Network",
    "all_to_all",
    "fixed_indegree",
    "fixed_outdegree",
    "one_to_one",
    "pairs",
    "pairwise_bernoulli",
]

from .._neuron import NESTNeuron as _N
from .._neuron.selection import Sliceable as _S  # TEMPORARY

_N.__getitem__ = _S.__getitem__
_N.__iter__ = None  # TEMPORARY
