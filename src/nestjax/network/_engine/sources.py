"""What the generators put out in a call, which XLA works out before the engine starts."""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import jax
import jax.numpy as jnp

from ..._core import Numbers, Shape
from ..._utils import Values
from ..._wiring import SynapseTable
from ...stimuli import (
    GeneratorState,
    draw_loop,
    emit,
    emit_own,
    levels,
    monotone_below,
    spike_factors,
    train_stream,
)
from .._projections import GeneratorNow, GeneratorProjection
from .._spec import Course, NetworkData, NetworkSpec, NetworkState
from .circuit import Draw, Trains

Memory = TypeVar("Memory")
Output = TypeVar("Output")

_MAPPED_ELEMENTS = 1 << 16  # so few are cheaper to compute for all steps at once than for just the wanted


def as_series(values: Numbers, batch: Shape, varshape: Shape) -> jax.Array:
    """From steps and axes that broadcast to the members, to `(steps, batch or 1, size or 1)`."""
    steps, own = values.shape[0], values.shape[1:]
    if math.prod(own) == 1:
        return jnp.reshape(values, (steps, 1, 1))
    own = (1,) * (len(batch + varshape) - len(own)) + own
    parts = (own[: len(batch)], batch), (own[len(batch) :], varshape)
    outer, inner = (given if math.prod(given) == 1 else whole for given, whole in parts)
    full = jnp.broadcast_to(jnp.reshape(values, (steps, *own)), (steps, *outer, *inner))
    return full.reshape(steps, math.prod(outer), math.prod(inner))


class Sources:
    def __init__(
        self, spec: NetworkSpec, data: NetworkData, state: NetworkState, course: Course, length: int
    ) -> None:
        self.spec, self.data, self.state, self.course, self.length = spec, data, state, course, length
        self._own: dict[str, jax.Array] = {}
        # These give what trains remember after some steps.
        self._generators: dict[str, Callable[[jax.Array], GeneratorState]] = {}
        self._projections: dict[int, Callable[[jax.Array], jax.Array | None]] = {}

    def _now(self, name: str, k: jax.Array) -> GeneratorNow:
        state, dt = self.state, self.spec.dt
        steps = state.clock.now(dt) + k, state.clocks[name].now(dt) + k
        given = (
            jnp.asarray(self.course.timed[name])[k]
            if name in self.course.timed
            else self.course.steady.get(name)
        )
        return GeneratorNow(self.data.generators[name], state.generators[name], *steps, given)

    def _over_steps(
        self, one: Callable[[jax.Array, Memory], tuple[Output, Memory]], memory: Memory, changes: bool
    ) -> tuple[Output, Callable[[jax.Array], Memory]]:
        """The outputs of the course's steps, and a function for the memory after the first so many."""
        one, wanted, zero = jax.jit(one, inline=True), self.course.steps, jnp.int32(0)
        like = jax.eval_shape(one, zero, memory)[0]
        if not changes and self.length * sum(x.size for x in jax.tree.leaves(like)) <= _MAPPED_ELEMENTS:
            return jax.vmap(lambda k: one(k, memory)[0])(
                jnp.arange(self.length, dtype=jnp.int32)
            ), lambda _: memory

        def step(k: jax.Array, both: tuple[Output, Memory]) -> tuple[Output, Memory]:
            output, following = one(k, both[1])
            return jax.tree.map(lambda rows, row: rows.at[k].set(row), both[0], output), following

        blank = jax.tree.map(lambda x: jax.lax.empty((self.length, *x.shape), x.dtype), like)
        outputs, last = jax.lax.fori_loop(zero, wanted, step, (blank, memory))

        def after(taken: jax.Array) -> Memory:
            again = partial(jax.lax.fori_loop, zero, taken, lambda k, old: one(k, old)[1], memory)
            return jax.lax.cond(taken < wanted, again, lambda: last) if changes else memory

        return outputs, after

    def own(self, name: str) -> jax.Array:
        """Each member's own train or current, with a first axis of steps."""
        if name not in self._own:
            spec = dict(self.spec.generators)[name]

            def one(k: jax.Array, state: GeneratorState) -> tuple[jax.Array, GeneratorState]:
                return emit_own(spec, *self._now(name, k)._replace(state=state))

            self._own[name], self._generators[name] = self._over_steps(
                one, self.state.generators[name], spec.stateful
            )
        return self._own[name]

    def factors(self, name: str) -> tuple[jax.Array, jax.Array]:
        """The two `spike_factors` of a generator with weighted spikes, with a first axis of steps."""
        spec = dict(self.spec.generators)[name]

        def one(k: jax.Array, _: None) -> tuple[tuple[jax.Array, jax.Array], None]:
            now = self._now(name, k)
            return spike_factors(spec, now.data, now.step), None

        return self._over_steps(one, None, False)[0]

    def trains(self, number: int, projection: GeneratorProjection, table: SynapseTable) -> Trains:
        spec, name, trains = projection.source, projection.route.pre, projection.trains(table)
        loop = None if spec.stateful else draw_loop(spec)

        def levels_at(k: jax.Array, _: None) -> tuple[list[jax.Array], None]:
            return jax.tree.leaves(levels(spec, *self._now(name, k))), None

        if loop or not spec.is_random:
            by_member = self._over_steps(levels_at, None, False)[0]
            found = tuple(as_series(level, spec.batch, spec.varshape) for level in by_member)
            if not spec.is_random:
                return Trains(found)
            if loop and all(level.shape[-1] == 1 for level in found):
                now = self._now(name, jnp.int32(0))
                stream = jnp.stack(jax.tree.leaves(train_stream(spec, now.state, now.clock_step, trains)[:3]))
                return Trains(found, draw=Draw(*loop, stream, projection.count, monotone_below(spec)))

        def amounts_at(k: jax.Array, cells: jax.Array | None) -> tuple[jax.Array, jax.Array | None]:
            now = self._now(name, k)
            return emit(spec, *now[:4], trains, cells, now.given)

        cells = self.state.projections[number].get("trains")
        amounts, self._projections[number] = self._over_steps(amounts_at, cells, spec.stateful)
        return Trains((amounts.reshape(self.length, -1, len(table.targets)),), by_row=True)

    def states_after(self, taken: jax.Array) -> tuple[dict[str, GeneratorState], tuple[Values, ...]]:
        for name, spec in self.spec.generators:
            if spec.stateful:  # whether or not it is recorded
                self.own(name)
        generators = self.state.generators | {name: after(taken) for name, after in self._generators.items()}
        projections = list(self.state.projections)
        for number, after in self._projections.items():
            if (cells := after(taken)) is not None:
                projections[number] = {"trains": cells}
        return generators, tuple(projections)
