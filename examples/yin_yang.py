"""
Yin-Yang, by spike times
========================

A point in the yin-yang figure is given as the times of four spikes, and the output neuron that fires first
names its class. The same ``Network`` is trained with each kind of gradient, and once more with
``aeif_cond_alpha`` as its hidden layer. A linear classifier gets 64 % of such points right, and a small
network of ordinary units 98 %.

The task and those two figures are from Kriener, Göltz and Petrovici (2022), The Yin-Yang dataset.
"""

# %%
import os
import time
from functools import partial
from typing import NamedTuple

import brainstate
import braintools
import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import optax
import saiunit as u

import nestjax as nj

SHORT = os.environ.get("NESTJAX_SHORT") == "1"
NOTE = " (short form: two epochs, test points not used)" if SHORT else ""

LATEST_INPUT, DURATION, BATCH = 12, 24, 40  # ms, ms and points
# Training takes long steps, for speed. Scoring takes short ones, so that outputs seldom tie.
TRAINING_DT, SCORING_DT = 0.2, 0.05  # ms
brainstate.environ.set(precision=32)


def points(count, seed):
    """Equally many of each class, in random order."""
    rng = np.random.default_rng(seed)
    x, y = rng.random((2, 20 * count))
    left, right = np.hypot(x - 0.25, y - 0.5), np.hypot(x - 0.75, y - 0.5)
    classes = np.where(np.minimum(left, right) < 0.1, 2, (left <= 0.25) | ((y > 0.5) & (right > 0.25)))
    inside = np.hypot(x - 0.5, y - 0.5) <= 0.5
    picks = [np.flatnonzero(inside & (classes == k))[: (count + k) // 3] for k in range(3)]
    picked = rng.permutation(np.concatenate(picks))
    return np.stack([x, y], 1)[picked].astype(np.float32), classes[picked]


training, validation, test = points(5000, 0), points(1000, 1), points(1000, 2)


def as_spikes(xy, dt):
    """For x, y, 1 - x, 1 - y and a bias. A spike between two steps is shared between them."""
    steps = jnp.concatenate([xy, 1 - xy, jnp.zeros((len(xy), 1))], axis=1) * LATEST_INPUT / dt
    return jnp.maximum(1 - jnp.abs(jnp.arange(round(DURATION / dt))[:, None, None] - steps), 0)


# %%
# Each neuron fires once at most. The settings were chosen on the validation points.


class Run(NamedTuple):
    gradient: str
    model: type
    hidden: int
    units: tuple  # of the two layers' weights, so that these are near 1
    epochs: int
    rate: float
    sharpness: float  # of the softmax, in 1/ms
    haste: float  # how much it counts that the right output fires early
    pull: float  # on late outputs. A timing gradient does not see a spike vanish, so all must keep firing.


LINEAR = partial(nj.iaf_psc_exp, tau_syn_ex=5 * u.ms, tau_syn_in=5 * u.ms)
ADEX = partial(nj.aeif_cond_alpha, tau_syn_ex=3 * u.ms, tau_syn_in=3 * u.ms, gsl_error_tol=1e-3)
SURROGATE = braintools.surrogate.ReluGrad(alpha=11, width=0.3)
RUNS = {
    "timing": Run("timing", LINEAR, 100, (800 * u.pA, 80 * u.pA), 30, 0.01, 4, 0.001, 0.3),
    "surrogate": Run("surrogate", LINEAR, 100, (800 * u.pA, 70 * u.pA), 24, 0.02, 1, 0.02, 0),
    "timing, AdEx": Run("timing", ADEX, 50, (12 * u.nS, 160 * u.pA), 20, 0.01, 2, 0.001, 0.3),
}


def output_times(run, dt, weights, xy):
    """When each output fires, in ms. One that does not is late by as many ms as it lacks mV."""
    common = {"t_ref": DURATION * u.ms, "gradient": run.gradient, "spk_fun": SURROGATE}
    net = nj.Network()
    given = net.add("input", nj.spike_input(5))
    hidden = net.add("hidden", run.model(run.hidden, **common))
    output = net.add("output", LINEAR(3, **common))
    net.connect(given, hidden, weight=weights[0] * run.units[0], delay=0.2 * u.ms)
    net.connect(hidden, output, weight=weights[1] * run.units[1], delay=0.2 * u.ms)

    def step(counts):
        return net({"input": counts})["output"], (output.V_th - output.V.value).to_decimal(u.mV)

    with brainstate.environ.context(dt=dt * u.ms):
        net.init_state(len(xy))
        spikes, lacking = brainstate.transform.for_loop(step, as_spikes(xy, dt))
        times = nj.first_spike_times(spikes).to_decimal(u.ms)
    return jnp.where(spikes.any(axis=0), times, DURATION + lacking.min(axis=0))


def train(run, epochs):
    rng, (xy, classes) = np.random.default_rng(0), training
    weights = [rng.normal(0.9, 0.5, (run.hidden, 5)), rng.normal(0.4, 0.05, (3, run.hidden))]
    weights = jax.tree.map(jnp.float32, weights)
    schedule = optax.cosine_decay_schedule(run.rate, epochs * len(xy) // BATCH)
    optimizer = optax.chain(optax.clip_by_global_norm(1), optax.adam(schedule))

    def loss(weights, xy, classes):
        times = output_times(run, TRAINING_DT, weights, xy)
        wrong = optax.softmax_cross_entropy_with_integer_labels(-run.sharpness * times, classes)
        slow = run.haste * jnp.exp(times[jnp.arange(len(xy)), classes] / 6)
        return jnp.mean(wrong + slow + run.pull * jnp.maximum(times - 20, 0).sum(axis=1))

    @jax.jit
    def update(weights, state, xy, classes):
        change, state = optimizer.update(jax.grad(loss)(weights, xy, classes), state)
        return optax.apply_updates(weights, change), state

    state = optimizer.init(weights)
    for _ in range(epochs):
        for rows in rng.permutation(len(xy)).reshape(-1, BATCH):
            weights, state = update(weights, state, xy[rows], classes[rows])
    return weights


def answers(times):
    """The output that fired first; or -1, which counts as wrong, after a tie or if none fired."""
    times = np.asarray(times)
    first = times.min(axis=1, keepdims=True)
    return np.where(((times == first).sum(axis=1) == 1) & (first[:, 0] <= DURATION), times.argmin(axis=1), -1)


# %%
split, (xy, classes) = ("validation", validation) if SHORT else ("test", test)
names = ["timing", "surrogate"] if SHORT else list(RUNS)
figure, axes = plt.subplots(1, len(names), figsize=(3.8 * len(names), 4.3), layout="constrained")
figure.suptitle(f"Yin-Yang: the first output to fire, with mistakes in black{NOTE}", wrap=True)
accuracies = {}
for name, ax in zip(names, axes, strict=True):
    began, run = time.process_time(), RUNS[name]
    respond = partial(jax.jit(partial(output_times, run, SCORING_DT)), train(run, 2 if SHORT else run.epochs))
    checked = np.mean(answers(respond(validation[0])) == validation[1])
    print(
        f"{name}: {checked:.1%} of the validation points, after {time.process_time() - began:.0f} CPU seconds"
    )
    right = answers(respond(xy)) == classes
    accuracies[name] = right.mean()
    print(f"{name}: {right.mean():.1%} of the {split} points{NOTE}")
    ax.scatter(*xy.T, s=9, c=np.where(right, np.array(["C0", "C1", "C2"])[classes], "black"))
    ax.set(title=f"{name}: {right.mean():.1%} of {split} points", xlabel="x", ylabel="y", aspect="equal")
figure.savefig("yin_yang.png", dpi=120)
