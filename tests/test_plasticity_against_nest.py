"""The synapse models against live NEST. NEST's `weight_recorder` reports what each spike carries."""

import brainstate
import braintools
import numpy as np
import pytest
import saiunit as u
from networks import nest_trace, spike_steps

import nestjax as nj

PAIRS = {"tau_plus": 17.0, "lambda_": 0.08, "alpha": 1.1, "mu_plus": 0.6, "mu_minus": 0.8, "Wmax": 150.0}
# A label, a model and its values. A negative Wmax makes the weights inhibitory.
CASES = {
    "stdp": ("stdp_synapse", PAIRS),
    "additive": (
        "stdp_synapse",
        PAIRS | {"mu_plus": 0.0, "mu_minus": 0.0, "lambda_": 0.3, "alpha": 0.6, "Wmax": -120.0},
    ),
    "power": ("stdp_pl_synapse_hom", {"tau_plus": 15.0, "lambda_": 0.4, "alpha": 0.1, "mu": 0.4}),
    "triplet": (
        "stdp_triplet_synapse",
        {"Aplus": 2.0, "Aminus": 9.0, "Aplus_triplet": 3.0, "Aminus_triplet": 1.0, "tau_plus": 14.0},
    ),
    "symm": ("stdp_nn_symm_synapse", PAIRS),
    "centered": ("stdp_nn_pre_centered_synapse", PAIRS | {"Wmax": -150.0}),
    "restr": ("stdp_nn_restr_synapse", PAIRS),
    "vogels": ("vogels_sprekeler_synapse", {"tau": 18.0, "eta": 6.0, "alpha": 1.5, "Wmax": -110.0}),
    "tsodyks": ("tsodyks_synapse", {"U": 0.2, "tau_fac": 80.0, "tau_rec": 60.0, "x": 0.7, "y": 0.1}),
    "tsodyks2": ("tsodyks2_synapse", {"U": 0.2, "tau_fac": 80.0, "tau_rec": 60.0, "x": 0.7}),
    "dopamine": ("stdp_dopamine_synapse", {"tau_c": 90.0, "tau_n": 40.0, "A_plus": 3.0, "Wmax": 105.0}),
}
WITHOUT_MODULATOR = [label for label in CASES if label != "dopamine"]
SHARED_IN_NEST = ("stdp_pl_synapse_hom", "stdp_dopamine_synapse")


def with_units(model, values, unit=u.pA):
    def of(name):
        if name.startswith(("Wm", "Ap", "Am", "A_")) or name == "eta":
            return unit
        return u.ms if name.startswith("tau") else u.kHz if name == "b" else 1

    return {name: value * of(name) for name, value in values.items()}


class Twin:
    """A network that is built in both simulators."""

    def __init__(self, nest):
        self.nest, self.net, self.nodes, self.recorders, self.made = nest, nj.Network(), {}, {}, {}
        self.tau_minus = {}

    def add(self, name, population, nodes, tau_minus=20.0):
        self.net.add(name, population)
        self.nodes[name], self.recorders[name] = nodes, self.nest.Create("spike_recorder")
        self.nest.Connect(nodes, self.recorders[name])
        nodes.tau_minus = self.tau_minus[name] = tau_minus

    def add_trains(self, name, trains):
        """Parrots that spike at these times. A time may repeat."""
        self.add(name, nj.parrot_neuron(len(trains)), self.nest.Create("parrot_neuron", len(trains)))
        for k, train in enumerate(trains):
            times = np.round(np.asarray(train) - 0.1, 1)
            given = self.net.add(f"{name} {k}", nj.spike_generator(spike_times=times * u.ms))
            self.net.connect(given, self.net.populations[name][k], delay=0.1 * u.ms)
            theirs = self.nest.Create("spike_generator", params={"spike_times": times})
            self.nest.Connect(theirs, self.nodes[name][k], syn_spec={"delay": 0.1})

    def connect(self, label, model, values, pre, post, rule, weight, delay, modulator=None, **options):
        nest, recorder = self.nest, self.nest.Create("weight_recorder")
        defaults, unit, own = {"weight_recorder": recorder}, u.get_unit(weight((1,))), {}
        if modulator:
            # NEST's result depends on this interval, unless it is one step or outlasts the run.
            defaults["volume_transmitter"] = nest.Create("volume_transmitter", {"deliver_interval": 10**6})
            nest.Connect(self.nodes[modulator][:3], defaults["volume_transmitter"], syn_spec={"delay": 0.7})
            own = {"modulator": self.net.populations[modulator][:3], "modulator_delay": 0.7 * u.ms}
        synapse = getattr(nj, model)(**with_units(model, values, unit), **own)
        made = self.net.connect(pre, post, rule, weight, delay, synapse=synapse, **options)
        if "tsodyks" not in model:
            tau = self.tau_minus[post]
            made.tau_minus = (tau[made.targets] if np.ndim(tau) else tau) * u.ms
        values = {name.rstrip("_"): value for name, value in values.items()}
        each = {"weight": made.weights.mantissa, "delay": made.delays.mantissa}
        each |= {name: np.full(len(made), value) for name, value in options.items()}
        each |= {name: value for name, value in values.items() if np.ndim(value)}
        nest.CopyModel(
            model,
            label,
            defaults | {k: np.ravel(x)[0] for k, x in (values | each).items() if k in (*values, "weight")},
        )
        ends = (
            np.ravel(self.nodes[pre].tolist())[made.sources],
            np.ravel(self.nodes[post].tolist())[made.targets],
        )
        nest.Connect(*ends, "one_to_one", each | {"synapse_model": label})
        self.made[label] = made, recorder, {pair: k for k, pair in enumerate(zip(*ends, strict=True))}
        return made

    def carried(self, label):
        """In NEST: the step, the synapse and the weight of each spike that was sent, in order."""
        _, recorder, numbers = self.made[label]
        events = recorder.events
        synapses = [numbers[pair] for pair in zip(events["senders"], events["targets"], strict=True)]
        return np.round(events["times"] / 0.1).astype(int) - 1, np.array(synapses), events["weights"]

    def spikes(self, name):
        events = self.recorders[name].events
        return spike_steps(events["times"], events["senders"] - np.ravel(self.nodes[name].tolist())[0])


