"""The engine against single steps. Other files hold `simulate`, and so the engine, against NEST."""

import threading
from concurrent.futures import ThreadPoolExecutor

import brainstate
import numpy as np
import pytest
import saiunit as u
from braintools.init import Normal, Uniform
from numpy.testing import assert_allclose, assert_array_equal

import nestjax as nj
from nestjax.network._engine import schedule
from nestjax.simulation import _engine_runner, _simulate


@pytest.fixture(autouse=True)
def calls(monkeypatch):
    """The steps of each call of the engine. Even small networks are cut into tasks for several threads."""
    taken, run = [], _engine_runner.EngineRunner.run

    def counted(*args):
        state, chunk = run(*args)
        taken.append(chunk.steps)
        return state, chunk

    monkeypatch.setattr(_engine_runner.EngineRunner, "run", counted)
    monkeypatch.setattr(schedule, "_WORK_PER_THREAD", 100)
    yield taken
    assert taken, "the engine did not run"


def mixed(batch=None):
    """Every kind of source, of delay and of weight, onto straight and adaptive models of ragged sizes."""
    brainstate.random.seed(3)
    net = nj.Network()
    adex = net.add("adex", nj.aeif_cond_alpha(43, I_e=np.linspace(500, 1200, 43) * u.pA))
    lif = net.add("lif", nj.iaf_psc_exp((3, 101), I_e=300 * u.pA))
    relay = net.add("relay", nj.iaf_chxk_2008(5, I_e=1800 * u.pA))
    poisson = net.add("poisson", nj.poisson_generator(rate=12 * u.kHz, stop=25 * u.ms))
    rates = net.add("rates", nj.poisson_generator(43, rate=np.linspace(0, 3, 43) * u.kHz))
    noise = net.add("noise", nj.noise_generator(std=100 * u.pA))
    wave = net.add("wave", nj.ac_generator(2, amplitude=[50, 90] * u.pA, frequency=80 * u.Hz))
    timed = net.add("timed", nj.spike_generator(20, [1, 1, 7.5, 20] * u.ms, senders=[0, 0, 19, 3]))
    factors = {"spike_weights": [2, -1.5, -3, 0.5], "senders": [0, 0, 2, 1]}
    weighted = net.add("weighted", nj.spike_generator(3, [2, 2, 9, 21] * u.ms, **factors))
    delays = Uniform(0.3 * u.ms, 4 * u.ms)
    net.connect(poisson, lif, weight=15 * u.pA, delay=0.1 * u.ms)
    net.connect(lif, lif, nj.fixed_indegree(90), Normal(0 * u.pA, 30 * u.pA), delays)
    net.connect(lif, lif, nj.fixed_indegree(150), -3.1 * u.pA, 1.5 * u.ms)
    net.connect(poisson, lif[1], weight=Normal(0 * u.pA, 5 * u.pA), delay=delays)
    net.connect(poisson, lif, weight=1.7 * u.pA, delay=2 * u.ms)
    net.connect(adex, lif, nj.fixed_outdegree(40), Normal(0 * u.pA, 50 * u.pA), 0.4 * u.ms)
    net.connect(timed, lif, weight=60 * u.pA, delay=delays)
    net.connect(weighted, lif, weight=Normal(0 * u.pA, 40 * u.pA), delay=delays)
    net.connect(weighted, adex, weight=2 * u.nS)
    net.connect(wave, lif, nj.fixed_indegree(1), delay=0.2 * u.ms)
    net.connect(lif[0], adex, nj.pairwise_bernoulli(0.3), 0.7 * u.nS, 1 * u.ms)
    net.connect(rates, adex, nj.one_to_one(), 2 * u.nS)
    net.connect(relay, adex, weight=-3 * u.nS, delay=2 * u.ms)
    net.connect(timed, adex, weight=9 * u.nS, delay=0.1 * u.ms)
    net.connect(noise, relay, delay=delays)
    net.init_state(batch)
    return net


def outcome(net, pieces, record=True):
    """All spikes, some samples, and every state at the end."""
    lif = net.populations["lif"]
    options = {"record": {lif[[2, 0], [7, 99]]: "V_m", "adex": ["V_m", "g_in"]}, "interval": 0.3 * u.ms}
    runs = [nj.simulate(net, piece * u.ms, **(options if record else {})) for piece in pieces]
    found = {str(path): u.get_mantissa(state.value) for path, state in brainstate.graph.states(net).items()}
    for name in ("adex", "lif", "relay"):
        found[name, "times"] = np.concatenate([run[name].spike_times.mantissa for run in runs])
        found[name, "senders"] = np.concatenate([run[name].senders for run in runs])
        assert len(found[name, "senders"]) > 4
    for name, variable in [("lif", "V_m"), ("adex", "V_m"), ("adex", "g_in")] * record:
        found[name, variable] = np.concatenate([run[name][variable].mantissa for run in runs])
    return found


def assert_same(got, expected, tolerance=0):
    for key in got:
        assert_allclose(got[key], expected[key], tolerance, tolerance, equal_nan=False, err_msg=str(key))


def in_single_steps(run, *args):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_simulate, "engine_supports", lambda spec: False)
        return run(*args)


