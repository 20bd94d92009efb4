"""The order of one step of one neuron: integrate, fire, count down, take the weights, store the current."""

from functools import cache, partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import zero_from_primal
from jax.lax import stop_gradient

from .._kernel import Loop
from .._utils import AdaptiveRungeKuttaStep, Elementwise, Progress, Substep, carry_gradient
from .clock import refractory_steps
from .coupling import MOMENTS, TERMS, Coupling, gap_current, moment_slopes
from .declarations import Fields
from .equations import Equations, Values
from .failures import Failure

Operands = dict[str, Any]

_STEEP = 1.0  # mV/ms; a voltage that rises more slowly makes a poor clock
_STABLE = 3.0  # time constants in a substep; Fehlberg's formula diverges from 3.7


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


@cache
def compiled_step(variant: Variant) -> Elementwise:
    step = _Step(variant)
    operands = step.shapes()
    y, context, p = jax.eval_shape(step.probe, operands)
    step.equations.require_elementwise(y, context, p)
    return Elementwise(variant.model.__name__, Loop(step.start, step.advance, step.finish), operands)


class _Step:
    """The functions of the loop. Results that bear an operand's name replace it."""

    def __init__(self, variant: Variant) -> None:
        self.variant, self.model, self.schema = variant, variant.model, variant.model._schema
        self.equations = Equations(variant.model)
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
        field, event = self._with_events(o, at) if self.on_substeps else (partial(self._field, o), None)
        damping = stop_gradient(_only_in_derivatives(self._damping, at.y, o, at))

        def damped(t: jax.Array, y: Values, tally: Tally) -> Values:
            return {name: _scale_gradient(slope, damping[name]) for name, slope in field(t, y, tally).items()}

        tol = stop_gradient(o["parameters"]["gsl_error_tol"])
        return self.integrator.attempt(damped, at, o["dt"], tol, event)

    def _damping(self, o: Operands, at: Progress) -> Values:
        """For each variable, the factor that slows its tangent to a rate that this substep can follow.

        A fast variable that sits exactly at its steady state, such as a saturated gate, shows no error, so
        the substeps outgrow its time constant. Its tangent would diverge; slowed, it settles where it should.
        """

        def along(picks: Any) -> Values:
            pairs = zip(at.y.items(), jnp.unstack(picks), strict=True)
            direction = {name: jnp.broadcast_to(pick, y.shape) for (name, y), pick in pairs}
            return jax.jvp(lambda y: self._field(o, at.t, y, at.discrete), (at.y,), (direction,))[1]

        rates = jax.vmap(along)(np.eye(len(at.y), dtype=self.variant.dtype))
        h = jnp.minimum(at.h, o["dt"] - at.t)
        spans = {name: -h * jnp.unstack(rates[name])[i] for i, name in enumerate(at.y)}
        return {name: jnp.where(span > _STABLE, _STABLE / span, 1) for name, span in spans.items()}

    def _with_events(self, o: Operands, at: Progress) -> tuple[Any, Any]:
        """The field and the event function of a substep. What this adds to them changes only derivatives.

        On a runaway upswing a tangent is almost purely a shift in time, and grows without bound. The solver
        controls the error of the values alone, and would lose a part of that shift on every substep. So
        the shift is taken out before the substep, and put back after it, where it is exact.
        """
        p, context = Fields(o["parameters"]), self._context(o, at.discrete.countdown, at.t)
        before = at.y | at.discrete.held
        spike, _ = self.equations.spike(before, before, context, p)
        changed = {*spike.reset, *self.model.vector_field(Fields(context | before), p)}
        channels = {k: c for k, c in self.schema.channels.items() if changed.isdisjoint([k, *c.helpers(k)])}

        def passive(y: Values) -> Values:
            """The slopes of channels that run their own course. Not shifting them keeps Jacobians sparse."""
            return {k: v for name, c in channels.items() for k, v in c.slopes(name, Fields(y), p).items()}

        active = at.y.keys() - passive(at.y).keys()
        if spike.runaway is None:
            return partial(self._field, o), partial(self._after_substep, o, active)
        first = stop_gradient(self._field(o, at.t, at.y, at.discrete))
        shift = jnp.where((before["V"] > spike.runaway) & (first["V"] > _STEEP), -before["V"] / first["V"], 0)

        def field(t: jax.Array, y: Values, tally: Tally) -> Values:
            own = passive(y)
            return self._field(o, carry_gradient(t, shift), _shifted(y, first | own, shift), tally) | own

        def event(substep: Substep) -> tuple[Values, Tally, jax.Array]:
            last = self._field(o, substep.t, substep.y, at.discrete)
            y = _shifted(substep.y, {name: first[name] - last[name] for name in sorted(active)}, shift)
            return self._after_substep(o, active, substep._replace(y=y))

        return field, event

    def _after_substep(
        self, o: Operands, active: set[str], substep: Substep
    ) -> tuple[Values, Tally, jax.Array]:
        start, tally, p = substep.start, substep.start.discrete, Fields(o["parameters"])
        context = self._context(o, tally.countdown, substep.t)
        context |= {label: jnp.where(start.t == 0, context[label], 0) for label in self.schema.ports}
        before, reached = start.y | tally.held, substep.y | tally.held
        y = self.equations.settled(reached, context, p)
        spike, _ = self.equations.spike(before, y, context, p)

        rising = substep.slope["V"] > 0
        ran_away = jnp.zeros((), bool)
        if spike.runaway is not None:
            # GSL would accept the bad substep. This is the spike: fire from the last good state.
            ran_away = substep.stalled & rising & (before["V"] > spike.runaway)
        fires = (spike.when | ran_away) & ~context["refractory"]
        unstable = ~ran_away & self.model.unstable(Fields(context | reached), p)

        dead_time = self._dead_time(o)
        countdown = jnp.where(fires & (dead_time > 0), dead_time + 1, tally.countdown)
        spikes = jnp.where(
            unstable, float(Failure.UNSTABLE), jnp.where(fires, tally.spikes + 1, tally.spikes)
        )
        following = Tally(tally.held, countdown, spikes)

        fired = _select(ran_away, before, y)
        if spike.threshold is None:
            reset = self.equations.spike(before, fired, context, p)[1]
        else:
            # The spike's time moves by `shift`, read before the substep as the field may be clamped in it.
            crossed = (
                rising & (before["V"] < spike.threshold) & (ran_away | (reached["V"] >= spike.threshold))
            )
            shift = jnp.where(crossed, (spike.threshold - before["V"]) / stop_gradient(substep.slope["V"]), 0)
            at_spike = _shifted(fired, self._field(o, substep.t, fired, tally), shift)
            reset = self.equations.spike(before, at_spike, context, p)[1]
            reset = _shifted(reset, self._field(o, substep.t, reset, following), -shift)
            reset |= {name: fired[name] for name in start.y if name not in active}
        y = _select(fires, reset, y)
        held = {name: y.pop(name) for name in tally.held}
        return y, following._replace(held=held), unstable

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
            y = _select(fires, reset, highest)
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
            results["reach"] = stop_gradient(self._reach(o, at))
        return results

    def _reach(self, o: Operands, at: Progress) -> jax.Array:
        """How far, in mV, a current of 1 pA moves the voltage in one step."""

        def slope(current: jax.Array) -> jax.Array:
            context = self._context(o, jnp.zeros_like(current), at.t) | {"I_stim": current}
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


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _only_in_derivatives(function: Any, like: Values, *args: Any) -> Values:
    """`function(*args)` when differentiated. A plain run has no use for it, and is spared tracing it."""
    return like


@partial(_only_in_derivatives.defjvp, symbolic_zeros=True)
def _only_in_derivatives_jvp(function: Any, primals: Any, tangents: Any) -> Any:
    values = function(*primals[1:])
    return values, zero_from_primal(values, symbolic_zeros=True)


@jax.custom_jvp
def _scale_gradient(value: jax.Array, factor: jax.Array) -> jax.Array:
    return value


_scale_gradient.defjvps(lambda tangent, _, value, factor: tangent * factor, None)


def _shifted(y: Values, slopes: Values, shift: jax.Array) -> Values:
    """`y` as it is, with the derivative of its value `shift` later."""
    return y | {name: carry_gradient(y[name], slope * shift) for name, slope in stop_gradient(slopes).items()}


def _select(condition: jax.Array, yes: Values, no: Values) -> Values:
    return {name: jnp.where(condition, yes[name], no[name]) for name in no}


def _finite(values: list[jax.Array]) -> jax.Array:
    return jnp.isfinite(reduce(jnp.add, map(jnp.sum, values)))
