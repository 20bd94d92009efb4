"""Spikes within a step: the event after each accepted substep, and the derivative across it."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax.lax import stop_gradient

from .._utils import Progress, Substep, carry_gradient, shifted
from .declarations import Fields
from .equations import Values
from .failures import Failure
from .membrane import Membrane, Operands, Tally, select

_STEEP = 1.0  # mV/ms; a voltage that rises more slowly makes a poor clock


class SubstepEvents(Membrane):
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
            return self._field(o, carry_gradient(t, shift), shifted(y, first | own, shift), tally) | own

        def event(substep: Substep) -> tuple[Values, Tally, jax.Array]:
            last = self._field(o, substep.t, substep.y, at.discrete)
            y = shifted(substep.y, {name: first[name] - last[name] for name in sorted(active)}, shift)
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

        fired = select(ran_away, before, y)
        if spike.threshold is None:
            reset = self.equations.spike(before, fired, context, p)[1]
        else:
            # The spike's time moves by `shift`, read before the substep as the field may be clamped in it.
            crossed = (
                rising & (before["V"] < spike.threshold) & (ran_away | (reached["V"] >= spike.threshold))
            )
            shift = jnp.where(crossed, (spike.threshold - before["V"]) / stop_gradient(substep.slope["V"]), 0)
            at_spike = shifted(fired, self._field(o, substep.t, fired, tally), shift)
            reset = self.equations.spike(before, at_spike, context, p)[1]
            reset = shifted(reset, self._field(o, substep.t, reset, following), -shift)
            reset |= {name: fired[name] for name in start.y if name not in active}
        y = select(fires, reset, y)
        held = {name: y.pop(name) for name in tally.held}
        return y, following._replace(held=held), unstable
