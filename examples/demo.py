"""
Thousands of neurons of three models
====================================

This is what ``make demo`` runs: 5,000 neurons of each core model for 500 ms, each under a constant current
of its own. The shortened form runs 1,000 of each for 200 ms.
"""

# %%
import os
import time

import brainstate
import matplotlib.pyplot as plt
import numpy as np
import saiunit as u

import nestjax as nj

SHORT = os.environ.get("NESTJAX_SHORT") == "1"
NOTE = " (shortened form)" if SHORT else ""
size, duration = (1000, 200 * u.ms) if SHORT else (5000, 500 * u.ms)

brainstate.environ.set(precision=64)

currents = {
    nj.iaf_chxk_2008: np.linspace(1000, 2500, size) * u.pA,
    nj.aeif_cond_alpha: np.linspace(400, 900, size) * u.pA,
    nj.hh_cond_beta_gap_traub: np.linspace(100, 500, size) * u.pA,
}

# %%
# All spikes are recorded, and the voltage of the last neuron.

recordings = {}
for model, I_e in currents.items():
    began = time.perf_counter()
    neurons = model(size, I_e=I_e)
    rec = recordings[model] = nj.simulate(neurons, duration, dt=0.1 * u.ms, record={neurons[-1:]: ["V_m"]})
    seconds = time.perf_counter() - began
    print(f"{rec.model}: {size:,} neurons, {len(rec.senders):,} spikes, {seconds:.1f} s with compiling{NOTE}")

# %%

figure, axes = plt.subplots(2, 3, figsize=(10, 5), sharex=True, height_ratios=[1, 2], layout="constrained")
for k, (model, rec) in enumerate(recordings.items()):
    I_e, (top, bottom) = currents[model].to_decimal(u.pA), axes[:, k]
    top.plot(rec.times.to_decimal(u.ms), rec["V_m"].to_decimal(u.mV), color=f"C{k}", linewidth=0.8)
    top.set(title=rec.model, ylabel=f"$V$ at {I_e[-1]:.0f} pA (mV)")
    bottom.plot(rec.spike_times.to_decimal(u.ms), I_e[rec.senders], f"C{k}.", markersize=1, markeredgewidth=0)
    bottom.set(xlabel="Time (ms)", ylabel="Spikes, by the neuron's $I_e$ (pA)", ylim=I_e[[0, -1]])
figure.suptitle(f"{size:,} neurons of each model{NOTE}")
figure.align_ylabels()
figure.savefig("demo.png", dpi=120)
print("Saved demo.png")
