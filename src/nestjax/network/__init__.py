"""Populations joined by delayed synapses and gap junctions."""

from .._wiring import all_to_all, fixed_indegree, fixed_outdegree, one_to_one, pairs, pairwise_bernoulli
from ._network import Network

__all__ = [
    "Network",
    "all_to_all",
    "fixed_indegree",
    "fixed_outdegree",
    "one_to_one",
    "pairs",
    "pairwise_bernoulli",
]
