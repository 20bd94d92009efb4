import copy

import brainstate
import braintools
import jax
import jax.numpy as jnp
import numpy as np
import pytest
import saiunit as u
from scipy import stats

import nestjax as nj


@pytest.fixture
def net():
    net = nj.Network()
    net.add("a", nj.iaf_cond_exp(40))
    net.add("b", nj.iaf_cond_exp(30))
    return net


def listed(connection):
    return list(zip(connection.sources.tolist(), connection.targets.tolist(), strict=True))


def test_plain_rules_on_slices(net):
    a, b = net.populations.values()
    assert listed(net.connect(a[3:5], b[[7, 1]])) == [(3, 7), (4, 7), (3, 1), (4, 1)]
    assert listed(net.connect(a[:2], a[1:3], nj.all_to_all(allow_autapses=False))) == [(0, 1), (0, 2), (1, 2)]
    assert listed(net.connect(a[:2], a[:2], "one_to_one")) == [(0, 0), (1, 1)]
    assert listed(net.connect(a[10:][::2], "b", nj.pairs([2, 0, 2], [5, 6, 5]))) == [
        (14, 5),
        (10, 6),
        (14, 5),
    ]
    assert len(net.connect(a, b, nj.pairs([], []))) == len(net.connect(a, b, nj.pairwise_bernoulli(0))) == 0
    assert len(net.connect(a, b, nj.pairwise_bernoulli(1))) == 1200


@pytest.mark.parametrize(("rule", "fixed", "drawn"), [(nj.fixed_indegree, 1, 0), (nj.fixed_outdegree, 0, 1)])
@pytest.mark.parametrize("degree", [6, 30])
def test_fixed_degrees(net, rule, fixed, drawn, degree):
    for autapses, multapses in np.ndindex(2, 2):
        pairs = np.array(
            listed(net.connect("a", "a", rule(degree, allow_autapses=autapses, allow_multapses=multapses)))
        )
        assert (np.bincount(pairs[:, fixed]) == degree).all()
        assert (pairs[:, 0] == pairs[:, 1]).any() == autapses
        assert (len(np.unique(pairs, axis=0)) < len(pairs)) == multapses
        assert stats.chisquare(np.bincount(pairs[:, drawn], minlength=40)).pvalue > 1e-3


def test_large_random_wiring_is_unbiased_compact_and_fixed_by_the_seed():
    def build(seed):
        brainstate.random.seed(seed)
        net = nj.Network()
        cells = net.add("cells", nj.iaf_cond_exp(70_000))
        values = braintools.init.Normal(0 * u.nS, 1 * u.nS), braintools.init.Uniform(1 * u.ms, 5 * u.ms)
        return net, net.connect(cells[:3000], cells, nj.pairwise_bernoulli(0.006), *values)

    net, made = build(1)
    assert abs(len(made) - 1.26e6) < 5 * np.sqrt(1.26e6)
    assert np.bincount(made.targets).var() == pytest.approx(18 * 0.994, rel=0.03)
    weights = made.weights.mantissa
    assert len(np.unique(weights)) == len(made) and weights.std() == pytest.approx(1, rel=0.01)
    assert sum(state.value.nbytes for state in net.states().values()) <= 16 * len(made)
    assert np.array_equal(build(1)[1].weights.mantissa, weights)
    assert not np.array_equal(build(2)[1].sources[:100], made.sources[:100])


def test_delivery_equals_a_matrix_product_in_a_batch(backend):
    rng, net = np.random.default_rng(0), nj.Network()
    senders = rng.integers(0, 90, 400)
    source = net.add("source", nj.spike_generator(90, np.full(400, 0.1) * u.ms, senders=senders))
    cells = net.add("cells", nj.iaf_cond_exp(300, tau_syn_ex=1e12 * u.ms, tau_syn_in=1e12 * u.ms))
    weights, steps = rng.normal(0, 0.01, (300, 90)), rng.integers(1, 6, (300, 90))
    made = net.connect(source, cells, weight=weights * u.nS, delay=steps * 0.1 * u.ms)
    np.testing.assert_array_equal(made.weights.mantissa, weights.ravel())
    net.init_state(batch_size=2)
    recording = nj.simulate(net, 0.7 * u.ms, record=["g_ex", "g_in"])["cells"]
    for name, sign in (("g_ex", 1), ("g_in", -1)):
        expected = [
            (np.maximum(sign * weights, 0) * (steps <= k)) @ np.bincount(senders, minlength=90)
            for k in range(7)
        ]
        np.testing.assert_allclose(recording[name].mantissa, np.stack([expected] * 2, 1), atol=1e-11)


