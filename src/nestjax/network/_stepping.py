"""One step of a network, or of one device's part of it."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import saiunit as u

from .._core import environ_time, magnitude, present_step, require_shape
from .._neuron import NeuronInputs, StepContext, call_with, input_channels
from .._wiring import SynapseTable, trainable_weights
from ..stimuli import Trains, emit, generator_data, generator_spec, generator_state, own_trains
from . import _delivery as delivery
from ._gap import Junctions, couple
from ._part import Part


def advance(
    net: Any,
    currents: dict[str, Any],
    tables: list[Any],
    dt: float,
    part: Part,
    raises: bool = True,
    step: Any = None,
) -> dict[str, Any]:
    """Read what arrives, step the neurons, and send what they and the generators put out."""
    tables = [
        [t if jnp.ndim(t.delays if t.delays is not None else 0) else t._replace(delays=None) for t in own]
        for own in tables
    ]
    count = net.clock.now(dt)
    given = present_step("Network", dt) if step is None else step
    step = count if given is None else given
    rings = {("weights", k): v.value for k, v in net.weights_in_flight.items()}
    rings |= {("currents", k): v.value for k, v in net.currents_in_flight.items()}

    neurons, arrivals = net._neurons, {}
    for name, neuron in neurons.items():
        x = magnitude("Network", f"the current into {name!r}", currents.get(name, 0.0 * u.pA), u.pA)
        require_shape("Network", f"the current into {name!r}", x.shape, neuron._shape)
        weights = []
        if ("currents", name) in rings:
            x = x + delivery.arriving(rings["currents", name], count).reshape(neuron._shape)
        if ("weights", name) in rings:
            arrived = delivery.arriving(rings["weights", name], count)
            for channel, declared in enumerate(input_channels(neuron)):
                # The ring keeps inhibition negative. As a magnitude its gradient has the right sign at 0.
                total = arrived[..., channel, :].reshape(neuron._shape)
                weights.append(-total if declared.magnitudes else total)
        arrivals[name] = NeuronInputs(x, tuple(weights))

    junctions = [j for c, own in zip(net.connections, tables, strict=True) for j in _junctions(c, own, part)]
    coupled = {j.post: neurons[j.post] for j in junctions}
    couplings = couple(coupled, arrivals, junctions, dt, part) if junctions else {}

    spikes, counts = {}, {}
    for name, neuron in neurons.items():
        context = StepContext(step, dt, dt, environ_time("Network"), *couplings.get(name, ()))
        output = call_with(neuron, arrivals[name], context, raises)
        spikes[name], counts[name] = output.spikes, output.counts.reshape(*net._batch, -1)

    rings = {key: delivery.cleared(ring, count, counts[key[1]]) for key, ring in rings.items()}
    gathered: dict[str, jax.Array] = {}
    for number, (connection, own) in enumerate(zip(net.connections, tables, strict=True)):
        plan, route = connection._plan, connection._plan.route
        if route.kind == "gap":
            continue
        key = ("currents" if route.kind == "current" else "weights", route.post)
        negative, synapses = delivery.prepare(
            plan, own[0], _present_weights(connection), rings[key], count, dt
        )
        source = net.populations[route.pre]
        if route.kind != "spikes":
            amounts = _per_synapse(source, own[0], net._batch, plan.count, step, dt, number)
            rings[key] = delivery.send_each(negative, synapses, rings[key], amounts)
            continue
        if route.pre not in gathered and route.pre in counts:
            gathered[route.pre] = part.gather(counts[route.pre], plan.sizes[0])
        elif route.pre not in gathered:
            gathered[route.pre] = _emit(source, step, dt, None).reshape(*net._batch, -1)
        rings[key] = delivery.send_spikes(negative, synapses, rings[key], gathered[route.pre], dt)

    for (kind, name), ring in rings.items():
        getattr(net, f"{kind}_in_flight")[name].value = ring
    for module in (net, *(p for name, p in net.populations.items() if name not in neurons)):
        module.clock.tick(dt)
    return spikes


def _present_weights(connection: Any) -> Any:
    if connection._plan.trainable:
        return trainable_weights(connection)
    return connection._recipe.values["weights"].shared


def _per_synapse(
    source: Any, table: SynapseTable, batch: tuple[int, ...], total: int, step: Any, dt: float, number: int
) -> jax.Array:
    """A generator's output for each row. A synapse's place in the rule's order names its random train."""
    members = jnp.arange(math.prod(batch), dtype=jnp.uint32).reshape(*batch, 1)
    elements = members * jnp.uint32(total) + table.order
    return _emit(source, step, dt, Trains(number + 1, table.sources, elements))


def _emit(source: Any, step: Any, dt: float, trains: Trains | None) -> jax.Array:
    spec, data = generator_spec(source, dt), generator_data(source, dt, step * dt)
    return emit(spec, data, generator_state(source), step, source.clock.now(dt), trains or own_trains(spec))[
        0
    ]


def _junctions(connection: Any, tables: list[SynapseTable], part: Part) -> list[Junctions]:
    plan, found = connection._plan, []
    if plan.route.kind != "gap":
        return []
    own = _present_weights(connection)
    for table, turn in zip(tables, (1, -1), strict=True):
        (pre, post), (whole, receivers) = (plan.route.pre, plan.route.post)[::turn], plan.sizes[::turn]
        sources, targets = table.sources.astype(jnp.int32), table.targets.astype(jnp.int32)
        itself = (sources == targets + part.offset(receivers)) & (pre == post)
        conductances = jnp.where(itself, 0, delivery.weights_of(plan, table, own).at(slice(None)))
        found.append(Junctions(pre, post, whole, sources, targets, conductances))
    return found
