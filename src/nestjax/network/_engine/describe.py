"""Describes a circuit in the structs of `layout`, calls the kernel, and collects its results."""

import jax
import jax.numpy as jnp
import numpy as np

from ..._kernel import Place, host
from ..._neuron import complete_state
from .circuit import Circuit, Outcome
from .describe_connections import describe_connection
from .describe_populations import describe_population
from .description import Description
from .driver import driver_target
from .layout import Run

_SECONDS_PER_CALL = 0.4  # machine code does not hear Ctrl-C, so that is how long it may have to wait


def run_circuit(circuit: Circuit, steps: jax.Array) -> Outcome:
    """Take at most `steps` steps."""
    description = Description(circuit, host())
    image, connections, learned, results, tasks = description.image, [], [], [], []
    for synapses in circuit.connections:
        place, changed = describe_connection(description, synapses)
        connections.append((synapses, place))
        learned.append(changed)
    for number in range(len(circuit.populations)):
        incoming = [pair for pair in connections if pair[0].target == number]
        own, result = describe_population(description, number, incoming)
        tasks.append(own)
        results.append(result)
    taken = image.write((), np.int32)
    image.fill(
        description.root,
        Run,
        wanted=image.read(jnp.asarray(steps, np.int32)),
        clock=image.read(jnp.asarray(circuit.clock, np.int32)),
        sample_rows=image.read(circuit.sample_rows),
        samples=circuit.samples,
        taken=taken,
        populations=image.addresses(description.populations),
        population_count=len(circuit.populations),
        tasks=image.addresses([tasks[population][k] for population, k in description.schedule.order]),
        task_count=len(description.schedule.order),
        threads=description.schedule.threads,
        window=description.schedule.window,
        capacity=circuit.steps,
        nanoseconds=int(_SECONDS_PER_CALL * 1e9),
    )
    arrays = image.call(driver_target(description.real, description.processor))
    results, found = jax.tree.map(arrays.get, (results, learned), is_leaf=lambda x: isinstance(x, Place))
    return Outcome(
        arrays[taken],
        [complete_state(p.spec, r.state, p.state) for p, r in zip(circuit.populations, results, strict=True)],
        [result.rings for result in results],
        [result.spikes for result in results],
        [result.samples for result in results],
        found,
    )
