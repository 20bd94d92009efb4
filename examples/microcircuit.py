"""
The cortical microcircuit (Potjans and Diesmann 2014)
=====================================================

The neurons under a square millimetre of cortex: four layers, each with an excitatory and an inhibitory
population. All neurons are alike, so the wiring alone gives each population its own rate. At full scale there
are 77,169 neurons and 299 million synapses. Give another scale as an argument, as in ``python microcircuit.py
0.2``. A neuron keeps its number of inputs at every scale, so in a small network neurons share more of them,
and fire in bursts, at rates that depart from the reference. The shortened form has a scale of 0.05.

Potjans TC, Diesmann M (2014). The cell-type specific cortical microcircuit: relating structure and activity
in a full-scale spiking network model. Cerebral Cortex 24, 785-806.
"""

# %%
import os
import sys

import brainstate
import numpy as np
import saiunit as u
from braintools.init import TruncatedNormal

import nestjax as nj

SHORT = os.environ.get("NESTJAX_SHORT") == "1"
NOTE = " (shortened form)" if SHORT else ""

NAMES = ["L2/3E", "L2/3I", "L4E", "L4I", "L5E", "L5I", "L6E", "L6I"]
SIZES = np.array([20683, 5834, 21915, 5479, 4850, 1065, 14395, 2948])
EXTERNAL_INPUTS = [1600, 1500, 2100, 1900, 2000, 1900, 2900, 2100]  # to each neuron, at 8 Hz each
REFERENCE_RATES = [0.903, 2.965, 4.414, 5.876, 7.569, 8.633, 1.105, 7.829]  # Hz, at full scale
# That a neuron of a column's population contacts one of a row's.
PROBABILITIES = np.array(
    [
        [0.1009, 0.1689, 0.0437, 0.0818, 0.0323, 0.0000, 0.0076, 0.0000],
        [0.1346, 0.1371, 0.0316, 0.0515, 0.0755, 0.0000, 0.0042, 0.0000],
        [0.0077, 0.0059, 0.0497, 0.1350, 0.0067, 0.0003, 0.0453, 0.0000],
        [0.0691, 0.0029, 0.0794, 0.1597, 0.0033, 0.0000, 0.1057, 0.0000],
        [0.1004, 0.0622, 0.0505, 0.0057, 0.0831, 0.3726, 0.0204, 0.0000],
        [0.0548, 0.0269, 0.0257, 0.0022, 0.0600, 0.3158, 0.0086, 0.0000],
        [0.0156, 0.0066, 0.0211, 0.0166, 0.0572, 0.0197, 0.0396, 0.2252],
        [0.0364, 0.0010, 0.0034, 0.0005, 0.0277, 0.0080, 0.0658, 0.1443],
    ]
)
# A pair may be drawn twice, so it takes somewhat more synapses than there are connected pairs.
SYNAPSES = np.log1p(-PROBABILITIES) / np.log1p(-1 / np.outer(SIZES, SIZES))
WEIGHT = 87.81  # pA, which raises the voltage by 0.15 mV
NEURON = {
    "C_m": 250 * u.pF,
    "tau_m": 10 * u.ms,
    "t_ref": 2 * u.ms,
    "E_L": -65 * u.mV,
    "V_reset": -65 * u.mV,
    "V_th": -50 * u.mV,
    "tau_syn_ex": 0.5 * u.ms,
    "tau_syn_in": 0.5 * u.ms,
    "V_initializer": -65 * u.mV,
}

# %%
# Weights and delays are normal. ``TruncatedNormal`` draws again if a weight changes its sign, or a delay
# would round to no step at all.


def projections(scale):
    """For each connected pair of populations: their names, the synapses, and the mean weight and delay."""
    for row, column in np.argwhere(PROBABILITIES):
        pre, post = NAMES[column], NAMES[row]
        factor = -4 if pre.endswith("I") else 2 if (pre, post) == ("L4E", "L2/3E") else 1
        yield pre, post, round(scale * SYNAPSES[row, column]), factor * WEIGHT, 1.5 if factor > 0 else 0.75


def build(scale):
    net = nj.Network()
    for name, size, inputs in zip(NAMES, SIZES, EXTERNAL_INPUTS, strict=True):
        net.add(name, nj.iaf_psc_exp(round(scale * size), **NEURON))
        drive = net.add(f"drive to {name}", nj.poisson_generator(rate=inputs * 8 * u.Hz))
        net.connect(drive, name, weight=WEIGHT * u.pA, delay=1.5 * u.ms)
    for pre, post, count, weight, delay in projections(scale):
        bound = {"low" if weight > 0 else "high": 0 * u.pA}
        weights = TruncatedNormal(weight * u.pA, 0.1 * abs(weight) * u.pA, **bound)
        delays = TruncatedNormal(delay * u.ms, 0.5 * delay * u.ms, low=0.05 * u.ms)
        net.connect(pre, post, nj.fixed_total_number(count), weights, delays)
    return net


# %%
# The first 500 ms, in which the network settles, are left out.

if __name__ == "__main__":
    scale = 0.05 if SHORT else float(sys.argv[1]) if len(sys.argv) > 1 else 1.0
    brainstate.environ.set(precision=64, dt=0.1 * u.ms)
    brainstate.random.seed(1)

    net = build(scale)
    nj.simulate(net, 500 * u.ms)
    rec = nj.simulate(net, 500 * u.ms)

    rates = [rec[name].rates.mean().to_decimal(u.Hz) for name in NAMES]
    title = f"Scale {scale:g}{NOTE}: {sum(map(len, net.connections)):,} synapses"
    print(title)
    for name, rate, reference in zip(NAMES, rates, REFERENCE_RATES, strict=True):
        print(f"{name:6} {rate:5.2f} Hz; the reference at full scale is {reference:.2f} Hz")

    figure = rec.plot()
    figure.suptitle(title)
    figure.savefig("microcircuit.png", dpi=120)
