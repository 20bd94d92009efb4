"""
Adaptation and rebound
======================

Two experiments after Brette and Gerstner (2005, Journal of Neurophysiology 94, 3637-3642), with the
currents and adaptation that NEST's examples use for its figures 2C and 3D. The default neuron stays silent at
500 pA, and at 800 pA fires at growing intervals. A neuron with strong, slow subthreshold adaptation fires on
release from a hyperpolarising current.
"""

# %%
import brainstate
import matplotlib.pyplot as plt
import numpy as np
import saiunit as u

import nestjax as nj

brainstate.environ.set(precision=64, dt=0.1 * u.ms)

# %%
# Both neurons are in one population. Each row of the protocol has a current for each of them.

E_L = [-70.6, -60] * u.mV
neurons = nj.aeif_cond_alpha(2, E_L=E_L, V_initializer=E_L, a=[4, 80] * u.nS, tau_w=[144, 720] * u.ms)
protocol = nj.step_current_generator(
    2,
    amplitude_times=[0, 200, 400, 500] * u.ms,
    amplitude_values=np.array([[500, -800], [0, -800], [0, 0], [800, 0]]) * u.pA,
)
rec = nj.simulate(neurons, 1 * u.second, record=["V_m", "w"], current=protocol)
adapting, rebound = (rec.spike_times[rec.senders == k].to_decimal(u.ms) for k in range(2))

# %%
# The reset comes within a step, so no sample shows a spike's peak. The plot draws it in.

times = rec.times.to_decimal(u.ms)
V = np.array(rec["V_m"].to_decimal(u.mV))
V[np.searchsorted(times, rec.spike_times.to_decimal(u.ms) - 0.05), rec.senders] = 0

figure, axes = plt.subplots(
    3, 2, figsize=(9, 5.5), sharex=True, height_ratios=[3, 2, 1], layout="constrained"
)
edges = [*protocol.amplitude_times.to_decimal(u.ms), times[-1]]
for k, title in enumerate(["Adaptation", "Rebound"]):
    axes[0, k].plot(times, V[:, k], linewidth=1)
    axes[0, k].set(title=title, ylabel="Voltage (mV)")
    axes[1, k].plot(times, rec["w"][:, k].to_decimal(u.pA), "C1")
    axes[1, k].set(ylabel="Adaptation $w$ (pA)")
    axes[2, k].stairs(protocol.amplitude_values[:, k].to_decimal(u.pA), edges, baseline=None, color="k")
    axes[2, k].set(xlabel="Time (ms)", ylabel="Input (pA)")
figure.align_ylabels()
figure.savefig("adex_adaptation_and_rebound.png", dpi=120)
