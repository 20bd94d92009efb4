import jax.numpy as jnp
from jax import Array
from saiunit import UNITLESS, Hz, ms

from .._core import refractory_steps
from .._neuron import Fields, NESTNeuron, Parameter, Port, Receptor, Spike, Variable


class ignore_and_fire(NESTNeuron):
    """Spikes at a fixed rate, and ignores all input. It gives a network an activity that is known in advance.

    The period, `1 / rate`, is rounded up to whole steps. The first spike comes in the step that begins at
    `phase / rate`. Changing either parameter starts that wait anew.
    """

    phase = Parameter(1.0, "Share of a period until the first spike", "positive", differentiable=False)
    rate = Parameter(10.0 * Hz, "Firing rate", "positive", differentiable=False)

    wait = Variable(0.0 * ms, "Time until the next spike", argument=None, record=None, integrated=False)
    seen_rate = Variable(0.0 * Hz, "The rate of the last step", argument=None, record=None, integrated=False)
    seen_phase = Variable(0.0, "The phase of the last step", argument=None, record=None, integrated=False)
    ignored = Port(UNITLESS, Receptor("ignored", weighted=False))

    constraints = {"phase must be at most 1": lambda p: p.phase <= 1}
    stepper = "map"

    @staticmethod
    def derived_parameters(p: Fields, dt: Array) -> dict[str, Array]:
        return {"first": refractory_steps(p.phase / p.rate, dt), "period": refractory_steps(1 / p.rate, dt)}

    @staticmethod
    def next_state(y: Fields, p: Fields) -> dict[str, Array]:
        unchanged = (y.seen_rate == p.rate) & (y.seen_phase == p.phase)
        steps = jnp.where(unchanged, jnp.round(y.wait / y.dt) - 1, p.first)
        return {"wait": steps * y.dt, "seen_rate": p.rate, "seen_phase": p.phase}

    @staticmethod
    def event(before: Fields, y: Fields, p: Fields) -> Spike:
        return Spike(y.wait <= 0, {"wait": p.period * y.dt})
