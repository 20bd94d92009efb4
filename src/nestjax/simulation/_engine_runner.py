"""Takes chunks of steps in the engine."""

import math
import time

import jax
import numpy as np

from .._wiring import present_plan
from ..network import Assembly, Chosen, Course, Inputs, NetworkState, Watch, advance_in_engine, stretch_of
from ._inputs import Feed
from ._runner import Chunk, PureRunner, to_host

_advance = jax.jit(advance_in_engine, static_argnums=(0, 1, 2))

_SECONDS_PER_CALL = 0.4  # machine code does not hear Ctrl-C, so that is how long it may have to wait
_FIRST_NEURON_STEPS = 1 << 21  # in a first call, whose speed is not known yet
_SYNAPSES_PER_NEURON = 500  # that take about as long as one neuron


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
        synapses = math.prod(spec.batch) * sum(plan.count for plan in plans)
        self.pace = 1 + _FIRST_NEURON_STEPS // (sum(sizes.values()) + synapses // _SYNAPSES_PER_NEURON)

    def run(
        self, carry: NetworkState, first: int, steps: int, steady: Inputs, timed: Inputs
    ) -> tuple[NetworkState, Chunk]:
        began = time.perf_counter()
        course = Course(np.int32(min(steps, self.pace)), steady, timed, self.chosen)
        state, events = _advance(self.spec, self.watch, self.stretch, self.data, carry, course)
        chunk = to_host(events)
        self.pace = 1 + int(chunk.steps * _SECONDS_PER_CALL / (time.perf_counter() - began))
        return state, chunk
