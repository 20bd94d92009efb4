"""Brian2 on the workloads, in its C++ standalone mode, with NEST's equations and a fixed step."""

import tempfile
from typing import NamedTuple

import brian2 as b
import numpy as np
from timing import timed
from workloads import DT, THREADS, Result


class Model(NamedTuple):
    equations: str
    method: str
    options: dict[str, str]
    start: dict[str, b.Quantity]
    excite: str  # what a weight `J` does, given as a plain magnitude
    inhibit: str


_DECAYING_CONDUCTANCES = """
    I_syn = g_ex * (E_ex - V) + g_in * (E_in - V) : amp
    dg_ex/dt = -g_ex / tau_syn_ex : siemens
    dg_in/dt = -g_in / tau_syn_in : siemens
"""
_RESET = {"threshold": "V >= V_th", "reset": "V = V_reset", "refractory": "t_ref"}
MODELS = {
    "iaf_cond_exp": Model(
        "dV/dt = (g_L * (E_L - V) + I_syn + I_e) / C_m : volt (unless refractory)" + _DECAYING_CONDUCTANCES,
        "euler",
        _RESET,
        {"V": -60 * b.mV},
        "g_ex += J * nS",
        "g_in += J * nS",
    ),
    "hh_cond_exp_traub": Model(
        """
        dV/dt = (g_L * (E_L - V) + I_Na + I_K + I_syn + I_e) / C_m : volt
        I_Na = 20000*nS * m*m*m * h * (50*mV - V) : amp
        I_K = 6000*nS * n*n*n*n * (-90*mV - V) : amp
        U = V / mV + 63 : 1
        dm/dt = (1.28 / exprel((13 - U) / 4) * (1 - m) - 1.4 / exprel((U - 40) / 5) * m) / ms : 1
        dh/dt = (0.128 * exp((17 - U) / 18) * (1 - h) - 4 / (1 + exp((40 - U) / 5)) * h) / ms : 1
        dn/dt = (0.16 / exprel((15 - U) / 5) * (1 - n) - 0.5 * exp((10 - U) / 40) * n) / ms : 1
        """
        + _DECAYING_CONDUCTANCES,
        "exponential_euler",
        {"threshold": "V > -20*mV", "refractory": "3*ms"},
        {"V": -60 * b.mV, "h": 1},
        "g_ex += J * nS",
        "g_in += J * nS",
    ),
    "iaf_psc_delta": Model(
        "dV/dt = (E_L - V) / tau_m : volt (unless refractory)",
        "exact",
        _RESET,
        {},
        "V += J * mV",
        "V -= J * mV",
    ),
    "iaf_psc_exp": Model(
        """
        dV/dt = (E_L - V) / tau_m + (I_ex - I_in) / C_m : volt (unless refractory)
        dI_ex/dt = -I_ex / tau_syn_ex : amp
        dI_in/dt = -I_in / tau_syn_in : amp
        """,
        "exact",
        _RESET,
        {"V": -65 * b.mV},
        "I_ex += J * pA",
        "I_in += J * pA",
    ),
    "aeif_cond_alpha": Model(
        """
        dV/dt = (30*nS * (-70.6*mV - U + upswing) + I_syn - w + I_e) / (281*pF) : volt (unless refractory)
        upswing = 2*mV * exp((U + 50.4*mV) / (2*mV)) : volt
        U = clip(V, -inf*mV, 0*mV) : volt
        I_syn = -g_ex * U + g_in * (-85*mV - U) : amp
        dw/dt = (4*nS * (U + 70.6*mV) - w) / (144*ms) : amp
        dg_ex/dt = r_ex - g_ex / (0.2*ms) : siemens
        dr_ex/dt = -r_ex / (0.2*ms) : siemens/second
        dg_in/dt = r_in - g_in / (2*ms) : siemens
        dr_in/dt = -r_in / (2*ms) : siemens/second
        I_e : amp
        """,
        "euler",
        {"threshold": "V >= 0*mV", "reset": "V = -60*mV; w += 80.5*pA", "refractory": "t_ref"},
        {"V": -70.6 * b.mV},
        "r_ex += J * e * nS / (0.2*ms)",
        "r_in += J * e * nS / (2*ms)",
    ),
}
_UNITS = {"E": b.mV, "V": b.mV, "C": b.pF, "g": b.nS, "t": b.ms, "I": b.pA}  # by a parameter's first letter


