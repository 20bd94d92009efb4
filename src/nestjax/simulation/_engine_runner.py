"""Takes chunks of steps in the engine."""

import math
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from .._utils import Values
from .._wiring import present_plan
from ..network import (
    Assembly,
    Chosen,
    Course,
    Events,
    Inputs,
    NetworkData,
    NetworkSpec,
    NetworkState,
    Stretch,
    Watch,
    advance_in_engine,
    merge_thin_tables,
    stretch_of,
)
from ._inputs import Feed
from ._runner import Chunk, PureRunner, to_host


@partial(jax.jit, static_argnums=(0, 1, 2), donate_argnames="plastic")
def _advance(
    spec: NetworkSpec,
    watch: Watch,
    stretch: Stretch,
    data: NetworkData,
    state: NetworkState,
    course: Course,
    plastic: dict[int, Values],
) -> tuple[NetworkState, Events]:
    """The states of plastic synapses are updated in place, as a copy may take longer than the steps."""
    return advance_in_engine(spec, watch, stretch, data, _with_synapses(state, plastic), course)


def _with_synapses(state: NetworkState, by_number: dict[int, Values]) -> NetworkState:
    return state._replace(projections=tuple(by_number.get(k, own) for k, own in enumerate(state.projections)))


@jax.jit
def _copied(states: dict[int, Values]) -> dict[int, Values]:
    return {k: {name: jnp.copy(x) for name, x in own.items()} for k, own in states.items()}


class EngineRunner(PureRunner):
    def __init__(self, assembly: Assembly, watch: Watch, chosen: Chosen, feed: Feed) -> None:
        super().__init__(assembly, watch, chosen)
        spec, plans = self.spec, [present_plan(connection) for connection in assembly.parts.connections]
        sizes = {name: math.prod(own.shape) for name, own in (*spec.neurons, *spec.generators)}
        timed = sum(series[0].size for series in feed.timed.values() if len(series))
        timed += sum(sizes[name] for name in feed.functions)
        delays = tuple((plan.shortest_in_steps(spec.dt), plan.longest_in_steps(spec.dt)) for plan in plans)
        self.data, delays = merge_thin_tables(spec, self.data, delays, assembly.parts.connections)
        self.stretch = stretch_of(
            spec, watch, {name: own.size for name, own in chosen.items()}, timed, delays
        )
        self.length, self.consumes = self.stretch.length, bool(assembly.plastic)

    def _plastic(self, carry: NetworkState) -> dict[int, Values]:
        return {number: carry.projections[number] for number in self.assembly.plastic}

    def start(self) -> NetworkState:
        """The model keeps its own states, in case that the run fails."""
        state = super().start()
        return _with_synapses(state, _copied(self._plastic(state))) if self.consumes else state

    def run(
        self, carry: NetworkState, first: int, steps: int, steady: Inputs, timed: Inputs
    ) -> tuple[NetworkState, Chunk]:
        course = Course(np.int32(steps), steady, timed, self.chosen)
        plastic = self._plastic(carry)
        rest = _with_synapses(carry, {number: {} for number in plastic})
        state, events = _advance(self.spec, self.watch, self.stretch, self.data, rest, course, plastic)
        return state, to_host(events)
