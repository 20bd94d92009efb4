"""The synapses that one call of `connect` makes."""

from collections.abc import Iterator
from typing import Any

import brainstate
import jax
import numpy as np
import saiunit as u

from .._core import Selection, magnitude, require, with_unit
from ._plan import Columns, Plan, Route
from ._rules import Rule
from ._values import TICKS_PER_MS, SynapseValues, is_live, ticks_to_steps


class Connection(brainstate.graph.Node):
    """What `connect` returns. `len()` counts the synapses; the properties are copies, in one order.

    That order is NEST's for arrays of values: by target, or for `fixed_outdegree` by source.
    """

    def __init__(
        self, route: Route, pre: Selection, post: Selection, rule: Rule, weight: Any, delay: Any
    ) -> None:
        owner = f"{'connect_gap' if route.kind == 'gap' else 'connect'}({route.pre!r}, {route.post!r})"
        plan = Plan(owner, route, pre, post, rule)
        if is_live(owner, "weight", weight, route.unit):
            self.weight, plan.live = weight, True
            numbers = magnitude(owner, "weight", weight, route.unit)
            require(owner, "weight", numbers, route.unit, route.sign, "synapse")
            shapes = {"weight": numbers.shape}
        else:
            plan.fixed["weights"], shapes = SynapseValues(owner, "weight", weight, route.unit, route.sign), {}
        if route.kind != "gap":
            if is_live(owner, "delay", delay, u.ms):
                raise ValueError(
                    f"{owner}: delay has no gradient, so it cannot be trained; give it a fixed value."
                )
            plan.fixed["delays"] = SynapseValues(owner, "delay", delay, u.ms, "positive")
        shapes |= {v.name: v.array.shape for v in plan.fixed.values() if v.array is not None}
        plan.survey(shapes)
        self._plan = plan
        # Among several processes each builds only its own part, when `simulate` knows the mesh.
        self.tables = [] if jax.process_count() > 1 else plan.build_whole()

    def __setattr__(self, name: str, value: Any) -> None:
        fixed = "_plan" in vars(self) and not self._plan.live
        if name in ("weights", "delay", "delays") or (name == "weight" and fixed):
            raise AttributeError(
                f"{self._plan.owner}: {name} cannot be assigned; to change weights later, pass connect a "
                "brainstate.ParamState and set its value."
            )
        super().__setattr__(name, value)

    def __len__(self) -> int:
        return self._plan.count

    def __repr__(self) -> str:
        return f"Connection({self._plan.route.pre!r} to {self._plan.route.post!r}, {len(self)} synapses)"

    def _synapses(self) -> Iterator[Columns]:
        return self._plan.synapses(
            {k: np.asarray(v.value) for k, v in self.tables[0].items()} if self.tables else None
        )

    def _column(self, name: str) -> np.ndarray:
        return np.concatenate([np.zeros(0, int), *(block[name] for block in self._synapses())])

    @property
    def sources(self) -> np.ndarray:
        """The flat index of each synapse's source in its population."""
        return self._column("sources")

    @property
    def targets(self) -> np.ndarray:
        """The flat index of each synapse's target in its population."""
        return self._column("targets")

    @property
    def weights(self) -> Any:
        """The present weight of each synapse."""
        weights = self._present_weights()
        weights = self._column("weights") if weights is None else np.broadcast_to(weights, len(self))
        return with_unit(np.array(weights, float), self._plan.route.unit)

    @property
    def delays(self) -> u.Quantity:
        """The delay of each synapse: on the grid, once there is a `dt`. Gap junctions have none."""
        plan = self._plan
        ticks = self._column("delays") if "delays" in plan.columns else np.full(len(self), plan.longest)
        return (ticks / TICKS_PER_MS if plan.dt is None else ticks_to_steps(ticks, plan.dt) * plan.dt) * u.ms

    def _present_weights(self) -> Any:
        """One for all, or one for each synapse in their order; None if the table has them."""
        plan = self._plan
        if not plan.live:
            return plan.fixed["weights"].shared
        weights = magnitude(plan.owner, "weight", self.weight, plan.route.unit)
        if weights.size != 1 and (weights.size != plan.count or not plan.live_for_each):
            raise ValueError(
                f"{plan.owner}: weight now has shape {weights.shape}; keep the shape that connect got."
            )
        return weights.reshape(() if weights.size == 1 else -1)

    def _check_weights(self) -> None:
        """Training may have moved them out of their range."""
        plan = self._plan
        if plan.live:
            require(
                plan.owner, "weight", self._present_weights(), plan.route.unit, plan.route.sign, "synapse"
            )
