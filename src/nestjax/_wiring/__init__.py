"""Connection rules, and the tables of synapses that they make."""

from .assigning import to_rows
from .connection import Connection, ConnectionSlice
from .plan import Kind, Plan, Route
from .reading import bind_dt, from_rows, plan_of, row_order, tables_of, trainable_weights
from .rules import (
    EachPairOnce,
    Rule,
    all_to_all,
    as_rule,
    fixed_indegree,
    fixed_outdegree,
    one_to_one,
    pairs,
    pairwise_bernoulli,
)
from .saving import assigned_values, check_values, describe_connection, restore_values, value_checksums
from .shards import shard_tables
from .table import SynapseTable, Wiring
from .ticks import TICKS_PER_MS, ticks_to_steps

__all__ = [
    "TICKS_PER_MS",
    "Connection",
    "ConnectionSlice",
    "EachPairOnce",
    "Kind",
    "Plan",
    "Route",
    "Rule",
    "SynapseTable",
    "Wiring",
    "all_to_all",
    "as_rule",
    "assigned_values",
    "bind_dt",
    "check_values",
    "describe_connection",
    "fixed_indegree",
    "fixed_outdegree",
    "from_rows",
    "one_to_one",
    "pairs",
    "pairwise_bernoulli",
    "plan_of",
    "restore_values",
    "row_order",
    "shard_tables",
    "tables_of",
    "ticks_to_steps",
    "to_rows",
    "trainable_weights",
    "value_checksums",
]
