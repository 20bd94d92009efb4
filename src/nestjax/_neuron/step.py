"""The order of one step of one neuron: integrate, fire, count down, take the weights, store the current."""

from functools import cache, partial, reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.lax import stop_gradient

from .._kernel import Loop
from .._utils import AdaptiveRungeKuttaStep, Elementwise, Progress, damped
from .coupling import MOMENTS, TERMS, Coupling, longest_substep
from .declarations import Fields
from .equations import Values
from .failures import Failure
from .membrane import Operands, Tally, Variant, select
from .substeps import SubstepEvents


@cache
def compiled_step(variant: Variant) -> Elementwise:
    step = _Step(variant)
    operands = step.shapes()
    y, context, p = jax.eval_shape(step.probe, operands)
    step.equations.require_elementwise(y, context, p)
    return Elementwise(variant.model.__name__, Loop(step.start, step.advance, step.finish), operands)


class _Step(SubstepEvents):
    """The functions of the loop. Results that bear an operand's name replace it."""

    def __init__(self, variant: Variant) -> None:
        super().__init__(variant)
        self.on_substeps = self.model.events_on_substeps
        self.integrator = AdaptiveRungeKuttaStep(
            self.model.error_scaled_by_slope, self.model.max_substeps, frozenset(MOMENTS)
        )

    def shapes(self) -> Operands:
        def like(declared: Any = None) -> jax.ShapeDtypeStruct:
            shape = (self.variant.receptors,) if getattr(declared, "per_receptor", False) else ()
            return jax.ShapeDtypeStruct(
                shape, bool if getattr(declared, "is_flag", False) else self.variant.dtype
            )

        states = {name: like(v) for name, v in self.schema.variables.items()}
        states |= dict.fromkeys(("I_stim", "integration_step", "last_spike_time"), like())
        if self.schema.refractory:
            states["refractory_step_count"] = jax.ShapeDtypeStruct((), np.int32)
        return {
            "states": states,
            "parameters": {name: like(p) for name, p in self.schema.parameters.items()},
            "weights": {label: like(c) for label, c in self.schema.inputs.items()},
            "coupling": Coupling(like(), (like(),) * TERMS) if self.variant.coupled else None,
            **dict.fromkeys(("x", "dt", "end", "dt_ratio"), like()),
        }

    def probe(self, o: Operands) -> Any:
        return self._initial(o), self._context(o, o["dt"], o["dt"]), o["parameters"]

    def start(self, o: Operands) -> Progress:
        y, zero = self._initial(o), jnp.zeros_like(o["dt"])
        held = {name: y.pop(name) for name in list(y) if name not in self.equations.integrated}
        sound = _finite([*y.values(), o["states"]["I_stim"]])
        y |= dict.fromkeys(MOMENTS if self.variant.coupled else (), zero)
        h = o["states"]["integration_step"]
        return self.integrator.start(
            y, Tally(held, self._countdown(o), zero), jnp.where(h > 0, h, o["dt"]), sound
        )

    def advance(self, o: Operands, at: Progress) -> tuple[Progress, jax.Array]:
        if self.variant.coupled:
            strength = stop_gradient(o["coupling"].conductance * self._reach(o))
            at = at._replace(h=jnp.minimum(at.h, longest_substep(strength, o["dt"])))
        field, event = self._with_events(o, at) if self.on_substeps else (partial(self._field, o), None)
        tol = stop_gradient(o["parameters"]["gsl_error_tol"])
        field = damped(field, self._field, o, at, o["dt"])
        return self.integrator.attempt(field, at, o["dt"], tol, event)

    def finish(self, o: Operands, at: Progress) -> dict[str, Any]:
        tally, p, before = at.discrete, Fields(o["parameters"]), self._initial(o)
        context = self._context(o, self._countdown(o), o["dt"])
        y = at.y | tally.held
        moments = [y.pop(name) for name in MOMENTS if self.variant.coupled]
        if self.on_substeps:
            spikes, countdown = tally.spikes, jnp.maximum(tally.countdown - 1, 0)
            highest = y | {"V": jnp.where(spikes > 0, before["V"], y["V"])}
            spike, reset = self.equations.spike(before, highest, context, p)
        else:
            unstable = self.model.unstable(Fields(context | y), p)
            highest = self.equations.settled(y, context, p)
            spike, reset = self.equations.spike(before, highest, context, p)
            fires = spike.when & ~context["refractory"]
            y = select(fires, reset, highest)
            spikes = jnp.where(unstable, float(Failure.UNSTABLE), fires.astype(self.variant.dtype))
            countdown = jnp.where(fires, self._dead_time(o), jnp.maximum(tally.countdown - 1, 0))

        for name, channel in self.schema.channels.items():
            if channel.label:
                weight = -o["weights"][channel.label] if channel.negative else o["weights"][channel.label]
                y |= {k: y[k] + step for k, step in channel.receive(name, weight, p).items()}

        spikes = self._checked(o, at, y, spikes)
        states = y | {
            "V": jnp.where(spikes < 0, jnp.nan, y["V"]),
            "I_stim": o["x"],
            "integration_step": at.h,
            "last_spike_time": jnp.where(
                spikes > 0, o["end"] - y.get("last_spike_offset", 0), o["states"]["last_spike_time"]
            ),
        }
        if self.schema.refractory:
            states["refractory_step_count"] = countdown.astype(np.int32)
        distance = self.model.scaled_voltage(highest["V"], p) if spike.distance is None else spike.distance
        results = {
            "states": states,
            "spike_count": spikes.astype(np.int32),
            "distance": jnp.where(spike.armed & ~context["refractory"], distance, stop_gradient(distance)),
        }
        if self.variant.soft_reset:
            jumping = [name for name in spike.reset if name in self.equations.integrated]
            results["jumps"] = stop_gradient({name: reset[name] - highest[name] for name in jumping})
        if self.variant.coupled:
            results["moments"] = (moments[0] + before["V"], *moments[1:])
            results["reach"] = stop_gradient(self._reach(o))
        return results

    def _reach(self, o: Operands) -> jax.Array:
        """How far, in mV, a current of 1 pA moves the voltage in one step."""

        def slope(current: jax.Array) -> jax.Array:
            context = self._context(o, jnp.zeros_like(current), o["dt"]) | {"I_stim": current}
            return self.equations.slopes(self._initial(o), context, Fields(o["parameters"]))["V"]

        return jnp.abs(jax.jvp(slope, (o["states"]["I_stim"],), (o["dt"],))[1])

    def _checked(self, o: Operands, at: Progress, y: Values, spikes: jax.Array) -> jax.Array:
        """The spike count, or the code of a failure. Causes come last, as they override their effects."""
        weights = list(o["weights"].values())
        failures = [
            (Failure.EXHAUSTED, (at.t < o["dt"]) & (spikes >= 0)),
            (Failure.NOT_FINITE, ~_finite([*y.values(), o["states"]["I_stim"]])),
            (Failure.BAD_CURRENT, ~_finite([o["x"]])),
            *((Failure.NEGATIVE_WEIGHT, jnp.any(w < 0)) for w in weights),
            *((Failure.BAD_WEIGHT, ~_finite([w])) for w in weights),
        ]
        for code, failed in failures:
            spikes = jnp.where(failed, float(code), spikes)
        return spikes


def _finite(values: list[jax.Array]) -> jax.Array:
    return jnp.isfinite(reduce(jnp.add, map(jnp.sum, values)))
