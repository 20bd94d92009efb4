"""
From the retina to the LGN
==========================

Casti, Hayot, Xiao and Kaplan (2008, Journal of Computational Neuroscience 24, 235-252) made this model to
describe which spikes of a retinal ganglion cell a thalamic relay cell passes on. Here a synthetic train
stands in for their recordings. If one input is too weak to fire the cell, it passes on the spikes that
closely follow another.

In the paper's code a spike discarded what was left of earlier afterhyperpolarisations (AHPs), and
``ahp_bug=True`` does the same. That hardly matters with the default AHP of 0.5 ms. With a slow AHP, it lets
more spikes through at weights of 100 to 200 nS.
"""

# %%
import brainstate
import matplotlib.pyplot as plt
import numpy as np
import saiunit as u

import nestjax as nj

brainstate.environ.set(precision=64, dt=0.1 * u.ms)

# %%
# The ganglion cell fires at about 60 Hz, with gamma-distributed intervals that lie on the grid.

intervals = np.round(2 + np.random.default_rng(0).gamma(1.5, 10, size=300), 1)
retina = np.cumsum(intervals)

# %%
# The relay cells form a grid: a fast or a slow AHP, without or with the bug, and 21 synaptic weights.

weights = np.linspace(40, 240, 21)
shape = (2, 2, len(weights))
relay = nj.iaf_chxk_2008(
    shape,
    tau_ahp=np.reshape([0.5, 10], (2, 1, 1)) * u.ms,
    g_ahp=np.reshape([443.8, 50], (2, 1, 1)) * u.nS,
    ahp_bug=np.reshape([False, True], (2, 1)),
)
shown = 4  # the flat index of the cell with the fast AHP, no bug and 80 nS

net = nj.Network()
net.add("lgn", relay)
net.add("retina", nj.spike_generator(spike_times=retina * u.ms))
net.connect("retina", "lgn", weight=np.broadcast_to(weights, shape).ravel() * u.nS, delay=0.1 * u.ms)
rec = nj.simulate(net, round(retina[-1] + 20) * u.ms, record={relay[0, 0, shown]: ["V_m"]})["lgn"]

transmission = np.bincount(rec.senders, minlength=np.prod(shape)).reshape(shape) / len(retina)

# %%
# A retinal spike counts as relayed if it is the last before a spike of the relay cell.

output = rec.spike_times[rec.senders == shown].to_decimal(u.ms)
relayed = np.isin(np.arange(len(retina)), np.searchsorted(retina, output) - 1)
edges = np.arange(2, 43, 5)
efficacy = np.histogram(intervals[relayed], edges)[0] / np.histogram(intervals, edges)[0]

# %%

figure, axes = plt.subplot_mosaic("VV;ET", figsize=(9, 6), height_ratios=[2, 3], layout="constrained")
axes["V"].plot(rec.times.to_decimal(u.ms), rec["V_m"].to_decimal(u.mV), linewidth=1)
axes["V"].axhline(-45, color="0.5", linestyle=":")
axes["V"].eventplot([retina, output], lineoffsets=[-38, -41.5], linelengths=2.5, colors=["k", "C3"])
axes["V"].set(xlim=(0, 500), xlabel="Time (ms)", ylabel="Voltage (mV)")
axes["V"].set_title(f"Retinal spikes (black) and relayed ones (red), at {weights[shown]:.0f} nS")
axes["E"].stairs(100 * efficacy, edges, fill=True)
axes["E"].set(xlabel="Time since the previous retinal spike (ms)", ylabel="Retinal spikes relayed (%)")
for k, name in enumerate(["fast AHP", "slow AHP"]):
    axes["T"].plot(weights, 100 * transmission[k, 0], f"C{k}", label=name)
    axes["T"].plot(weights, 100 * transmission[k, 1], f"C{k}o", markersize=4, label=f"{name}, ahp_bug")
axes["T"].set(xlabel="Synaptic weight (nS)", ylabel="Relay spikes / retinal spikes (%)")
axes["T"].legend(frameon=False)
figure.savefig("chxk_retina_to_lgn.png", dpi=120)
