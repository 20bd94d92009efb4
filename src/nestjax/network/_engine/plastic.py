"""Plastic connections in the engine. Their rows are worked on when others' would be read.

Each task has a learner for its range of targets. Several tasks see the same spike at once, so each keeps its
own copy of the sources' state, and of the targets' counts of recent spikes.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from ..._kernel import (
    Entry,
    Function,
    Image,
    Module,
    Place,
    Processor,
    Value,
    place_of,
    pointer,
    pointer_to,
)
from .._plastic import LANES, PIECE, Form, Learner, PlasticCode, arrays_of, form_of
from .circuit import Circuit, Synapses
from .inbox import spikes_of
from .layout import Connection, Inbox, Population, Segment
from .rows import Reader, RowCode, RowForm

_COPIED = ("sources.", "targets.recent")


class _TaskLearner(Learner):
    originals = pointer()  # the addresses of the copied arrays as the call got them
    target = pointer_to(Population)


def _learner(connection: Connection, inbox: Inbox) -> _TaskLearner:
    return connection.learners.view(_TaskLearner)[inbox.number]


def _piece(rows: RowForm) -> int:
    return PIECE if rows.is_lazy else rows.piece


class _Code:
    def __init__(self, module: Module, form: Form, rows: RowForm) -> None:
        self.form, self.real, self.code = form, rows.real, PlasticCode(module, form)
        self.piece, self.rows = _piece(rows), RowCode(module, rows._replace(weights=rows.real))

    def begin(self, f: Function, connection: Connection, inbox: Inbox) -> None:
        learner = _learner(connection, inbox)
        own = [(k, *array) for k, array in enumerate(self.form.arrays) if array[0].startswith(_COPIED)]
        for number, (k, name, dtype, _) in enumerate(own):
            count = learner.sources if name.startswith("sources.") else learner.neurons
            learner.arrays.address_at(k).cast(dtype).copy_from(learner.originals.address_at(number), count)

    def _counted(self, amount: Value) -> Value:
        return amount.astype(self.real).intrinsic("ceil").maximum(0).astype(np.int64)

    def apply(self, f: Function, segment: Segment, inbox: Inbox, row: Value, count: Value) -> None:
        sent, spikes = f.local_array(self.real, self.piece + LANES), self._counted(segment.amount)
        with f.when(spikes > 0):
            stamp, learner = segment.step + inbox.run.clock[0] + 1, _learner(segment.connection, inbox)
            self.code.transmit(learner, segment.source, spikes, stamp, row, count, sent)
            read = Reader(self.rows.form, segment.connection, inbox)
            read.columns["weights"] = sent + -row
            factor = segment.amount.astype(self.real) / spikes.astype(self.real)
            self.rows.deliver(segment, inbox, read, factor, row, count, self.piece)

    def learn(self, f: Function, connection: Connection, inbox: Inbox, step: Value) -> None:
        """After the rows of a step's spikes."""
        learner, stamp = _learner(connection, inbox), step + inbox.run.clock[0] + 1
        for source, amount in spikes_of(self.real, inbox, connection, step):
            with f.when(amount > 0):
                self.code.note(learner, source, self._counted(amount), stamp)
        if self.form.rule.hears_target:
            target = learner.target
            firsts = target.firsts + (step * target.members + inbox.member)
            for k in f.range(firsts[0], firsts[1]):
                neuron = target.neurons[k] - inbox.member * target.neuron_count
                with f.when(target.counts[k] > 0):
                    self.code.archive(learner, neuron, target.counts[k], stamp)
        with f.when(learner.broken):
            inbox.run.broken = 1


@cache
def _functions(form: Form, rows: RowForm, processor: Processor) -> dict[str, Place]:
    module = Module()
    code, names = _Code(module, form, rows), ("begin", "apply", "learn")
    for name in names:
        module.function(getattr(code, name), exported=True)
    return {name: place_of(module, name, processor) for name in names}


def describe_learners(
    image: Image,
    circuit: Circuit,
    connection: Synapses,
    rows: RowForm,
    target: Place,
    bounds: Sequence[int],
    processor: Processor,
) -> tuple[dict[str, Entry], dict[str, Place]]:
    """The fields that a plastic connection has beyond a static one's, and the places of its new state."""
    assert connection.plastic is not None
    (rule, parameters, state), table = connection.plastic, connection.table
    members = math.prod(circuit.populations[connection.target].spec.batch)
    arrays = arrays_of(table, parameters, state, (members, bounds[-1]))
    copied = [name for name in arrays if name.startswith(_COPIED)]
    results = {
        k: image.update(x)
        for k, x in arrays.items()
        if k.startswith(("rows.", "history.", "targets.settled"))
    }
    results |= {name: image.write(arrays[name].shape, arrays[name].dtype) for name in copied}
    sizes = {
        k: x.size * x.dtype.itemsize // members for k, x in arrays.items() if k in results or "shared." in k
    }

    def at_member(name: str, place: Place, member: int) -> Place:
        return place.after(member * sizes.get(name, 0))

    tasks = [(member, *ends) for member in range(members) for ends in pairwise(bounds)]
    learners = image.zeros(len(tasks) * _TaskLearner.size)
    for number, (member, first, end) in enumerate(tasks):
        own = {
            k: at_member(k, results[k] if k in results else image.read(x), member) for k, x in arrays.items()
        }
        own |= {name: image.scratch(sizes[name]) for name in copied if first}
        image.fill(
            learners.after(number * _TaskLearner.size),
            _TaskLearner,
            arrays=image.addresses(list(own.values())),
            originals=image.addresses([at_member(k, image.read(arrays[k]), member) for k in copied]),
            target=target,
            first=first,
            end=end,
            rows=len(table.targets),
            sources=len(table.starts) - 1,
            neurons=bounds[-1],
            depth=state.depth if state.history else 0,
            steps_per_tick=1 / circuit.ticks_per_step,
        )
    return {
        **_functions(form_of(rule, arrays), rows, processor),
        "learners": learners,
        "piece": _piece(rows),
    }, results
