"""
Predict the spikes of a real cell
=================================

An auditory receptor of a grasshopper heard a tone whose loudness varied at random for 10 s. Fit an
``iaf_chxk_2008`` to its spike times by gradients, and predict the spikes in parts of the recording that the
fit never saw. A linear-nonlinear (LN) model, the usual description of a sensory neuron, gets the same data.

The recording comes with the ``nitime`` package, which has it from the CRCNS data sharing site. It is that of
Rokem A, Watzl S, Gollisch T, Stemmler M, Herz AVM, Samengo I (2006). Spike-timing precision underlies the
coding efficiency of auditory receptor neurons. Journal of Neurophysiology 95, 2541-2552.

On the test part the neuron has a coincidence factor of 0.61, and the LN model one of 0.53. Both fire a
quarter more spikes than the cell. The fit describes the spike times, and not the membrane: ``tau_ahp`` ends
at its lower bound, where the afterhyperpolarisation is little more than a reset.

The shortened form takes few steps, and scores the validation part in place of the test part.
"""

# %%
import itertools
import os
from importlib.metadata import distribution

import brainstate
import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import saiunit as u
from scipy.ndimage import gaussian_filter1d, maximum_filter1d
from scipy.optimize import minimize
from scipy.signal import find_peaks
from sklearn.linear_model import LogisticRegression

import nestjax as nj

SHORT = os.environ.get("NESTJAX_SHORT") == "1"
NOTE = " (shortened form)" if SHORT else ""
DT, PRECISION = 0.2, 1.0  # ms: the step, and how near a predicted spike must be to count
brainstate.environ.set(precision=64, dt=DT * u.ms)

# %%
# The cell slows down over the 10 s. So the recording is cut into 20 pieces, which are dealt out in turn: half
# to fit, a quarter to choose among the fits, and a quarter to score the two winners once. Each piece begins
# with 40 ms of the recording before it, which are not scored. Arrays have the shape ``(steps, pieces)``.

folder = distribution("nitime").locate_file("nitime/data")
amplitude = np.loadtxt(folder / "grasshopper_stimulus1.txt")[:, 1].reshape(-1, 4).mean(axis=1)  # from 20 kHz
spike_times = np.loadtxt(folder / "grasshopper_spike_times1.txt") / 1000  # from microseconds

LEAD, LENGTH = 200, 2500  # steps
steps = np.arange(-LEAD, LENGTH)[:, None] + LENGTH * np.arange(20)
sound = np.log(amplitude[np.maximum(steps, 0)])
sound = (sound - sound.mean()) / sound.std()  # the level, in standard deviations of 6 dB
with_lead = np.bincount((spike_times / DT).astype(int), minlength=len(amplitude))[np.maximum(steps, 0)]
recorded = with_lead[LEAD:]
fitting, validation, test = np.arange(0, 20, 2), np.arange(1, 20, 4), np.arange(3, 20, 4)


def coincidence_factor(predicted, recorded):
    """1 if all spikes match to within the precision, and 0 on average for a Poisson train."""
    reach = round(PRECISION / DT)
    near = maximum_filter1d(predicted, 2 * reach + 1, axis=0, mode="constant")
    chance = (2 * reach + 1) * predicted.mean()
    excess = (near * recorded).sum() - chance * recorded.sum()
    return excess / (0.5 * (predicted.sum() + recorded.sum()) * (1 - chance))


# %%
# The neuron's current is the sound's level, delayed, less a share of what it was a little earlier.
# ``iaf_chxk_2008`` has no reset: a spike only opens a hyperpolarising conductance. Its inhibitory
# synapse can be given the same shape, so that the *recorded* spikes can stand in for its own.

START = {  # in pA, ms, pF, nS and mV
    "gain": 500,
    "latency": 5,
    "share": 0.3,
    "earlier": 3,
    "I_e": 1500,
    "C_m": 200,
    "g_ahp": 200,
    "tau_ahp": 2,
    "softness": 3,
}
V_TH, E_AHP = -45, -95  # mV


