"""Gap junctions, by waveform relaxation within each step.

Each coupled neuron is integrated against its neighbours' voltage curves, which gives better curves, until
they settle. The gradient is that of the settled solution, by the implicit function theorem.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import saiunit as u

from .._core import magnitude
from .._neuron import TERMS, Coupling, NeuronInputs, StepContext, parameters_of, spec_of, state_of, step
from ._part import Part

Curves = dict[str, jax.Array]  # for each population: (neurons, *batch, TERMS)

_TOLERANCE = 1e-6  # mV, of what a further sweep would change
# A neuron's choice of substeps can flip between sweeps for ever, which moves it by about its own tolerance.
_PATIENT_SWEEPS, _LOOSE_TOLERANCE = 16, 1e-3
_MAX_SWEEPS = 60


class Junctions(NamedTuple):
    """One direction of a connection: the current that `post` gets from `pre`."""

    pre: str
    post: str
    whole: int  # neurons of `pre`, on all devices
    sources: jax.Array
    targets: jax.Array
    conductances: jax.Array


def couple(
    neurons: dict[str, Any],
    arrivals: dict[str, NeuronInputs],
    junctions: list[Junctions],
    dt: float,
    part: Part,
) -> dict[str, tuple[Coupling, jax.Array]]:
    """For each population, its coupling in this step, and which of its neurons did not converge."""
    dtype = junctions[0].conductances.dtype
    sizes = {name: math.prod(neuron.varshape) for name, neuron in neurons.items()}

    def by_neuron(name: str, value: Any) -> jax.Array:
        shape = neurons[name]._shape
        batch = shape[: len(shape) - len(neurons[name].varshape)]
        return jnp.moveaxis(jnp.broadcast_to(jnp.asarray(value, dtype), shape).reshape(*batch, -1), -1, 0)

    def as_state(name: str, value: jax.Array) -> jax.Array:
        return jnp.moveaxis(value, 0, -1).reshape(*value.shape[1:], *neurons[name].varshape)

    def total(name: str, amounts: Callable[[Junctions], jax.Array]) -> jax.Array:
        sums = [jax.ops.segment_sum(amounts(j), j.targets, sizes[name]) for j in junctions if j.post == name]
        return reduce(jnp.add, sums)

    present = {name: (spec_of(n), parameters_of(n), state_of(n)) for name, n in neurons.items()}
    conductance = {name: total(name, lambda j: j.conductances) for name in neurons}

    def spread(voltages: Curves) -> Curves:
        everyone = {j.pre: part.gather(voltages[j.pre], j.whole) for j in junctions}
        return {
            name: total(name, lambda j: (everyone[j.pre][j.sources].T * j.conductances).T) for name in neurons
        }

    def coupling(name: str, drives: Curves) -> Coupling:
        return Coupling(
            as_state(name, conductance[name]),
            tuple(as_state(name, drives[name][..., k]) for k in range(TERMS)),
        )

    def sweep(drives: Curves) -> tuple[Curves, Curves]:
        results = {
            name: step(
                *present[name],
                arrivals[name],
                StepContext(n.clock.now(dt), dt, n.clock.read()[1], None, coupling(name, drives)),
            )[1]
            for name, n in neurons.items()
        }
        voltages = {
            name: jnp.stack([by_neuron(name, m) for m in r.moments or ()], -1) for name, r in results.items()
        }
        return spread(voltages), {name: by_neuron(name, r.reach) for name, r in results.items()}

    def relax(_: Any, drives: Curves) -> tuple[Curves, Curves]:
        def again(state: Any) -> jax.Array:
            sweeps, _, excess = state
            return (part.largest(_largest(excess)) > 0) & (sweeps < _MAX_SWEEPS)

        def improve(state: Any) -> Any:
            sweeps, old, _ = state
            new, reach = sweep(old)
            # Each sweep shrinks the change by about g·dt/C, which the next, the real step, will do too.
            gain = part.largest(_largest({name: (reach[name].T * conductance[name]) for name in neurons}))
            tolerance = jnp.where(sweeps < _PATIENT_SWEEPS, _TOLERANCE, _LOOSE_TOLERANCE)
            excess = {}
            for name in neurons:
                noise = 16 * jnp.finfo(dtype).eps * jnp.abs(new[name]).max(-1)
                change = (jnp.abs(new[name] - old[name]).max(-1) - noise) * reach[name]
                excess[name] = change * jnp.minimum(gain, 1) - tolerance.astype(dtype)
            return sweeps + 1, new, excess

        pending = {name: jnp.ones(drive.shape[:-1], dtype) for name, drive in drives.items()}
        return jax.lax.while_loop(again, improve, (0, drives, pending))[1:]

    def residual(drives: Curves) -> Curves:
        return jax.tree.map(jnp.subtract, drives, sweep(drives)[0])

    flat = jnp.zeros(TERMS, dtype).at[0].set(1)
    guess = spread(
        {k: by_neuron(k, magnitude(k, "V", n.V.value, u.mV))[..., None] * flat for k, n in neurons.items()}
    )
    sweep(guess)  # never computed; but brainstate must see the states read outside JAX's own loops
    drives, excess = jax.lax.custom_root(residual, guess, relax, _solve_linear, has_aux=True)
    return {name: (coupling(name, drives), as_state(name, excess[name] > 0)) for name in neurons}


def _largest(tree: Any) -> jax.Array:
    return jnp.stack([x.max() for x in jax.tree.leaves(tree)]).max()


def _solve_linear(operator: Callable[[Curves], Curves], target: Curves) -> Curves:
    """The same relaxation, on tangents or cotangents."""

    def iterate(apply: Callable[[Curves], Curves], b: Curves) -> Curves:
        scale = _largest(jax.tree.map(jnp.abs, b))

        def improve(state: Any) -> Any:
            sweeps, x, _ = state
            change = jax.tree.map(jnp.subtract, b, apply(x))
            return sweeps + 1, jax.tree.map(jnp.add, x, change), _largest(jax.tree.map(jnp.abs, change))

        def again(state: Any) -> jax.Array:
            return (state[2] > jnp.finfo(scale.dtype).eps ** 0.7 * scale) & (state[0] < 2 * _MAX_SWEEPS)

        return jax.lax.while_loop(again, improve, (0, b, scale))[1]

    return jax.lax.custom_linear_solve(operator, target, iterate, iterate)
