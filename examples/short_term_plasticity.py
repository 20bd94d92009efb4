"""
Depression and facilitation
===========================

After Tsodyks and Markram (1997), PNAS 94, 719-723, and Markram, Wang and Tsodyks (1998), PNAS 95, 5323-5328.
The same train of spikes gives shrinking responses through one synapse, and growing ones through another.
After a pause, both are on their way back.

In a long train, the depressing synapse's response falls as one over the rate. So what it sends in a second
levels off, and tells little about the rate. The facilitating synapse responds best at a rate in between.
"""

# %%
import brainstate
import matplotlib.pyplot as plt
import numpy as np
import saiunit as u

import nestjax as nj

brainstate.environ.set(precision=64, dt=0.1 * u.ms)

KINDS = {
    "depressing": {"U": 0.5, "tau_rec": 800 * u.ms, "tau_fac": 0 * u.ms},
    "facilitating": {"U": 0.03, "tau_rec": 130 * u.ms, "tau_fac": 530 * u.ms},
}
periods = np.array([1000, 500, 200, 100, 50, 25, 20, 10, 5])  # in ms, one for each source
rates, SHOWN = 1000 / periods, 4

net = nj.Network()
sources, synapses = net.add("sources", nj.spike_input(len(periods))), {}
for kind, values in KINDS.items():
    cells = net.add(kind, nj.iaf_psc_exp(len(periods), tau_syn_ex=3 * u.ms))
    model = nj.tsodyks2_synapse(u=values["U"], **values)
    weight = 100 * u.pA / values["U"]  # so that the first responses are equal
    synapses[kind] = net.connect(sources, cells, nj.one_to_one(), weight, synapse=model)

# %%
# Eight spikes at 20 Hz, and one more after half a second.

spike_times = np.array([*range(50, 401, 50), 900])
burst = np.zeros((10_000, len(periods)))
burst[10 * spike_times - 1, SHOWN] = 1
traces = nj.simulate(net, 1 * u.second, inputs={"sources": burst}, record=["V_m"])

# %%
# Regular trains. `x` and `u` keep the values that the last spike used, and it carried their product.

net.reset_state()
trains = 1.0 * (np.arange(60_000)[:, None] % (10 * periods) == 0)
nj.simulate(net, 6 * u.second, inputs={"sources": trains})
steady = {kind: made.x * made.u / KINDS[kind]["U"] for kind, made in synapses.items()}

# %%

figure, axes = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained", width_ratios=(3, 2))
for kind in KINDS:
    axes[0].plot(traces[kind].times / u.ms, traces[kind]["V_m"][:, SHOWN] / u.mV, label=kind)
    axes[1].loglog(rates, steady[kind], "o-")
axes[0].set(xlabel="Time (ms)", ylabel="Target's potential (mV)", title="One train, two synapses")
axes[0].legend(frameon=False)
axes[1].set(xlabel="Rate (Hz)", ylabel="Response / first response", title="Late in a regular train")
figure.savefig("short_term_plasticity.png", dpi=120)
