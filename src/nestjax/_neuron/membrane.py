"""A model's equations as the solver sees them: on one neuron's operands, with its inputs and junctions."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.lax import stop_gradient

from .._core import refractory_steps
from .coupling import gap_current, moment_slopes
from .declarations import Fields
from .equations import Equations, Values

Operands = dict[str, Any]


class Variant(NamedTuple):
    """All that shapes a step's code. Populations that agree in this share their kernels."""

    model: Any
    dtype: np.dtype
    receptors: int
    soft_reset: bool
    coupled: bool


class Tally(NamedTuple):
    """What events change between substeps, beside the integrated variables."""

    held: Values  # the variables that are not integrated
    countdown: jax.Array  # refractory steps left
    spikes: jax.Array  # or the code of a failure


class Membrane:
    def __init__(self, variant: Variant) -> None:
        self.variant, self.model, self.schema = variant, variant.model, variant.model._schema
        self.equations = Equations(variant.model)

    def _initial(self, o: Operands) -> Values:
        return {name: o["states"][name] for name in self.schema.variables}

    def _countdown(self, o: Operands) -> jax.Array:
        if not self.schema.refractory:
            return jnp.zeros_like(o["dt"])
        steps = o["states"]["refractory_step_count"].astype(self.variant.dtype)
        return jnp.ceil(steps * o["dt_ratio"] - 1e-3)

    def _dead_time(self, o: Operands) -> jax.Array:
        t_ref = o["parameters"].get("t_ref", jnp.zeros_like(o["dt"]))
        return refractory_steps(stop_gradient(t_ref), o["dt"])

    def _context(self, o: Operands, countdown: jax.Array, t: jax.Array) -> dict[str, Any]:
        return {
            "I_stim": o["states"]["I_stim"],
            "refractory": countdown > 0 if self.schema.refractory else jnp.zeros((), bool),
            "refractory_step_count": countdown,
            "t": t,
            "dt": o["dt"],
            **{label: o["weights"][label] for label in self.schema.ports},
        }

    def _field(self, o: Operands, t: jax.Array, y: Values, tally: Tally) -> Values:
        context, moments = self._context(o, tally.countdown, t), {}
        if self.variant.coupled:
            V = self.model.bounded_voltage(y["V"], Fields(o["parameters"]))
            context["I_stim"] = context["I_stim"] + gap_current(o["coupling"], V, t, o["dt"])
            moments = moment_slopes(V - o["states"]["V"], t, o["dt"])
        return self.equations.slopes(y | tally.held, context, Fields(o["parameters"])) | moments


def select(condition: jax.Array, yes: Values, no: Values) -> Values:
    return {name: jnp.where(condition, yes[name], no[name]) for name in no}
