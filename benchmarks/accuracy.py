"""Measures every model against live NEST, and writes the tables that docs/accuracy.md shows.

Run `python benchmarks/accuracy.py`. It needs the test dependencies, and uses the tests' harness.
"""

import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
os.environ.setdefault("PYNEST_QUIET", "1")

import brainstate  # noqa: E402
import harness  # noqa: E402
import numpy as np  # noqa: E402
from pages import table, write  # noqa: E402


def model_row(model):
    experiments = [harness.random_experiment(model, dt) for dt in harness.RESOLUTIONS]
    pairs = [(experiment, harness.run_in_nest(experiment)) for experiment in experiments]
    kernel, xla = (
        [
            harness.difference(model, harness.run_here(e, backend, optimized=True), theirs)
            for e, theirs in pairs
        ]
        for backend in ("kernel", "xla")
    )
    V = harness.voltage_name(model)
    rest = (e.max() / d.peaks[k] for d in kernel + xla for k, e in d.errors.items() if k != V)
    others = max(rest, default=0)
    short = harness.random_experiment(model, 0.1, duration=100.0)
    with brainstate.environ.context(precision=32):
        single = harness.run_here(short, optimized=True)
    return (
        f"`{model}`",
        sum(d.spikes for d in kernel),
        sum(d.wrong_steps for d in kernel + xla),
        *(f"{max(d.errors[V].max() for d in found):.0e}" for found in (kernel, xla)),
        f"{max(harness.own_spread(*pair).max() for pair in pairs):.0e}",
        f"{others:.0e}",
        harness.spike_shift(single, harness.run_in_nest(short)),
    )


def chaos_rows():
    currents, ends = np.linspace(1600, 2500, harness.NEURONS), (100, 200, 500, 1000)
    experiment = harness.quiet_experiment("iaf_chxk_2008", ends[-1], I_e=currents)
    nudged = experiment._replace(values=experiment.values | {"I_e": currents + 1e-12})
    reference = harness.run_in_nest(experiment)
    for name, result in [
        ("NEST with 1e-12 pA more", harness.run_in_nest(nudged)),
        ("nestjax", harness.run_here(experiment)),
    ]:
        error = np.abs(result.traces["V_m"] - reference.traces["V_m"])
        spikes = f"{result.counts.sum()} against {reference.counts.sum()}"
        yield name, *(f"{error[: end * 10].max():.0e}" for end in ends), spikes


def main():
    header = ["Model", "Spikes", "Wrong steps", "V, kernel", "V, XLA", "V, NEST itself", "Others"]
    with brainstate.environ.context(precision=64):
        models = table([*header, "float32"], map(model_row, harness.MODELS))
        chaos = table(["Against NEST (mV)", "100 ms", "200 ms", "500 ms", "1 s", "Spikes"], chaos_rows())
    setting = (
        f"Measured on {platform.machine()} with NEST {version('nest-simulator')} and jax {version('jax')}."
    )
    for name, text in [("accuracy", f"{models}\n\n{setting}"), ("chaos", chaos)]:
        write("accuracy.md", name, text)
        print(text)


if __name__ == "__main__":
    main()
