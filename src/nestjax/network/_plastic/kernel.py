"""One step of plastic synapses, as a call of machine code."""

import math
import warnings
from dataclasses import dataclass
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np

from ..._kernel import Call, Function, Untranslatable, Value, custom_call, delay_in_steps, indices_where
from ..._utils import Backend
from ..._wiring import TICKS_PER_MS
from ...synapses import Rule
from .._delivery import Delivery
from .code import PlasticCode
from .form import Form, Learner, arrays_of, form_of, formulas_of
from .state import PlasticState, Step
from .visit import LANES, PIECE

_UPDATED = ("rows.", "sources.", "history.", "targets.")


@cache
def runs_on_kernel(rule: Rule, backend: Backend) -> bool:
    """Provided that the platform is a CPU."""
    if not backend.may_use_kernel:
        return False
    try:
        formulas_of(rule)
    except Untranslatable as error:
        problem = f"{rule.schema.name}: the kernel cannot translate '{error}'"
        if backend.name == "kernel":
            raise ValueError(f"{problem}; use nestjax_backend='auto' or 'xla'.") from None
        warnings.warn(f"{problem}, so this runs on the slower XLA back end.", stacklevel=2)
        return False
    return True


def step_on_kernel(
    rule: Rule, delivery: Delivery, step: Step, state: PlasticState, ring: jax.Array
) -> tuple[PlasticState, jax.Array]:
    arrays = arrays_of(step.table, step.parameters, state, (len(step.spikes), ring.shape[-1]))
    updates = {name: x for name, x in arrays.items() if name.startswith(_UPDATED)}
    reads = {name: x for name, x in arrays.items() if name not in updates} | {
        "stamp": step.stamp,
        "spikes": step.spikes,
        "factors": step.factors,
        "answers": step.answers,
        "modulation": step.modulation,
        "channels": delivery.first_channels(step.table),
        "negative_shift": np.array(delivery.negative_shift, np.int32),
        "steps_per_tick": np.array([1 / (TICKS_PER_MS * delivery.dt)]).view(np.uint32),  # also in float32
    }
    assert len(step.spikes) == math.prod(ring.shape[:-3])
    results = custom_call(_Body(form_of(rule, arrays)), reads, updates | {"ring": jnp.asarray(ring)})
    ring = results.pop("ring")
    return PlasticState.of(results)._replace(shared=state.shared), ring


@dataclass(frozen=True)
class _Body:
    form: Form

    def __call__(self, f: Function, call: Call) -> None:
        code, stamp, learner = (
            PlasticCode(f.module, self.form),
            f.integer(call["stamp"].data[0]),
            f.local(Learner),
        )
        sources, neurons = call["spikes"].extent(1), call["ring"].extent(-1)
        learner.arrays = addresses = f.local_array(np.uint64, len(self.form.arrays))
        learner.first = learner.broken = 0
        learner.end = learner.neurons = neurons
        learner.rows, learner.sources = call["targets"].size, sources
        learner.depth = call["history.stamp"].extent(-2) if "answers" in call else 0
        learner.steps_per_tick = call["steps_per_tick"].data.cast(np.float64)[0]
        members = call["spikes"].extent(0)
        for member in f.range(members):
            for k, (name, *_) in enumerate(self.form.arrays):
                has_members = name.startswith((*_UPDATED, "shared."))
                offset = member * (call[name].size // members) if has_members else 0
                (addresses + k).set_address(call[name].data + offset)
            spikes = call["spikes"].data + member * sources
            for source in indices_where(spikes, sources, lambda count: count > 0):
                self._send(call, code, learner, member, source, f.integer(spikes[source]))
                code.note(learner, source, spikes[source], stamp)
            if "modulation" in call:
                with f.when(call["modulation"].data[member] > 0):
                    code.settle(learner, stamp, call["modulation"].data[member])
            if "answers" in call:
                answers = call["answers"].data + member * neurons
                for target in indices_where(answers, neurons, lambda count: count > 0):
                    code.archive(learner, target, answers[target], stamp)
        call.require(learner.broken == 0, "nestjax: a synapse's row or target is out of range.")

    def _send(
        self, call: Call, code: PlasticCode, learner: Learner, member: Value, source: Value, spikes: Value
    ) -> None:
        f, ring, stamp = learner.f, call["ring"], learner.f.integer(call["stamp"].data[0])
        slots, channels, neurons = map(ring.extent, (-3, -2, -1))
        sums, sent = ring.data + member * slots * channels * neurons, f.local_array(ring.dtype, PIECE + LANES)
        factor, shift = (
            call["factors"].data[member * learner.sources + source],
            call["negative_shift"].data[0],
        )
        targets, ticks, first_channels = (call[name].data for name in ("targets", "delays", "channels"))
        slot, steps_per_tick = ((stamp - 1) % slots + slots) % slots, learner.steps_per_tick
        for first, count in code.rows_of(learner, source):
            code.transmit(learner, source, spikes, stamp, first, count, sent)
            for k in f.range(count):
                row, term = first + k, sent[k] * factor
                delay = f.integer(delay_in_steps(ticks[row if call["delays"].rank else 0], steps_per_tick))
                channel = f.integer(first_channels[row if call["channels"].rank else 0]) + (term < 0).where(
                    shift, 0
                )
                target, due = f.integer(targets[row]), slot + delay
                is_valid = target.below(neurons) & channel.below(channels) & delay.below(slots + 1)
                call.require(is_valid, "nestjax: a synapse's target, channel or delay is out of range.")
                sums[((due < slots).where(due, due - slots) * channels + channel) * neurons + target] += term
