"""Wiring by distance, beside NEST."""

import time

import brainstate
import numpy as np
import saiunit as u
from pages import table
from peers import fresh_nest
from timing import ratio, same_work
from workloads import DT, Result, shortened

import nestjax as nj

SIZE = shortened(100_000, 2_500)
RADIUS = np.sqrt(300 / SIZE / np.pi)  # of a mask that holds 300 neurons, on a sheet of 1 by 1 mm
CASES = {
    "`pairwise_bernoulli`, constant": ("pairwise_bernoulli", False),
    "`pairwise_bernoulli`, by distance": ("pairwise_bernoulli", True),
    "`fixed_indegree`, by distance": ("fixed_indegree", True),
}


def ours(points, rule, by_distance):
    brainstate.random.seed(1)
    net, start = nj.Network(), time.perf_counter()
    positions = nj.spatial.free(points * u.mm, extent=(1, 1) * u.mm, edge_wrap=True)
    cells = net.add("cells", nj.iaf_psc_alpha(SIZE), positions=positions)
    options = {"p": 0.3, "mask": nj.spatial.circular(RADIUS * u.mm)}
    if by_distance:
        options["p"] = lambda d: u.math.exp(-d / (RADIUS / 2 * u.mm))
    if rule == "fixed_indegree":
        options["indegree"] = 90
    delay = (
        nj.spatial.by_distance(lambda d: 0.5 * u.ms + d / (0.01 * u.mm / u.ms)) if by_distance else 1 * u.ms
    )
    made = net.connect(cells, cells, getattr(nj, rule)(**options), delay=delay)
    return Result(time.perf_counter() - start, len(made))


def theirs(points, rule, by_distance):
    """Without the sorting that precedes NEST's first step."""
    nest = fresh_nest()
    start, distance = time.perf_counter(), nest.spatial.distance
    positions = nest.spatial.free(points.tolist(), extent=[1.0, 1.0], edge_wrap=True)
    cells = nest.Create("iaf_psc_alpha", positions=positions)
    options = {"rule": rule, "p": 0.3, "mask": {"circular": {"radius": RADIUS}}}
    if by_distance:
        options["p"] = nest.spatial_distributions.exponential(distance, beta=RADIUS / 2)
    if rule == "fixed_indegree":
        options["indegree"] = 90
    nest.Connect(cells, cells, options, {"delay": 0.5 + distance / 0.01 if by_distance else 1.0})
    return Result(time.perf_counter() - start, nest.num_connections)


def space():
    points, rows = np.random.default_rng(0).uniform(-0.5, 0.5, (SIZE, 2)), []
    with brainstate.environ.context(precision=64, dt=DT * u.ms):
        for name, case in CASES.items():
            reference, result = theirs(points, *case), ours(points, *case)
            same_work(result, reference, 0.005)
            seconds = [f"{r.seconds:.1f}" for r in (reference, result)]
            rows.append(
                [name, f"{result.spikes / 1e6:.1f}", *seconds, ratio(reference.seconds, result.seconds)]
            )
    return table(["Rule", "Million synapses", "NEST (s)", "nestjax (s)", "Times NEST"], rows)
