"""
Learn delays
============

Five inputs spike once each, in one of eight orders. Eight neurons are to tell the orders apart: the one
whose voltage rises highest gives the answer. All weights are equal and stay so, and every order has the same
spikes, so only the delays can help. Each neuron learns those that bring the spikes of its order in together.
"""

# %%
import itertools

import brainstate
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import optax
import saiunit as u

import nestjax as nj

INPUTS, ORDERS, BATCH, UPDATES = 5, 8, 32, 150
DT, GAP, JITTER, DURATION, LONGEST = 0.25, 2.5, 0.5, 35, 15  # ms
brainstate.environ.set(dt=DT * u.ms, precision=32)

rng = np.random.default_rng(0)
ranks = rng.permutation(list(itertools.permutations(range(INPUTS))))[:ORDERS]


def samples(count):
    """Spikes of the shape (steps, count, inputs), and the order that each sample has."""
    orders = rng.integers(ORDERS, size=count)
    times = 3 + GAP * ranks[orders] + rng.normal(0, JITTER, (count, INPUTS))
    return np.float32(np.arange(round(DURATION / DT))[:, None, None] == np.round(times / DT)), orders


validation, test = samples(1000), samples(1000)

# %%
# A delay that is a ``ParamState`` needs a ``max_delay``. These neurons never fire, so their ``gradient``
# does not matter.

delays = brainstate.ParamState(jnp.float32(rng.uniform(6, 9, (ORDERS, INPUTS))) * u.ms)
net = nj.Network()
given = net.add("input", nj.spike_input(INPUTS))
cells = net.add("cells", nj.iaf_psc_alpha(ORDERS, tau_m=2 * u.ms, tau_syn_ex=1 * u.ms, V_th=np.inf * u.mV))
net.connect(given, cells, weight=1000 * u.pA, delay=delays, max_delay=LONGEST * u.ms)
net.init_state(BATCH)


def voltages(spikes):
    def step(counts):
        net({"input": counts})
        return cells.V.value.to_decimal(u.mV)

    net.reset_state(spikes.shape[1])
    return brainstate.transform.for_loop(step, spikes)


@brainstate.transform.jit
def accuracy(spikes, orders):
    return jnp.mean(voltages(spikes).max(axis=0).argmax(axis=1) == orders)


def loss(spikes, orders):
    return optax.softmax_cross_entropy_with_integer_labels(voltages(spikes).max(axis=0), orders).mean()


optimizer = optax.adam(optax.cosine_decay_schedule(0.2, UPDATES))


@brainstate.transform.jit
def update(state, spikes, orders):
    gradient, value = brainstate.transform.grad(loss, delays, return_value=True)(spikes, orders)
    change, state = optimizer.update(u.get_mantissa(gradient), state)
    # A delay out of range would be an error.
    delays.value = jnp.clip(delays.value.to_decimal(u.ms) + change, DT, LONGEST) * u.ms
    return state, value


untrained, state, losses = delays.value, optimizer.init(delays.value.mantissa), []
for _ in range(UPDATES):
    state, value = update(state, *samples(BATCH))
    losses.append(float(value))

trained = delays.value
net.init_state(1000)
print(f"Accuracy on 1,000 validation samples: {accuracy(*validation):.1%}")
after = accuracy(*test)
delays.value = untrained
before = accuracy(*test)
print(
    f"Accuracy on 1,000 test samples: {before:.1%} untrained, {after:.1%} trained; chance is {1 / ORDERS:.1%}"
)

# %%
figure, (left, middle, right) = plt.subplots(
    1, 3, figsize=(11, 3.6), layout="constrained", width_ratios=[3, 3, 2]
)
figure.suptitle("Orders of spikes, told apart by delays alone")
left.plot(losses, linewidth=0.8)
left.set(xlabel=f"Update (batches of {BATCH})", ylabel="Cross-entropy (nats)", ylim=0)
for label, values in (("untrained", untrained), ("trained", trained)):
    middle.plot(GAP * ranks.ravel(), values.to_decimal(u.ms).ravel(), "o", alpha=0.5, label=label)
middle.set(xlabel="Time of an input within the neuron's order (ms)", ylabel="Its delay (ms)")
middle.legend()
right.bar_label(right.bar(["untrained", "trained"], [100 * before, 100 * after]), fmt="%.1f")
right.set(ylabel="Accuracy on the test samples (%)", ylim=(0, 108))
figure.savefig("learn_delays.png", dpi=120)