@pytest.mark.slow
def test_nothing_depends_on_threads_cuts_or_recording():
    expected = outcome(mixed(), [30])
    assert_same(outcome(mixed(), [0.1, 0.2, 7, 0.1, 13.3, 9.3]), expected)
    assert_same(outcome(mixed(), [30], record=False), expected)
    for threads in (1, 7):
        with brainstate.environ.context(nestjax_threads=threads):
            assert_same(outcome(mixed(), [11, 19]), expected)
    assert_same(in_single_steps(outcome, mixed(), [30]), expected, 1e-9)


@pytest.mark.slow
def test_each_member_of_a_batch_has_its_own_spikes_and_noise():
    got = outcome(mixed(batch=3), [13, 17])
    assert_same(got, in_single_steps(outcome, mixed(batch=3), [30]), 1e-9)
    assert np.ptp(got["lif", "V_m"], axis=1).max() > 1


def driven(rate, size=3000):
    """Neurons that do nothing but add up their input."""
    brainstate.random.seed(5)
    net = nj.Network()
    cells = net.add("cells", nj.iaf_psc_delta(size, E_L=0 * u.mV, V_th=1e9 * u.mV, tau_m=1e30 * u.ms))
    net.connect(net.add("drive", nj.poisson_generator(rate=rate * u.Hz)), cells, weight=1 * u.mV)
    return net


@pytest.mark.parametrize("precision", [32, 64])
def test_tabulated_poisson_counts_are_those_of_stepping_by_hand(precision):
    with brainstate.environ.context(precision=precision):
        by_hand, net = driven(0), driven(0)
        by_hand.init_state()
        net.init_state()
        net.populations["drive"].key.value = by_hand.populations["drive"].key.value
        for rate in (30, 20_000, 99_000, 150_000):  # the last is too high for a table
            for each in (net, by_hand):
                each.populations["drive"].rate = rate * u.Hz
            nj.simulate(net, 5 * u.ms)
            for _ in range(50):
                by_hand()
            assert_array_equal(*(each.populations["cells"].V.value.mantissa for each in (net, by_hand)))
        assert net.populations["cells"].V.value.mantissa.std() > 10


def test_a_burst_loses_no_spike(calls):
    """All fire in every step, which fills the lists of spikes and overflows the buckets."""
    size, steps, net = 300, 400, nj.Network()
    cells = net.add("cells", nj.iaf_psc_delta(size, I_e=1e6 * u.pA, t_ref=0 * u.ms))
    counters = net.add("counters", nj.iaf_psc_delta(size, E_L=0 * u.mV, V_th=1e9 * u.mV, tau_m=1e30 * u.ms))
    lags = np.random.default_rng(0).integers(2, 40, (size, size))
    net.connect(cells, counters, weight=1 * u.mV, delay=lags * 0.1 * u.ms)
    net.connect(cells, counters, weight=2 * u.mV, delay=1 * u.ms)
    net.init_state()
    before = counters.V.value.mantissa
    spikes = nj.simulate(net, steps * 0.1 * u.ms)["cells"]
    # The current acts from the first step, and a spike of step k arrives in step k + lag.
    assert_array_equal(spikes.senders, np.tile(np.arange(size), steps))
    assert_array_equal(counters.V.value.mantissa - before, (steps - lags).sum(1) + 2 * size * (steps - 10))
    assert len(calls) > 1


def test_stragglers_of_different_steps_keep_their_own_times():
    def run():
        cells = nj.aeif_cond_alpha((2, 21), I_e=np.linspace(700, 9000, 21) * u.pA)
        cells.init_state(batch_size=2)
        current = np.linspace(0, 300, 4).reshape(2, 2, 1) * u.pA
        spikes = nj.simulate(
            cells, 60 * u.ms, current=current, record={cells[1, 3:5]: "w"}, interval=7 * u.ms
        )
        times, last = spikes.spike_times.mantissa, cells.last_spike_time.value.mantissa
        return {"times": times, "senders": spikes.senders, "last": last, "w": spikes["w"].mantissa}

    got = run()
    assert len(got["times"]) > 1000
    assert_same(got, in_single_steps(run), 1e-9)


def test_a_failure_names_the_first_neuron_and_its_time():
    net = nj.Network()
    cells = net.add("cells", nj.aeif_cond_alpha(43))
    kicks = net.add("kicks", nj.spike_generator(2, [2, 2.5] * u.ms, senders=[0, 1]))
    net.connect(kicks, cells, nj.pairs([0, 1], [37, 2]), -1e300 * u.nS, 1 * u.ms)
    net.init_state()
    with pytest.raises(ValueError, match=r"'cells': neuron 37 .* t = 3\.0 ms"):
        nj.simulate(net, 20 * u.ms)
    assert_array_equal(cells.V.value.mantissa, -70.6)


def test_a_busy_pool_slows_a_run_but_does_not_change_it():
    nets, together = [driven(20_000) for _ in range(6)], threading.Barrier(5, timeout=100)
    for net in nets:
        net.init_state()
        net.populations["drive"].key.value = nets[0].populations["drive"].key.value

    def run(net, wait=lambda: None):
        with brainstate.environ.context(precision=64, dt=0.1 * u.ms, nestjax_threads=7):
            wait()
            nj.simulate(net, 20 * u.ms)
            wait()  # leaving the context may switch float64 off for all threads
        return net.populations["cells"].V.value.mantissa

    expected = run(nets[0])
    assert np.std(expected) > 10
    with ThreadPoolExecutor(5) as threads:
        for got in list(threads.map(run, nets[1:], [together.wait] * 5)):
            assert_array_equal(got, expected)
