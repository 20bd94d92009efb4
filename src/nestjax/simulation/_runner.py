"""The compiled core of `simulate`: any number of steps up to a chunk, as a pure function of the states."""

import math
from typing import Any

import brainstate
import jax
import jax.numpy as jnp
import saiunit as u

from .._core import magnitude
from .._neuron import NeuronInputs, StepContext, call_with
from .._wiring import Wiring
from ..network import Network
from ..network._stepping import advance
from ..stimuli import Stimulus
from ._placement import OneDevice
from ._request import ALONE, Probe

# A chunk's dense buffers bound the memory beyond what is recorded, and the wait for Ctrl-C.
_CHUNK_ELEMENTS = 1 << 21
_MIN_CHUNK, _MAX_CHUNK = 8, 1000


class _MoreStates(Exception):
    """Tracing met states outside the model, such as those that a user's function reads."""


class Runner:
    """Holds no values itself. `sources` are the currents that are called on each step, by population."""

    def __init__(
        self,
        placement: OneDevice,
        probes: dict[str, Probe],
        sources: dict[str, Any],
        dt: float,
        interval: int,
    ) -> None:
        self.placement, self.probes, self.sources = placement, probes, sources
        self.dt, self.interval = dt, interval
        self.model, self.neurons = placement.model, placement.neurons
        modules = [self.model, *(s for s in sources.values() if isinstance(s, Stimulus))]
        found = [state for module in modules for state in module.states().values()]
        self.states = list(dict.fromkeys(state for state in found if not isinstance(state, Wiring)))
        size = sum(math.prod(neuron._shape) for neuron in self.neurons.values())
        self.length = min(max(_CHUNK_ELEMENTS // max(size, 1), _MIN_CHUNK), _MAX_CHUNK)
        self.written: set[brainstate.State] = set()
        self._compiled = placement.compile(self._chunk, self.states)

    def run(
        self, values: list[Any], first: int, count: int, steady: Any, timed: Any
    ) -> tuple[list[Any], Any]:
        """The states' values after `count` steps from step `first`, and the buffers of spikes and samples."""
        while True:
            values = values + [self.placement.place(state) for state in self.states[len(values) :]]
            try:
                new, buffers = self._compiled(
                    values, self.placement.constants(), (first, count, steady, timed)
                )
            except _MoreStates:
                self._compiled = self.placement.compile(lambda *args: self._chunk(*args), self.states)
            else:
                new = [old if value is None else value for old, value in zip(values, new, strict=True)]
                return new, buffers

    def _chunk(self, values: list[Any], constants: Any, inputs: Any) -> Any:
        first, count, steady, timed = inputs
        first = jnp.asarray(first, jnp.int32)

        def step(k: Any, values: list[Any]) -> tuple[list[Any], Any]:
            currents = steady | {name: series[k] for name, series in timed.items()}
            return self._step(values, constants, first + k, currents)

        def body(k: Any, carry: Any) -> Any:
            values, (events, samples) = carry
            values, (new_events, new_samples) = step(k, values)
            # A sample's row is overwritten until its own step, which is cheaper than a branch.
            row = (first + k) // self.interval - first // self.interval
            events = jax.tree.map(lambda rows, new: rows.at[k].set(new), events, new_events)
            samples = jax.tree.map(lambda rows, new: rows.at[row].set(new), samples, new_samples)
            return values, (events, samples)

        after, (events, samples) = jax.eval_shape(step, jnp.int32(0), values)
        # A state that a user assigned may have another unit, type or shape than a step leaves it with.
        values = [_conform(value, like) for value, like in zip(values, after, strict=True)]
        buffers = tuple(
            jax.tree.map(lambda a, rows=rows: jnp.zeros((rows, *a.shape), a.dtype), tree)
            for tree, rows in ((events, self.length), (samples, self.length // self.interval + 2))
        )
        values, buffers = jax.lax.fori_loop(
            jnp.int32(0), jnp.asarray(count, jnp.int32), body, (values, buffers)
        )
        return [v if s in self.written else None for s, v in zip(self.states, values, strict=True)], buffers

    def _step(self, values: list[Any], constants: Any, step: jax.Array, currents: dict[str, Any]) -> Any:
        tables, parameters = constants
        originals = [state.value for state in self.states]
        t = step.astype(brainstate.environ.dftype()) * self.dt * u.ms
        trace = brainstate.StateTraceStack()
        try:
            for state, value in zip(self.states, values, strict=True):
                _assign(state, value)
            with (
                trace,
                brainstate.environ.context(t=t, i=step),
            ):
                for name, source in self.sources.items():
                    current = source() if isinstance(source, Stimulus) else source(t)
                    currents[name] = magnitude(self.neurons[name]._schema.name, "current", current, u.pA)
                # One value serves any shape, also that of a scalar neuron.
                currents = {k: v.reshape(()) if v.size == 1 else v for k, v in currents.items()}
                currents = {k: self.placement.local_current(k, v) * u.pA for k, v in currents.items()}
                with self.placement.local_neurons(parameters):
                    if isinstance(self.model, Network):
                        advance(self.model, currents, tables, self.dt, self.placement.part, False, step)
                    else:
                        current = currents.get(ALONE, 0.0 * u.pA).mantissa
                        call_with(
                            self.model, NeuronInputs(current), StepContext(step, self.dt, self.dt), False
                        )
                    outputs = self._outputs()
            results = [state.value for state in self.states]
        finally:
            for state, value in (
                *zip(trace.states, trace.original_state_values, strict=True),
                *zip(self.states, originals, strict=True),
            ):
                _assign(state, value)
        self.written |= {
            state for state, written in zip(trace.states, trace.been_writen, strict=True) if written
        }
        if unknown := [state for state in trace.states if state not in set(self.states)]:
            self.states += unknown
            raise _MoreStates
        return results, outputs

    def _outputs(self) -> tuple[Any, Any]:
        events: dict[str, Any] = {}
        for name, neuron in self.neurons.items():
            events[name] = {"counts": neuron.spike_count.value.ravel()}
            if "last_spike_offset" in neuron._schema.variables:
                events[name]["offsets"] = neuron.last_spike_offset.value.mantissa.ravel()
        samples: dict[str, Any] = {name: {} for name in self.probes}
        for name, probe in self.probes.items():
            neuron = self.neurons[name]
            for variable in probe.variables:
                value = u.get_mantissa(neuron.recordables[variable]).reshape(-1, math.prod(neuron.varshape))
                if probe.neurons is not None:
                    value = value[:, self.placement.local_choice(name, probe.neurons)]
                samples[name][variable] = value.ravel()
        return events, samples


def _assign(state: brainstate.State, value: Any) -> None:
    # `restore_value` refuses a change of unit, and `value =` a tracer outside brainstate's own traces.
    state._write_value(value)


def _conform(value: Any, like: Any) -> Any:
    if isinstance(like, u.Quantity):
        value = u.Quantity(value.to_decimal(like.unit), unit=like.unit)
    return jax.tree.map(
        lambda x, a: jnp.broadcast_to(x if x.dtype == a.dtype else x.astype(a.dtype), a.shape), value, like
    )
