"""The machine code that takes a piece of one source's rows through a rule, a vector at a time.

The rows' targets have spiked different numbers of times. So round j first lists the rows that have a j-th
entry to catch up with. The lists are then worked off from the last to the first, and vectors stay full.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import cast

import numpy as np

from ..._kernel import (
    Pointer,
    Value,
    Variable,
    delay_in_steps,
)
from ...synapses import COUNT, STAMP, Arrival, Site
from .form import INT32, Arrays, Form, Learner, Vectors, formulas_of

PIECE = 1008  # the most rows in one visit
LANES = 16
_LISTED = 1 << 16  # room for the lists of all rounds
_GROUP = 8

Load = Callable[[Pointer], Value]


class Visit:
    """Writes the code for a piece of one source's rows, which are numbered from the piece's start."""

    def __init__(self, form: Form, learner: Learner, source: Value, stamp: Value, row: Value) -> None:
        self.f, self.learner, self.stamp, self.row = learner.f, learner, stamp.astype(INT32), row
        self.formulas, self.arrays = formulas_of(form.rule), Arrays(form, learner)
        self.source = {name: column[source] for name, column in self.arrays.sources.items()}
        self.columns = {name: column + row for name, column in self.arrays.rows.items()}
        self.varying = {name: column + row for name, column in self.arrays.varying.items()}
        # For each row: where in the history its newest arrival is, the last stamp it has seen, and its delay.
        self.places, self.seen, self.delays = (self.f.local_array(INT32, PIECE + LANES) for _ in range(3))

    def _loaded(self, load: Load) -> tuple[Vectors, Vectors]:
        """The rows and their parameters."""
        p = self.arrays.first_parameters | {name: load(column) for name, column in self.varying.items()}
        return {name: load(column) for name, column in self.columns.items()}, p

    def _site(self, row: Vectors, p: Vectors) -> Site:
        return Site._make((row, self.source, p))

    def _arrival(self, places: Sequence[Value], load: Load) -> Arrival:
        entry = {name: _gathered(column, places) for name, column in self.arrays.history.items()}
        delay = load(self.delays) if self.arrays.delay is None else self.arrays.delay
        return Arrival._make((entry, entry[STAMP] + delay))

    def catch_up(self, count: Value) -> None:
        f, neurons, lists = self.f, self.learner.neurons, self.f.local_array(np.uint16, _LISTED + LANES)
        stamps, size = self.arrays.history[STAMP], self.learner.depth * neurons
        most = f.integer(_LISTED) // (self.learner.depth + 1) - 1
        for first in f.range(0, count, most):
            # Each list is followed by its length.
            start, end, offset = f.variable(0), f.variable(0), f.variable(0)

            def append(found: list[tuple[Value, Value]], end: Variable[Value] = end) -> None:
                for k, is_pending in found:
                    lists[end.value] = k
                    end.value += is_pending.astype(np.int64)

            for group in f.groups((count - first).minimum(most), _GROUP):
                for column in (*self.columns.values(), *self.varying.values()):
                    (column + first + group[0]).prefetch()
                append([(first + k, self._locate(first + k, size - neurons)) for k in group])
            with f.loop():
                previous, length = lists + start.value, end.value - start.value
                f.break_if(length == 0)
                lists[end.value] = length
                end.value += 1
                start.value = end.value
                offset.value += neurons
                for group in f.groups(length, _GROUP):
                    places = [(k, self.places[k] + offset.value) for k in (previous[j] for j in group)]
                    append(
                        [(k, (at < size) & (stamps[at.minimum(size - 1)] > self.seen[k])) for k, at in places]
                    )
            with f.loop():
                f.break_if(end.value == 0)
                length = f.integer(lists[end.value - 1])
                end.value -= length + 1
                offset.value -= neurons
                self._post(lists + end.value, length, offset.value)

    def _locate(self, k: Value, last_level: Value) -> Value:
        """Fill in a row's notes, and tell whether it has anything to catch up with."""
        f, arrays, learner = self.f, self.arrays, self.learner
        assert arrays.settled is not None
        stamps, delay, target = arrays.history[STAMP], arrays.delay, f.integer(arrays.targets[self.row + k])
        with f.when(~target.below(learner.neurons), rarely=True):
            learner.broken = 1
            f.return_()
        if delay is None:
            self.delays[k] = delay = delay_in_steps(arrays.ticks[self.row + k], arrays.steps_per_tick)
        place, fired = f.variable(target), f.variable(stamps[target])
        with f.when(fired.value > self.stamp - delay, rarely=True), f.loop():
            place.value += learner.neurons
            fired.value = stamps[place.value]
            f.break_if((fired.value <= self.stamp - delay) | (place.value >= last_level))
        seen = self.source[STAMP].maximum(arrays.settled[target]) - delay
        self.places[k], self.seen[k] = place.value, seen
        return fired.value > seen

    def _post(self, listed: Pointer, length: Value, offset: Value) -> None:
        f, last = self.f, self.f.local_array(np.uint16, LANES)
        for first in f.range(0, length, LANES):
            # Idle lanes repeat the first, and store what it stores.
            some = (listed + first).load(LANES)
            last.store(_lanes_below(length - first).where(some, listed[first]))
            rows = [f.integer(last[lane]) for lane in range(LANES)]
            load = partial(_gathered, indices=rows)
            places = [self.places[k] + offset for k in rows]
            (own, p), arrival = self._loaded(load), self._arrival(places, load)
            row, repeat = {k: f.variable(x) for k, x in own.items()}, f.variable(f.constant(0, INT32))
            count = cast(Value, arrival.entry[COUNT])
            with f.loop():
                old = {name: variable.value for name, variable in row.items()}
                new = self.formulas.post(f, self._site(old, p), arrival, repeat.value)
                for name, variable in row.items():
                    variable.value = (count > repeat.value).where(new[name], old[name])
                repeat.value += 1
                f.break_if((count > repeat.value).bits() == 0)
            for name, variable in row.items():
                _scatter(self.columns[name], rows, variable.value)

    def in_vectors(self, count: Value, change: Callable[[Value, Vectors, Vectors, Load], Vectors]) -> None:
        """Give all rows the values `change(first, rows, p, load)`, without touching any beyond them."""
        f = self.f
        for first in f.range(0, count, LANES):
            is_whole = first + LANES <= count

            def load(column: Pointer, first: Value = first, is_whole: Value = is_whole) -> Value:
                vector = f.variable(column[first].splat(LANES))
                for whole in f.branches(is_whole):
                    if whole:
                        vector.value = (column + first).load(LANES)
                    else:
                        stage = f.local_array(column.dtype, LANES)
                        stage.store(vector.value)
                        stage.copy_from(column + first, count - first)
                        vector.value = stage.load(LANES)
                return vector.value

            new = change(first, *self._loaded(load), load)
            for whole in f.branches(is_whole):
                for name, column in self.columns.items():
                    stage = column + first if whole else f.local_array(column.dtype, LANES)
                    stage.store(new[name].splat(LANES))
                    if not whole:
                        (column + first).copy_from(stage, count - first)

    def fire(self, count: Value, spikes: Value, sent: Pointer) -> None:
        f = self.f
        if self.arrays.history:
            (self.places + count).clear(LANES)

        def change(first: Value, own: Vectors, p: Vectors, load: Load) -> Vectors:
            places = [self.places[first + lane] for lane in range(LANES)]
            last = self._arrival(places, load) if self.arrays.history else None
            row, total = (
                {k: f.variable(x) for k, x in own.items()},
                f.variable(f.constant(0, sent.dtype, LANES)),
            )
            for repeat in f.range(spikes):
                old = {name: variable.value for name, variable in row.items()}
                arguments = self._site(old, p), last, self.stamp, repeat.astype(INT32)
                drawn: list[Value] = []
                for number, odds in enumerate(self.formulas.odds):
                    drawn.append(self._draw(number, old, repeat, *odds(f, *arguments, drawn)))
                new, amount = self.formulas.pre(f, *arguments, drawn)
                for name, variable in row.items():
                    variable.value = new[name].splat(LANES)
                total.value += amount
            (sent + first).store(total.value)
            return {name: variable.value for name, variable in row.items()}

        self.in_vectors(count, change)

    def _draw(self, number: int, row: Vectors, repeat: Value, trials: Value, chance: Value) -> Value:
        f, key = self.f, self.arrays.key
        assert key is not None
        trial, successes = f.variable(f.constant(0, INT32)), f.variable(f.constant(0, INT32, LANES))
        with f.loop():
            running = trials > trial.value
            f.break_if(running.bits() == 0)
            names = [key[0], key[1]], self.stamp, repeat.astype(INT32), row, trial.value + (number << 24)
            successes.value += (running & self.formulas.succeeds(f, *names, chance)).astype(INT32)
            trial.value += 1
        return successes.value.astype(chance.dtype)

    def modulate(self, count: Value, arrived: Value) -> None:
        more = self.stamp, arrived.astype(INT32)
        self.in_vectors(
            count, lambda _, row, p, __: self.formulas.modulated(self.f, self._site(row, p), *more)
        )


def _lanes_below(count: Value) -> Value:
    return count.f.table(np.arange(LANES, dtype=np.int16)).load(LANES) < count.astype(np.int16)


def _scatter(column: Pointer, indices: Sequence[Value], vector: Value) -> None:
    for lane, index in enumerate(indices):
        column[index] = vector.shuffle([lane])


def _packed(values: Sequence[Value]) -> Value:
    """Numbers as a vector."""
    vector = Value(values[0].f, "poison", values[0].dtype, len(values))
    for lane, value in enumerate(values):
        vector = vector.renamed(vector.f.let(f"insertelement {vector}, {value}, i32 {lane}"))
    return vector


def _gathered(column: Pointer, indices: Sequence[Value]) -> Value:
    return _packed([column[index] for index in indices])