def test_an_inhibitory_spike_arrives_on_time():
    net = nj.Network()
    cell = net.add("cell", nj.aeif_cond_alpha(1))
    net.connect(net.add("spike", nj.spike_generator(1, [1.0] * u.ms)), cell, weight=-1 * u.nS)
    recording = nj.simulate(net, 6 * u.ms, record=["g_ex", "g_in"])["cell"]
    times, g_in = recording.times.mantissa, recording["g_in"].mantissa[:, 0]
    assert times[np.argmax(g_in > 0)] == pytest.approx(2.1) and times[g_in.argmax()] == pytest.approx(4.0)
    assert g_in.max() == pytest.approx(1, abs=1e-6) and not recording["g_ex"].mantissa.any()


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_delays_round_to_the_nearest_step_and_halves_go_up(net, dtype):
    delays = np.array([0.05, 0.14, 0.15, 0.25, 1.05, 0.14999, 40.05], dtype)
    made = net.connect("a", "b", nj.pairs(range(7), range(7)), delay=u.Quantity(delays, unit=u.ms))
    np.testing.assert_allclose(made.delays.mantissa, [0.1, 0.1, 0.2, 0.3, 1.1, 0.1, 40.1])


def test_direct_currents_act_on_time():
    net = nj.Network()
    relay, adex = net.add("relay", nj.iaf_chxk_2008(1)), net.add("adex", nj.aeif_cond_alpha(1))
    for k, (cell, amplitude, start, stop) in enumerate(
        [(relay, 100, 5, 10), (adex, 500, 0, 200), (adex, 800, 500, 1000)]
    ):
        net.connect(net.add(f"dc {k}", nj.dc_generator(1, amplitude * u.pA, start * u.ms, stop * u.ms)), cell)
    recording = nj.simulate(net, 1 * u.second, record={"relay": "V_m"})
    V = recording["relay"]["V_m"].mantissa[:, 0]
    assert np.argmax(V != -60) == 60 and V.argmax() == 109
    np.testing.assert_allclose(V[[60, 109]], [-59.990049834, -59.606530660], rtol=0, atol=1e-9)
    expected = [519.0, 536.8, 562.9, 604.9, 665.3, 732.4, 800.3, 868.3, 936.3]
    np.testing.assert_allclose(recording["adex"].spike_times.mantissa, expected)


@pytest.mark.parametrize(("weight", "reached", "other"), [(2.0, "g_ex", "g_in"), (-2.0, "g_in", "g_ex")])
def test_poisson_drive_is_the_same_with_one_weight_or_one_for_each(weight, reached, other):
    def driven(weights):
        brainstate.random.seed(3)
        net = nj.Network()
        cells = net.add("cells", nj.iaf_cond_exp(5))
        drive = net.add("drive", nj.poisson_generator(2, 5 * u.kHz))
        net.connect(drive, cells[1:4], weight=weights * u.nS, delay=0.7 * u.ms)
        return nj.simulate(net, 10 * u.ms, record={cells: [reached, other]})["cells"]

    shared, each = driven(weight), driven(np.full((3, 2), weight))
    assert shared[reached].mantissa.any(axis=0).tolist() == [False, True, True, True, False]
    assert not shared[other].mantissa.any()
    assert np.array_equal(shared[reached].mantissa, each[reached].mantissa)


def chain(weight, I_e=400 * u.pA):
    net = nj.Network()
    pre, post = net.add("pre", nj.iaf_cond_exp(2, I_e=I_e)), net.add("post", nj.iaf_cond_exp(3))
    net.connect(pre, post, weight=weight, delay=np.arange(1, 7).reshape(3, 2) * 0.3 * u.ms)
    return net


