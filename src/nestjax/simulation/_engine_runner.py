"""Takes chunks of steps in the engine."""

import math

import jax
import numpy as np

from .._wiring import present_plan
from ..network import Assembly, Chosen, Course, Inputs, NetworkState, Watch, advance_in_engine, stretch_of
from ._inputs import Feed
from ._runner import Chunk, PureRunner, to_host

_advance = jax.jit(advance_in_engine, static_argnums=(0, 1, 2))


class EngineRunner(PureRunner):
    def __init__(self, assembly: Assembly, watch: Watch, chosen: Chosen, feed: Feed) -> None:
        super().__init__(assembly, watch, chosen)
        spec, plans = self.spec, [present_plan(connection) for connection in assembly.parts.connections]
        sizes = {name: math.prod(own.shape) for name, own in (*spec.neurons, *spec.generators)}
        timed = sum(series[0].size for series in feed.timed.values() if len(series))
        timed += sum(sizes[name] for name in feed.functions)
        delays = tuple((plan.shortest_in_steps(spec.dt), plan.longest_in_steps(spec.dt)) for plan in plans)
        self.stretch = stretch_of(
            spec, watch, {name: own.size for name, own in chosen.items()}, timed, delays
        )
        self.length = self.stretch.length

    def run(
        self, carry: NetworkState, first: int, steps: int, steady: Inputs, timed: Inputs
    ) -> tuple[NetworkState, Chunk]:
        course = Course(np.int32(steps), steady, timed, self.chosen)
        state, events = _advance(self.spec, self.watch, self.stretch, self.data, carry, course)
        return state, to_host(events)
