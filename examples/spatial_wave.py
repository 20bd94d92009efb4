"""
A wave on a sheet
=================

Neurons on a sheet excite their neighbours, and a spike takes longer the farther it has to go. A kick to the
middle starts a ring that runs outwards at a steady speed. Each neuron fires once, as it is still refractory
when the echoes of its own spike return.

The wave is slower than the axons, because a neuron must wait for several spikes before it fires. But the
axons set its pace: twice their speed makes it nearly twice as fast.
"""

# %%
import brainstate
import matplotlib.pyplot as plt
import numpy as np
import saiunit as u

import nestjax as nj
from nestjax import spatial

brainstate.environ.set(precision=64, dt=0.1 * u.ms)
brainstate.random.seed(0)

# %%
# Each neuron reaches those within 0.3 mm, and the near ones most often.

SIDE = 61
positions = spatial.grid((SIDE, SIDE), extent=(3, 3) * u.mm)

net = nj.Network()
sheet = net.add("sheet", nj.iaf_psc_delta(SIDE * SIDE, t_ref=30 * u.ms), positions=positions)
near = nj.pairwise_bernoulli(
    lambda d: u.math.exp(-d / (0.25 * u.mm)), mask=spatial.circular(0.3 * u.mm), allow_autapses=False
)
lateral = net.connect(sheet, sheet, near, weight=4 * u.mV)

kick = net.add("kick", nj.spike_generator(spike_times=[1] * u.ms))
net.connect(kick, net.select(sheet, spatial.circular(0.12 * u.mm)), weight=20 * u.mV)

# %%
# The wiring stays, and the delays are assigned anew for each speed of conduction.

radii = np.hypot(*positions.coordinates.to_decimal(u.mm).T)
axon_speeds, wave_speeds, recordings = np.array([0.05, 0.1, 0.2]), [], []  # in mm/ms

for speed in axon_speeds * (u.mm / u.ms):
    lateral.delays = spatial.by_distance(lambda d, speed=speed: 0.1 * u.ms + d / speed)
    net.reset_state()
    rec = nj.simulate(net, 80 * u.ms)["sheet"]
    wave_speeds.append(1 / np.polyfit(radii[rec.senders], rec.spike_times.to_decimal(u.ms), 1)[0])
    recordings.append(rec)

# %%

figure, axes = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
spatial.plot_targets(lateral, source=20 * SIDE + 35, ax=axes[0])
axes[0].set_title("The targets of one neuron")

arrivals = np.full(SIDE * SIDE, np.nan)
arrivals[recordings[1].senders] = recordings[1].spike_times.to_decimal(u.ms)
spatial.plot_layer(positions, ax=axes[1], c=arrivals, s=14, marker="s")
figure.colorbar(axes[1].collections[0], label="Time of the spike (ms)")
axes[1].set_title(f"The wave, with axons of {axon_speeds[1]} mm/ms")

for rec, axon, wave in zip(recordings, axon_speeds, wave_speeds, strict=True):
    label = f"axons {axon}, wave {wave:.3f} mm/ms"
    axes[2].plot(radii[rec.senders], rec.spike_times.to_decimal(u.ms), ".", markersize=1, label=label)
axes[2].set(xlabel="Distance from the kick (mm)", ylabel="Time of the spike (ms)", title="Its speed")
axes[2].set_ylim(0, 62)
axes[2].legend(frameon=False, markerscale=8, loc="upper left")
figure.savefig("spatial_wave.png", dpi=120)
