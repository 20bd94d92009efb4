from jax import Array
from saiunit import ms, mV, pF

from .._neuron import Fields, Parameter, Recordable, Variable
from ._mat import AdaptiveThreshold


class amat2_psc_exp(AdaptiveThreshold):
    r"""Leaky integrator without a reset, whose threshold adapts to its spikes and to the voltage's slope.

    The threshold is :math:`\omega + h_1 + h_2 + V_{th,v}`, where

    .. math:: V_{th,v}(t) = \beta \int_0^\infty s \, e^{-s / \tau_v} \, \dot V(t - s) \, ds

    References
    ----------
    Yamauchi S, Kim H, Shinomoto S (2011). Elemental spiking neuron model for reproducing diverse firing
    patterns and predicting precise firing times. Frontiers in Computational Neuroscience 5, 42.
    """

    C_m = 200.0 * pF
    tau_m = 10.0 * ms
    alpha_1 = 10.0 * mV
    alpha_2 = 0.0 * mV
    omega = -65.0 * mV
    beta = Parameter(0.0 / ms, "How strongly the voltage's slope moves the threshold", after="alpha_2")
    tau_v = Parameter(5.0 * ms, "Time to peak of that effect", "positive")

    V_th_v = Variable(0.0 * mV, "Part of the threshold that follows the voltage", argument=None)
    V_th_dv = Variable(0.0 * (mV / ms), "Drive of V_th_v", argument=None, record=None)
    V_th = Recordable(mV, lambda y, p: amat2_psc_exp.threshold(y, p))

    @staticmethod
    def threshold(y: Fields, p: Fields) -> Array:
        return AdaptiveThreshold.threshold(y, p) + y.V_th_v

    @staticmethod
    def vector_field(y: Fields, p: Fields) -> dict[str, Array]:
        slope = AdaptiveThreshold.vector_field(y, p)["V"]
        return {
            "V": slope,
            "V_th_dv": p.beta * slope - y.V_th_dv / p.tau_v,
            "V_th_v": y.V_th_dv - y.V_th_v / p.tau_v,
        }
