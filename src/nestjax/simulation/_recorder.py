"""Gathers one population's chunks of spikes and samples on the host."""

import math
from typing import Any

import brainstate
import numpy as np
import saiunit as u

from .._core import with_unit
from .._neuron import failure_error
from ._placement import OneDevice
from ._recording import Recording
from ._request import ALONE, Probe


class Recorder:
    def __init__(
        self, name: str, placement: OneDevice, probe: Probe | None, sample_steps: range, dt: float
    ) -> None:
        self.name, self.placement, self.dt = name, placement, dt
        self.neuron = placement.neurons[name]
        self.probe, self.sample_steps = probe or Probe((), None), sample_steps
        shape, chosen = self.neuron._shape, self.probe.neurons
        batch = shape[: len(shape) - len(self.neuron.varshape)]
        self.trace_shape = (len(sample_steps), *(shape if chosen is None else (*batch, len(chosen))))
        self.dtype = np.dtype(brainstate.environ.dftype())
        self.traces: dict[str, np.ndarray] = {}
        self.times, self.senders = [np.zeros(0)], [np.zeros(0, np.int64)]

    @property
    def trace_bytes(self) -> int:
        return math.prod(self.trace_shape) * self.dtype.itemsize * len(self.probe.variables)

    def add_events(self, first: int, count: int, events: dict[str, Any]) -> tuple[int, Exception] | None:
        """Returns the first failure among them, with its step."""
        counts = self.placement.to_host(self.name, events["counts"])[:count]
        rows, senders = np.divmod(np.flatnonzero(counts != 0), counts.shape[1])
        numbers = counts[rows, senders]
        if (numbers < 0).any():
            k = np.argmax(numbers < 0)
            owner = self.neuron._schema.name + ("" if self.name == ALONE else f" {self.name!r}")
            index = tuple(map(int, np.unravel_index(senders[k], self.neuron._shape)))
            return rows[k], failure_error(owner, numbers[k], index, (first + rows[k]) * self.dt)
        times = (first + rows + 1) * self.dt
        if "offsets" in events:
            times -= self.placement.to_host(self.name, events["offsets"])[rows, senders]
        order = np.argsort(times, kind="stable")
        self.times.append(np.repeat(times[order], numbers[order]))
        self.senders.append(np.repeat(senders[order], numbers[order]))
        return None

    def add_samples(self, first: int, count: int, samples: dict[str, Any]) -> None:
        interval, before = self.sample_steps.step, self.sample_steps.start // self.sample_steps.step - 1
        begin, end = first // interval - before, (first + count) // interval - before
        for variable, rows in samples.items():
            if variable not in self.traces:
                self.traces[variable] = np.empty(self.trace_shape, self.dtype)
            values = self.placement.to_host(self.name, rows, self.probe.neurons)[: end - begin]
            self.traces[variable][begin:end] = values.reshape(end - begin, *self.trace_shape[1:])

    def finish(self, first: int, last: int) -> Recording:
        units = {k: u.get_unit(v) for k, v in self.neuron.recordables.items()} if self.probe.variables else {}
        empty = np.empty((0, *self.trace_shape[1:]), self.dtype)
        traces = {k: with_unit(self.traces.get(k, empty), units[k]) for k in self.probe.variables}
        steps = self.sample_steps if traces else range(0)
        chosen = range(math.prod(self.neuron.varshape)) if self.probe.neurons is None else self.probe.neurons
        return Recording(
            model=self.neuron._schema.name,
            shape=self.neuron._shape,
            start=first * self.dt * u.ms,
            stop=last * self.dt * u.ms,
            interval=self.sample_steps.step * self.dt * u.ms,
            times=with_unit(np.arange(steps.start, steps.stop, steps.step) * self.dt, u.ms),
            neurons=np.asarray(chosen if traces else (), np.int64),
            traces=traces,
            spike_times=with_unit(np.concatenate(self.times), u.ms),
            senders=np.concatenate(self.senders),
        )
