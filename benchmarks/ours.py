"""nestjax on the workloads. Each function builds and compiles, and returns one that makes a timed run."""

import time

import brainstate
import jax.numpy as jnp
import saiunit as u
from workloads import DT, THREADS, Result

import nestjax as nj

brainstate.environ.set(precision=64, dt=DT * u.ms, nestjax_threads=THREADS)


def population(work):
    nests_tolerance = {"gsl_error_tol": 1e-3} if work.model == "hh_cond_beta_gap_traub" else {}
    return getattr(nj, work.model)(work.size, I_e=work.currents * u.pA, **nests_tolerance)


def own_loop(neurons, steps):
    """A user's own jitted loop, compiled ahead. Also returns the seconds that compiling took."""
    neurons.init_state()

    def step(i):
        with brainstate.environ.context(t=i * DT * u.ms):
            return neurons.update().sum()

    loop = brainstate.transform.jit(lambda: brainstate.transform.for_loop(step, jnp.arange(steps)).sum())
    start = time.perf_counter()
    loop.compile()
    compiling = time.perf_counter() - start

    def run():
        if isinstance(neurons, nj.NESTNeuron):
            neurons.reset_state()
        start = time.perf_counter()
        spikes = int(loop())
        return Result(time.perf_counter() - start, spikes)

    return run, compiling


def unconnected(work, backend="kernel"):
    with brainstate.environ.context(nestjax_backend=backend):
        return own_loop(population(work), work.steps)


def balanced_network(work):
    net = nj.Network()
    cells = net.add("cells", nj.aeif_cond_alpha(work.size, t_ref=work.t_ref * u.ms))
    drive = net.add("drive", nj.poisson_generator(rate=work.rate * u.Hz))
    net.connect(drive, cells, weight=work.drive_weight * u.nS, delay=work.delay * u.ms)
    for part, (degree, weight) in zip(
        (cells[: work.excitatory], cells[work.excitatory :]), work.inputs, strict=True
    ):
        net.connect(part, cells, nj.fixed_indegree(degree), weight * u.nS, work.delay * u.ms)
    return net


def simulated(net, duration, **options):
    start = time.perf_counter()
    nj.simulate(net, DT * u.ms, **options)
    compiling = time.perf_counter() - start

    def run():
        net.reset_state()
        start = time.perf_counter()
        recording = nj.simulate(net, duration * u.ms, **options)["cells"]
        voltages = recording["V_m"].mantissa if "V_m" in recording else None
        return Result(time.perf_counter() - start, len(recording.senders), voltages=voltages)

    return run, compiling


def balanced(work):
    simulation, compiling = simulated(balanced_network(work), work.duration)

    def run():
        start = time.perf_counter()
        balanced_network(work)
        wiring = time.perf_counter() - start
        return simulation()._replace(setup=wiring)

    return run, compiling


def coupled(work):
    net = nj.Network()
    cells = net.add("cells", population(work))
    net.connect_gap(cells, cells, nj.pairs(*work.pairs), work.conductance * u.nS)
    return simulated(net, work.duration, record={cells[: work.watched]: "V_m"})


def poisson_drive(work, rate):
    """Resting neurons with Poisson drive at `rate` Hz, whose weight of 0 leaves their own cost as it is."""
    net = nj.Network()
    cells = net.add("cells", getattr(nj, work.model)(work.size))
    if rate:
        net.connect(net.add("drive", nj.poisson_generator(rate=rate * u.Hz)), cells, weight=0 * u.nS)
    return simulated(net, work.duration)
