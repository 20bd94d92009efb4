"""Measures nestjax beside its peers, and writes the manual's tables and figure.

    python benchmarks/run.py [section ...]

Run nothing else meanwhile. Contenders take turns, and times are medians.
"""

import importlib.metadata
import importlib.util
import platform
import sys
from functools import partial
from statistics import median

import delivery as delivery_benchmark
import gradients as gradient_benchmark
import isolated
import numpy as np
import ours
import peak
import peers
from pages import DOCS, table, write
from workloads import CORE, DT, Balanced, Coupled, Result, Unconnected

import nestjax as nj
from nestjax._kernel.build import host

REPEATS = 5


def race(*runs, repeats=REPEATS):
    """The median result of each contender."""
    rounds = [[run() for run in runs] for _ in range(repeats)]
    return [
        Result(median(r.seconds for r in own), own[0].spikes, median(r.setup for r in own), own[0].voltages)
        for own in zip(*rounds, strict=True)
    ]


def same_work(result, reference, tolerance=0.0):
    if not reference.spikes or abs(result.spikes - reference.spikes) > tolerance * reference.spikes:
        raise RuntimeError(f"The work differs: {result.spikes} spikes against {reference.spikes}.")


def cost(result, work):
    """In ns for each neuron and step."""
    return result.seconds / (work.size * work.duration / DT) * 1e9


def against_nest(works, backends=("kernel",), repeats=REPEATS):
    """A table, and for each workload the costs of NEST and of each back end."""
    rows, costs = [], []
    for work in works:
        runs, compiling = zip(*(ours.unconnected(work, backend) for backend in backends), strict=True)
        reference, *results = race(partial(peers.nest_unconnected, work), *runs, repeats=repeats)
        costs.append([cost(result, work) for result in (reference, *results)])
        for backend, result, seconds in zip(backends, results, compiling, strict=True):
            same_work(result, reference)
            figures = [f"{cost(r, work):,.0f}" for r in (reference, result)]
            ratio = f"**{reference.seconds / result.seconds:.{1 if work.size > 1 else 2}f}**"
            rows.append(
                [
                    f"`{work.model}`",
                    f"{work.size:,}",
                    backend,
                    f"{result.spikes:,}",
                    *figures,
                    ratio,
                    f"{seconds:.1f}",
                ]
            )
    header = [
        "Model",
        "Neurons",
        "Back end",
        "Spikes",
        "NEST (ns)",
        "nestjax (ns)",
        "Times NEST",
        "Compiling (s)",
    ]
    return table(header, rows), costs


def core():
    import matplotlib.pyplot as plt

    text, costs = against_nest([Unconnected(model, 10_000, 200) for model in CORE], ("kernel", "xla"))
    figure, ax = plt.subplots(figsize=(7, 3), layout="constrained")
    bars = (("NEST", "0.6", 0), ("nestjax, XLA", "#9ecae1", 2), ("nestjax, kernel", "#08519c", 1))
    for place, (label, color, column) in enumerate(bars):
        drawn = ax.barh(
            np.arange(3) + 0.27 * (place - 1), np.array(costs)[:, column], 0.25, label=label, color=color
        )
        ax.bar_label(drawn, fmt="%.0f", padding=3, fontsize="small")
    ax.set(yticks=range(3), yticklabels=list(CORE), xlabel="time for each neuron and step (ns)")
    ax.invert_yaxis()
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    figure.savefig(DOCS / "performance.png", dpi=130)
    return text


def small():
    works = [Unconnected(model, size, 200) for size in (100, 1) for model in CORE]
    return against_nest(works, repeats=21)[0]


def family():
    models = [model for model in nj.models.__all__ if model not in CORE and hasattr(getattr(nj, model), "V")]
    return against_nest([Unconnected(model, 10_000, 50) for model in models])[0]


def others():
    """The peers that need Python 3.12 or later."""
    if not all(map(importlib.util.find_spec, ("brainspike", "brian2"))):
        return None
    rows = []

    def add(name, work, result, compiling, exact):
        error = f"{(result.spikes - exact.spikes) / exact.spikes:+.2%}"
        rows.append(
            [
                name,
                f"{work.duration:g}",
                f"{cost(result, work):,.0f}",
                f"{result.seconds / exact.seconds:,.1f}",
                error,
                f"{compiling:.1f}",
            ]
        )

    work = Unconnected("aeif_cond_alpha", 10_000, 200)
    kernel, _ = ours.unconnected(work)
    for method in ("euler", "rk4"):
        run, compiling = peers.brian2_adex(work, method)
        exact, result = race(kernel, run)
        add(f"Brian2, `{method}`; the kernel", work, result, compiling, exact)
    work = work._replace(duration=20)
    (xla, _), (run, compiling) = ours.unconnected(work, "xla"), peers.brainspikes(work)
    exact, result = race(xla, run, repeats=3)
    add("brainspikes; XLA", work, result, compiling, exact)
    return table(
        ["Peer; our back end", "Duration (ms)", "Cost (ns)", "Over ours", "Spike error", "Compiling (s)"],
        rows,
    )


