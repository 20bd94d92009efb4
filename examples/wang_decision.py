"""
Wang's decision network
=======================

Two groups of excitatory neurons each get evidence for one of two choices (Wang 2002). Each group excites
itself through slow NMDA synapses, and both share a pool of inhibition. So their rates first climb together,
until one wins and silences the other. It keeps firing after the evidence has gone, and so remembers the
choice.

The coherence says how far the evidence favours the first group. When it is high, that group wins, and early.
When it is 0, noise decides. That takes longer, and with some seeds the evidence ends first.

The network has the paper's 2,000 neurons, all to all. Its shortened form has two trials of 2 s, and not three
of 4 s.
"""

# %%
import os

import brainstate
import matplotlib.pyplot as plt
import numpy as np
import saiunit as u

import nestjax as nj

SHORT = os.environ.get("NESTJAX_SHORT") == "1"
COHERENCES = (0.512, 0.0) if SHORT else (0.512, 0.128, 0.0)
ONSET, OFFSET, END = (200, 1500, 2000) if SHORT else (1000, 2500, 4000)  # ms

brainstate.environ.set(precision=64, dt=0.1 * u.ms)
brainstate.random.seed(0)

# %%
# The two groups are the first slices of the excitatory population. Synapses within a group are stronger, and
# the others onto it weaker, so that the mean stays 1.

shared = {"V_th": -50 * u.mV, "V_reset": -55 * u.mV}
net = nj.Network()
exc = net.add("exc", nj.iaf_bw_2001(1600, **shared))
inh = net.add("inh", nj.iaf_bw_2001(400, C_m=200 * u.pF, g_L=20 * u.nS, t_ref=1 * u.ms, **shared))

GROUP, STRONG = 240, 1.7
groups = slice(0, GROUP), slice(GROUP, 2 * GROUP)
strength = np.ones((1600, 1600))  # targets by sources
strength[: 2 * GROUP] = 1 - GROUP * (STRONG - 1) / (1600 - GROUP)
for group in groups:
    strength[group, group] = STRONG

for pre, post, receptor, weight in [
    (exc, exc, "AMPA", 0.05 * strength),
    (exc, exc, "NMDA", 0.165 * strength),
    (exc, inh, "AMPA", 0.04),
    (exc, inh, "NMDA", 0.13),
    (inh, exc, "GABA", 1.3),
    (inh, inh, "GABA", 1.0),
]:
    net.connect(pre, post, weight=weight * u.nS, delay=0.5 * u.ms, receptor_type=receptor)

outside = {"delay": 0.5 * u.ms, "receptor_type": "AMPA"}
background = net.add("background", nj.poisson_generator(rate=2.4 * u.kHz))
net.connect(background, exc, weight=2.1 * u.nS, **outside)
net.connect(background, inh, weight=1.62 * u.nS, **outside)

window = {"start": ONSET * u.ms, "stop": OFFSET * u.ms}
evidence = [net.add(f"evidence {k}", nj.poisson_generator(**window)) for k in range(2)]
for source, group in zip(evidence, groups, strict=True):
    net.connect(source, exc[group], weight=2.1 * u.nS, **outside)

# %%
# Each trial assigns new rates to the evidence, which compiles nothing. A choice is made when a group's rate
# passes 15 Hz.

BIN = 50  # ms
edges = np.arange(0, END + 1, BIN)
times, recordings, rates, decision_times = edges[1:] - BIN / 2, [], [], []

for coherence in COHERENCES:
    evidence[0].rate, evidence[1].rate = 40 * (1 + coherence) * u.Hz, 40 * (1 - coherence) * u.Hz
    net.reset_state()
    rec = nj.simulate(net, END * u.ms)["exc"]
    spike_times = rec.spike_times.to_decimal(u.ms)
    counts = [np.histogram(spike_times[rec.senders // GROUP == k], edges)[0] for k in range(2)]
    recordings.append(rec)
    rates.append(np.array(counts) / GROUP / BIN * 1000)
    decision_times.append(times[rates[-1].max(axis=0) > 15].min(initial=np.inf) - ONSET)
    winner = rates[-1][:, -1].argmax() + 1
    print(f"Coherence {coherence:.1%}: group {winner} leads, and chose after {decision_times[-1]:.0f} ms")

# %%

figure, axes = plt.subplots(
    2, len(COHERENCES), figsize=(11, 5.5), sharex=True, sharey="row", layout="constrained"
)
for (raster, curves), coherence, rec, pair in zip(axes.T, COHERENCES, recordings, rates, strict=True):
    for k, rate in enumerate(pair):
        shown = (rec.senders // GROUP == k) & (rec.senders % 4 == 0)
        raster.plot(rec.spike_times[shown].to_decimal(u.ms), rec.senders[shown], ".", markersize=1.5)
        curves.plot(times, rate, label=f"group {k + 1}")
    curves.axvspan(ONSET, OFFSET, color="0.92", zorder=0, label="evidence")
    raster.set_title(f"Coherence {coherence:.1%}")
    curves.set_xlabel("Time (ms)")
axes[0, 0].set_ylabel("Neuron (every fourth)")
axes[1, 0].set_ylabel("Rate (Hz)")
axes[1, 0].legend(frameon=False, loc="upper left")
if SHORT:
    print("This is the shortened form.")
    figure.suptitle("Two decisions (shortened form)")
figure.savefig("wang_decision.png", dpi=120)
