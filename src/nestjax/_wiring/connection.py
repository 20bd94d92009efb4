"""The synapses that one call of `connect` makes."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import brainstate
import jax
import numpy as np
import saiunit as u

from .._core import Picklable, Selection, magnitude, require
from . import assigning, reading
from .listing import draw_seed, survey
from .plan import Plan, Route
from .recipe import Recipe, index_types, require_room, value_type
from .rule import Ends, Rule, Space
from .table import Wiring, on_device, reversed_table
from .trained_delays import checked_limit, layout_of, present_ticks
from .values import SynapseValues, is_live, places_in
from .view import SynapseView

if TYPE_CHECKING:
    from .view import Index


class Connection(brainstate.graph.Node, SynapseView, Picklable):
    """What `connect` returns. `len()` counts the synapses; the properties are copies, in one order.

    That order is NEST's for arrays of values: by target, or for `fixed_outdegree` and `fixed_total_number` by
    source. `weights` and
    `delays` can be assigned, with whatever `connect` takes. `connection[:10]` picks some of the synapses, to
    read or assign likewise.
    """

    def __init__(
        self,
        route: Route,
        pre: Selection,
        post: Selection,
        rule: Rule,
        weight: object,
        delay: object,
        channels: np.ndarray | None = None,
        space: Space | None = None,
        max_delay: object = None,
    ) -> None:
        owner = route.owner
        ends = Ends(pre.indices, post.indices, pre.population is post.population, space)
        if route.kind == "gap":
            rule = rule._for_junctions(ends)
        sizes = math.prod(pre.population.varshape), math.prod(post.population.varshape)
        rule.check(ends)
        weight = (
            rule._default_weight(route.unit) if weight is None else rule._adapted(owner, "weight", weight)
        )
        delay = rule._adapted(owner, "delay", delay)
        trainable, values = is_live(owner, "weight", weight, route.unit), {}
        trained_shape: tuple[int, ...] = ()
        if trainable:
            numbers = magnitude(owner, "weight", weight, route.unit)
            require(owner, "weight", numbers, route.unit, route.sign, "synapse")
            self.weight, trained_shape = weight, numbers.shape
        else:
            values["weights"] = SynapseValues(owner, "weight", route.unit, route.sign).given(weight)
        trains_delays = route.kind != "gap" and is_live(owner, "delay", delay, u.ms)
        if trains_delays or max_delay is not None:
            # The table keeps the limit, which sizes the buffers. The delays are read anew on every call.
            values["delays"] = checked_limit(route, trains_delays, max_delay)
        elif route.kind != "gap":
            values["delays"] = SynapseValues(owner, "delay", u.ms, "positive").given(delay)
        if channels is not None:
            values["channels"] = SynapseValues(owner, "receptor_type", u.UNITLESS, None, channels)

        indices = index_types(route, sizes, math.prod(trained_shape) > 1)
        varying = [value_type(name) for name, given in values.items() if given.shared is None]
        require_room(route, rule.expected(ends), [*indices.values(), *varying])
        is_random = rule.is_random or any(given.initializer is not None for given in values.values())
        # Among several processes each builds only its own part, when `simulate` knows the mesh.
        alone = jax.process_count() == 1
        listing, pairs = survey(rule, ends, sizes, draw_seed(owner) if is_random else 0, keep=alone)
        places = places_in(owner, "weight", trained_shape, listing)
        fitted = {
            k: v.fitted(listing, listing.seed, pairs if alone else listing.pairs()) for k, v in values.items()
        }
        self._recipe = Recipe(listing, fitted, indices, places)

        self.tables: list[dict[str, Wiring]] = []
        if alone:
            tables = [self._recipe.whole_table(self._recipe.dtypes, pairs)]
            tables[0] |= self._recipe.shared_columns()
            if route.kind == "gap":
                tables.append(reversed_table(tables[0], sizes[1]))
            self.tables = [{k: Wiring(on_device(table.pop(k))) for k in sorted(table)} for table in tables]
            self._recipe = self._recipe.handed_to_table()
        self._plan = Plan(
            route, listing.count, sizes, listing.checksum, 0, 0, trainable, trains_delays=trains_delays
        )
        shortest, longest = reading.delay_range(self)
        self._plan = self._first_plan = replace(self._plan, shortest=shortest, longest=longest)
        self._trained_size = math.prod(trained_shape)
        self._assigned: frozenset[str] = frozenset()
        self._memo = reading.Memo()
        if trains_delays:
            self.delay = delay
            self._trained_delays, self.delay_rows = layout_of(self, reading.row_order(self))
            present_ticks(self)

    def __setattr__(self, name: str, value: object) -> None:
        plan = getattr(self, "_plan", None) if name in ("weight", "delay") else None
        if plan is not None and not (plan.trainable if name == "weight" else plan.trains_delays):
            raise AttributeError(
                f"{self._plan.owner}: {name} cannot be assigned; assign {name}s, or connect a ParamState."
            )
        super().__setattr__(name, value)

    def __len__(self) -> int:
        return self._plan.count

    def __repr__(self) -> str:
        return f"Connection({self._plan.route.pre!r} to {self._plan.route.post!r}, {len(self)} synapses)"

    def __getitem__(self, index: "Index") -> "ConnectionSlice":
        return ConnectionSlice(self, self._picked(index))

    def _read(self, name: str) -> np.ndarray:
        return reading.column(self, name)

    def _write(self, name: str, value: object) -> None:
        assigning.assign(self, name, value)


class ConnectionSlice(SynapseView):
    """Some synapses of a connection, as `connection[:10]` gives them, to read, assign or record."""

    def __init__(self, connection: Connection, indices: np.ndarray) -> None:
        self.connection, self.indices = connection, indices

    def __setattr__(self, name: str, value: object) -> None:
        if name not in ("connection", "indices", "weights", "delays"):
            raise AttributeError(f"{self._plan.owner}: {name} cannot be assigned; assign weights or delays.")
        super().__setattr__(name, value)

    @property
    def _plan(self) -> Plan:  # type: ignore[override]
        return self.connection._plan

    def __len__(self) -> int:
        return len(self.indices)

    def __repr__(self) -> str:
        return f"{len(self)} of {self.connection!r}"

    def __getitem__(self, index: "Index") -> "ConnectionSlice":
        return ConnectionSlice(self.connection, self.indices[self._picked(index)])

    def _read(self, name: str) -> np.ndarray:
        picked: np.ndarray = self.connection._read(name)[self.indices]
        return picked

    def _write(self, name: str, value: object) -> None:
        assigning.assign_some(self.connection, self.indices, name, value)
