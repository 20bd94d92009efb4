"""NEST, brainspikes and Brian2 on the workloads."""

import os
import tempfile
import time

import numpy as np
from workloads import DT, THREADS, Result

os.environ.setdefault("PYNEST_QUIET", "1")


def _nest(dt=DT, **settings):
    import nest

    nest.verbosity = nest.VerbosityLevel.ERROR
    nest.ResetKernel()
    nest.set(local_num_threads=THREADS, resolution=dt, **settings)
    return nest


def _timed(nest, cells, duration, wiring_since):
    """NEST sorts its synapses in `Prepare`, which therefore counts as wiring."""
    recorder = nest.Create("spike_recorder", params={"stop": duration})
    nest.Connect(cells, recorder)
    with nest.RunManager():
        start = time.perf_counter()
        nest.Run(duration)
        seconds = time.perf_counter() - start
    return Result(seconds, recorder.n_events, start - wiring_since)


def nest_unconnected(work):
    nest = _nest()  # the recorder's delay of 1 ms lets NEST take ten steps between synchronisations
    cells = nest.Create(work.model, work.size)
    cells.I_e = work.currents if work.size > 1 else work.currents[0]
    return _timed(nest, cells, work.duration, time.perf_counter())


def nest_balanced(work):
    nest, start = _nest(), time.perf_counter()
    cells = nest.Create("aeif_cond_alpha", work.size, {"t_ref": work.t_ref})
    drive = nest.Create("poisson_generator", params={"rate": work.rate})
    nest.Connect(drive, cells, syn_spec={"weight": work.drive_weight, "delay": work.delay})
    for part, (degree, weight) in zip(
        (cells[: work.excitatory], cells[work.excitatory :]), work.inputs, strict=True
    ):
        rule = {"rule": "fixed_indegree", "indegree": degree}
        nest.Connect(part, cells, rule, {"weight": weight, "delay": work.delay})
    return _timed(nest, cells, work.duration, start)


def nest_coupled(work, **settings):
    nest = _nest(work.dt, **settings)
    cells = nest.Create(work.model, work.size)
    cells.I_e = work.currents
    rule = {"rule": "one_to_one", "make_symmetric": True}
    junction = {"synapse_model": "gap_junction", "weight": work.conductance}
    for source, target in zip(*work.pairs, strict=True):
        nest.Connect(
            nest.NodeCollection([int(source) + 1]), nest.NodeCollection([int(target) + 1]), rule, junction
        )
    meter = nest.Create("multimeter", params={"record_from": ["V_m"], "interval": DT})
    nest.Connect(meter, cells[: work.watched])
    result = _timed(nest, cells, work.duration, time.perf_counter())
    events = meter.events
    order = np.lexsort((events["senders"], events["times"]))
    return result._replace(voltages=events["V_m"][order].reshape(-1, work.watched))


def brainspikes(work):
    import brainspike
    import saiunit as u
    from ours import own_loop

    return own_loop(getattr(brainspike, work.model)(work.size, I_e=work.currents * u.pA), work.steps)


def brian2_adex(work, method):
    """The C++ standalone mode, with NEST's equations and clamp."""
    import brian2 as b

    b.BrianLogger.log_level_error()
    b.device.reinit()
    b.set_device("cpp_standalone", build_on_run=False)
    b.prefs.devices.cpp_standalone.openmp_threads = THREADS
    b.defaultclock.dt = DT * b.ms
    equations = """
        dV/dt = (30*nS * (-70.6*mV - U + upswing) + I_syn - w + I_e) / (281*pF) : volt
        upswing = 2*mV * exp((U + 50.4*mV) / (2*mV)) : volt
        U = clip(V, -inf*mV, 0*mV) : volt
        I_syn = -g_ex * U + g_in * (-85*mV - U) : amp
        dw/dt = (4*nS * (U + 70.6*mV) - w) / (144*ms) : amp
        dg_ex/dt = r_ex - g_ex / (0.2*ms) : siemens
        dr_ex/dt = -r_ex / (0.2*ms) : siemens/second
        dg_in/dt = r_in - g_in / (2*ms) : siemens
        dr_in/dt = -r_in / (2*ms) : siemens/second
        I_e : amp
    """
    cells = b.NeuronGroup(
        work.size, equations, method, threshold="V >= 0*mV", reset="V = -60*mV; w += 80.5*pA"
    )
    cells.V, cells.I_e = -70.6 * b.mV, work.currents * b.pA
    monitor = b.SpikeMonitor(cells, record=False)
    b.Network(cells, monitor).run(work.duration * b.ms, namespace={})
    folder, start = tempfile.TemporaryDirectory(), time.perf_counter()
    b.device.build(directory=folder.name, run=False)
    compiling = time.perf_counter() - start

    def run():
        b.device.run(directory=folder.name, with_output=False)
        return Result(b.device._last_run_time, int(np.sum(monitor.count)))

    return run, compiling
