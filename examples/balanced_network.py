"""
A balanced network
==================

8,000 excitatory and 2,000 inhibitory AdEx neurons, wired at random and driven by Poisson spikes. The
population's rate oscillates, while each neuron fires irregularly and skips cycles. The shortened form has a
tenth of the neurons, each with as many inputs, and records 400 ms in place of 1 s.
"""

# %%
import os

import brainstate
import braintools
import numpy as np
import saiunit as u

import nestjax as nj

SHORT = os.environ.get("NESTJAX_SHORT") == "1"
NOTE = " (shortened form)" if SHORT else ""
size, duration = (1000, 400 * u.ms) if SHORT else (10_000, 1 * u.second)

brainstate.environ.set(precision=64, dt=0.1 * u.ms)
brainstate.random.seed(1)

# %%
# A negative weight is inhibitory. The generator gives each of its targets a train of its own.

parameters = {"t_ref": 2 * u.ms, "V_initializer": braintools.init.Uniform(-70 * u.mV, -50 * u.mV)}

net = nj.Network()
exc = net.add("exc", nj.aeif_cond_alpha(size * 4 // 5, **parameters))
inh = net.add("inh", nj.aeif_cond_alpha(size // 5, **parameters))
drive = net.add("drive", nj.poisson_generator(rate=8 * u.kHz))
for post in (exc, inh):
    net.connect(drive, post, weight=4 * u.nS, delay=1.5 * u.ms)
    net.connect(exc, post, nj.fixed_indegree(800), weight=0.5 * u.nS, delay=1.5 * u.ms)
    net.connect(inh, post, nj.fixed_indegree(200), weight=-1 * u.nS, delay=1.5 * u.ms)

# %%
# The first 200 ms, in which adaptation builds up, are left out.

nj.simulate(net, 200 * u.ms)
rec = nj.simulate(net, duration, record={exc[:2]: ["V_m"]})

times, senders = rec["exc"].spike_times.to_decimal(u.ms), rec["exc"].senders
intervals = [np.diff(times[senders == k]) for k in range(500)]
variation = np.mean([each.std() / each.mean() for each in intervals if len(each) > 2])
rate = rec["exc"].rates.mean().to_decimal(u.Hz)
print(f"{size:,} neurons{NOTE}: {rate:.1f} Hz; the intervals' coefficient of variation is {variation:.2f}")

# %%

figure = rec.plot()
figure.suptitle(f"{size:,} neurons{NOTE}")
figure.savefig("balanced_network.png", dpi=120)
