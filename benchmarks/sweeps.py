"""The sections on many short runs."""

from statistics import median

import numpy as np
import ours
import peers
import saiunit as u
from pages import table
from timing import ratio, same_work, timed
from workloads import DT, Result, coba, shortened

import nestjax as nj

SIZE, DURATION = 100, shortened(500, 20)
CURRENTS = np.linspace(600, 900, shortened(30, 3))


def calls():
    """One step at a time, in the way of a script that sets a value between runs."""

    def typical(function):
        return median(timed(function, 600.0 + k)[0] for k in range(shortened(200, 5))) * 1000

    def nest_step(nest, cells):
        return typical(lambda current: (cells.set(I_e=current), nest.Simulate(DT)))

    def our_step(model, cells):
        def step(current):
            cells.I_e = current * u.pA
            nj.simulate(model, DT * u.ms)

        return typical(step), typical(lambda _: nj.simulate(model, DT * u.ms))

    cells, net, nest = (
        nj.aeif_cond_alpha(SIZE),
        ours.network(coba()),
        peers.fresh_nest(min_delay=DT, max_delay=DT),
    )
    times = {
        f"{SIZE} `aeif_cond_alpha`": (
            nest_step(nest, nest.Create("aeif_cond_alpha", SIZE)),
            *our_step(cells, cells),
        )
    }
    nest, _ = peers.nest_network(coba())
    excitatory = nest.GetNodes()[: coba().sizes["exc"]]
    times["COBA"] = nest_step(nest, excitatory), *our_step(net, net.populations["exc"])
    rows = [
        [name, f"{alone:.2f}", f"{both:.2f}", f"{theirs:.2f}"]
        for name, (theirs, both, alone) in times.items()
    ]
    return table(["Model", "`simulate` (ms)", "With an assignment (ms)", "The same in NEST (ms)"], rows)


def _in_nest():
    spikes = 0
    for current in CURRENTS:
        nest = peers.fresh_nest()
        recorder = nest.Create("spike_recorder")
        nest.Connect(nest.Create("aeif_cond_exp", SIZE, {"I_e": current}), recorder)
        nest.Simulate(DURATION)
        spikes += recorder.n_events
    return spikes


def _spikes(cells):
    return len(nj.simulate(cells, DURATION * u.ms).senders)


def _by_assignment():
    cells, spikes = nj.aeif_cond_exp(SIZE), 0
    for current in CURRENTS:
        cells.I_e = current * u.pA
        cells.reset_state()
        spikes += _spikes(cells)
    return spikes


def _by_building():
    return sum(_spikes(nj.aeif_cond_exp(SIZE, I_e=current * u.pA)) for current in CURRENTS)


def _at_once():
    return _spikes(nj.aeif_cond_exp((len(CURRENTS), SIZE), I_e=CURRENTS[:, None] * u.pA))


def sweep():
    reference, rows = Result(*timed(_in_nest)), []
    ways = {"Assign `I_e`": _by_assignment, "Build anew": _by_building, "All in one population": _at_once}
    for name, way in ways.items():
        first, again = (Result(*timed(way)) for _ in range(2))
        same_work(again, reference)
        seconds = [f"{result.seconds:.2f}" for result in (reference, first, again)]
        rows.append([name, *seconds, ratio(reference.seconds, again.seconds)])
    return table(["Way", "NEST (s)", "First sweep (s)", "Second sweep (s)", "Times NEST, second"], rows)
