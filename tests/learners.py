"""A network with plastic synapses, for the tests and their subprocesses."""

import brainstate
import braintools
import numpy as np
import saiunit as u

import nestjax as nj


def learning_network(size=301, modulated=False):
    """Synapses with one delay and with many, that learn and that draw, beside static ones."""
    brainstate.random.seed(3)
    net, spread = nj.Network(), braintools.init.Uniform
    cells = net.add("cells", nj.iaf_psc_exp(size, I_e=np.linspace(300, 900, size) * u.pA))
    rule, delays = nj.fixed_indegree(size // 3), spread(0.8 * u.ms, 3 * u.ms)
    net.connect(
        cells, cells, rule, spread(1 * u.pA, 9 * u.pA), delays, synapse=nj.stdp_synapse(Wmax=10 * u.pA)
    )
    quantal = nj.quantal_stp_synapse(n=4, a=4, U=spread(0.2, 0.8), tau_rec=30 * u.ms)
    net.connect(cells, cells[5:], nj.fixed_outdegree(7), -20 * u.pA, 1.2 * u.ms, synapse=quantal)
    net.connect(
        cells[::2], cells, nj.fixed_indegree(5), 8 * u.pA, 0.9 * u.ms, synapse=nj.stdp_pl_synapse_hom()
    )
    net.connect(cells, cells, nj.fixed_indegree(10), -10 * u.pA, delays)
    if modulated:
        net.connect(
            cells, cells, nj.fixed_indegree(3), synapse=nj.stdp_dopamine_synapse(modulator=cells[-2:])
        )
    return net


def outcome(net, *recordings):
    """The spikes of successive runs, and what they have left."""
    cells, (pairs, quantal, power, _, *modulated) = net.populations["cells"], net.connections
    arrays = {
        "senders": np.concatenate([rec["cells"].senders for rec in recordings]),
        "times": np.concatenate([rec["cells"].spike_times.mantissa for rec in recordings]),
        "V": np.asarray(cells.V.value.mantissa),
        "Kminus": pairs.Kminus,
        "available": quantal.a,
    }
    return arrays | {f"weights {k}": c.weights.mantissa for k, c in enumerate([pairs, power, *modulated])}


def run(net, *durations, **options):
    return outcome(net, *(nj.simulate(net, duration * u.ms, **options) for duration in durations))


def assert_same(got, expected, rtol=0.0):
    assert len(expected["senders"]) > 30 and set(got) == set(expected)
    for key in expected:
        np.testing.assert_allclose(got[key], expected[key], rtol, err_msg=key)
