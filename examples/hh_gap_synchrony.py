r"""
Synchrony through gap junctions
===============================

Hodgkin-Huxley cells with unequal currents synchronise as their gap junctions get stronger. The measure is

.. math::

    \chi^2 = \frac{\operatorname{Var}_t \langle V_i \rangle_i}{\langle \operatorname{Var}_t V_i \rangle_i},

which is 1 if all cells have one trace, and about :math:`1/N` if :math:`N` cells are independent. There are
200 cells for 1 s at each conductance; the shortened form has 40 for 300 ms.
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
size, duration = (40, 300) if SHORT else (200, 1000)

brainstate.environ.set(precision=64, dt=0.1 * u.ms)
rng = np.random.default_rng(1)

# %%
# Each row of the population is a copy of one network, with a conductance of its own. A cell picks five
# partners, and so has ten junctions on average.

conductances = np.array([0, 1, 2, 3, 5, 8, 12])
pre = np.repeat(np.arange(size), 5)
post = (pre + rng.integers(1, size, len(pre))) % size
offsets = size * np.arange(len(conductances))[:, None]

net = nj.Network()
cells = net.add(
    "cells",
    nj.hh_cond_beta_gap_traub(
        (len(conductances), size),
        I_e=rng.uniform(250, 400, size) * u.pA,
        V_m_init=rng.uniform(-80, -55, size) * u.mV,
    ),
)
junctions = nj.pairs((pre + offsets).ravel(), (post + offsets).ravel())
net.connect_gap(cells, cells, junctions, weight=np.repeat(conductances, len(pre)) * u.nS)

# %%
# The first run lets the cells settle. The second continues from it, and records.

nj.simulate(net, (duration - 200) * u.ms)
rec = nj.simulate(net, 200 * u.ms, record=["V_m"])["cells"]

V = rec["V_m"].to_decimal(u.mV)  # (samples, conductances, cells)
synchrony = np.sqrt(V.mean(axis=2).var(axis=0) / V.var(axis=0).mean(axis=1))
for g, chi in zip(conductances, synchrony, strict=True):
    print(f"{g} nS: synchrony {chi:.2f}{NOTE}")

# %%

figure, axes = plt.subplot_mosaic("0S;3S;6S", figsize=(9, 5), width_ratios=[3, 2], layout="constrained")
copy, cell = np.divmod(rec.senders, size)
for k in (0, 3, 6):
    ax = axes[str(k)]
    ax.plot(rec.spike_times[copy == k].to_decimal(u.ms), cell[copy == k], "k.", markersize=2)
    ax.set(
        title=f"{conductances[k]:g} nS", xlim=(duration - 200, duration), xlabel="Time (ms)", ylabel="Cell"
    )
    ax.label_outer()
axes["S"].plot(conductances, synchrony, "o-")
axes["S"].set(xlabel="Conductance of a junction (nS)", ylabel=r"Synchrony $\chi$", ylim=(0, 1))
figure.suptitle(f"{size} cells{NOTE}")
figure.savefig("hh_gap_synchrony.png", dpi=120)
