"""Synapses that change with the spikes that they see."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp

from ..._utils import Values
from ...synapses import DT, Rule
from .._delivery import Delivery
from .._plastic import (
    MODULATION,
    MODULATOR,
    NOW,
    PlasticState,
    Step,
    Stepping,
    refusing_gradients,
    runs_on_kernel,
    take_step,
)
from .._rings import Rings
from .base import Activity, Layout, Projection, ProjectionData, Signal


@dataclass(frozen=True)
class PlasticProjection(Projection):
    rule: Rule
    modulator: str | None = None
    scaled_by: str = ""

    @property
    def signals(self) -> tuple[Signal, ...]:
        names = [self.route.pre, self.route.post if self.rule.hears_target else None, self.modulator]
        return Signal(self.route.pre, self.scaled_by), *(Signal(name) for name in names if name is not None)

    def layout(self, name: str) -> Layout:
        group = name.partition(".")[0] if "." in name or name == MODULATOR else "rows"
        return "rows" if group == "rows" else "targets" if group in ("history", "targets") else "shared"

    def rule_parameters(self, data: ProjectionData) -> Values:
        own = {name: x for name, x in data.parameters.items() if name != MODULATOR}
        return own | {DT: jnp.asarray(self.dt, self.rule.dtype)}

    def send(
        self, data: ProjectionData, state: Values, rings: Rings, activity: Activity
    ) -> tuple[Rings, Values]:
        own, ring, stamp = PlasticState.of(state), rings.weights[self.route.post], activity.step + 1
        signals = {signal: x.reshape(-1, x.shape[-1]) for signal, x in activity.signals.items()}
        # A fraction of a spike, which only a caller's input can be, counts as one that sends less.
        spikes = _counted(jnp.ceil(signals[Signal(self.route.pre)]))
        factors = signals[self.signals[0]] / jnp.maximum(spikes, 1).astype(ring.dtype)
        answers = modulation = None
        if self.rule.hears_target:
            local, whole = ring.shape[-1], _counted(signals[Signal(self.route.post)])
            padded = jnp.pad(whole, ((0, 0), (0, activity.shard.devices * local - whole.shape[1])))
            answers = jax.lax.dynamic_slice_in_dim(padded, activity.shard.offset(local), local, 1)
        shared = own.shared | {NOW: jnp.broadcast_to(stamp, own.batch)}
        if self.modulator is not None:
            emitted = signals[Signal(self.modulator)]
            fired = (_counted(jnp.ceil(emitted)) * data.parameters[MODULATOR]).sum(1, dtype=jnp.int32)
            modulation, on_their_way = shared[MODULATION][..., 0].ravel(), shared[MODULATION][..., 1:]
            shared[MODULATION] = jnp.concatenate([on_their_way, fired.reshape(*own.batch, 1)], -1)
        if not self.rule.is_short_term:
            heard = [signals[signal] for signal in self.signals[2:]]
            factors = refusing_gradients(self.rule, self.route.owner, factors, heard)

        table = data.tables[0]._replace(weights=jnp.zeros((), ring.dtype), weight_rows=None)
        step = Step(table, self.rule_parameters(data), stamp, spikes, factors, answers, modulation)
        delivery = Delivery(self.route.channels, True, self.dt, runs_on_kernel(self.rule, self.backend))
        new, ring = take_step(Stepping(self.rule, delivery, self.route.owner), step, own, ring)
        return rings.with_weights(self.route.post, ring), new._replace(shared=shared).flat()


def _counted(amounts: jax.Array) -> jax.Array:
    return jnp.maximum(jax.lax.stop_gradient(amounts), 0).astype(jnp.int32)
