"""Networks of the models in `harness.SPECIAL`, for their tests and those tests' subprocesses."""

import brainstate
import braintools
import harness
import numpy as np
import saiunit as u
from harness import SPECIAL

import nestjax as nj

DURATION = 60.0  # ms
_DELAYS = braintools.init.Uniform(0.5 * u.ms, 3 * u.ms)


def spike_receptors(model):
    """Each by name, if it has one, and by number."""
    labels = harness.labels(model)
    if model == "iaf_bw_2001":
        return ["AMPA", 2, "NMDA", 3]
    if labels[0] == "w_ex":
        return [0]
    return [k + 1 if k % 2 or label.startswith("receptor") else label for k, label in enumerate(labels)]


def current_receptors(model):
    """With the current for each, in pA."""
    if model == "iaf_cond_alpha_mc":
        return {7: 50.0, "proximal_curr": 70.0, "distal_curr": -30.0}
    return {} if model == "iaf_chs_2007" else {0: harness.drive(model)}


def mixed_network():
    """All of them, without chance. Also returns their values, and the connections between them."""
    brainstate.random.seed(0)
    net, rng, wiring = nj.Network(), np.random.default_rng(0), []
    values = {model: harness.random_values(model, rng) for model in SPECIAL}
    for model, own in values.items():
        cells = net.add(model, harness.build(model, own))
        if model.startswith("glif"):
            cells.I_e = np.zeros(harness.NEURONS) * u.pA
    source = net.add("current", nj.dc_generator(amplitude=1 * u.pA))
    for place, post in enumerate(SPECIAL):
        for receptor, amplitude in current_receptors(post).items():
            net.connect(source, post, weight=amplitude, receptor_type=receptor)
        unit = harness.weight_unit(post)
        size = {u.mV: 2.0, u.pA: 100.0, u.nS: 6.0, u.UNITLESS: 0.5}[unit]
        takes_both_signs = unit == u.pA or "w_in" in harness.labels(post)
        weights = braintools.init.Uniform(-size * takes_both_signs * unit, size * unit)
        for k, receptor in enumerate(spike_receptors(post)):
            pre = post if post == "iaf_bw_2001" and k > 1 else SPECIAL[place - 1 - k]
            made = net.connect(pre, post, nj.fixed_indegree(3), weights, _DELAYS, receptor_type=receptor)
            wiring.append((made, pre, post, receptor))
    return net, values, wiring


def random_network():
    """What no other model has: several random spikes in a step, a list of samples, NMDA and compartments."""
    brainstate.random.seed(0)
    net, noise = nj.Network(), np.random.default_rng(0).normal(size=(11, 400))
    point = net.add("point", nj.pp_psc_delta(13, dead_time=0 * u.ms, c_2=2 * u.kHz, rng_key=3))
    relay = net.add("relay", nj.iaf_chs_2007(11, V_noise=0.4 * u.mV, noise=noise))
    cortex = net.add("cortex", nj.iaf_bw_2001(15))
    tree = net.add("tree", nj.iaf_cond_alpha_mc(17, soma={"I_e": np.linspace(300, 500, 17) * u.pA}))
    some = nj.fixed_indegree(3)
    net.connect(point, cortex, some, 3 * u.nS, _DELAYS, receptor_type="AMPA")
    net.connect(cortex, cortex, some, 9 * u.nS, _DELAYS, receptor_type="NMDA")
    net.connect(cortex, relay, some, 0.2, _DELAYS)
    net.connect(relay, tree, some, 9 * u.nS, _DELAYS, receptor_type="proximal_exc")
    net.connect(net.add("noise", nj.noise_generator(std=300 * u.pA)), tree, receptor_type="distal_curr")
    return net


def outcome(net, recording):
    """The spikes and the last voltages."""
    found = {}
    for name, cells in net.populations.items():
        if isinstance(cells, nj.NESTNeuron):
            found[f"{name} senders"] = recording[name].senders
            found[f"{name} times"] = recording[name].spike_times.mantissa
            found[f"{name} V"] = np.asarray(cells.V.value.mantissa)
    return found
