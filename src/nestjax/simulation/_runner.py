"""The ways to take a chunk of steps. Each works on copies of the states, until it is told to commit them."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
import saiunit as u

from .._core import Numbers
from .._neuron import state_of, write_state
from .._utils import Values
from ..network import (
    Assembly,
    Chosen,
    Course,
    Events,
    Inputs,
    NetworkState,
    Spikes,
    Watch,
    advance,
    chunk_length,
    observe,
    repeat,
)
from ._functions import Functions, at_step, evaluate
from ._traced import Code, StateValues, trace

Carry = TypeVar("Carry")


class Chunk(NamedTuple):
    """What some steps recorded, on the host."""

    steps: int
    spikes: dict[str, Spikes]
    samples: dict[str, dict[str, np.ndarray]]


class Runner(Generic[Carry]):
    length: int  # the most steps in a chunk
    consumes = False  # whether `run` works in the memory of its carry, which is of no use afterwards

    def start(self) -> Carry:
        raise NotImplementedError

    def run(self, carry: Carry, first: int, steps: int, steady: Inputs, timed: Inputs) -> tuple[Carry, Chunk]:
        """Take `steps` steps from step `first`, or fewer but at least one."""
        raise NotImplementedError

    def synapses(self, carry: Carry, number: int) -> Values:
        """The state of a connection."""
        raise NotImplementedError

    def commit(self, carry: Carry) -> None:
        raise NotImplementedError


def to_host(events: Events) -> Chunk:
    steps = int(events.steps)
    spikes = {name: spikes.listed(steps) for name, spikes in events.spikes.items()}
    samples = {name: {k: np.asarray(rows) for k, rows in own.items()} for name, own in events.samples.items()}
    return Chunk(steps, spikes, samples)


_advance = jax.jit(advance, static_argnums=(0, 1))


class PureRunner(Runner[NetworkState]):
    """For a model without users' code in its step. All models of one structure share the program."""

    def __init__(self, assembly: Assembly, watch: Watch, chosen: Chosen) -> None:
        self.assembly, self.watch, self.chosen = assembly, watch, chosen
        self.spec, self.data = assembly.spec.without_surrogates(), assembly.data()
        self.length = chunk_length(self.spec, watch)

    def start(self) -> NetworkState:
        return self.assembly.state()

    def run(
        self, carry: NetworkState, first: int, steps: int, steady: Inputs, timed: Inputs
    ) -> tuple[NetworkState, Chunk]:
        course = Course(np.int32(steps), steady, timed, self.chosen)
        state, events = _advance(self.spec, self.watch, self.data, carry, course)
        return state, to_host(events)

    def synapses(self, carry: NetworkState, number: int) -> Values:
        return carry.projections[number]

    def commit(self, carry: NetworkState) -> None:
        self.assembly.write(carry)


class _Arguments(NamedTuple):
    step: jax.Array
    inputs: Inputs
    chosen: Chosen


class ShellRunner(Runner[StateValues]):
    """Repeats a trace of the shells' own step, with whatever users' code and states that involves."""

    def __init__(
        self, assembly: Assembly, watch: Watch, chosen: Chosen, functions: Functions, inputs: Inputs
    ) -> None:
        """`inputs` are an example of one step's."""
        self.assembly = assembly
        self.watch, self.chosen, self.length = watch, chosen, chunk_length(assembly.spec, watch)
        # A state that a user assigned may have another unit, type or shape than a step leaves it with.
        for neuron in assembly.neurons.values():
            write_state(neuron, state_of(neuron), *neuron.clock.read())
        assembly.data()  # checks the values, which the trace will not see
        example = _Arguments(jnp.int32(0), inputs, chosen)
        self.traced = trace(partial(_shell_step, assembly, watch, functions), example)

    def start(self) -> StateValues:
        return self.traced.read()

    def run(
        self, carry: StateValues, first: int, steps: int, steady: Inputs, timed: Inputs
    ) -> tuple[StateValues, Chunk]:
        traced, course = self.traced, Course(np.int32(steps), steady, timed, self.chosen)
        static = traced.code, tuple(traced.written), self.length, self.watch.interval
        written, events = _repeat_code(*static, traced.constants, carry, np.int32(first), course)
        return [old if new is None else new for old, new in zip(carry, written, strict=True)], to_host(events)

    def synapses(self, carry: StateValues, number: int) -> Values:
        values = dict(zip(map(id, self.traced.states), carry, strict=True))
        return {
            k: jnp.asarray(values[id(state)]) for k, state in self.assembly.synapse_states(number).items()
        }

    def commit(self, carry: StateValues) -> None:
        self.traced.write(carry)


def _shell_step(assembly: Assembly, watch: Watch, functions: Functions, arguments: _Arguments) -> Events:
    inputs = arguments.inputs | evaluate(assembly, functions, arguments.step)
    with at_step(assembly, arguments.step):
        data, state, outputs = assembly.step(inputs, None, watch.names, raises=False)
    recordables: Mapping[str, dict[str, jax.Array]] = {
        name: {k: u.get_mantissa(v) for k, v in assembly.neurons[name].recordables.items()}
        for name, _ in watch.probes
        if name in assembly.custom
    }
    return observe(assembly.spec, watch, arguments.chosen, data, state, outputs, recordables)


@partial(jax.jit, static_argnums=(0, 1, 2, 3))
def _repeat_code(
    code: Code[_Arguments, Events],
    written: tuple[bool, ...],
    length: int,
    interval: int,
    constants: Sequence[Numbers],
    values: StateValues,
    first: jax.Array,
    course: Course,
) -> tuple[StateValues, Events]:
    """The states that no step writes come back as None, which spares a copy of the wiring."""

    def one(values: StateValues, k: jax.Array) -> tuple[StateValues, Events]:
        return code(constants, values, _Arguments(first + k, course.inputs(k), course.chosen))

    values, events = repeat(one, values, first, jnp.asarray(course.steps), length, interval)
    return [value if changed else None for value, changed in zip(values, written, strict=True)], events
