"""
Eight firing patterns
=====================

One pair of equations gives all the patterns of Naud et al. (2008, Biological Cybernetics 99, 335-347) under a
constant current. The values are those of Brian 2's example for that paper, which P. Müller adjusted to match
its figures.
"""

# %%
import brainstate
import matplotlib.pyplot as plt
import numpy as np
import saiunit as u

import nestjax as nj

brainstate.environ.set(precision=64, dt=0.1 * u.ms)

units = dict(C_m=u.pF, g_L=u.nS, E_L=u.mV, a=u.nS, tau_w=u.ms, b=u.pA, V_reset=u.mV, I_e=u.pA)
patterns = {
    "Tonic": (200, 10, -70, 2, 30, 0, -58, 500),
    "Adapting": (200, 12, -70, 2, 300, 60, -58, 500),
    "Initial burst": (130, 18, -58, 4, 150, 120, -50, 400),
    "Regular bursts": (200, 10, -58, 2, 120, 100, -46, 210),
    "Delayed, accelerating": (200, 12, -70, -10, 300, 0, -58, 300),
    "Delayed bursts": (100, 10, -65, -10, 90, 30, -47, 110),
    "Transient": (100, 10, -65, 10, 90, 100, -47, 180),
    "Irregular": (100, 12, -60, -11, 130, 30, -48, 160),
}

# %%
# Each pattern is one neuron of a single population, so there is one compilation and one run.

columns = np.transpose(list(patterns.values()))
values = {name: column * unit for (name, unit), column in zip(units.items(), columns, strict=True)}
neurons = nj.aeif_cond_alpha(len(patterns), V_th=-50 * u.mV, V_initializer=values["E_L"], **values)
rec = nj.simulate(neurons, 600 * u.ms, record=["V_m"])
spikes = {name: rec.spike_times[rec.senders == k].to_decimal(u.ms) for k, name in enumerate(patterns)}

# %%
# The reset comes within a step, so no sample shows a spike's peak. The plot draws it in.

times = rec.times.to_decimal(u.ms)
V = np.array(rec["V_m"].to_decimal(u.mV))
V[np.searchsorted(times, rec.spike_times.to_decimal(u.ms) - 0.05), rec.senders] = 0

figure, axes = plt.subplots(4, 2, figsize=(9, 6.5), sharex=True, sharey=True, layout="constrained")
for ax, name, trace in zip(axes.flat, patterns, V.T, strict=True):
    ax.plot(times, trace, linewidth=0.7)
    ax.set(title=name, xlabel="Time (ms)", ylabel="Voltage (mV)")
    ax.label_outer()
figure.savefig("adex_firing_patterns.png", dpi=120)
