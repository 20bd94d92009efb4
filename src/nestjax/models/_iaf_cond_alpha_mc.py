import math
from dataclasses import replace

import jax.numpy as jnp
from jax import Array
from saiunit import ms, mV, nS, pA, pF

from .._neuron import (
    AlphaChannel,
    CurrentPort,
    Fields,
    Group,
    Parameter,
    Receptor,
    Recordable,
    Spike,
    Variable,
)
from ._reset import ResettingNeuron


def _compartment(name: str, place: int, g_L: float, C_m: float) -> Group:
    def channel(side: str, meaning: str, receptor: Receptor) -> AlphaChannel:
        tau, record = f"{name}_tau_syn_{side}", f"g_{side}.{name[0]}"
        return AlphaChannel(
            0.0 * nS, f"{meaning} conductance", receptor, tau=tau, argument=None, record=record
        )

    voltage = Variable(-70.0 * mV, "Membrane potential", record=f"V_m.{name[0]}")
    members = {
        "g_L": Parameter(g_L * nS, "Leak conductance"),
        "C_m": Parameter(C_m * pF, "Membrane capacitance", "positive"),
        "E_ex": Parameter(0.0 * mV, "Excitatory reversal potential"),
        "E_in": Parameter(-85.0 * mV, "Inhibitory reversal potential"),
        "E_L": Parameter(-70.0 * mV, "Leak reversal potential"),
        "tau_syn_ex": Parameter(0.5 * ms, "Time to peak of the excitatory conductance", "positive"),
        "tau_syn_in": Parameter(2.0 * ms, "Time to peak of the inhibitory conductance", "positive"),
        "I_e": Parameter(0.0 * pA, "Constant input current"),
        "g_ex": channel("ex", "Excitatory", Receptor(f"{name}_exc", 2 * place + 1)),
        "g_in": channel("in", "Inhibitory", Receptor(f"{name}_inh", 2 * place + 2)),
        "curr": CurrentPort("Current that acts in the next step", 7 + place),
    }
    return Group(
        f"Parameters of the {name} compartment", {**members, "V_m": voltage if place else "V_initializer"}
    )


def _slope(name: str, V: Array, inflow: Array, y: Fields, p: Fields) -> Array:
    def own(fields: Fields, key: str) -> Array:
        return getattr(fields, f"{name}_{key}")

    synaptic = own(y, "g_ex") * (own(p, "E_ex") - V) + own(y, "g_in") * (own(p, "E_in") - V)
    current = own(p, "g_L") * (own(p, "E_L") - V) + synaptic + inflow + own(y, "curr") + own(p, "I_e")
    return jnp.where(y.refractory, 0, current / own(p, "C_m"))


class iaf_cond_alpha_mc(ResettingNeuron):
    r"""Integrate-and-fire neuron with a soma, a proximal and a distal dendrite, and alpha conductances.

    Each compartment :math:`c` has its own parameters, and is joined to its neighbours :math:`n` by `g_sp`
    and `g_pd`:

    .. math::

        C_m \dot V_c = -g_L (V_c - E_L) - g_{ex} (V_c - E_{ex}) - g_{in} (V_c - E_{in})
                       - \sum_n g_{cn} (V_c - V_n) + I_e + I_{stim}

    `V` is the soma's voltage. The neuron spikes if a step ends with it at or above `V_th`. Then it goes to
    `V_reset`, and all three voltages hold still for `t_ref`.

    Weights are positive, and go to the receptors `"soma_exc"` (1), `"soma_inh"` (2), `"proximal_exc"` (3),
    and so on to 6. Currents go to `"soma_curr"` (7), `"proximal_curr"` (8) or `"distal_curr"` (9), and to
    the soma if they name none. Give parameters as `distal={"I_e": 100 * u.pA}`, and later assign either such
    a dict or `cells.distal_I_e`.

    References
    ----------
    Bernander O, Douglas RJ, Martin KAC, Koch C (1991). Synaptic background activity influences
    spatiotemporal integration in single pyramidal cells. PNAS 88, 11569-11573.
    """

    V_th = Parameter(-55.0 * mV, "Spike threshold", infinite=math.inf)
    V_reset = Parameter(-60.0 * mV, "The soma's voltage after a spike")
    t_ref = Parameter(2.0 * ms, "Refractory time", "non-negative", differentiable=False)
    g_sp = Parameter(2.5 * nS, "Conductance between the soma and the proximal dendrite")
    g_pd = Parameter(1.0 * nS, "Conductance between the proximal and the distal dendrite")
    gsl_error_tol = 1e-3

    soma = replace(_compartment("soma", 0, g_L=10.0, C_m=150.0), after="g_pd")
    proximal = _compartment("proximal", 1, g_L=5.0, C_m=75.0)
    distal = _compartment("distal", 2, g_L=10.0, C_m=150.0)
    V = Variable(-70.0 * mV, "Membrane potential of the soma", record="V_m.s", after="gsl_error_tol")
    t_ref_remaining = Recordable(ms, lambda y, p: y.refractory_step_count * y.dt)

    constraints = {"V_reset must be below V_th": lambda p: p.V_reset < p.V_th}

    @staticmethod
    def vector_field(y: Fields, p: Fields) -> dict[str, Array]:
        soma, proximal, distal = jnp.where(p.V_th < y.V, p.V_th, y.V), y.proximal_V_m, y.distal_V_m
        inward = p.g_pd * (distal - proximal)
        return {
            "V": _slope("soma", soma, p.g_sp * (proximal - soma) + y.I_stim, y, p),
            "proximal_V_m": _slope("proximal", proximal, p.g_sp * (y.V - proximal) + inward, y, p),
            "distal_V_m": _slope("distal", distal, -inward, y, p),
        }

    @staticmethod
    def event(before: Fields, y: Fields, p: Fields) -> Spike:
        return Spike(p.V_th <= y.V, {"V": p.V_reset})
