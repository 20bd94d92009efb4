"""One small recurrent circuit for each family of models, in nestjax and in continuous time.

Input spikes drive cell 0, which excites cell 1, which inhibits cell 0. The score is the sum of cell 1's spike
times, minus the last voltages.
"""

from functools import cache, partial
from typing import NamedTuple

import brainstate
import jax
import jax.numpy as jnp
import located
import numpy as np
import saiunit as u
from saiunit import ms, mV, nS, pA

import nestjax as nj

INPUT, END = np.array([1.0, 7.0, 12.0]), 20.0  # ms


class quadratic(nj.NESTNeuron):
    """It says nothing about gradients: no distance, no scaled voltage, and its condition is turned round."""

    t_ref = nj.Parameter(1.0 * ms, "Refractory time")
    tau = nj.Parameter(3.0 * ms, "Time constant of the channels")
    I_e = nj.Parameter(0.0 * pA, "Constant current")
    V = nj.Variable(-5.0 * mV, "Voltage")
    up = nj.ExpChannel(0.0 * pA, "Excitation", "w_ex", tau="tau")
    down = nj.ExpChannel(0.0 * pA, "Inhibition", "w_in", tau="tau")

    @staticmethod
    def vector_field(y, p):
        return {"V": jnp.where(y.refractory, 0, (y.V**2 - 25) / 20 + (y.up**2 - y.down**2 + p.I_e) / 100)}

    @staticmethod
    def event(before, y, p):
        return nj.Spike(~(y.V < 10), {"V": -8 + y.up / 10})


class Circuit(NamedTuple):
    model: object
    cell: located.Cell
    unit: u.Unit
    values: tuple  # the three weights, the two delays between the cells, and I_e
    receptors: tuple = (None, None)  # of excitation and of inhibition


BETA = {"tau_rise_ex": 0.5 * ms, "tau_decay_ex": 2 * ms, "tau_rise_in": 0.5 * ms, "tau_decay_in": 2 * ms}
GATES = {"Act_m_init": 0.0, "Inact_h_init": 1.0, "Act_n_init": 0.0, "gsl_error_tol": 1e-6}
LEVEL_4 = {"spike_dependent_threshold": True, "after_spike_currents": True}
DELAYS = 1.0, 1.4

CIRCUITS = {
    "iaf_psc_exp": Circuit(nj.iaf_psc_exp, located.ExpCurrents(), pA, (3500, 3600, -600, *DELAYS, 200)),
    "iaf_psc_alpha": Circuit(nj.iaf_psc_alpha, located.AlphaCurrents(), pA, (1100, 1000, -300, *DELAYS, 200)),
    "iaf_psc_delta": Circuit(
        partial(nj.iaf_psc_delta, refractory_input=True), located.Jumps(), mV, (12, 9, -2, 0.6, 0.8, 640)
    ),
    "iaf_psc_exp_htum": Circuit(
        partial(nj.iaf_psc_exp_htum, t_ref_abs=1 * ms, t_ref_tot=4 * ms),
        located.TwoRefractoryTimes(),
        pA,
        (3500, 6000, -600, *DELAYS, 200),
    ),
    "mat2_psc_exp": Circuit(
        partial(nj.mat2_psc_exp, alpha_1=5 * mV),
        located.MovingThreshold(),
        pA,
        (3000, 2800, -300, *DELAYS, 200),
    ),
    "glif_psc": Circuit(
        partial(nj.glif_psc, **LEVEL_4),
        located.AfterSpikeCurrents(),
        pA,
        (500, 520, -100, *DELAYS, 150),
        (1, 1),
    ),
    "izhikevich": Circuit(nj.izhikevich, located.Izhikevich(), mV, (30, 28, -6, *DELAYS, 4)),
    "iaf_cond_beta": Circuit(
        partial(nj.iaf_cond_beta, **BETA), located.BetaConductances(), nS, (25, 18, -20, *DELAYS, 150)
    ),
    "aeif_cond_alpha": Circuit(
        partial(nj.aeif_cond_alpha, t_ref=1 * ms, tau_syn_ex=1 * ms),
        located.AdEx(),
        nS,
        (55, 52, -15, *DELAYS, 500),
    ),
    "aeif_psc_delta": Circuit(nj.aeif_psc_delta, located.AdExJumps(), mV, (24, 23, -3, *DELAYS, 500)),
    "iaf_chxk_2008": Circuit(nj.iaf_chxk_2008, located.Relay(), nS, (130, 125, -40, *DELAYS, 900)),
    "hh_cond_beta_gap_traub": Circuit(
        partial(nj.hh_cond_beta_gap_traub, **GATES), located.Traub(), nS, (30, 38, -10, *DELAYS, 200)
    ),
    "a model of one's own": Circuit(quadratic, located.Quadratic(), pA, (30, 36, -10, *DELAYS, 60)),
}


def located_run(circuit, values):
    given, up, down, first, second, current = values
    synapses = [(0, 1, up, first), (1, 0, down, second)]
    return located.run(circuit.cell, 2, current, [(t, 0, given) for t in INPUT], synapses, END)


@cache
def true_gradient(name):
    """By the logarithm of each value, from central differences."""

    def score(factors):
        spikes, y = located_run(CIRCUITS[name], np.array(CIRCUITS[name].values) * factors)
        assert len(spikes[0]) >= 2 and len(spikes[1]) >= 2
        return sum(spikes[1]) - y[:, 0].sum()

    return np.array([(score(1 + h) - score(1 - h)) / 2e-4 for h in 1e-4 * np.eye(6)])


def score(circuit, dt, factors):
    given, up, down, first, second, current = jnp.array(circuit.values) * factors
    with brainstate.environ.context(dt=dt * ms):
        net, unit = nj.Network(), circuit.unit
        source = net.add("source", nj.spike_input(1))
        cells = net.add("cells", circuit.model(2, I_e=current * pA, gradient="timing"))
        exciting, inhibiting = circuit.receptors
        net.connect(source, cells[:1], weight=given * unit, delay=dt * ms, receptor_type=exciting)
        for pair, weight, delay, receptor in (
            ([0, 1], up, first, exciting),
            ([1, 0], down, second, inhibiting),
        ):
            ends = cells[pair[:1]], cells[pair[1:]]
            net.connect(
                *ends, weight=weight * unit, delay=delay * ms, max_delay=1.5 * ms, receptor_type=receptor
            )
        net.init_state()

        def step(counts):
            spikes = net({"source": counts})["cells"]
            return jnp.where(spikes[1] > 0, cells.last_spike_time.value[1].to_decimal(ms), 0)

        counts = np.zeros((round(END / dt), 1))
        counts[np.round(INPUT / dt).astype(int) - 2] = 1
        return brainstate.transform.for_loop(step, counts).sum() - cells.V.value.to_decimal(mV).sum()


@cache
def gradient(name, dt):
    return np.asarray(jax.jit(jax.grad(partial(score, CIRCUITS[name], dt)))(jnp.ones(6)))


def error(name, dt):
    """The largest among the six entries. One below a tenth of the largest entry counts against that tenth."""
    true = true_gradient(name)
    return (np.abs(gradient(name, dt) - true) / np.maximum(np.abs(true), np.abs(true).max() / 10)).max()
