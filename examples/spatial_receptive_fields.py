"""
Receptive fields in the LGN
===========================

A sheet of retinal ganglion cells drives a sheet of thalamic relay cells (``iaf_chxk_2008``). Each relay cell
is excited by the ganglion cells right in front of it, and inhibited by a ring around them. The ring stands
in for the interneurons of the LGN.

So a relay cell answers best to a spot of light that just fills its centre, and far less to a wide one. Of a
wide spot, the sheet passes on mostly the rim.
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
# Positions are plain numbers, in degrees of the visual field. A Poisson generator would give each of its
# targets a train of its own, so parrots repeat one train for each ganglion cell.

SIDE, CENTRE, SURROUND = 35, 0.25, 0.65
SIZE, field = SIDE * SIDE, spatial.grid((SIDE, SIDE), extent=(3.5, 3.5))

net = nj.Network()
light = net.add("light", nj.poisson_generator(SIZE))
retina = net.add("retina", nj.parrot_neuron(SIZE), positions=field)
lgn = net.add("lgn", nj.iaf_chxk_2008(SIZE), positions=field)
net.connect(light, retina, nj.one_to_one)

centre = net.connect(
    retina,
    lgn,
    nj.pairwise_bernoulli(1, mask=spatial.circular(CENTRE)),
    weight=spatial.by_distance(lambda d: 16 * np.exp(-((d / 0.25) ** 2)) * u.nS),
)
surround = net.connect(
    retina,
    lgn,
    nj.pairwise_bernoulli(1, mask=spatial.doughnut(CENTRE, SURROUND)),
    weight=-2.8 * u.nS,
    delay=2 * u.ms,
)

# %%
# Ganglion cells fire at 100 Hz in the light, and at 10 Hz in the dark.

eccentricity = np.hypot(*field.coordinates.T)
spot_radii, responses = np.array([0.0, 0.12, 0.25, 0.35, 0.45, 0.65, 1.15]), []

for radius in spot_radii:
    light.rate = np.where(eccentricity < radius, 100.0, 10.0) * u.Hz
    net.reset_state()
    responses.append(nj.simulate(net, 500 * u.ms, spikes=["lgn"])["lgn"].rates.to_decimal(u.Hz))

middle = SIZE // 2
tuning = np.array(responses)[:, middle]

# %%

figure, axes = plt.subplots(1, 3, figsize=(13, 3.6), layout="constrained")
weights = (centre.to_sparse() + surround.to_sparse())[[middle]].toarray()[0]
spatial.plot_layer(field, ax=axes[0], c=weights, s=40, marker="s", cmap="RdBu_r", vmin=-16, vmax=16)
figure.colorbar(axes[0].collections[0], label="Weight (nS)")
axes[0].set_title("The inputs of one relay cell")

axes[1].plot(spot_radii, tuning, "o-")
axes[1].axvspan(CENTRE, SURROUND, color="C0", alpha=0.1, label="its surround")
axes[1].set(xlabel="Radius of the spot (degrees)", ylabel="Rate (Hz)", title="Its answer to spots of light")
axes[1].legend(frameon=False)

spatial.plot_layer(field, ax=axes[2], c=responses[-1], s=40, marker="s", cmap="magma")
figure.colorbar(axes[2].collections[0], label="Rate (Hz)")
axes[2].set_title("The sheet under the widest spot")
for ax in axes[::2]:
    ax.set(xlabel="x (degrees)", ylabel="y (degrees)")
figure.savefig("spatial_receptive_fields.png", dpi=120)
