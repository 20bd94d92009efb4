"""What the tests of generators share."""

import brainstate
import jax.numpy as jnp
import numpy as np
import saiunit as u

import nestjax as nj

UNITS = {
    **dict.fromkeys(("rate", "frequency", "rate_values"), u.Hz),
    **dict.fromkeys(("mean", "std", "std_mod", "offset", "amplitude_values"), u.pA),
    **dict.fromkeys(("start", "stop", "origin", "dt", "dead_time", "sdev"), u.ms),
    **dict.fromkeys(("spike_times", "rate_times", "amplitude_times", "pulse_times"), u.ms),
}


def from_nest(model, size=1, **parameters):
    """Our generator, from the plain numbers that NEST's takes."""
    units = UNITS | {"amplitude": u.Hz if "sinusoidal" in model else u.pA}
    return getattr(nj, model)(size, **{k: v * units[k] if k in units else v for k, v in parameters.items()})


def more_outputs(generator, steps):
    return np.asarray(u.get_mantissa(brainstate.transform.for_loop(lambda _: generator(), jnp.arange(steps))))


def outputs(generator, steps, batch_size=None):
    """Of a generator that is called alone, from time 0. The first axis runs over the steps."""
    generator.init_state(batch_size)
    return more_outputs(generator, steps)


def nest_counts(nest, generators, targets, steps, rule="all_to_all"):
    """What NEST's generators send to each of so many targets, in each step."""
    parrots, recorder = nest.Create("parrot_neuron", targets), nest.Create("spike_recorder")
    # Some generators look at their window only once in a minimum delay, so that is a step.
    nest.Connect(generators, parrots, rule, {"delay": nest.resolution})
    nest.Connect(parrots, recorder, syn_spec={"delay": nest.resolution})
    nest.Simulate((steps + 1) * nest.resolution)
    counts, events = np.zeros((steps, targets)), recorder.events
    rows = np.rint(events["times"] / nest.resolution).astype(int) - 2
    np.add.at(counts, (rows, events["senders"] - parrots[0].global_id), 1)
    return counts
