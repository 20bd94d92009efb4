"""
Train a network
===============

Two layers of spiking neurons learn to read handwritten digits. The answer is the output neuron that fires
most, so all learning passes through the surrogate gradients of the spikes. ``aeif_cond_alpha`` is trained in
full; a smaller network of each of the other two core models takes a few steps, to show its loss falling.

The images are the Optical Recognition of Handwritten Digits data of E. Alpaydin and C. Kaynak (1998), from
the UCI Machine Learning Repository, in the copy of 1,797 images that scikit-learn ships.
"""

# %%
import os
from functools import partial

import brainstate
import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import optax
import saiunit as u
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split

import nestjax as nj

SHORT = os.environ.get("NESTJAX_SHORT") == "1"
NOTE = " (short form: few updates, held-out images not used)" if SHORT else ""

TAU_SYN, BATCH = 5 * u.ms, 32

# %%
# Judge any change of settings on the validation images. The held-out ones are only scored, at the end.

images, labels = load_digits(return_X_y=True)


def set_aside(indices, count):
    return train_test_split(indices, test_size=count, stratify=labels[indices], random_state=0)


rest, screening = set_aside(np.arange(len(labels)), 360)  # these chose the model, so they cannot test it
rest, validation = set_aside(rest, 180)
rest, held_out = set_aside(rest, 360)
training = np.concatenate([rest, screening])
images = ((images - images[training].mean(axis=0)) / images[training].std()).astype(np.float32)

# %%
# Pixels drive the hidden layer with constant currents, and each hidden spike sends a decaying current to the
# output layer. Weights count in multiples of a current that makes the model fire a few times in a trial.

MODELS = {  # the model, its unit of current, the step and the number of steps
    "aeif_cond_alpha": (partial(nj.aeif_cond_alpha, gsl_error_tol=1e-3), 1000 * u.pA, 0.5 * u.ms, 60),
    "iaf_chxk_2008": (nj.iaf_chxk_2008, 3000 * u.pA, 0.5 * u.ms, 60),
    # Its surrogate gradient is noise unless several steps fall within each action potential.
    "hh_cond_beta_gap_traub": (
        partial(nj.hh_cond_beta_gap_traub, gsl_error_tol=1e-3),
        1000 * u.pA,
        0.125 * u.ms,
        160,
    ),
}


def initial_weights(hidden, rng):
    return {
        "hidden": jnp.float32(rng.normal(0, 1 / 8, (64, hidden))),
        "output": jnp.float32(rng.normal(0, 0.5 / hidden**0.5, (hidden, 10))),
        "hidden_bias": jnp.full(hidden, 0.5, "float32"),
        "output_bias": jnp.full(10, 1.0, "float32"),
    }


@partial(jax.jit, static_argnums=0)
def count_spikes(name, weights, pixels):
    """How often each output neuron fires for each image."""
    model, drive, dt, steps = MODELS[name]
    current = pixels @ weights["hidden"] + weights["hidden_bias"]
    hidden, output = model(current.shape[1]), model(10)
    hidden.init_state(batch_size=len(pixels))
    output.init_state(batch_size=len(pixels))

    def fire(layer, current):
        # Unlike a conductance, a current has no floor of its own.
        return layer(jnp.maximum(current, -1) * drive)

    def step(synapses, _):
        synapses = synapses * jnp.exp(-dt / TAU_SYN) + fire(hidden, current) @ weights["output"]
        return synapses, fire(output, synapses + weights["output_bias"])

    with brainstate.environ.context(dt=dt):
        _, spikes = brainstate.transform.scan(step, jnp.zeros((len(pixels), 10)), jnp.arange(steps))
    return spikes.sum(axis=0)


def accuracy(name, weights, chosen):
    """A tie for the most spikes counts as wrong."""
    counts = np.asarray(count_spikes(name, weights, images[chosen]))
    winners = counts == counts.max(axis=1, keepdims=True)
    return np.mean(winners[np.arange(len(chosen)), labels[chosen]] & (winners.sum(axis=1) == 1))


# %%
# The counts are whole numbers, yet ``jax.grad`` passes through them: each spike carries a surrogate gradient.


def train(name, hidden, updates, rate):
    """The weights before and after, and the loss of each batch."""
    rng = np.random.default_rng(0)
    optimizer = optax.chain(
        optax.clip_by_global_norm(1), optax.adam(optax.cosine_decay_schedule(rate, updates))
    )

    def loss(weights, pixels, digits):
        counts = count_spikes(name, weights, pixels)
        return optax.softmax_cross_entropy_with_integer_labels(counts, digits).mean()

    @jax.jit
    def update(weights, state, pixels, digits):
        value, gradient = jax.value_and_grad(loss)(weights, pixels, digits)
        change, state = optimizer.update(gradient, state)
        return optax.apply_updates(weights, change), state, value

    weights = untrained = initial_weights(hidden, rng)
    state, history = optimizer.init(weights), []
    for _ in range(updates):
        batch = rng.choice(training, BATCH, replace=False)
        weights, state, value = update(weights, state, images[batch], labels[batch])
        history.append(float(value))
    first, last = np.mean(history[:5]), np.mean(history[-5:])
    print(f"{name}: loss {first:.2f} in the first five batches, {last:.2f} in the last five")
    return untrained, weights, np.array(history)


MAIN, *OTHERS = MODELS
split, chosen = ("validation", validation) if SHORT else ("held-out", held_out)
with brainstate.environ.context(precision=32):
    untrained, trained, history = train(MAIN, hidden=64, updates=30 if SHORT else 300, rate=0.02)
    print(f"Accuracy on {len(validation)} validation images: {accuracy(MAIN, trained, validation):.1%}")
    before, after = accuracy(MAIN, untrained, chosen), accuracy(MAIN, trained, chosen)
    print(f"Accuracy on {len(chosen)} {split} images{NOTE}: {before:.1%} untrained, {after:.1%} trained")
    losses = {MAIN: history}
    for name in OTHERS:
        losses[name] = train(name, hidden=32, updates=14 if SHORT else 40, rate=0.03)[2]

# %%
figure, axes = plt.subplots(1, 4, figsize=(12, 3.6), layout="constrained", width_ratios=[3, 3, 3, 2])
figure.suptitle(f"Handwritten digits, read from spikes{NOTE}")
for ax, (name, history) in zip(axes, losses.items(), strict=False):
    ax.plot(history, linewidth=0.8)
    ax.set(title=name, xlabel=f"Update (batches of {BATCH} images)", ylabel="Cross-entropy (nats)", ylim=0)
axes[3].bar_label(axes[3].bar(["untrained", "trained"], [100 * before, 100 * after]), fmt="%.1f")
axes[3].set(title=MAIN, ylabel=f"Accuracy on {split} images (%)", ylim=(0, 108))
figure.savefig("train_a_network.png", dpi=120)
