"""Takes chunks of steps in the engine."""

import math
from functools import partial
from typing import NamedTuple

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
    Rings,
    Stretch,
    Watch,
    advance_in_engine,
    merge_thin_tables,
    stretch_of,
)
from ._inputs import Feed
from ._runner import Chunk, PureRunner, to_host

_LARGE_RINGS = 1 << 22  # bytes; long delays make them so


class _InPlace(NamedTuple):
    """The states that each call updates in place, as a copy of them may take longer than the steps."""

    synapses: dict[int, Values]  # of the plastic connections, by their numbers
    rings: Rings | None

    def within(self, state: NetworkState) -> NetworkState:
        projections = tuple(self.synapses.get(k, own) for k, own in enumerate(state.projections))
        return state._replace(projections=projections, rings=self.rings or state.rings)


@partial(jax.jit, static_argnums=(0, 1, 2), donate_argnames="in_place")
def _advance(
    spec: NetworkSpec,
    watch: Watch,
    stretch: Stretch,
    data: NetworkData,
    state: NetworkState,
    course: Course,
    in_place: _InPlace,
) -> tuple[NetworkState, Events]:
    return advance_in_engine(spec, watch, stretch, data, in_place.within(state), course)


@jax.jit
def _copied(states: _InPlace) -> _InPlace:
    copy: _InPlace = jax.tree.map(jnp.copy, states)
    return copy


class EngineRunner(PureRunner):
    def __init__(self, assembly: Assembly, watch: Watch, chosen: Chosen, feed: Feed) -> None:
        super().__init__(assembly, watch, chosen)
        spec, plans = self.spec, [present_plan(connection) for connection in assembly.parts.connections]
        timed = sum(series[0].size for series in feed.timed.values() if len(series))
        timed += sum(math.prod(spec.shapes[name]) for name in feed.functions)
        delays = tuple((plan.shortest_in_steps(spec.dt), plan.longest_in_steps(spec.dt)) for plan in plans)
        self.data, delays = merge_thin_tables(spec, self.data, delays, assembly.parts.connections)
        self.stretch = stretch_of(
            spec, watch, {name: own.size for name, own in chosen.items()}, timed, delays
        )
        rings = *assembly.parts.weights_in_flight.values(), *assembly.parts.currents_in_flight.values()
        self.has_large_rings = sum(ring.value.nbytes for ring in rings) > _LARGE_RINGS
        self.length, self.consumes = self.stretch.length, bool(assembly.plastic) or self.has_large_rings

    def _in_place(self, carry: NetworkState) -> _InPlace:
        synapses = {number: carry.projections[number] for number in self.assembly.plastic}
        return _InPlace(synapses, carry.rings if self.has_large_rings else None)

    def start(self) -> NetworkState:
        """The model keeps its own states, in case that the run fails."""
        state = super().start()
        return _copied(self._in_place(state)).within(state) if self.consumes else state

    def run(
        self, carry: NetworkState, first: int, steps: int, steady: Inputs, timed: Inputs
    ) -> tuple[NetworkState, Chunk]:
        course = Course(np.int32(steps), steady, timed, self.chosen)
        in_place = self._in_place(carry)
        rest = jax.tree.map(lambda _: None, in_place).within(carry)
        state, events = _advance(self.spec, self.watch, self.stretch, self.data, rest, course, in_place)
        return state, to_host(events)