def final_voltages(net, steps=250):
    net.reset_state()
    brainstate.transform.for_loop(lambda _: net(), jnp.arange(steps))
    return net.populations["post"].V.value.mantissa


def test_gradients_reach_weights_and_pass_through_delays():
    start = np.array([[3.0, -2.0], [1.0, 4.0], [-5.0, 0.0]])
    weight, I_e = brainstate.ParamState(start * u.nS), brainstate.ParamState([400.0, 500.0] * u.pA)
    net = chain(weight, I_e)
    net.init_state()
    assert set(net.states(brainstate.ParamState).values()) == {weight, I_e}
    loss = brainstate.transform.jit(lambda: final_voltages(net) @ jnp.array([1.0, 2.0, 0.5]))
    by_weight, by_current = brainstate.transform.grad(loss, [weight, I_e])()
    for index in np.ndindex(3, 2):
        values = []
        for step in (1e-6, 0):
            moved = start.copy()
            moved[index] += step
            weight.value = moved * u.nS
            values.append(float(loss()))
        assert float(by_weight.mantissa[index]) == pytest.approx((values[0] - values[1]) / 1e-6, rel=1e-4)
    # Only the surrogate leads from the senders' current to the targets.
    assert np.isfinite(by_current.mantissa).all() and by_current.mantissa[1] > 0


def test_a_users_loop_eager_jitted_or_mapped_equals_simulate():
    weight = np.array([[30.0, -2.0], [1.0, 40.0], [-5.0, 0.0]]) * u.nS
    net = chain(weight, [3000.0, 4000.0] * u.pA)
    expected = nj.simulate(net, 4 * u.ms, record={"post": "V_m"})["post"]["V_m"].mantissa[-1]
    assert np.ptp(expected) > 0.1
    np.testing.assert_array_equal(final_voltages(copy.deepcopy(net), 40), expected)
    net.reset_state()
    spikes = [net()["pre"] for _ in range(40)]
    np.testing.assert_array_equal(net.populations["post"].V.value.mantissa, expected)
    assert np.sum(spikes) > 0

    def built_inside(scale):
        inner = chain(weight * scale, [3000.0, 4000.0] * u.pA)
        inner.init_state()
        return final_voltages(inner, 40)

    mapped = jax.jit(jax.vmap(built_inside))(jnp.array([1.0, 0.0]))
    np.testing.assert_allclose(mapped, [expected, [-70] * 3], atol=1e-12)


def test_a_network_batches_by_vmap():
    net = chain(30 * u.nS, 0 * u.pA)
    brainstate.nn.vmap_init_all_states(net, axis_size=2, state_tag="member")

    @brainstate.transform.vmap(in_states=net.states("member"))
    def run(current):
        brainstate.transform.for_loop(lambda _: net({"pre": current * u.pA}), jnp.arange(40))
        return net.populations["post"].V.value.mantissa

    alone = nj.simulate(chain(30 * u.nS, 0 * u.pA), 4 * u.ms, record="V_m", current={"pre": 4 * u.nA})
    np.testing.assert_array_equal(
        run(jnp.array([0.0, 4000.0])), [[-70] * 3, alone["post"]["V_m"].mantissa[-1]]
    )
    assert alone["post"]["V_m"].mantissa[-1].min() > -69


def test_connecting_between_runs_keeps_spikes_in_flight():
    net = nj.Network()
    cell, spike = (
        net.add("cell", nj.iaf_cond_exp(1)),
        net.add("spike", nj.spike_generator(1, [0.7, 1.0] * u.ms)),
    )
    net.connect(spike, cell, delay=0.5 * u.ms)
    nj.simulate(net, 0.8 * u.ms)
    with pytest.raises(
        ValueError, match=r"dt cannot change from 0\.1 ms to 0\.05 ms while spikes.*reset_state"
    ):
        nj.simulate(net, 1 * u.ms, dt=0.05 * u.ms)
    net.connect(spike, cell, delay=1.3 * u.ms)
    recording = nj.simulate(net, 2 * u.ms, record="g_ex")["cell"]
    jumps = np.diff(recording["g_ex"].mantissa[:, 0], prepend=0) > 0
    np.testing.assert_allclose(recording.times.mantissa[jumps], [1.2, 1.5, 2.3])
    finer = nj.simulate(net, 0.1 * u.ms, dt=0.05 * u.ms, record="g_ex")["cell"]
    np.testing.assert_allclose(finer.times.mantissa, [2.85, 2.9])


