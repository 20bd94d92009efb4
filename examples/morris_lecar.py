"""
A model of your own: Morris-Lecar
=================================

NEST has no Morris-Lecar neuron. Declaring its parameters, states and equations is enough to get unit checks,
the SIMD kernel and gradients. The example checks the result against SciPy, and differentiates the voltage
by the calcium conductance.
"""

# %%
# The model
# ---------
# The equations see one neuron, as plain numbers in mV, ms, pA, nS and pF.

import brainstate
import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import saiunit as u
from scipy.integrate import solve_ivp

import nestjax as nj


class morris_lecar(nj.NESTNeuron):
    """An instantaneous calcium current against a slow potassium current."""

    C_m = nj.Parameter(20.0 * u.pF, "Membrane capacitance", "positive")
    g_Ca = nj.Parameter(4.4 * u.nS, "Peak calcium conductance", "non-negative")
    g_K = nj.Parameter(8.0 * u.nS, "Peak potassium conductance", "non-negative")
    g_L = nj.Parameter(2.0 * u.nS, "Leak conductance", "non-negative")
    E_Ca = nj.Parameter(120.0 * u.mV, "Calcium reversal potential")
    E_K = nj.Parameter(-84.0 * u.mV, "Potassium reversal potential")
    E_L = nj.Parameter(-60.0 * u.mV, "Leak reversal potential")
    V_1 = nj.Parameter(-1.2 * u.mV, "Half-activation voltage of calcium")
    V_2 = nj.Parameter(18.0 * u.mV, "Width of calcium activation", "positive")
    V_3 = nj.Parameter(2.0 * u.mV, "Half-activation voltage of potassium")
    V_4 = nj.Parameter(30.0 * u.mV, "Width of potassium activation", "positive")
    tau_n = nj.Parameter(25.0 * u.ms, "Longest time constant of potassium", "positive")
    I_e = nj.Parameter(0.0 * u.pA, "Constant input current")

    V = nj.Variable(-60.0 * u.mV, "Membrane potential")
    n = nj.Variable(0.0, "Potassium activation")

    @staticmethod
    def vector_field(y, p):
        m = (1 + jnp.tanh((y.V - p.V_1) / p.V_2)) / 2
        z = (y.V - p.V_3) / p.V_4
        I_Ca = p.g_Ca * m * (y.V - p.E_Ca)
        I_K = p.g_K * y.n * (y.V - p.E_K)
        I_leak = p.g_L * (y.V - p.E_L)
        return {
            "V": (p.I_e + y.I_stim - I_Ca - I_K - I_leak) / p.C_m,
            "n": ((1 + jnp.tanh(z)) / 2 - y.n) * jnp.cosh(z / 2) / p.tau_n,
        }

    @staticmethod
    def event(before, y, p):
        return nj.Spike((before.V < 0) & (y.V >= 0))


# %%
# A run, and its derivative
# -------------------------
# ``nestjax_backend="kernel"`` makes it an error, not a warning, if the kernel lacks an operation.

times = 0.1 * np.arange(1, 3001)


def run(g_Ca):
    neuron = morris_lecar(None, g_Ca=g_Ca * u.nS, I_e=100 * u.pA)
    neuron.init_state()

    def step(_):
        spike = neuron()
        return neuron.V.value.to_decimal(u.mV), spike

    return brainstate.transform.for_loop(step, times)


with brainstate.environ.context(precision=64, dt=0.1 * u.ms, nestjax_backend="kernel"):
    V, slope, spikes = map(np.asarray, jax.jvp(run, (4.4,), (1.0,), has_aux=True))

# %%
# The same from SciPy
# -------------------


def reference(g_Ca):
    def field(t, state):
        V, n = state
        m_inf, n_inf = 1 / (1 + np.exp(-(V + 1.2) / 9)), 1 / (1 + np.exp(-(V - 2) / 15))
        current = 100 - g_Ca * m_inf * (V - 120) - 8 * n * (V + 84) - 2 * (V + 60)
        return current / 20, 0.04 * (n_inf - n) * np.cosh((V - 2) / 60)

    return solve_ivp(field, (0, times[-1]), [-60, 0], "DOP853", times, rtol=1e-13, atol=1e-13).y[0]


V_scipy = reference(4.4)
slope_scipy = (reference(4.4 + 1e-5) - reference(4.4 - 1e-5)) / 2e-5
voltage_error = np.abs(V - V_scipy).max()
slope_error = np.abs(slope - slope_scipy).max() / np.abs(slope_scipy).max()
print(
    f"{spikes.sum():.0f} spikes; V within {voltage_error:.0e} mV, slope within {slope_error:.0e} of its peak"
)

# %%
# A change of the conductance shifts each spike further than the last, so the derivative grows.

figure, axes = plt.subplots(2, sharex=True, figsize=(7, 4.5), layout="constrained")
for axis, ours, theirs in zip(axes, (V, slope), (V_scipy, slope_scipy), strict=True):
    axis.plot(times, ours, label="nestjax")
    axis.plot(times[::30], theirs[::30], "k.", markersize=4, label="SciPy")
axes[0].set(ylabel="V (mV)", title="Morris-Lecar neuron at 100 pA")
axes[1].set(xlabel="Time (ms)", ylabel=r"$\partial V / \partial g_{Ca}$ (mV/nS)")
axes[1].legend()
figure.savefig("morris_lecar.png", dpi=150)
