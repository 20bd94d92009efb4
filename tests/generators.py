"""What the tests of generators share."""

import brainstate
import jax.numpy as jnp
import numpy as np
import saiunit as u

import nestjax as nj

UNITS = {
    **dict.fromkeys(("rate", "frequency", "rate_values"), u.Hz),
    **dict.fromkeys(("mean", "std", "std_mod", "offset", "amplitude_values"), u.pA),
    **dict.fromkeys(("start", "stop", "origin", "dt", "dead_time", "sdev"), u.ms),
    **dict.fromkeys(("spike_times", "rate_times", "amplitude_times", "pulse_times"), u.ms),
}


def unit_of(model, name):
    if name == "amplitude":
        return u.Hz if "sinusoidal" in model else u.pA
    return UNITS.get(name, 1)


def from_nest(model, size=1, **parameters):
    """Our generator, from the plain numbers that NEST's takes."""
    given = {k: v * unit_of(model, k) if k in (*UNITS, "amplitude") else v for k, v in parameters.items()}
    return getattr(nj, model)(size, **given)


def more_outputs(generator, steps):
    return np.asarray(u.get_mantissa(brainstate.transform.for_loop(lambda _: generator(), jnp.arange(steps))))


def outputs(generator, steps, batch_size=None):
    """Of a generator that is called alone, from time 0. The first axis runs over the steps."""
    generator.init_state(batch_size)
    return more_outputs(generator, steps)


def nest_counts(nest, generators, targets, steps, rule="all_to_all"):
    """What NEST's generators send to each of so many targets, in each step."""
    parrots, recorder = nest.Create("parrot_neuron", targets), nest.Create("spike_recorder")
    # Some generators look at their window only once in a minimum delay, so that is a step.
    nest.Connect(generators, parrots, rule, {"delay": nest.resolution})
    nest.Connect(parrots, recorder, syn_spec={"delay": nest.resolution})
    nest.Simulate((steps + 1) * nest.resolution)
    counts, events = np.zeros((steps, targets)), recorder.events
    rows = np.rint(events["times"] / nest.resolution).astype(int) - 2
    np.add.at(counts, (rows, events["senders"] - parrots[0].global_id), 1)
    return counts


SINE = {"amplitude": 900.0, "frequency": 80.0, "phase": 30.0}
CURRENTS = {
    "dc": ("dc_generator", {"amplitude": 90.0, "start": 1.0, "stop": 14.0}),
    "ac": ("ac_generator", {"offset": 10.0, **SINE}),
    "step_current": (
        "step_current_generator",
        {"amplitude_times": [1.0, 4.0], "amplitude_values": [80.0, -9.0]},
    ),
    "noise": ("noise_generator", {"std": 100.0, "std_mod": 50.0, "frequency": 70.0, "dt": 0.7, "start": 0.5}),
}
SPIKES = {
    "spike": ("spike_generator", {"spike_times": [0.1, 5.0, 5.0, 12.3]}),
    "pulsepacket": ("pulsepacket_generator", {"pulse_times": [4.0, 12.0], "activity": 9, "sdev": 1.0}),
    "poisson": ("poisson_generator", {"rate": 1500.0}),
    "inhomogeneous": (
        "inhomogeneous_poisson_generator",
        {"rate_times": [2.0, 9.0], "rate_values": [3e3, 900.0]},
    ),
    "sinusoidal": ("sinusoidal_poisson_generator", {"rate": 1000.0, **SINE}),
    "shared sinusoidal": ("sinusoidal_poisson_generator", {"rate": 1000.0, "individual_spike_trains": False}),
    "mip": ("mip_generator", {"rate": 3000.0, "p_copy": 0.5}),
    "gamma": ("sinusoidal_gamma_generator", {"rate": 1000.0, "order": 2.5, **SINE}),
    "shared gamma": (
        "sinusoidal_gamma_generator",
        {"rate": 900.0, "order": 3.0, "individual_spike_trains": False},
    ),
    "gamma_sup": ("gamma_sup_generator", {"rate": 200.0, "gamma_shape": 3, "n_proc": 7}),
    "ppd_sup": ("ppd_sup_generator", {"rate": 200.0, "dead_time": 1.5, "n_proc": 7}),
}
TARGETS = 5  # of each generator of spikes: three of its first member, and two of its second


def zoo(initialized=True, changes=None):
    """A network with every generator, each of two members. Those of spikes drive parrots."""
    brainstate.random.seed(11)
    net = nj.Network()
    parrots = net.add("parrots", nj.parrot_neuron(TARGETS * len(SPIKES)))
    cells = net.add("cells", nj.iaf_psc_delta(2 * len(CURRENTS), V_th=1 * u.volt))
    for name, (model, parameters) in (CURRENTS | SPIKES).items():
        net.add(name, from_nest(model, 2, **parameters | (changes or {}).get(name, {})))
    for k, name in enumerate(CURRENTS):
        net.connect(name, cells[2 * k : 2 * k + 2], nj.one_to_one, delay=0.3 * u.ms)
    for k, name in enumerate(SPIKES):
        rule = nj.pairs([0, 0, 0, 1, 1], np.arange(TARGETS))
        net.connect(name, parrots[TARGETS * k : TARGETS * (k + 1)], rule, delay=0.3 * u.ms)
    if initialized:
        net.init_state()
    return net


def counts_of(recording, first, steps, size):
    """A recording's spikes, with a row for each step from `first` on, and a column for each sender."""
    counts, rows = np.zeros((steps, size)), np.rint(recording.spike_times.mantissa * 10).astype(int)
    np.add.at(counts, (rows - 1 - first, recording.senders), 1)
    return counts


def run_zoo(net, steps, **options):
    """What each generator and its targets did in each step."""
    first = int(net.clock.step.value)
    record = {"cells": ["V_m"], **{name: ["I"] for name in CURRENTS}, **{name: ["spikes"] for name in SPIKES}}
    recording = nj.simulate(net, steps * 0.1 * u.ms, record=record, **options)
    found = {
        name: recording[name][variable].mantissa for name, (variable,) in record.items() if name not in SPIKES
    }
    parrots = counts_of(recording["parrots"], first, steps, TARGETS * len(SPIKES))
    for k, name in enumerate(SPIKES):
        found[name] = counts_of(recording[name], first, steps, 2)
        found[f"targets of {name}"] = parrots[:, TARGETS * k : TARGETS * (k + 1)]
    return found