def test_a_failed_step_leaves_every_population_as_it_was():
    net = chain(1 * u.nS)
    net.init_state()
    with pytest.raises(ValueError, match="must be finite"):
        net({"post": np.nan * u.pA})
    assert (net.populations["pre"].V.value == -70 * u.mV).all() and not net.populations["post"].delta_inputs
    assert set(net()) == {"pre", "post"}


def multisynapse(net):
    return net.add("multi", nj.aeif_cond_alpha_multisynapse(2))


@pytest.mark.parametrize(
    ("mistake", "error", "message"),
    [
        (lambda n: n.connect(nj.iaf_cond_exp(3), "a"), ValueError, r"was not added.*net\.add"),
        (lambda n: n.connect("aa", "b"), ValueError, "did you mean 'a'"),
        (lambda n: n.add("a", nj.iaf_cond_exp(3)), ValueError, "already added as 'a'"),
        (lambda n: n.add("c", n.populations["b"]), ValueError, "already added as 'b'"),
        (lambda n: n.connect("a", n.add("dc", nj.dc_generator())), TypeError, "post must be neurons"),
        (
            lambda n: n.connect("a", "b", weight=1 * u.pA),
            TypeError,
            r"weight needs a conductance, but got 1\.0 pA",
        ),
        (lambda n: n.connect("a", "b", weight=0.5), TypeError, r"write 0\.5 \* u\.nS"),
        (lambda n: n.connect("a", "b", weight=np.nan * u.nS), ValueError, "weight must be finite"),
        (
            lambda n: n.connect("a", "b", weight=np.ones((40, 30)) * u.nS),
            ValueError,
            r"\(1200,\) or \(30, 40\)",
        ),
        (
            lambda n: n.connect("a", "b", delay=0.04 * u.ms),
            ValueError,
            r"at least one step of 0\.1 ms, but got 0\.04",
        ),
        (
            lambda n: n.connect("a", "b", delay=brainstate.ParamState(1 * u.ms)),
            ValueError,
            "cannot be trained",
        ),
        (
            lambda n: n.connect("a", "b", nj.pairs([0], [30])),
            IndexError,
            "post_indices must be from 0 to 29, but 30",
        ),
        (lambda n: n.connect("a", "b", nj.pairs([-1], [0])), IndexError, "-1 is out of range"),
        (lambda n: n.populations["a"][:41], IndexError, "out of range for 40"),
        (lambda n: n.populations["a"][[40]], IndexError, "out of range"),
        (lambda n: n.connect("a", "b", nj.one_to_one), ValueError, "40 and 30"),
        (lambda n: n.connect("a", "b", nj.fixed_indegree(41, allow_multapses=False)), ValueError, "only 40"),
        (lambda n: n.connect("a", "b", {"rule": "fixed_indegree"}), TypeError, "nestjax.fixed_indegree"),
        (
            lambda n: n.connect("a", "b", nj.fixed_indegree(10**12)),
            MemoryError,
            r"synapses would take [\d,.]+ GB",
        ),
        (lambda n: n.connect("a", "b", receptor_type=1), ValueError, "no numbered receptors"),
        (lambda n: n.connect("a", multisynapse(n)), ValueError, "receptor_type must be from 1 to 1"),
        (
            lambda n: n.connect("a", multisynapse(n), weight=-1 * u.nS, receptor_type=1),
            ValueError,
            "non-negative",
        ),
        (lambda n: n.connect_gap("a", "b", weight=-1 * u.nS), ValueError, "non-negative"),
        (lambda n: n(), AttributeError, r"call init_state\(\)"),
    ],
)
def test_mistakes_are_named_and_connect_nothing(net, mistake, error, message):
    with pytest.raises(error, match=message):
        mistake(net)
    assert not net.connections