def build(p, shape, V_th):
    C_m, I_e, g_ahp, tau = p["C_m"] * u.pF, p["I_e"] * u.pA, p["g_ahp"] * u.nS, p["tau_ahp"] * u.ms
    after_spike = {"g_ahp": g_ahp, "tau_ahp": tau, "E_ahp": E_AHP * u.mV}
    synapse = {"tau_syn_in": tau, "E_in": E_AHP * u.mV}
    neurons = nj.iaf_chxk_2008(shape, V_th=V_th * u.mV, C_m=C_m, I_e=I_e, **after_spike, **synapse)
    neurons.init_state()
    return neurons


def current(p, pieces, latency):
    times = DT * jnp.arange(LEAD + LENGTH)
    level = sound[:, pieces]
    delayed = jax.vmap(lambda lag, own: jnp.interp(times - lag, times, own), (None, 1), 1)
    return p["gain"] * (delayed(latency, level) - p["share"] * delayed(latency + p["earlier"], level)) * u.pA


# %%
# With its threshold out of reach and the recorded spikes as input, the neuron's voltage is a smooth function
# of the parameters, and has exact gradients. The loss is the negative log likelihood of the recorded spikes,
# if the odds of a spike grow exponentially with that voltage. The optimiser works on the logarithms of the
# parameters, which keeps them positive and makes its steps relative.


@jax.jit
@jax.value_and_grad
def loss(logarithms):
    p = dict(zip(START, jnp.exp(logarithms), strict=True))
    neurons = build(p, len(fitting), np.inf)

    def step(x, spikes):
        neurons(x, w_in=spikes * p["g_ahp"] * u.nS)
        return neurons.V.value.to_decimal(u.mV)

    V = brainstate.transform.for_loop(step, current(p, fitting, p["latency"]), with_lead[:, fitting])
    log_odds = (V[LEAD:] - V_TH) / p["softness"] - 3  # 1 to 20 in a step at the threshold
    return (jax.nn.softplus(log_odds) - log_odds * recorded[:, fitting]).sum() / recorded[:, fitting].sum()


start = np.log(list(START.values()))
reach = np.array([0.3 if name == "latency" else 2.5 for name in START])  # other latencies are false minima
bounds = np.stack([start - reach, start + reach], axis=1)
fit = minimize(loss, start, jac=True, bounds=bounds, options={"maxiter": 12 if SHORT else 50})
fitted = dict(zip(START, np.exp(fit.x), strict=True))
print(", ".join(f"{name} {value:.3g}" for name, value in fitted.items()))
print(f"The loss for each spike fell from {loss(start)[0]:.2f} to {fit.fun:.2f}")

# %%
# To predict, the neuron gets only the sound, and fires at a sharp threshold. That comes earlier than the most
# likely time of a spike, so the validation part chooses the threshold and a further latency.

THRESHOLDS, LATENCIES = V_TH + fitted["softness"] * np.linspace(-2, 1, 16), DT * np.arange(8)


@jax.jit
def fire_at_thresholds(x):
    """The spikes, of the shape (steps, pieces, thresholds)."""
    neurons = build(fitted, (x.shape[1], len(THRESHOLDS)), THRESHOLDS)
    return brainstate.transform.for_loop(lambda now: neurons(now[:, None]), x)[LEAD:]


def predict(pieces, latency):
    return np.moveaxis(fire_at_thresholds(current(fitted, pieces, fitted["latency"] + latency)), 2, 0)


neuron_score, latency, threshold = max(
    (coincidence_factor(spikes, recorded[:, validation]), latency, threshold)
    for latency in LATENCIES
    for threshold, spikes in enumerate(predict(validation, latency))
)

# %%
# The LN model filters the last 20 ms of the sound, and a logistic function turns the result into the
# probability of a spike. Drawing spikes from that would score badly, so it fires at the peaks of the
# probability. The validation part chooses how it bends the level, its regularisation, smoothing,
# threshold and dead time.


