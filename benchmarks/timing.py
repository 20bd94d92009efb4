"""Lets contenders take turns, and checks that they did the same work."""

import time
from statistics import median

from workloads import DT, SHORT, Result


def timed(function, *arguments, **options):
    """The seconds that a call took, and its result."""
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def race(*runs, repeats=5, budget=float("inf")):
    """The median result of each contender. One that has had `budget` seconds sits out the later rounds."""
    results = [[] for _ in runs]
    for _ in range(1 if SHORT else repeats):
        for run, own in zip(runs, results, strict=True):
            if sum(result.seconds for result in own) < budget:
                own.append(run())
    return [
        Result(
            median(r.seconds for r in own),
            round(sum(r.spikes for r in own) / len(own)),
            median(r.setup for r in own),
            own[0].voltages,
        )
        for own in results
    ]


def same_work(result, reference, tolerance=0.0):
    differs = not reference.spikes or abs(result.spikes - reference.spikes) > tolerance * reference.spikes
    if differs and not SHORT:
        raise RuntimeError(f"The work differs: {result.spikes} spikes against {reference.spikes}.")


def cost(result, work):
    """In ns for each neuron and step."""
    return result.seconds / (work.size * work.duration / DT) * 1e9


def ratio(peer, ours):
    """How many times as fast as the peer, for a table."""
    times = peer / ours
    return f"**{times:.{1 if times >= 1 else 2}f}**"
