"""
Beta synapses
=============

A beta conductance rises with one time constant and decays with another. Whatever they are, even if they are
equal, it peaks at the synapse's weight. So a slower synapse carries more charge, and moves the voltage
further.
"""

# %%
import brainstate
import matplotlib.pyplot as plt
import numpy as np
import saiunit as u

import nestjax as nj

brainstate.environ.set(precision=64, dt=0.1 * u.ms)

rise, decay = np.array([0.2, 2, 0.5, 3]), np.array([1, 2, 8, 15])

# %%
# Each neuron has a pair of time constants, and gets the same spike.

net = nj.Network()
cells = net.add("cells", nj.hh_cond_beta_gap_traub(4, tau_rise_ex=rise * u.ms, tau_decay_ex=decay * u.ms))
source = net.add("source", nj.spike_generator(spike_times=[4] * u.ms))
net.connect(source, cells, weight=1 * u.nS, delay=1 * u.ms)
rec = nj.simulate(net, 80 * u.ms, record=["V_m", "g_ex"])["cells"]

g, V = rec["g_ex"].to_decimal(u.nS), rec["V_m"].to_decimal(u.mV)

# %%

figure, (top, bottom) = plt.subplots(2, figsize=(8, 5), sharex=True, layout="constrained")
times = rec.times.to_decimal(u.ms)
top.plot(times, g, label=[f"rise {r:g} ms, decay {d:g} ms" for r, d in zip(rise, decay, strict=True)])
top.set(title="One spike of weight 1 nS", ylabel="Conductance (nS)")
top.legend(frameon=False)
bottom.plot(times, V)
bottom.set(xlabel="Time (ms)", ylabel="Voltage (mV)")
figure.align_ylabels()
figure.savefig("hh_beta_synapses.png", dpi=120)
