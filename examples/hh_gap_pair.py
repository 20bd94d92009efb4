"""
Two cells and a gap junction
============================

Two Hodgkin-Huxley cells with different currents fire at different rates, and drift apart. A gap junction of
20 nS makes them fire together, within a millisecond of each other.
"""

# %%
import brainstate
import matplotlib.pyplot as plt
import saiunit as u

import nestjax as nj

brainstate.environ.set(precision=64, dt=0.1 * u.ms)

# %%
# Cells 0 and 1 are the control. Cells 2 and 3 are the same, but coupled.

net = nj.Network()
cells = net.add(
    "cells",
    nj.hh_cond_beta_gap_traub(4, I_e=[300, 360, 300, 360] * u.pA, V_m_init=[-60, -75, -60, -75] * u.mV),
)
net.connect_gap(cells, cells, nj.pairs([2], [3]), weight=20 * u.nS)
rec = nj.simulate(net, 250 * u.ms, record=["V_m"])["cells"]
spikes = [rec.spike_times[rec.senders == k].to_decimal(u.ms) for k in range(4)]

# %%

figure, axes = plt.subplots(2, figsize=(8, 5), sharex=True, sharey=True, layout="constrained")
times, V = rec.times.to_decimal(u.ms), rec["V_m"].to_decimal(u.mV)
for ax, title, pair in zip(axes, ["Uncoupled", "Gap junction of 20 nS"], [V[:, :2], V[:, 2:]], strict=True):
    lines = ax.plot(times, pair, linewidth=1)
    ax.set(title=title, xlabel="Time (ms)", ylabel="Voltage (mV)")
    ax.label_outer()
figure.legend(lines, ["300 pA", "360 pA"], loc="outside right upper", frameon=False)
figure.savefig("hh_gap_pair.png", dpi=120)
