"""
A parameter sweep with vmap
===========================

An experiment on one neuron, written as a function, becomes a sweep under ``jax.vmap``. The mapped axes are
folded into the axis of neurons, so the whole grid runs as one population. An AdEx neuron's rate rises with
its current, and falls with the adaptation ``b`` that each spike adds.
"""

# %%
import brainstate
import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import saiunit as u

import nestjax as nj

dt, steps = 0.1 * u.ms, 5000
brainstate.environ.set(precision=64, dt=dt)


def rate(I_e, b):
    """In Hz, for a current and an adaptation in pA."""
    neuron = nj.aeif_cond_alpha(None, I_e=I_e * u.pA, b=b * u.pA)
    neuron.init_state()
    count, _ = brainstate.transform.scan(
        lambda count, _: (count + neuron(), None), 0.0, length=steps, xs=None
    )
    return count / (steps * dt).to_decimal(u.second)


# %%
# ``simulate`` cannot run under ``jit`` or ``vmap``, which is why the function has a loop of its own.

currents, adaptations = jnp.linspace(500, 1500, 41), jnp.linspace(0, 200, 21)
over_currents = jax.vmap(rate, in_axes=(0, None))
rates = jax.jit(jax.vmap(over_currents, in_axes=(None, 0)))(currents, adaptations)

# %%

figure, (left, right) = plt.subplots(
    1, 2, figsize=(9, 3.8), layout="constrained", gridspec_kw={"wspace": 0.1}
)
figure.colorbar(left.pcolormesh(currents, adaptations, rates), label="Rate (Hz)")
left.set(xlabel="Current $I_e$ (pA)", ylabel="Adaptation $b$ (pA)")
right.plot(currents, rates[::5].T, label=[f"$b$ = {b:.0f} pA" for b in adaptations[::5]])
right.set(xlabel="Current $I_e$ (pA)", ylabel="Rate (Hz)")
right.legend(frameon=False)
figure.savefig("vmap_sweep.png", dpi=120)
