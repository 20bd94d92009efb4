import brainstate
import jax.numpy as jnp
import numpy as np
import pytest
import saiunit as u
from generators import outputs
from jax.extend.random import threefry_2x32
from scipy import stats

import nestjax as nj
from nestjax._core import threefry


def test_threefry_is_jaxs():
    key, counter = np.random.default_rng(0).integers(0, 2**32, (2, 2), np.uint32)
    assert np.array_equal(
        threefry(tuple(jnp.asarray(key)), tuple(jnp.asarray(counter))), threefry_2x32(key, counter)
    )


@pytest.mark.parametrize(("precision", "name"), [(64, "kernel"), (32, "kernel"), (64, "xla")])
def test_poisson_counts_have_the_poisson_distribution_at_any_rate(precision, name):
    means = np.array([1e-3, 0.8, 5.0, 9.99, 10.0, 37.0, 1e3, 1e5])
    with brainstate.environ.context(precision=precision, nestjax_backend=name):
        counts = outputs(nj.poisson_generator((8, 500), means[:, None] * 10 * u.kHz), 401)[1:]
    for mean, sample in zip(means, counts.swapaxes(0, 1).reshape(8, -1), strict=True):
        edges = np.unique(stats.poisson.ppf(np.r_[1e-4, np.linspace(0.01, 0.99, 50), 1 - 1e-4], mean))
        edges = edges[stats.poisson.sf(edges, mean) * sample.size > 5]
        expected = np.diff(np.r_[0, stats.poisson.cdf(edges, mean), 1]) * sample.size
        observed = np.bincount(np.searchsorted(edges, sample), minlength=len(expected))
        assert stats.chisquare(observed, expected).pvalue > 1e-4, mean
    trains = counts[:, 1] - 0.8
    for a, b in ((trains[1:], trains[:-1]), (trains[:, 1:], trains[:, :-1])):
        assert abs(np.corrcoef(a.ravel(), b.ravel())[0, 1]) < 0.01


def test_poisson_rate_may_vary_in_time():
    ramp = outputs(nj.poisson_generator(20000, lambda t: t / u.ms * 10 * u.kHz), 30)
    np.testing.assert_allclose(ramp.mean(1), 0.1 * np.arange(30), atol=0.05)


def test_the_seed_fixes_noise_and_a_reset_or_a_batch_renews_it():
    def draw(seed):
        brainstate.random.seed(seed)
        generator = nj.noise_generator(2000, 5 * u.pA, 2 * u.pA, dt=0.3 * u.ms, start=0.1 * u.ms)
        return generator, outputs(generator, 9, batch_size=2)

    generator, first = draw(4)
    assert np.array_equal(draw(4)[1], first) and not np.array_equal(draw(5)[1], first)
    assert [len(np.unique(first[k : k + 3, 0, 0])) for k in (0, 3, 6)] == [1, 1, 1]
    assert stats.kstest(first[::3].ravel(), stats.norm(5, 2).cdf).pvalue > 1e-3
    assert abs(np.corrcoef(first[0])[0, 1]) < 0.1
    generator.reset_state(2)
    assert not np.array_equal(generator().mantissa, first[0])


def test_a_generator_alone_follows_the_environments_time():
    generator = nj.dc_generator(2, [1, 2] * u.nA, start=5 * u.ms, stop=10 * u.ms)
    for t, expected in ((4.8, 0), (4.9, 1000), (9.8, 1000), (9.9, 0)):
        with brainstate.environ.context(t=t * u.ms):
            assert generator().to_decimal(u.pA).tolist() == [expected, 2 * expected]


def test_spike_generator_sends_each_members_own_spikes():
    generator = nj.spike_generator(3, [0.4, 0.1, 0.4, 0.4] * u.ms, senders=[2, 0, 2, 1])
    assert outputs(generator, 5).tolist() == [[1, 0, 0], [0, 0, 0], [0, 0, 0], [0, 1, 2], [0, 0, 0]]
    assert not outputs(nj.spike_generator(), 2).any()


def test_a_sine_keeps_its_phase_in_a_long_float32_run():
    with brainstate.environ.context(precision=32):
        generator = nj.ac_generator(amplitude=1 * u.pA, frequency=173.3 * u.Hz)
        generator.init_state()
        generator.clock.write(jnp.int32(10**7), 0.1)
        assert float(generator().mantissa[0]) == pytest.approx(
            np.sin(2 * np.pi * 0.01733 * (10**7 + 1)), abs=5e-3
        )


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (
            lambda: nj.spike_generator(1, [1.04] * u.ms),
            ValueError,
            r"1\.04 ms is off the grid.*1\.0 ms and 1\.1 ms",
        ),
        (lambda: nj.step_current_generator(1, [1.04] * u.ms, [1] * u.pA), ValueError, r"1\.0 ms and 1\.1 ms"),
        (
            lambda: nj.dc_generator(start=0.25 * u.ms),
            ValueError,
            r"start must be a multiple.*0\.2 ms and 0\.3 ms",
        ),
        (lambda: nj.dc_generator(start=2 * u.ms, stop=1 * u.ms), ValueError, "stop must be at least start"),
        (lambda: nj.dc_generator(amplitude=100), TypeError, r"amplitude needs a current.*100\.0 \* u\.pA"),
        (lambda: nj.dc_generator(amplitud=1 * u.pA), TypeError, "did you mean 'amplitude'"),
        (lambda: nj.poisson_generator(rate=-1 * u.Hz), ValueError, "rate must be non-negative"),
        (lambda: nj.poisson_generator(8 * u.kHz), TypeError, "in_size must be an int"),
        (lambda: nj.poisson_generator(2, [1, 2, 3] * u.Hz), ValueError, "does not broadcast"),
        (lambda: nj.spike_generator(1, [0.0] * u.ms), ValueError, "must be positive"),
        (lambda: nj.spike_generator(2, [1.0] * u.ms, senders=[2]), IndexError, "from 0 to 1, but 2"),
        (lambda: nj.step_current_generator(1, [2, 1] * u.ms, [1, 1] * u.pA), ValueError, "must increase"),
        (lambda: nj.step_current_generator(1, [1, 2] * u.ms, [1] * u.pA), ValueError, "needs a value"),
        (lambda: nj.noise_generator(std=1 * u.pA, std_mod=2 * u.pA), ValueError, "at most std"),
    ],
)
def test_bad_arguments(make, error, message):
    with pytest.raises(error, match=message):
        outputs(make(), 1)
