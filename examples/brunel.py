"""
Four states of a sparse network (Brunel 2000)
=============================================

10,000 excitatory and 2,500 inhibitory leaky integrators. Two numbers decide what they do: how much stronger
an inhibitory synapse is than an excitatory one, ``g``, and the drive, ``eta``, in units of the drive that
just reaches the threshold. With little inhibition the neurons fire fast and regularly. With more they fire
irregularly, either apart, or in a fast or a slow rhythm of the whole population. The shortened form has a
tenth of the neurons, each with as many inputs, which makes every state more synchronous.

Brunel N (2000). Dynamics of sparsely connected networks of excitatory and inhibitory spiking neurons. Journal
of Computational Neuroscience 8, 183-208.
"""

# %%
import os

import brainstate
import matplotlib.pyplot as plt
import numpy as np
import saiunit as u

import nestjax as nj

SHORT = os.environ.get("NESTJAX_SHORT") == "1"
NOTE = " (shortened form)" if SHORT else ""
size = 1250 if SHORT else 12_500
STATES = {  # g and eta
    "synchronous, regular": (3, 2),
    "fast rhythm, irregular": (6, 4),
    "asynchronous, irregular": (5, 2),
    "slow rhythm, irregular": (4.5, 0.9),
}
SETTLING, DURATION = 100, 500  # ms

brainstate.environ.set(precision=64, dt=0.1 * u.ms)
brainstate.random.seed(1)

# %%
# A spike makes the voltage of an ``iaf_psc_delta`` jump, so its weights are voltages.

J, delay = 0.1 * u.mV, 1.5 * u.ms
voltages = {"E_L": 0 * u.mV, "V_reset": 10 * u.mV, "V_th": 20 * u.mV, "V_initializer": 0 * u.mV}

net = nj.Network()
cells = net.add("cells", nj.iaf_psc_delta(size, tau_m=20 * u.ms, t_ref=2 * u.ms, **voltages))
drive = net.add("drive", nj.poisson_generator())
net.connect(drive, cells, weight=J, delay=delay)
net.connect(cells[: size * 4 // 5], cells, nj.fixed_indegree(1000), J, delay)
inhibition = net.connect(cells[size * 4 // 5 :], cells, nj.fixed_indegree(250), -J, delay)

# %%
# The network is wired and compiled once. Irregularity is the coefficient of variation (CV) of a neuron's
# intervals: 0 for a clock, and 1 for a Poisson train.


def irregularity(times, senders):
    intervals = [np.diff(times[senders == k]) for k in range(1000)]
    return np.mean([each.std() / each.mean() for each in intervals if len(each) > 1])


results = {}
for state, (g, eta) in STATES.items():
    inhibition.weights = -g * J
    drive.rate = eta * 10 * u.kHz  # at 10 kHz, the mean voltage would be the threshold
    net.reset_state()
    nj.simulate(net, SETTLING * u.ms)
    rec = nj.simulate(net, DURATION * u.ms)["cells"]
    times, rate = rec.spike_times.to_decimal(u.ms), rec.rates.mean().to_decimal(u.Hz)
    results[state] = times, rec.senders, rate, irregularity(times, rec.senders)
    print(f"{state}{NOTE}: {rate:.1f} Hz, CV {results[state][-1]:.2f}")

# %%

figure, axes = plt.subplots(
    4, 2, figsize=(9, 6.5), sharex=True, height_ratios=[2, 1] * 2, layout="constrained"
)
edges = np.arange(400, 600.5, 0.5) + 0.05
for (state, (times, senders, rate, cv)), (raster, below) in zip(
    results.items(), axes.T.reshape(4, 2), strict=True
):
    raster.plot(times[senders < 50], senders[senders < 50], "|", color="#08519c", markersize=2)
    raster.set(title=f"{state}: {rate:.0f} Hz, CV {cv:.2f}", ylabel="neuron")
    below.stairs(np.histogram(times, edges)[0] / size / 0.0005, edges, color="0.3")
    below.set(xlim=(400, 600), ylabel="rate (Hz)")
for ax in axes[-1]:
    ax.set_xlabel("time (ms)")
figure.suptitle(f"{size:,} neurons{NOTE}")
figure.savefig("brunel.png", dpi=120)
