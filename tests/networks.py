"""Networks that several test files, and their subprocesses, build."""

import brainstate
import braintools
import numpy as np
import saiunit as u

import nestjax as nj


def noisy_network(seed=1):
    """Everything that has a state or a random number, in sizes that no number of devices divides."""
    brainstate.random.seed(seed)
    net = nj.Network()
    exc = net.add("exc", nj.iaf_cond_exp(53, I_e=np.linspace(100, 300, 53) * u.pA))
    relay = net.add("relay", nj.iaf_chxk_2008((2, 7), I_e=1600 * u.pA))
    poisson = net.add("poisson", nj.poisson_generator(rate=3 * u.kHz))
    noise = net.add("noise", nj.noise_generator(std=100 * u.pA))
    delays = braintools.init.Uniform(0.5 * u.ms, 3 * u.ms)
    net.connect(poisson, exc, weight=4 * u.nS)
    net.connect(noise, relay[1], delay=delays)
    net.connect(exc, exc, nj.fixed_indegree(10), braintools.init.Normal(0 * u.nS, 4 * u.nS), delays)
    net.connect(exc[10:], relay, nj.pairwise_bernoulli(0.3), 5 * u.nS)
    net.connect(relay, exc, nj.fixed_outdegree(5), -3 * u.nS, 2 * u.ms)
    net.connect_gap(exc, relay, nj.fixed_indegree(3), braintools.init.Uniform(0.5 * u.nS, 2 * u.nS))
    return net


def run_noisy(net, duration, **options):
    record = {net.populations["exc"][[40, 2, 52]]: ["V_m"], "relay": ["V_m"]}
    return nj.simulate(net, duration * u.ms, record=record, interval=0.3 * u.ms, **options)


def as_arrays(*recordings):
    """Consecutive recordings of `run_noisy`, joined."""
    arrays = {}
    for name in recordings[0]:
        parts = [recording[name] for recording in recordings]
        arrays[f"{name} senders"] = np.concatenate([p.senders for p in parts])
        arrays[f"{name} spike_times"] = np.concatenate([p.spike_times.mantissa for p in parts])
        arrays[f"{name} times"] = np.concatenate([p.times.mantissa for p in parts])
        arrays[f"{name} V_m"] = np.concatenate([p["V_m"].mantissa for p in parts])
    return arrays


def assert_same(got, expected, atol=0.0):
    assert len(expected["exc senders"]) > 20 and len(expected["relay senders"]) > 5
    assert set(got) == set(expected)
    for key in expected:
        np.testing.assert_allclose(got[key], expected[key], rtol=0, atol=atol, err_msg=key)


def nest_trace(meter, variable, nodes):
    """A multimeter's samples, as (samples, neurons)."""
    events = meter.events
    return np.stack([events[variable][events["senders"] == node] for node in np.ravel(nodes.tolist())], 1)


def spike_steps(times, senders, dt=0.1):
    """Sorted (step, sender) pairs. A precise time counts with the step that holds it."""
    steps = np.ceil(np.asarray(times) / dt - 1e-6).astype(int)
    return sorted(zip(steps.tolist(), np.asarray(senders).tolist(), strict=True))