def uniform(low, high, unit):
    return braintools.init.Uniform(low * unit, high * unit)


def recurrent(nest, labels, varying=False, delay=None):
    twin, rng = Twin(nest), np.random.default_rng(1)
    I_e = rng.uniform(400, 900, 20)
    theirs = nest.Create("iaf_psc_exp", 20, {"I_e": I_e})
    twin.add(
        "cells", nj.iaf_psc_exp(20, I_e=I_e * u.pA), theirs, rng.uniform(10, 40, 20) if varying else 25.0
    )
    for label in labels:
        model, values = CASES[label]
        if varying and model not in SHARED_IN_NEST:
            values = {k: v * rng.uniform(1 if k == "Wmax" else 0.7, 1.1, 100) for k, v in values.items()}
        weight = (
            uniform(-100, -10, u.pA)
            if np.any(np.array(values.get("Wmax", 1)) < 0)
            else uniform(10, 100, u.pA)
        )
        rule = nj.fixed_indegree(5, allow_multapses=False)
        modulator = "cells" if label == "dopamine" else None
        delays = uniform(0.1, 4, u.ms) if delay is None else delay
        twin.connect(label, model, values, "cells", "cells", rule, weight, delays, modulator)
    twin.meter = nest.Create("multimeter", {"record_from": ["V_m"], "interval": 1.0})
    nest.Connect(twin.meter, theirs)
    return twin


def sent_by(connection):
    """What a spike of this step has carried, from the values after it."""
    weights = u.get_mantissa(connection.weights)
    if isinstance(connection.synapse, nj.tsodyks2_synapse):
        return weights * connection.x * connection.u
    if isinstance(connection.synapse, nj.tsodyks_synapse):
        return weights * connection.x * connection.u / (1 - connection.u)
    return weights


def loop(twin, steps):
    """A user's own loop, which reads all synapses after each step."""

    def step(_):
        return twin.net(), {label: sent_by(made[0]) for label, made in twin.made.items()}

    twin.net.init_state()
    return brainstate.transform.for_loop(step, np.arange(steps))


def assert_carried(twin, label, sent, fewest):
    steps, synapses, expected = twin.carried(label)
    last = {(step, synapse): k for k, (step, synapse) in enumerate(zip(steps, synapses, strict=True))}
    kept = [k for k in last.values() if steps[k] < len(sent)]  # of several in a step, we can read the last
    assert len(kept) >= fewest
    np.testing.assert_allclose(
        np.asarray(sent)[steps[kept], synapses[kept]], expected[kept], 1e-9, 0, err_msg=label
    )


def assert_same_run(twin, recording, name="cells"):
    ours = recording[name]
    end = round(ours.stop.mantissa / 0.1)
    expected = [spike for spike in twin.spikes(name) if spike[0] <= end]
    assert len(expected) > 100 and spike_steps(ours.spike_times.mantissa, ours.senders) == expected
    theirs = nest_trace(twin.meter, "V_m", twin.nodes[name])[: len(ours.times)]
    np.testing.assert_allclose(ours["V_m"].mantissa, theirs, rtol=0, atol=1e-9)


@pytest.mark.slow
def test_every_spike_of_a_recurrent_network_carries_nests_weight(nest, backend):
    twin = recurrent(nest, CASES)
    nest.Simulate(305.0)
    spikes, sent = loop(twin, 3000)
    steps, senders = np.nonzero(spikes["cells"])
    assert list(zip(steps + 1, senders, strict=True)) == [s for s in twin.spikes("cells") if s[0] <= 3000]
    for label in CASES:
        assert_carried(twin, label, sent[label], 1000)
    # The run reaches the bounds, so it tests them.
    for label, bounds in {
        "additive": (0, -120),
        "triplet": (0, 100),
        "vogels": (0, -110),
        "dopamine": (105,),
    }.items():
        assert all((sent[label] == bound).any() for bound in bounds), label


@pytest.mark.slow
@pytest.mark.parametrize(
    ("labels", "varying", "delay", "backend_name"),
    [
        (WITHOUT_MODULATOR, True, None, "kernel"),
        (["stdp", "power", "tsodyks"], False, 1.5 * u.ms, "kernel"),
        (["triplet", "restr", "dopamine"], True, None, "xla"),
    ],
    ids=["own values", "one delay", "own values in XLA"],
)
def test_simulate_gives_nests_spikes_and_voltages(nest, labels, varying, delay, backend_name):
    twin = recurrent(nest, labels, varying, delay)
    nest.Simulate(1505.0)  # long enough for the targets' histories to overflow
    with brainstate.environ.context(nestjax_backend=backend_name):
        assert_same_run(twin, nj.simulate(twin.net, 1500 * u.ms, record=["V_m"], interval=1 * u.ms))
