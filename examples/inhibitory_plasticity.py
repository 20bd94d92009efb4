"""
Inhibition learns to balance excitation
=======================================

After Vogels, Sprekeler, Zenke, Clopath and Gerstner (2011), Science 334, 1569-1573. A neuron hears eight
signals, each through 100 excitatory and 25 inhibitory inputs. The excitation is tuned to one of the signals.
The inhibition starts weak and flat, so the neuron fires fast.

Inhibitory synapses grow while the neuron fires above a target rate, and most where their spikes come with its
own. So the rate falls to a few spikes a second, and the inhibition takes on the tuning of the excitation.
"""

# %%
import brainstate
import matplotlib.pyplot as plt
import numpy as np
import saiunit as u

import nestjax as nj

DT = 0.5 * u.ms
brainstate.environ.set(precision=64, dt=DT)
rng = np.random.default_rng(0)

SIGNALS, TARGET, TAU = 8, 5 * u.Hz, 20 * u.ms
tuning = 0.3 + 1.1 / (1 + np.abs(np.arange(SIGNALS) - 4) ** 2)

net = nj.Network()
membrane = {"C_m": 200 * u.pF, "g_L": 10 * u.nS, "E_L": -60 * u.mV, "V_th": -50 * u.mV, "V_reset": -60 * u.mV}
channels = {"E_in": -80 * u.mV, "tau_syn_ex": 5 * u.ms, "tau_syn_in": 10 * u.ms}
cell = net.add("cell", nj.iaf_cond_exp(1, t_ref=5 * u.ms, **membrane, **channels))

# The excitatory inputs of one signal are alike, so one source sends the spikes of all hundred.
excitatory, inhibitory = net.add("exc", nj.spike_input(SIGNALS)), net.add("inh", nj.spike_input(25 * SIGNALS))
net.connect(excitatory, cell, weight=0.14 * tuning[None] * u.nS, delay=DT)
rule = nj.vogels_sprekeler_synapse(
    tau=TAU, tau_minus=TAU, alpha=2 * TARGET * TAU, eta=0.001 * u.nS, Wmax=-10 * u.nS
)
learning = net.connect(inhibitory, cell, weight=-0.01 * u.nS, delay=DT, synapse=rule)

# %%
# Each signal rests at 5 Hz, and in a tenth of all stretches of 50 ms it rises to 100 Hz.

PIECE, STRETCH = 4 * u.second, 50 * u.ms
output_rates, profiles = [], [learning.weights]
for _ in range(15):
    is_active = rng.random((round(PIECE / STRETCH), SIGNALS)) < 0.1
    chance = np.repeat(np.where(is_active, 100, 5) * u.Hz * DT, round(STRETCH / DT), axis=0)
    spikes = {
        "exc": rng.poisson(100 * chance),
        "inh": rng.random((len(chance), 25 * SIGNALS)) < np.repeat(chance, 25, axis=1),
    }
    rec = nj.simulate(net, PIECE, inputs={name: 1.0 * given for name, given in spikes.items()})
    output_rates.append(rec["cell"].rates[0] / u.Hz)
profiles.append(learning.weights)

# The charge that one signal's inputs bring if each spikes once, at the neuron's threshold.
excitation = 100 * 0.14 * tuning * u.nS * (5 * u.ms) * (50 * u.mV) / u.pcoulomb
before, after = (-w.reshape((SIGNALS, 25)).sum(1) * (10 * u.ms) * (30 * u.mV) / u.pcoulomb for w in profiles)

# %%

figure, axes = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
axes[0].stairs(output_rates, np.arange(len(output_rates) + 1) * (PIECE / u.second), baseline=None)
axes[0].axhline(TARGET / u.Hz, color="gray", linestyle="--", label="target")
axes[0].set(xlabel="Time (s)", ylabel="Rate (Hz)", ylim=(0, None), title="The neuron calms down")
axes[1].plot(excitation, "o-", color="C3", label="excitation")
axes[1].plot(before, "o:", color="C0", label="inhibition before")
axes[1].plot(after, "o-", color="C0", label="inhibition after")
axes[1].set(xlabel="Signal", ylabel="Charge (pC)", title="Inhibition follows excitation")
for ax in axes:
    ax.legend(frameon=False)
figure.savefig("inhibitory_plasticity.png", dpi=120)