def _begin(threads):
    b.BrianLogger.log_level_error()
    b.device.reinit()
    b.set_device("cpp_standalone", build_on_run=False)
    b.prefs.devices.cpp_standalone.openmp_threads = threads if threads > 1 else 0
    b.prefs.devices.cpp_standalone.extra_make_args_unix = [f"-j{THREADS}"]
    b.defaultclock.dt = DT * b.ms


def _built(monitor):
    """A timed run of the program's last part, and the seconds that compiling took."""
    folder = tempfile.TemporaryDirectory()
    compiling, _ = timed(b.device.build, directory=folder.name, run=False)

    def run():
        b.device.run(directory=folder.name, with_output=False)
        return Result(b.device._last_run_time, int(np.sum(monitor.count)))

    return run, compiling


def unconnected_adex(work, method):
    _begin(THREADS)
    model = MODELS["aeif_cond_alpha"]
    equations = model.equations.replace(" (unless refractory)", "")
    cells = b.NeuronGroup(work.size, equations, method, **model.options | {"refractory": False})
    cells.V, cells.I_e = model.start["V"], work.currents * b.pA
    monitor = b.SpikeMonitor(cells, record=False)
    b.Network(cells, monitor).run(work.duration * b.ms, namespace={})
    return _built(monitor)


def network(circuit, duration, threads=THREADS):
    """One group of neurons, and one set of synapses for each sign, which is what Brian2 runs fastest."""
    _begin(threads)
    model = MODELS[circuit.model]
    constants = {name: value * _UNITS[name[0]] for name, value in circuit.parameters.items()}
    options = model.options | ({"refractory": constants["t_ref"]} if "t_ref" in constants else {})
    cells = b.NeuronGroup(circuit.size, model.equations, model.method, **options, namespace=constants)
    cells.set_states(model.start)
    ends = np.cumsum(list(circuit.sizes.values())).tolist()
    places = {
        name: range(end - size, end) for (name, size), end in zip(circuit.sizes.items(), ends, strict=True)
    }
    parts = [cells]
    for sign, action in ((1, model.excite), (-1, model.inhibit)):
        parts.append(
            _synapses(cells, places, [p for p in circuit.projections if sign * p.weight > 0], action)
        )
    for drive in circuit.drives:
        first = places[drive.post].start
        parts.append(_drive(cells[first : first + drive.size], drive, model.excite))
    monitor = b.SpikeMonitor(cells, record=False)
    whole = b.Network(*parts)
    whole.run(circuit.warm_up * b.ms, namespace={})
    for part, drive in zip(parts[3:], circuit.drives, strict=True):
        part.active = drive.stop is None  # those that stop do so within the warm-up
    whole.add(monitor)
    whole.run(duration * b.ms, namespace={})
    return _built(monitor)


def _drive(targets, drive, action):
    """Brian2's `PoissonInput`, which draws from a normal distribution where that is close enough."""
    variable, weight = action.replace("J", repr(drive.weight)).split(" += ")
    if drive.stop is not None:
        weight = f"{weight} * int(t < {drive.stop} * ms)"
    return b.PoissonInput(targets, variable, 1000, drive.rate / 1000 * b.Hz, weight)


def _synapses(cells, places, projections, action):
    rng, columns = np.random.default_rng(0), []
    for each in projections:
        pre, post = places[each.pre], places[each.post]
        targets = (
            np.repeat(post, each.indegree)
            if each.indegree
            else rng.integers(post.start, post.stop, each.total)
        )
        # The targets are shuffled and the sources sorted, so that a spike reads neighbouring synapses.
        sources = np.sort(rng.integers(pre.start, pre.stop, len(targets), np.int32))
        columns.append([sources, rng.permutation(targets).astype(np.int32)])
        if each.is_random:
            columns[-1].append(_normal_above(rng, 0, abs(each.weight), 0.1, len(targets)))
            columns[-1].append(_normal_above(rng, DT / 2, each.delay, 0.5, len(targets)))
    sources, targets, *values = map(np.concatenate, zip(*columns, strict=True))
    if values:
        synapses = b.Synapses(cells, cells, "J : 1 (constant)", on_pre=action)
    else:
        shared = projections[0]
        action = action.replace("J", repr(abs(shared.weight)))
        synapses = b.Synapses(cells, cells, on_pre=action, delay=shared.delay * b.ms)
    synapses.connect(i=sources, j=targets)
    if values:
        synapses.J, synapses.delay = values[0], values[1] * b.ms
    return synapses


def _normal_above(rng, lowest, mean, spread, size):
    values = rng.normal(mean, spread * mean, size)
    while (low := values < lowest).any():
        values[low] = rng.normal(mean, spread * mean, low.sum())
    return values