def networks():
    rows = []
    work = Balanced(10_000, 300)
    run, compiling = ours.balanced(work)
    reference, result = race(partial(peers.nest_balanced, work), run, repeats=3)
    same_work(result, reference, 0.05)
    rates = " and ".join(f"{r.spikes / work.size / work.duration * 1000:.1f}" for r in (reference, result))
    rows.append(("Balanced, running", reference.seconds, result.seconds, f"{rates} Hz", f"{compiling:.1f}"))
    rows.append(("Balanced, wiring", reference.setup, result.setup, "10 million synapses", ""))

    work = Coupled(50)
    run, compiling = ours.coupled(work)
    reference, result = race(partial(peers.nest_coupled, work), run)
    same_work(result, reference, 0.01)
    fine = peers.nest_coupled(Coupled(21, DT / 10), wfr_tol=1e-7, wfr_comm_interval=DT).voltages[:200]
    errors = " and ".join(f"{np.abs(r.voltages[:200] - fine).max():.2g}" for r in (reference, result))
    rows.append(
        ("Gap junctions", reference.seconds, result.seconds, f"errors of {errors} mV", f"{compiling:.1f}")
    )
    rows = [[name, f"{a:.2f}", f"{b:.2f}", f"**{a / b:.1f}**", *rest] for name, a, b, *rest in rows]
    return table(
        ["Workload", "NEST (s)", "nestjax (s)", "Times NEST", "Work, in NEST and nestjax", "Compiling (s)"],
        rows,
    )


def poisson():
    work, rates = Unconnected("aeif_cond_alpha", 10_000, 100), (0, 8e3, 5e4, 1e5, 1e6)
    runs = [ours.poisson_drive(work, rate)[0] for rate in rates]
    alone, *driven = (cost(result, work) for result in race(*runs, repeats=21))
    rows = [
        [f"{rate / 1000:,.0f}", f"{alone:.1f}", f"{total - alone:.1f}"]
        for rate, total in zip(rates[1:], driven, strict=True)
    ]
    return table(["Rate (kHz)", "Resting neurons (ns)", "Their drive (ns)"], rows)


def delivery():
    if not (runs := delivery_benchmark.contenders()):
        return None
    theirs, result = race(*runs)
    same_work(result, theirs)
    times = [f"{r.seconds / delivery_benchmark.STEPS * 1e6:.0f}" for r in (theirs, result)]
    ratio = f"**{theirs.seconds / result.seconds:.1f}**"
    return table(["brainevent (µs a step)", "nestjax (µs a step)", "Times brainevent"], [[*times, ratio]])


def scale():
    rows = []
    for name, label, sizes, duration in (
        ("large_population", "`aeif_cond_alpha`, unconnected", (100_000, 1_000_000), 20),
        ("large_network", "Balanced network", (10_000, 100_000), 30),
    ):
        for size in sizes:
            seconds, spikes, memory, *wiring = isolated.measure(name, size, duration)
            each = cost(Result(seconds, spikes), Balanced(size, duration))
            rows.append(
                [
                    label,
                    f"{size:,}",
                    f"{duration}",
                    f"{spikes:,}",
                    f"{each:.0f}",
                    f"{memory:.2f}",
                    "".join(f"{w:.1f}" for w in wiring),
                ]
            )
    return table(
        ["Workload", "Neurons", "Duration (ms)", "Spikes", "Cost (ns)", "Peak memory (GB)", "Wiring (s)"],
        rows,
    )


def startup():
    rows = []
    for model in CORE:
        first, second, call = isolated.measure("first_step", model)
        rows.append([f"`{model}`", f"{first:.1f}", f"{second:.1f}", f"{call * 1000:.2f}"])
    return table(["Model", "First step (s)", "Second population (s)", "A later call from Python (ms)"], rows)


def arithmetic():
    rows = []
    for model in CORE:
        work = Unconnected(model, 10_000, 100)
        run, _ = ours.own_loop(getattr(nj, model)(work.size), work.steps)  # at rest, so one substep a step
        pairs = [(cost(run(), work), peak.peak_rate()) for _ in range(REPEATS)]
        count = peak.multiplications(model)
        share = median(count / (each * 1e-9) / rate for each, rate in pairs)
        each, rate = map(median, zip(*pairs, strict=True))
        rows.append([f"`{model}`", f"{count}", f"{each:.0f}", f"{rate / 1e9:.0f}", f"{share:.0%}"])
    return table(
        ["Model", "Multiplications", "Cost at rest (ns)", "Peak (per ns)", "Share of the peak"], rows
    )


def gradients():
    rows = [
        [
            f"`{model}`",
            f"{m['forward_s'] * 1000:.0f}",
            f"{m['value_and_gradient_s'] * 1000:.0f}",
            f"**{m['ratio']:.1f}**",
            f"{m['peak_memory_mb'] / 1000:.2f}",
        ]
        for model, m in gradient_benchmark.measure().items()
    ]
    return table(["Model", "Forward (ms)", "With the gradient (ms)", "Ratio", "Peak memory (GB)"], rows)


def machine():
    packages = ("nest-simulator", "jax", "brainstate", "llvmlite", "brainevent", "brainspikes", "brian2")
    installed = {d.metadata["Name"].lower(): d.version for d in importlib.metadata.distributions()}
    versions = ", ".join(f"{name} {installed[name]}" for name in packages if name in installed)
    vectors = f"{host().register_bytes * 8}-bit vectors"
    processor = f"{platform.machine()} ({host().name}, {vectors})"
    return f"Measured on {processor} with Python {platform.python_version()}, {versions}."


SECTIONS = (machine, core, small, family, others, networks, poisson, delivery)
SECTIONS += (scale, startup, arithmetic, gradients)

if __name__ == "__main__":
    known = {section.__name__: section for section in SECTIONS}
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"There is no section {min(unknown)!r}; choose from {', '.join(known)}.")
    for name in sys.argv[1:] or known:
        text = known[name]()
        print(f"{name}\n{text or 'needs Python 3.12 or later, so its table stays as it was'}\n", flush=True)
        if text:
            write("performance.md", name, text)
