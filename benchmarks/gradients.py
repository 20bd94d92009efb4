"""What a gradient costs: its time as a multiple of the forward run's, and its memory over a long run."""

import json
import resource
import statistics
import subprocess
import sys
import time
from functools import partial

import brainstate
import jax
import jax.numpy as jnp
import numpy as np
import saiunit as u
from workloads import shortened

import nestjax as nj

# Ranges of I_e in pA over which every neuron fires.
CURRENTS = {
    nj.iaf_chxk_2008: (1600, 2500),
    nj.aeif_cond_alpha: (700, 1000),
    nj.hh_cond_beta_gap_traub: (200, 500),
}
UNITS = {"I_e": u.pA, "g_L": u.nS, "C_m": u.pF}
NEURONS, STEPS, REPEATS = shortened(1000, 10), 1000, 5
LONG_NEURONS, LONG_STEPS, CHUNK = 100, shortened(100_000, 1000), 250


def environment():
    return brainstate.environ.context(precision=64, dt=0.1 * u.ms)


def parameters(model, size: int) -> dict:
    """A value of each of the three for every neuron."""
    values = {name: np.full(size, getattr(model(1), name).to_decimal(unit)) for name, unit in UNITS.items()}
    return jax.tree.map(jnp.asarray, values | {"I_e": np.linspace(*CURRENTS[model], size)})


def loss(model, steps: int, chunk: int | None, values: dict):
    """Reads the voltage and the spikes of every step. Also returns each neuron's last spike time in ms."""
    neuron = model(len(values["I_e"]), **{name: v * UNITS[name] for name, v in values.items()})
    neuron.init_state()

    def step(_):
        spikes = neuron()
        return jnp.mean(spikes + ((neuron.V.value + 60 * u.mV) / (10 * u.mV)) ** 2)

    def run(indices):
        return brainstate.transform.for_loop(step, indices).sum()

    indices = jnp.arange(steps)
    if chunk is None:
        total = run(indices)
    else:
        total = brainstate.transform.for_loop(
            brainstate.transform.checkpoint(run), indices.reshape(-1, chunk)
        )
    return total.sum() / steps, neuron.last_spike_time.value.to_decimal(u.ms)


def check(model, result) -> None:
    (_, last_spikes), gradient = result
    if not (last_spikes > 0).all() or not all(np.isfinite(g).all() and g.any() for g in gradient.values()):
        raise RuntimeError(
            f"{model.__name__}: every neuron must fire, and every gradient be finite and not 0."
        )


def cost(model) -> dict:
    """Medians of alternating runs, without compilation."""
    function, values = partial(loss, model, STEPS, None), parameters(model, NEURONS)
    runs = {"forward": jax.jit(function), "gradient": jax.jit(jax.value_and_grad(function, has_aux=True))}
    jax.block_until_ready(runs["forward"](values))
    check(model, runs["gradient"](values))
    seconds = {name: [] for name in runs}
    for _ in range(REPEATS):
        for name, run in runs.items():
            start = time.perf_counter()
            jax.block_until_ready(run(values))
            seconds[name].append(time.perf_counter() - start)
    forward, gradient = map(statistics.median, seconds.values())
    return {"forward_s": forward, "value_and_gradient_s": gradient, "ratio": gradient / forward}


def long_run(model) -> float:
    """The peak resident memory of this process in MB, imports and compilation included."""
    function = jax.jit(jax.value_and_grad(partial(loss, model, LONG_STEPS, CHUNK), has_aux=True))
    check(model, function(parameters(model, LONG_NEURONS)))
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # On Linux, ru_maxrss starts from the peak of the process that launched this one.
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024 / 1e6


def peak_memory(model) -> float:
    command = [sys.executable, __file__, "--long-run", model.__name__]
    return float(subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout)


def measure() -> dict:
    """For each core model: `forward_s`, `value_and_gradient_s`, their `ratio`, and `peak_memory_mb`."""
    with environment():
        return {model.__name__: cost(model) | {"peak_memory_mb": peak_memory(model)} for model in CURRENTS}


if __name__ == "__main__":
    if sys.argv[1:2] == ["--long-run"]:
        with environment():
            print(long_run(getattr(nj, sys.argv[2])))
    else:
        print(json.dumps(measure(), indent=2))
