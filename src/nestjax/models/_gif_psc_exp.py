import jax.numpy as jnp
from jax import Array
from saiunit import ms, pA

from .._neuron import ExpChannel, Fields, Parameter, Port
from ._gif import GeneralizedIaF
from ._shared import decayed_integral, flag_for_refractory


class gif_psc_exp(GeneralizedIaF):
    """Generalized integrate-and-fire neuron with escape noise and exponentially decaying currents.

    :math:`I_{syn}` is the sum of the two currents, of which the inhibitory one is negative. As in NEST, the
    voltage feels each current one step early: a weight moves it in the step in which it arrives.
    """

    tau_syn_ex = Parameter(2.0 * ms, "Decay time of the excitatory current", "positive", after="t_ref")
    tau_syn_in = Parameter(2.0 * ms, "Decay time of the inhibitory current", "positive")

    I_syn_ex = ExpChannel(0.0 * pA, "Excitatory current", "w_ex", tau="tau_syn_ex", argument=None)
    I_syn_in = ExpChannel(
        0.0 * pA, "Inhibitory current", "w_in", tau="tau_syn_in", argument=None, negative=True
    )
    w_ex = Port(pA)
    w_in = Port(pA)
    ref_var = flag_for_refractory()

    stepper = "exact"

    @staticmethod
    def derived_parameters(p: Fields, dt: Array) -> dict[str, Array]:
        derived, leak = GeneralizedIaF.derived_parameters(p, dt), p.g_L / p.C_m
        for side, tau in (("ex", p.tau_syn_ex), ("in", p.tau_syn_in)):
            derived[f"decay_{side}"] = jnp.exp(-dt / tau)
            # The constant current that moves V as far in a step as a decaying one of 1 pA does.
            derived[f"mean_{side}"] = decayed_integral(leak, 1 / tau, dt) / decayed_integral(leak, 0, dt)
        return derived

    @staticmethod
    def synaptic_current(y: Fields, p: Fields) -> Array:
        return p.decay_ex * y.I_syn_ex + p.decay_in * y.I_syn_in + p.mean_ex * y.w_ex - p.mean_in * y.w_in
