"""A step of a population's shell: from quantities to the pure step, and back into the states."""

from collections.abc import Mapping
from contextvars import ContextVar
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import brainstate
import jax
import jax.numpy as jnp
import saiunit as u
from jax.typing import ArrayLike

from .._core import environ_dt, environ_time, is_traced, rescale, standard_promotion, with_unit
from .._utils import carry_gradient, without_gradient
from .access import spec_of, state_of, write_state
from .arrivals import Arrivals, collect, totals
from .coupling import Coupling
from .data import NeuronInputs, NeuronOutput, NeuronParameters, NeuronState, StepContext
from .failures import raise_failures
from .population import Stepped, step_forward, with_surrogate
from .routing import input_channels
from .spec import NeuronSpec

if TYPE_CHECKING:
    from .neuron import NESTNeuron


class _Call(NamedTuple):
    """What `call_with` has to tell `update`, past a user's own `update` that knows nothing of it."""

    neuron: "NESTNeuron | None" = None
    coupling: Coupling | None = None
    unconverged: jax.Array | None = None
    raises: bool = True
    moments: tuple[ArrayLike, ...] = ()


_ALONE = _Call()
_present_call = ContextVar("call", default=_ALONE)


def update(neuron: "NESTNeuron", currents: Mapping[str, object], weights: Mapping[str, object]) -> jax.Array:
    spec, call = spec_of(neuron), _present_call.get()
    call = call if call.neuron is neuron else _ALONE
    dt = environ_dt(spec.name)
    arrivals = collect(neuron, spec, currents, weights)
    if spec.timing and spec.schema.ports and call is _ALONE:
        refuse = partial(without_gradient, refusal=partial(_needs_a_network, spec.name))
        arrivals = arrivals._replace(weights=jax.tree.map(refuse, arrivals.weights))
    # As a gradient's steps may leave a parameter's range for a moment, only `simulate` checks it again.
    parameters = neuron._parameter_cache.read(neuron, spec, dt, checked=False)
    count, last_dt = neuron.clock.read()
    context = StepContext(count, dt, last_dt, environ_time(spec.name), call.coupling, call.unconverged)
    stepped, start, clock = _step(
        spec._replace(surrogate=None), parameters, state_of(neuron, spec), arrivals, call.moments, context
    )
    counts = stepped.results.state.spike_count
    if call.raises or not is_traced(counts):
        raise_failures(spec.name, counts, start)
    state, output = with_surrogate(spec.surrogate, stepped)
    write_state(neuron, state, *clock)
    return output.spikes


def _needs_a_network(owner: str) -> ValueError:
    return ValueError(
        f"{owner}: with gradient='timing', a spike that a weight causes at once takes that weight's time, "
        "which update() cannot be told; connect the population in a Network, or use gradient='surrogate'."
    )


@partial(jax.jit, static_argnums=0)
def _step(
    spec: NeuronSpec,
    parameters: NeuronParameters,
    state: NeuronState,
    arrivals: Arrivals,
    moments: tuple[ArrayLike, ...],
    context: StepContext,
) -> tuple[Stepped, ArrayLike, tuple[jax.Array, jax.Array]]:
    """All of the arithmetic, so that a plain Python loop makes one call to JAX for each step.

    The context's `step` still counts steps of `last_dt`. Also returns the step's start, and the new clock.
    """
    with standard_promotion():
        dt, last_dt = (
            jax.lax.stop_gradient(jnp.asarray(x, spec.dtype)) for x in (context.dt, context.last_dt)
        )
        count = rescale(context.step, last_dt, dt)
        inputs = totals(spec, arrivals)._replace(moments=moments)
        stepped = step_forward(spec, parameters, state, inputs, context._replace(step=count))
        return stepped, count * dt if context.t is None else context.t, (count + 1, dt)


def call_with(
    neuron: "NESTNeuron", inputs: NeuronInputs, context: StepContext, raises: bool = True
) -> NeuronOutput:
    """Steps a population that is not plain by calling it, so that its own `update` and its hooks all run.

    It reads and writes the population's states, and its own clock. It needs the environment's `dt`. Unless
    `raises`, a traced failure only leaves its code in `spike_count`.
    """
    spec = spec_of(neuron)
    for channel, total in zip(input_channels(spec), inputs.weights, strict=bool(inputs.weights)):
        neuron.add_delta_input("network", with_unit(total, channel.unit), channel.label)
    for port, current in zip(spec.schema.current_ports, inputs.port_currents, strict=False):
        neuron.add_current_input("network", with_unit(current, u.pA), port)
    with standard_promotion():
        t = jnp.asarray(context.step, spec.dtype) * context.dt if context.t is None else context.t
    token = _present_call.set(_Call(neuron, context.coupling, context.unconverged, raises, inputs.moments))
    try:
        with brainstate.environ.context(t=with_unit(t, u.ms)):
            spikes = neuron(with_unit(inputs.current, u.pA))
    finally:
        _present_call.reset(token)
    counts = jnp.maximum(neuron.spike_count.value, 0).astype(spikes.dtype)
    offsets = state_of(neuron, spec).variables["last_spike_offset"] if spec.has_offsets else None
    return NeuronOutput(spikes, counts if spec.timing else carry_gradient(counts, spikes), offsets)
