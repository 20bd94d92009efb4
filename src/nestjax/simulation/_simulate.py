"""Runs a population or a network for a time, and records it."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import brainstate
import jax
import numpy as np
import saiunit as u

from .._core import DEFAULT_DT, checked_dt, environ_dt, is_traced, require, require_memory, scalar, to_steps
from .._neuron import NESTNeuron, parameters_of
from .._wiring import tables_of
from ..network import Network
from ..stimuli import Stimulus
from . import _request as request
from ._cache import runner_for
from ._recorder import Recorder
from ._recording import NetworkRecording
from ._runner import Runner

_PROGRESS_AFTER = 2.0  # seconds


def simulate(
    population: Any,
    duration: Any,
    *,
    dt: Any = None,
    record: Any = None,
    interval: Any = None,
    current: Any = None,
    mesh: jax.sharding.Mesh | None = None,
) -> Any:
    """Run neurons or a `Network` for `duration`, and return the spikes and what was recorded.

    States that do not exist yet are initialised; otherwise the run continues from them. After an error they
    are as they were before the call. After Ctrl-C they are those of a recent step, and can be continued.

    Parameters
    ----------
    population
        A population of neurons, or a `Network`.
    duration
        A multiple of `dt`.
    dt
        The step: by default the environment's, or else 0.1 ms.
    record
        Names of recordables, as `["V_m", "w"]`. A dict gives them by population, name or slice, as
        `{"exc": ["V_m"], inh[:10]: ["g_ex"]}`. Spikes are always recorded.
    interval
        The time between samples, by default `dt`. They fall on its multiples, counted from time 0.
    current
        Passed to the neurons as `x`, so that it acts one step later: a current, an array with a first axis
        of steps, a function of the time, or a current generator. For a network, a dict of these by name.
    mesh
        A `jax.sharding.Mesh`, over whose devices the neurons and their synapses are split.

    Returns
    -------
    Recording or NetworkRecording
    """
    model = population
    if not isinstance(model, (NESTNeuron, Network)):
        raise TypeError(
            f"simulate: needs nestjax neurons or a Network, but got {model!r}; "
            "write for example aeif_cond_alpha(100)."
        )
    if mesh is not None and not isinstance(mesh, jax.sharding.Mesh):
        raise TypeError(f"simulate: mesh must be a jax.sharding.Mesh, but got {mesh!r}; see jax.make_mesh.")
    if is_traced(jax.numpy.zeros(()) + 0):
        raise TypeError(
            "simulate: cannot run under jit; call the model in brainstate.transform.for_loop there."
        )
    step = environ_dt("simulate", DEFAULT_DT) if dt is None else checked_dt("simulate", dt)
    steps = _whole_steps("duration", duration, step, "non-negative")
    every = 1 if interval is None else max(1, _whole_steps("interval", interval, step, "positive"))
    neurons = model._neurons if isinstance(model, Network) else {request.ALONE: model}

    with brainstate.environ.context(dt=step * u.ms):
        _initialize(model, neurons)
        probes = request.probes(model, neurons, record)
        injections = request.injections(model, neurons, current, steps)
        first = _first_step(model, step, steps)
        sources = {
            name: injection.source for name, injection in injections.items() if injection.source is not None
        }
        for source in sources.values():
            if isinstance(source, Stimulus) and "clock" not in vars(source):
                source.init_state()
        if isinstance(model, Network):
            model._fit_buffers(step)
        runner = runner_for(model, neurons, probes, sources, step, every, mesh)

        sample_steps = range((first // every + 1) * every, first + steps + 1, every)
        recorders = {
            name: Recorder(name, runner.placement, probes.get(name), sample_steps, step) for name in neurons
        }
        size = sum(recorder.trace_bytes for recorder in recorders.values())
        require_memory("simulate", "the recording", size, "record fewer neurons, or set a longer interval")
        _run(runner, recorders, injections, first, steps)

    results = {name: recorder.finish(first, first + steps) for name, recorder in recorders.items()}
    return NetworkRecording(results) if isinstance(model, Network) else results[request.ALONE]


def _whole_steps(name: str, time: Any, dt: float, sign: str) -> int:
    value = scalar("simulate", name, time, u.ms)
    require("simulate", name, value, u.ms, sign)
    return int(to_steps("simulate", name, value, dt))


def _initialize(model: Any, neurons: dict[str, NESTNeuron]) -> None:
    """Create the states that are missing, and check that those present can be run."""
    members = list(model.populations.values()) if isinstance(model, Network) else [model]
    batches = {n._shape[: len(n._shape) - len(n.varshape)] for n in neurons.values() if n._initialized}
    if isinstance(model, Network) and (len(batches) > 1 or any(len(batch) > 1 for batch in batches)):
        raise ValueError(
            f"simulate: the populations have the batch shapes {batches}; call the network's init_state()."
        )
    batch_size = next((batch[0] for batch in batches if batch), None)
    for member in members:
        if "clock" not in vars(member):
            brainstate.nn.init_all_states(member, batch_size)
    if isinstance(model, Network) and "clock" not in vars(model):
        model._start(batch_size)
    for connection in model.connections if isinstance(model, Network) else ():
        if connection.tables:
            tables_of(connection)
    for neuron in neurons.values():
        # Training, or an assignment to one entry, may have moved a parameter out of its range.
        parameters_of(neuron)
        for key, value in (*neuron.current_inputs.items(), *neuron.delta_inputs.items()):
            if not callable(value):
                raise ValueError(
                    f"{neuron._schema.name}: the input {key!r} is a value, which is used once; "
                    "take that step with update() before simulate, or register a callable."
                )


def _first_step(model: Any, dt: float, steps: int) -> int:
    count, last_dt = (np.asarray(x) for x in model.clock.read())
    same = last_dt == last_dt.dtype.type(dt)
    first = int(
        count if same else to_steps("simulate", "the present time", int(count) * float(str(last_dt)), dt)
    )
    if first + steps >= 2**31 - 2:
        raise ValueError(
            f"simulate: the clock holds 2 billion steps, but this run would end at {first + steps:,}; "
            "raise dt."
        )
    return first


def _run(runner: Runner, recorders: dict[str, Recorder], injections: Any, first: int, steps: int) -> None:
    """Step copies of the states, chunk by chunk, and write them back at the end."""
    placement, dtype = runner.placement, brainstate.environ.dftype()
    values = [placement.place(state) for state in runner.states]
    steady = {
        k: i.values.astype(dtype) for k, i in injections.items() if i.values is not None and not i.timed
    }

    def commit() -> None:
        with _uninterrupted():
            for state, value in zip(runner.states, values, strict=False):
                if state in runner.written:
                    state.value = placement.collect(state, value)

    bar = _progress_bar(steps)
    try:
        for done in range(0, steps, runner.length):
            count, rows = min(runner.length, steps - done), np.arange(done, done + runner.length)
            timed = {
                k: i.values.take(rows, 0, mode="clip").astype(dtype) for k, i in injections.items() if i.timed
            }
            advanced, (events, samples) = runner.run(values, first + done, count, steady, timed)
            failed = [
                f for name, r in recorders.items() if (f := r.add_events(first + done, count, events[name]))
            ]
            if failed:
                raise min(failed, key=lambda failure: failure[0])[1]
            for name, rows_by_variable in samples.items():
                recorders[name].add_samples(first + done, count, rows_by_variable)
            values = advanced
            del events, samples
            bar.update(count)
    except KeyboardInterrupt:
        if jax.process_count() == 1:  # the other processes would not join in
            commit()
        raise
    finally:
        bar.close()
    commit()


def _progress_bar(steps: int) -> Any:
    from tqdm.auto import tqdm  # in a notebook without widgets, importing it warns

    watched = (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules
    hidden = not watched or jax.process_index() > 0
    return tqdm(total=steps, unit="step", delay=_PROGRESS_AFTER, disable=hidden, leave=False)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C, which would leave some states of one step and some of another."""
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(previous):
        yield
        return
    pending: list[Any] = []
    signal.signal(signal.SIGINT, lambda *args: pending.append(args))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
    if pending:
        previous(*pending[0])
