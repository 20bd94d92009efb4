"""
A relay cell's synaptic response and f-I curve
==============================================

``iaf_chxk_2008`` has no reset. When the voltage crosses the threshold, an afterhyperpolarising (AHP)
conductance pulls it back. One input spike of 40 or 80 nS stays below the threshold, and one of 120 nS fires
the cell. A constant current fires it above :math:`g_L (V_{th} - E_L)`, which is 1,500 pA.
"""

# %%
import brainstate
import matplotlib.pyplot as plt
import numpy as np
import saiunit as u

import nestjax as nj

brainstate.environ.set(precision=64, dt=0.1 * u.ms)

# %%
# Three cells get one spike each, which is sent at 4 ms and arrives 1 ms later.

weights = np.array([40, 80, 120])

net = nj.Network()
cells = net.add("cells", nj.iaf_chxk_2008(3))
source = net.add("source", nj.spike_generator(spike_times=[4] * u.ms))
net.connect(source, cells, weight=weights * u.nS, delay=1 * u.ms)
response = nj.simulate(net, 30 * u.ms, record=["V_m", "g_ex", "g_ahp"])["cells"]

# %%
# The f-I curve is one population, with a current for each neuron.

currents = np.linspace(1010, 3010, 101)
rates = nj.simulate(nj.iaf_chxk_2008(len(currents), I_e=currents * u.pA), 1 * u.second).rates

# %%

figure, axes = plt.subplot_mosaic("VF;GF", figsize=(9, 4.5), layout="constrained")
times = response.times.to_decimal(u.ms)
axes["V"].plot(times, response["V_m"].to_decimal(u.mV))
axes["V"].axhline(-45, color="0.5", linestyle=":", label="threshold")
axes["V"].set(title="One input spike", ylabel="Voltage (mV)")
axes["V"].legend(frameon=False, loc=(0.65, 0.7))
axes["G"].plot(times, response["g_ex"].to_decimal(u.nS), label=[f"input of {w} nS" for w in weights])
axes["G"].plot(times, response["g_ahp"][:, -1].to_decimal(u.nS), "C2--", label="AHP, after the spike")
axes["G"].set(xlabel="Time (ms)", ylabel="Conductance (nS)")
axes["G"].legend(frameon=False)
axes["F"].plot(currents, rates.to_decimal(u.Hz), "k.", markersize=4)
axes["F"].set(
    title="Constant current", xlabel="Current (pA)", ylabel="Rate (Hz)", xticks=range(1000, 3001, 500)
)
figure.savefig("chxk_response.png", dpi=120)
