"""
A hand-written brainstate script
================================

The models are ordinary brainstate modules, so they need neither ``Network`` nor ``simulate``. Here Poisson
trains reach one layer through a ``Linear`` module, and its spikes reach a second layer 5 ms later. Each layer
fires only while its input lasts.
"""

# %%
import brainstate
import braintools
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import saiunit as u

import nestjax as nj

dt = 0.1 * u.ms
brainstate.environ.set(precision=64, dt=dt)
brainstate.random.seed(0)


def dense(sources, targets, largest):
    weights = braintools.init.Uniform(0 * u.nS, largest)
    return brainstate.nn.Linear(sources, targets, w_init=weights, b_init=None)


class TwoLayers(brainstate.nn.Module):
    def __init__(self):
        super().__init__()
        self.inputs = nj.poisson_generator(50, rate=40 * u.Hz, start=50 * u.ms, stop=200 * u.ms)
        self.first, self.into_first = nj.iaf_cond_exp(40, tau_syn_ex=2 * u.ms), dense(50, 40, 3 * u.nS)
        self.second, self.into_second = nj.aeif_cond_alpha(20, tau_syn_ex=2 * u.ms), dense(40, 20, 4 * u.nS)
        self.delayed = self.first.output_delay(5 * u.ms)

    def update(self, i):
        # Call a neuron, not its update method: the call also feeds its delay buffers.
        with brainstate.environ.context(i=i, t=i * dt):
            inputs = self.inputs()
            first = self.first(w_ex=self.into_first(inputs))
            second = self.second(w_ex=self.into_second(self.delayed()))
        return inputs, first, second, self.second.V.value[0]


# %%
# ``for_loop`` compiles the step once, and stacks what it returns.

model = TwoLayers()
brainstate.nn.init_all_states(model)
steps = jnp.arange(3000)
*layers, V = brainstate.transform.for_loop(model, steps)
times = np.asarray(((steps + 1) * dt).to_decimal(u.ms))  # the end of each step

# %%

figure, axes = plt.subplots(4, figsize=(8, 6), sharex=True, layout="constrained")
for k, name in enumerate(["Input", "First layer", "Second layer"]):
    step, neuron = np.nonzero(layers[k])
    axes[k].plot(times[step], neuron, f"C{k}.", markersize=3)
    axes[k].set(ylabel=f"{name}\n(index)")
axes[3].plot(times, V.to_decimal(u.mV), "C2", linewidth=1)
axes[3].set(xlabel="Time (ms)", ylabel="Second layer,\nneuron 0 (mV)")
figure.align_ylabels()
figure.savefig("brainstate_script.png", dpi=120)