def recent_sound(pieces, bend):
    drive = np.expm1(bend * sound[:, pieces]) / bend
    return np.stack([drive[LEAD - lag : LEAD + LENGTH - lag].ravel() for lag in range(0, 100, 3)], axis=1)


def fire_at_peaks(probability, smoothing, threshold, dead_time):
    smooth = gaussian_filter1d(probability.reshape(LENGTH, -1), smoothing / DT, axis=0)
    spikes = np.zeros(smooth.shape)
    for piece, own in enumerate(smooth.T):
        spikes[find_peaks(own, threshold, distance=dead_time / DT)[0], piece] = 1
    return spikes


BENDS = [-0.7, -0.3, 0.01, 0.3, 0.7]  # 0 is the level in dB, and 0.7 the amplitude
baselines = []
for bend, freedom in [(-0.3, 0.1)] if SHORT else itertools.product(BENDS, [0.001, 0.01, 0.1, 1]):
    model = LogisticRegression(C=freedom, solver="newton-cholesky")
    model.fit(recent_sound(fitting, bend), recorded[:, fitting].ravel())
    probability = model.predict_proba(recent_sound(validation, bend))[:, 1]
    for firing in itertools.product([0.2, 0.6, 1], np.geomspace(0.01, 0.1, 12), [2.2, 3, 4, 5]):
        score = coincidence_factor(fire_at_peaks(probability, *firing), recorded[:, validation])
        baselines.append((score, model, bend, firing))
baseline_score, model, bend, firing = max(baselines, key=lambda entry: entry[0])
print(f"Coincidence factors on the validation part: neuron {neuron_score:.2f}, LN model {baseline_score:.2f}")

# %%
# Score both once. Each piece's own score shows how much of the difference is chance.

scored = validation if SHORT else test
target = recorded[:, scored]
predictions = {
    "iaf_chxk_2008": np.asarray(predict(scored, latency)[threshold]),
    "LN model": fire_at_peaks(model.predict_proba(recent_sound(scored, bend))[:, 1], *firing),
}
scores = {name: coincidence_factor(spikes, target) for name, spikes in predictions.items()}
by_piece = {name: list(map(coincidence_factor, spikes.T, target.T)) for name, spikes in predictions.items()}
print(f"The cell fired {target.sum()} spikes in the scored part{NOTE}")
for name, spikes in predictions.items():
    print(f"{name}: {spikes.sum():.0f} spikes, a factor of {scores[name]:.2f}")
    print("    in each piece:", np.round(by_piece[name], 2))

# %%

figure, axes = plt.subplot_mosaic("AAAC;BBBC", figsize=(11, 4.5), layout="constrained")
times = DT * np.arange(LENGTH)
axes["A"].plot(times, 6 * sound[LEAD:, scored[0]], color="0.4", linewidth=1)
axes["A"].set(
    ylabel="Level (dB from the mean)", xlim=(0, 300), xticklabels=[], title="The first scored piece"
)
trains = [times[spikes[:, 0] > 0] for spikes in (target, *predictions.values())]
axes["B"].eventplot(trains, lineoffsets=[2, 1, 0], linelengths=0.8, colors=["k", "C0", "C1"])
axes["B"].set_yticks([2, 1, 0], ["cell", *predictions])
axes["B"].set(xlabel="Time (ms)", xlim=(0, 300))
axes["C"].bar_label(
    axes["C"].bar(list(scores), scores.values(), color=["C0", "C1"]), fmt="%.2f", label_type="center"
)
axes["C"].plot(list(by_piece), list(by_piece.values()), "o-", color="0.2", linewidth=0.5, markersize=3)
axes["C"].set(ylim=(0, 1), ylabel=f"Coincidence factor at {PRECISION:g} ms", title="All pieces, and each")
figure.suptitle(f"A grasshopper's auditory receptor{NOTE}")
figure.savefig("fit_a_real_cell.png", dpi=120)
