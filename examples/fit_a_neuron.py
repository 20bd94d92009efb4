"""
Fit a neuron
============

Recover six parameters of an AdEx neuron from the voltage and spikes that NEST recorded under current steps,
starting 20 to 30 % off. Then predict its spikes under a fluctuating current that the fit never saw.

The voltage's derivatives are exact, across spikes too, so a least-squares solver can use them as they are.
``data/make_adex_recording.py`` made the recording; this script does not need NEST.
"""

# %%
import os
from pathlib import Path

import brainstate
import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import saiunit as u
from scipy.optimize import least_squares

import nestjax as nj

SHORT = os.environ.get("NESTJAX_SHORT") == "1"
NOTE = " (short form: fitted up to the fourth spike only)" if SHORT else ""

here = Path(globals().get("__file__", "fit_a_neuron.py")).resolve().parent  # a notebook has no __file__
data = dict(np.load(here / "data" / "adex_recording.npz"))
dt = float(data["dt"])

UNITS = {"g_L": u.nS, "C_m": u.pF, "V_th": u.mV, "a": u.nS, "b": u.pA, "tau_w": u.ms}
truth = np.array([data[name] for name in UNITS])
start = truth * [1.3, 0.75, 0.8, 0.7, 1.25, 1.3]

# %%
# The model is a plain function from parameters to a trace. A current given to ``update`` acts in the next
# step, so each step passes on its successor's.


@jax.jit
def run(values, current):
    """The voltage in mV and the spikes, for each step."""
    neuron = nj.aeif_cond_alpha(
        None, **{name: v * UNITS[name] for name, v in zip(UNITS, values, strict=True)}
    )
    neuron.init_state()

    def step(x):
        spike = neuron(x * u.pA)
        return neuron.V.value.to_decimal(u.mV), spike

    return brainstate.transform.for_loop(step, jnp.roll(current, -1))


def environment():
    return brainstate.environ.context(dt=dt * u.ms, precision=64)


# %%
# A derivative moves a spike, but cannot see that one is missing, so a fit to the whole trace gets stuck.
# Begin with the quiet part, and take in more of the recorded spikes each time the fit has settled. The
# millisecond around each is left out, and a robust loss keeps a misplaced spike from outweighing the rest.

spikes = data["fit_spikes"]
length = round(spikes[3] / dt) + 10 if SHORT else None
V_recorded, current = data["fit_V"][:length], data["fit_current"][:length]
times = dt * np.arange(1, len(current) + 1)
between_spikes = np.abs(times[:, None] - spikes).min(axis=1) > 0.5
horizons = [300, spikes[0], spikes[0] + 3, spikes[3]] + ([] if SHORT else [times[-1]])


def residuals(scales, used):
    """In mV. The solver works on multiples of the starting values, which are all of one size."""
    return jnp.where(used, run(scales * start, current)[0] - V_recorded, 0)


with environment():
    jacobian = jax.jit(jax.jacfwd(residuals))
    history = [start]
    for horizon in horizons:
        used = between_spikes & (times <= horizon)
        fit = least_squares(
            residuals, history[-1] / start, jacobian, (0.5, 2), loss="soft_l1", xtol=1e-4, args=(used,)
        )
        history.append(fit.x * start)
        print(
            f"up to {horizon:5.1f} ms: root mean square error {np.sqrt(np.mean(fit.fun[used] ** 2)):.1e} mV"
        )
fitted = history[-1]

print(f"\nParameters{NOTE}\n{'':12}{'start':>9}{'fitted':>11}{'true':>9}")
for (name, unit), *row in zip(UNITS.items(), start, fitted, truth, strict=True):
    print("{:12}{:9.2f}{:11.4f}{:9.2f}".format(f"{name} ({unit})", *row))
print(f"Largest error: {100 * np.abs(fitted / truth - 1).max():.1e} %")

# %%
# Predict the response to the other protocol.

with environment():
    V_start = np.asarray(run(start, current)[0])
    V_fitted = np.asarray(run(fitted, current)[0])
    V_test, fired = map(np.asarray, run(fitted, data["test_current"]))
test_times = dt * np.arange(1, len(V_test) + 1)
predicted, recorded = test_times[fired > 0], data["test_spikes"]
miss = np.abs(recorded[:, None] - predicted).min(axis=1).max()
print(f"Unseen protocol: {len(predicted)} spikes for NEST's {len(recorded)}, at most {miss:.1f} ms apart")

# %%
figure, axes = plt.subplot_mosaic("AAC;BBB", figsize=(11, 6.5), layout="constrained")
figure.suptitle(f"An AdEx neuron fitted to NEST's recording{NOTE}")
axes["A"].plot(times, V_recorded, color="0.75", linewidth=3, label="NEST")
axes["A"].plot(times, V_start, color="C1", linewidth=1, label="start")
axes["A"].plot(times, V_fitted, color="C0", linewidth=1, label="fitted")
axes["A"].set(title="Current steps, used for the fit", xlabel="Time (ms)", ylabel="Voltage (mV)")
axes["A"].legend(loc="upper left")

axes["C"].plot(100 * (np.array(history) / truth - 1), marker="o", label=list(UNITS))
axes["C"].set_xticks(range(len(history)), ["start", *(f"{horizon:.0f}" for horizon in horizons)])
axes["C"].set(title="Parameters", xlabel="End of the fitted stretch (ms)", ylabel="Error (%)")
axes["C"].legend(ncols=2)

axes["B"].plot(test_times, data["test_V"], color="0.75", linewidth=3, label="NEST")
axes["B"].plot(test_times, V_test, color="C0", linewidth=1, label="predicted")
axes["B"].eventplot([recorded, predicted], lineoffsets=[-12, -18], linelengths=5, colors=["0.5", "C0"])
axes["B"].set(
    title="Fluctuating current, never seen; spikes on top", xlabel="Time (ms)", ylabel="Voltage (mV)"
)
axes["B"].legend(loc="lower left", ncols=2)
axes["B"].set_ylim(-90, -5)
figure.savefig("fit_a_neuron.png", dpi=120)
