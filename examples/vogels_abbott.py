"""
Irregular firing without noise (Vogels and Abbott 2005)
=======================================================

3,200 excitatory and 800 inhibitory neurons with conductance-based synapses, in the form that Brette et al.
(2007) made a benchmark, known as COBA. A steady current keeps them active, and by itself would make each fire
like a clock, at 53 Hz. Fifty neurons get random spikes for the first 50 ms. From then on nothing is random,
yet strong inhibition holds the neurons at about 16 Hz, with intervals that vary more than a Poisson train's.

Vogels TP, Abbott LF (2005). Signal propagation and logic gating in networks of integrate-and-fire neurons.
Journal of Neuroscience 25, 10786-10795.
"""

# %%
import brainstate
import numpy as np
import saiunit as u

import nestjax as nj

brainstate.environ.set(precision=64, dt=0.1 * u.ms)
brainstate.random.seed(1)

parameters = {
    "C_m": 200 * u.pF,
    "g_L": 10 * u.nS,
    "E_L": -60 * u.mV,
    "E_ex": 0 * u.mV,
    "E_in": -80 * u.mV,
    "V_th": -50 * u.mV,
    "V_reset": -60 * u.mV,
    "t_ref": 5 * u.ms,
    "tau_syn_ex": 5 * u.ms,
    "tau_syn_in": 10 * u.ms,
    "I_e": 200 * u.pA,
    "V_initializer": -60 * u.mV,
}

net = nj.Network()
exc = net.add("exc", nj.iaf_cond_exp(3200, **parameters))
inh = net.add("inh", nj.iaf_cond_exp(800, **parameters))
kick = net.add("kick", nj.poisson_generator(rate=300 * u.Hz, stop=51 * u.ms))
net.connect(kick, exc[:50], weight=6 * u.nS, delay=0.1 * u.ms)
for post in (exc, inh):
    net.connect(exc, post, nj.fixed_indegree(64), weight=6 * u.nS, delay=0.1 * u.ms)
    net.connect(inh, post, nj.fixed_indegree(16), weight=-67 * u.nS, delay=0.1 * u.ms)

# %%
# The coefficient of variation of a neuron's intervals is 0 for a clock, and 1 for a Poisson train.

nj.simulate(net, 100 * u.ms)
rec = nj.simulate(net, 1 * u.second, record={exc[100:101]: ["V_m"]})

times, senders = rec["exc"].spike_times.to_decimal(u.ms), rec["exc"].senders
intervals = [np.diff(times[senders == k]) for k in range(3200)]
variation = np.mean([each.std() / each.mean() for each in intervals if len(each) > 2])
rate = rec["exc"].rates.mean().to_decimal(u.Hz)
print(f"{rate:.1f} Hz; the intervals' coefficient of variation is {variation:.2f}")

# %%

rec.plot().savefig("vogels_abbott.png", dpi=120)
