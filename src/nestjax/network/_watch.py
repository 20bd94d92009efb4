"""What a run keeps of its steps, and the buffers that it is kept in."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .._neuron import recordables_at
from .._utils import Values
from ..stimuli import rate_at
from ._spec import Chosen, NetworkData, NetworkSpec, NetworkState
from ._step import Outputs

GENERATOR_CURRENT = "I"  # the one recordable of a current generator
GENERATOR_RATE = "rate"  # and the one trace that some generators of spikes have


class Watch(NamedTuple):
    """What to record. The failures of neurons are always reported."""

    probes: tuple[tuple[str, tuple[str, ...]], ...]  # the variables to sample, by population or generator
    interval: int  # steps between samples, which fall on its multiples
    spiking: tuple[str, ...]  # the populations and generators whose spikes are wanted

    @property
    def names(self) -> set[str]:
        return {*self.spiking, *(name for name, _ in self.probes)}


class Spikes(NamedTuple):
    """On the host: an entry for each member and step with spikes or a failure, by step and then by sender."""

    steps: np.ndarray  # counted from the first of the call
    senders: np.ndarray  # flat indices, the batch included
    numbers: np.ndarray  # of spikes, or the code of a failure
    offsets: np.ndarray | None  # from a precise spike to the end of its step


class SpikeCounts(NamedTuple):
    """Spikes as a row for each step and a column for each member."""

    counts: jax.Array
    offsets: jax.Array | None

    def listed(self, steps: int) -> Spikes:
        counts = np.asarray(self.counts)[:steps]
        rows, senders = np.divmod(np.flatnonzero(counts != 0), counts.shape[1])
        offsets = None if self.offsets is None else np.asarray(self.offsets)[rows, senders]
        return Spikes(rows, senders, counts[rows, senders], offsets)


class SpikeList(NamedTuple):
    """Spikes as the engine gives them: the columns of `Spikes`, of which the first `length` entries count."""

    steps: jax.Array
    senders: jax.Array
    numbers: jax.Array
    offsets: jax.Array | None
    length: jax.Array

    def listed(self, steps: int) -> Spikes:
        length = int(self.length)
        return Spikes._make(None if column is None else np.asarray(column)[:length] for column in self[:4])


class Events(NamedTuple):
    """What a call recorded. Row k of the samples is the k-th that falls in the call; the rest is unused."""

    steps: jax.Array  # that were taken
    spikes: Mapping[str, SpikeCounts | SpikeList]
    samples: dict[str, Values]  # each row holds the flattened (*batch, chosen members)


def observe(
    spec: NetworkSpec,
    watch: Watch,
    chosen: Chosen,
    data: NetworkData,
    state: NetworkState,
    outputs: Outputs,
    recordables: Mapping[str, Values] | None = None,
) -> Events:
    """The row of one step. `recordables` replace those of populations that compute their own."""
    spikes, samples, neurons = {}, {}, dict(spec.neurons)
    for name, output in outputs.neurons.items():
        offsets = None if output.offsets is None else output.offsets.ravel()
        spikes[name] = SpikeCounts(state.neurons[name].spike_count.ravel(), offsets)
    for name in watch.spiking:
        if name not in neurons:
            spikes[name] = SpikeCounts(jnp.round(outputs.generators[name]).astype(jnp.int32).ravel(), None)
    for name, variables in watch.probes:
        if recordables and name in recordables:
            values = recordables[name]
        elif name in neurons:
            values = recordables_at(neurons[name], data.neurons[name], state.neurons[name], spec.dt)
        elif GENERATOR_RATE in variables:
            generator, now = dict(spec.generators)[name], state.clock.now(spec.dt)
            values = {GENERATOR_RATE: rate_at(generator, data.generators[name], now)}
        else:
            values = {GENERATOR_CURRENT: outputs.generators[name]}
        rows = {variable: values[variable].reshape(math.prod(spec.batch), -1) for variable in variables}
        samples[name] = {k: (v[:, chosen[name]] if name in chosen else v).ravel() for k, v in rows.items()}
    return Events(jnp.int32(1), spikes, samples)


def empty_events(row: Events, length: int, interval: int) -> Events:
    """Buffers for `length` steps, of which `row` gives the shapes."""

    def buffer(rows: int, like: jax.Array) -> jax.Array:
        return jnp.zeros((rows, *like.shape), like.dtype)

    spikes = jax.tree.map(lambda like: buffer(length, like), row.spikes)
    samples = jax.tree.map(lambda like: buffer(length // interval + 2, like), row.samples)
    return Events(jnp.int32(0), spikes, samples)


def with_row(events: Events, row: Events, first: jax.Array, interval: int) -> Events:
    """The buffers of a call that began at step `first`, with one more step."""
    # A sample's row is overwritten until its own step, which is cheaper than a branch.
    sample = (first + events.steps) // interval - first // interval
    spikes = jax.tree.map(lambda rows, new: rows.at[events.steps].set(new), events.spikes, row.spikes)
    samples = jax.tree.map(lambda rows, new: rows.at[sample].set(new), events.samples, row.samples)
    return Events(events.steps + 1, spikes, samples)
