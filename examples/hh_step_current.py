"""
A Hodgkin-Huxley neuron under a current step
============================================

``hh_cond_beta_gap_traub`` fires for as long as the step lasts, and faster for a larger one. Nothing is reset:
sodium activation starts each spike, and sodium inactivation and potassium activation end it.
"""

# %%
import brainstate
import matplotlib.pyplot as plt
import numpy as np
import saiunit as u

import nestjax as nj

brainstate.environ.set(precision=64, dt=0.02 * u.ms)  # a short step, to draw the spike smoothly

amplitudes = np.array([200, 500, 1000])
step = nj.dc_generator(3, amplitude=amplitudes * u.pA, start=20 * u.ms, stop=120 * u.ms)
gates = {"Act_m": "$m$, Na activation", "Inact_h": "$h$, Na inactivation", "Act_n": "$n$, K activation"}
rec = nj.simulate(nj.hh_cond_beta_gap_traub(3), 150 * u.ms, record=["V_m", *gates], current=step)

# %%

figure, axes = plt.subplot_mosaic("0G;1G;2G", figsize=(9, 4.5), width_ratios=[3, 2], layout="constrained")
times = rec.times.to_decimal(u.ms)
for k, amplitude in enumerate(amplitudes):
    ax = axes[str(k)]
    ax.axvspan(20, 120, color="0.92")
    ax.plot(times, rec["V_m"][:, k].to_decimal(u.mV), "k", linewidth=0.9)
    ax.text(0.99, 0.9, f"{amplitude:,} pA", transform=ax.transAxes, ha="right", va="top")
    ax.set(xlabel="Time (ms)", ylabel="Voltage (mV)")
    ax.label_outer()

first = rec.spike_times[rec.senders == 2][0].to_decimal(u.ms)
for name, label in gates.items():
    axes["G"].plot(times, rec[name][:, 2], label=label)
axes["G"].set(xlim=(first - 1.5, first + 4), xlabel="Time (ms)", ylabel="Open fraction")
axes["G"].set_title("The first spike at 1,000 pA")
axes["G"].legend(frameon=False, loc="center right", fontsize="small")
figure.savefig("hh_step_current.png", dpi=120)
