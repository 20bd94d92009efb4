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
