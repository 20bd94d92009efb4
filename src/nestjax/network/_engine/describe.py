"""Describes a circuit in the structs of `layout`, calls the kernel, and collects its results."""

import math
from itertools import pairwise

import jax
import jax.numpy as jnp
import numpy as np

from ..._core import Numbers
from ..._kernel import Crowd, Image, Place, host
from ..._neuron import NeuronState, complete_state, count_current_ports, input_channels
from .._watch import SpikeList
from .buckets import CHUNK, RESERVE
from .circuit import Circuit, Draw, Firing, Given, Neurons, Outcome, Synapses, Trains
from .driver import driver_target
from .entries import describe_entries
from .layout import PADDING, Column, Connection, Fired, Inbox, Link, Population, Run, Segments, Series, Task
from .limits import SPARE_SPIKES, STEPS_PER_SPIKE
from .neurons import Fixed, NeuronCode, neuron_code, one_neuron, step_program
from .plastic import describe_learners
from .rows import RowForm, row_functions
from .schedule import is_lazy, plan
from .trains import draw_function

_INPUTS_AT_ONCE = 1 << 15  # numbers that a task collects ahead of its neurons; they should stay in the cache
_SECONDS_PER_CALL = 0.4  # machine code does not hear Ctrl-C, so that is how long it may have to wait
_ON_THEIR_WAY = 0.04  # the share of the synapses for whose terms the buckets have room


def run_circuit(circuit: Circuit, steps: jax.Array) -> Outcome:
    """Take at most `steps` steps."""
    return _Description(circuit, steps).call()


class _Description:
    def __init__(self, circuit: Circuit, steps: jax.Array) -> None:
        self.circuit, self.image = circuit, Image()
        self.real = circuit.populations[0].spec.dtype
        self.codes = [_code_of(population) for population in circuit.populations]
        self.schedule = plan(
            circuit, [c.loop.operations for c in self.codes], [c.loop.lanes for c in self.codes]
        )
        image = self.image
        self.root, self.taken = image.add(Run), image.write((), np.int32)
        self.populations = [image.add(Population) for _ in circuit.populations]
        self.learned: list[dict[str, Place]] = []
        self.connections = [self._connection(connection) for connection in circuit.connections]
        self.states: list[NeuronState] = []  # the leaves of these four are places, until the call
        self.rings: list[tuple[jax.Array | None, jax.Array | None]] = []
        self.spikes: list[SpikeList] = []
        self.samples: list[NeuronState | None] = []
        # Each thread starts on a run of tasks. In this order, a run is the same share of every population.
        tasks = sorted(
            ((k + 0.5) / len(own), task)
            for own in map(self._population, range(len(circuit.populations)))
            for k, task in enumerate(own)
        )
        image.fill(
            self.root,
            Run,
            wanted=image.read(jnp.asarray(steps, np.int32)),
            clock=image.read(jnp.asarray(circuit.clock, np.int32)),
            sample_rows=image.read(circuit.sample_rows),
            samples=circuit.samples,
            taken=self.taken,
            populations=image.addresses(self.populations),
            population_count=len(self.populations),
            tasks=image.addresses([task for _, task in tasks]),
            task_count=len(tasks),
            threads=self.schedule.threads,
            window=self.schedule.window,
            capacity=circuit.steps,
            nanoseconds=int(_SECONDS_PER_CALL * 1e9),
        )

    def call(self) -> Outcome:
        results = self.image.call(driver_target(self.real, host()))
        places = self.states, self.rings, self.spikes, self.samples, self.learned
        states, rings, spikes, samples, learned = jax.tree.map(
            results.get, places, is_leaf=lambda x: isinstance(x, Place)
        )
        states = [
            complete_state(p.spec, new, p.state)
            for p, new in zip(self.circuit.populations, states, strict=True)
        ]
        return Outcome(results[self.taken], states, rings, spikes, samples, learned)

    def _series(
        self, arrays: tuple[jax.Array, ...], members: int, third: int, draw: Draw | None = None
    ) -> Place:
        first = self.image.zeros(len(arrays) * Series.size)
        dtypes = [x.dtype for x in jax.tree.leaves(draw.operands)[-len(arrays) :]] if draw else [self.real]
        for k, (array, dtype) in enumerate(zip(arrays, dtypes, strict=True)):
            _require(array, dtype, *zip((1, 1, 1), (self.circuit.steps, members, third), strict=True))
            strides = [math.prod(array.shape[axis + 1 :]) * (array.shape[axis] > 1) for axis in range(3)]
            named = dict(zip(("step_stride", "member_stride", "stride"), strides, strict=True))
            self.image.fill(first.after(k * Series.size), Series, data=self.image.read(array), **named)
        return first

    def _connection(self, connection: Synapses) -> Place:
        image, table, source = self.image, connection.table, connection.source
        rows, sources = len(table.targets), len(table.starts) - 1
        members = math.prod(self.circuit.populations[connection.target].spec.batch)
        draw = source.draw if isinstance(source, Trains) else None
        columns = {
            "targets": table.targets,
            "weights": table.weights,
            "delays": None if is_lazy(connection) else table.delays,
            "channels": table.channels,
            "order": table.order if draw else None,
        }
        _require(table.starts, np.dtype(np.int32), (sources + 1,))
        present = {name: column for name, column in columns.items() if column is not None}
        for name, column in present.items():
            if column.ndim or name != "weights":
                _require(column, self.real if name == "weights" else column.dtype, (rows,))
        types = [np.dtype(c.dtype) if c is not None and c.ndim else None for c in columns.values()]
        form = RowForm._make((self.real, *types, is_lazy(connection), isinstance(source, Trains)))
        place = image.add(
            Connection,
            **row_functions(form, host()),
            **{name: image.read(column) for name, column in present.items()},
            starts=image.read(table.starts),
            rows=rows,
            target_bytes=form.targets.itemsize,
            source_count=sources,
            channel=connection.channels[0],
            negative_shift=connection.channels[1] - connection.channels[0],
            steps_per_tick=1 / self.circuit.ticks_per_step,
            shortest=connection.shortest,
            longest=connection.longest,
            is_lazy=form.is_lazy,
            piece=form.piece,
        )
        self.learned.append({})
        if connection.plastic:
            target, bounds = self.populations[connection.target], self.schedule.bounds[connection.target]
            fields, self.learned[-1] = describe_learners(
                image, self.circuit, connection, form, target, bounds, host()
            )
            image.fill(place, Connection, **fields)
        if isinstance(source, Firing):
            assert sources == math.prod(self.circuit.populations[source.population].spec.varshape)
            image.fill(
                place, Connection, population=self.populations[source.population], scaled=source.scaled
            )
        elif isinstance(source, Given):
            assert source.amounts.shape[-1] == sources
            image.fill(place, Connection, levels=self._series((source.amounts,), members, sources))
        else:
            tasks = members * (len(self.schedule.bounds[connection.target]) - 1)
            room = members * rows + tasks * PADDING
            image.fill(
                place,
                Connection,
                levels=self._series(
                    source.levels, members, 1 if draw else rows if source.by_row else sources, draw
                ),
                by_row=source.by_row,
                links=image.zeros(tasks * Link.size),
                factors=image.scratch(room * self.real.itemsize),
                **{name: image.scratch(4 * room) for name in ("places", "lags", "picks")},
            )
        if draw:
            function = draw_function(draw.loop, draw.operands, self.real, draw.monotone_below > 0, host())
            stream, below = image.read(draw.stream), draw.monotone_below
            image.fill(
                place, Connection, draw=function, stream=stream, total=draw.total, monotone_below=below
            )
        return place

    def _population(self, number: int) -> list[Place]:
        """Returns its tasks."""
        image, neurons, code = self.image, self.circuit.populations[number], self.codes[number]
        size, members = math.prod(neurons.spec.varshape), math.prod(neurons.spec.batch)
        place, bounds = self.populations[number], self.schedule.bounds[number]
        record_bytes, shared_bytes, differing = self._columns(number)
        timing = jax.tree.leaves(neurons.timing[1:])
        for array, k in zip(timing, jax.tree.leaves(code.numbers.timing), strict=True):
            _require(array, code.shapes[k].dtype, (self.circuit.steps,))
        probes = 0 if neurons.probes is None else len(neurons.probes)
        rings = [None if ring is None else image.update(ring) for ring in neurons.rings]
        self.rings.append(tuple(rings))  # type: ignore[arg-type]

        counts = len(input_channels(neurons.spec)), count_current_ports(neurons.spec)
        changes = [rings[0] is not None, rings[1] is not None or len(neurons.current) > 1]
        lists = [self._connections_into(number, ring) for ring in (0, 1)]
        tasks: list[Place] = []
        for member in range(members):
            for first, end in pairwise(bounds):
                vectors = -(-(end - first) // code.loop.lanes)
                width = vectors * code.loop.lanes
                per_step = width * sum(
                    count * changing for count, changing in zip(counts, changes, strict=True)
                )
                depth = min(
                    self.schedule.window,
                    max(
                        1 if code.loop.is_straight else 4,
                        _INPUTS_AT_ONCE // 32**code.loop.is_straight // (per_step or 1),
                    ),
                )
                inboxes = []
                for ring, channels in enumerate(counts):
                    inbox = image.add(
                        Inbox,
                        run=self.root,
                        channels=channels,
                        neuron_count=size,
                        member=member,
                        number=len(tasks),
                        first=first,
                        count=end - first,
                        width=width,
                        first_share=first / size,
                        end_share=end / size,
                        inputs=image.scratch(
                            (depth if changes[ring] else 1) * channels * width * self.real.itemsize
                        ),
                        input_stride=channels * width * changes[ring],
                        neuron_mask=-(changes[ring] or (ring == 1 and neurons.current.shape[2] > 1)),
                        due=image.add(Segments) if changes[ring] else None,
                        **lists[ring],
                    )
                    self._attach_ring(inbox, number, ring, rings[ring], member, (end - first) / size)
                    inboxes.append(inbox)
                task = image.add(
                    Task,
                    population=place,
                    weights=inboxes[0],
                    currents=inboxes[1],
                    member=member,
                    first=first,
                    count=end - first,
                    vectors=vectors,
                    depth=depth,
                    differing=differing,
                    block=image.scratch(code.loop.block_size),
                    waiting=image.scratch(code.loop.block_size),
                    records=image.scratch(vectors * record_bytes),
                    shared=image.scratch(shared_bytes),
                    probes=image.scratch(4 * probes),
                    fired=image.scratch(self.schedule.window * width * Fired.size),
                    unsorted=image.scratch(depth * width * Fired.size),
                    noted=image.scratch(4 * depth * vectors),
                    progress=image.scratch(4 * vectors),
                    pending=image.scratch(4 * vectors),
                    ready=image.scratch(4 << vectors.bit_length()),
                    ready_mask=(1 << vectors.bit_length()) - 1,
                )
                tasks.append(task)
        image.fill(
            place,
            Population,
            run=code.address,
            neuron_count=size,
            members=members,
            lanes=code.loop.lanes,
            record_bytes=record_bytes,
            timing=image.addresses([image.read(array) for array in timing]),
            current=self._series((neurons.current,), members, size),
            probes=None if neurons.probes is None else image.read(neurons.probes),
            probe_count=probes,
            tasks=image.addresses(tasks),
            parts=len(bounds) - 1,
            merged=image.zeros(8 * len(tasks)),
        )
        self._spike_list(number)
        return tasks

    def _columns(self, number: int) -> tuple[int, int, int]:
        """Returns the sizes of a record and of the shared one, and the bit set of differing operands."""
        image, neurons, code = self.image, self.circuit.populations[number], self.codes[number]
        spec, state = neurons.spec, neurons.state._replace(refractory=None, key=None)
        size, members = math.prod(spec.varshape), math.prod(spec.batch)
        states, tree = jax.tree.flatten(state)
        recorded = [*states, *jax.tree.leaves(neurons.state.key)]  # always in the records, and first there
        arrays = [*recorded, *jax.tree.leaves(Fixed(neurons.parameters, neurons.timing.dt))]
        wanted = [False] * len(states) if neurons.sampled is None else jax.tree.leaves(neurons.sampled)
        first, used, differing = image.zeros(len(arrays) * Column.size), {True: 0, False: 0}, 0
        results, samples = [], []
        for k, array in enumerate(arrays):
            one, is_state = code.shapes[k], k < len(states)
            array, entries = jnp.asarray(array, one.dtype), None
            if k in code.counters:
                entries, array = (
                    describe_entries(image, spec, array),
                    jnp.zeros((*spec.varshape, 1), one.dtype),
                )
            outer = array.shape[: array.ndim - one.ndim]
            differs = k < len(recorded) or bool(outer)
            if outer not in ((), spec.varshape, spec.shape) or (k < len(recorded) and outer != spec.shape):
                array, outer = jnp.broadcast_to(array, spec.shape + one.shape), spec.shape
            _require(array, one.dtype, *((n,) for n in outer + one.shape))
            data, sampled = image.update(array) if is_state else image.read(array), None
            if is_state:
                if wanted[k] and neurons.probes is not None:
                    sampled = image.write(
                        (self.circuit.samples, members, len(neurons.probes), *one.shape), one.dtype
                    )
                results.append(data)
                samples.append(sampled)
            elif differs and k >= len(recorded):
                differing |= code.loop.bit(k)
            image.fill(
                first.after(k * Column.size),
                Column,
                data=data,
                item=code.items[k],
                differs=differs,
                member_stride=size * (outer == spec.shape),
                offset=used[differs],
                samples=sampled,
                entries=entries,
            )
            used[differs] += code.loop.lanes * code.items[k]
        self.states.append(jax.tree.unflatten(tree, results))
        self.samples.append(None if neurons.probes is None else jax.tree.unflatten(tree, samples))
        image.fill(
            self.populations[number],
            Population,
            columns=first,
            column_count=len(arrays),
            state_count=len(states),
        )
        return used[True] + -used[True] % 64, used[False], differing

    def _incoming(self, number: int, ring: int) -> list[tuple[Synapses, Place]]:
        pairs = zip(self.circuit.connections, self.connections, strict=True)
        return [(c, place) for c, place in pairs if (c.target, c.ring) == (number, ring)]

    def _connections_into(self, number: int, ring: int) -> dict[str, Place | int]:
        incoming = self._incoming(number, ring)
        lazy = [place for c, place in sorted(incoming, key=lambda pair: -pair[0].longest) if is_lazy(c)]
        for rank, place in enumerate(lazy):
            self.image.fill(place, Connection, rank=rank)
        return {
            "connections": self.image.addresses([place for _, place in incoming]),
            "connection_count": len(incoming),
            "lazy": self.image.addresses(lazy),
            "lazy_count": len(lazy),
            "longest": max((c.longest for c, _ in incoming), default=0),
        }

    def _attach_ring(
        self, inbox: Place, number: int, ring: int, place: Place | None, member: int, share: float
    ) -> None:
        image, neurons = self.image, self.circuit.populations[number]
        array, incoming = neurons.rings[ring], [c for c, _ in self._incoming(number, ring)]
        if array is None or place is None:
            assert not incoming
            return
        slots, longest = array.shape[-3], max((c.longest for c in incoming), default=0)
        channels = count_current_ports(neurons.spec) if ring else len(input_channels(neurons.spec))
        shape = *neurons.spec.batch, max(slots, longest), channels, math.prod(neurons.spec.varshape)
        _require(array, self.real, *((n,) for n in shape))
        member_bytes = math.prod(array.shape[-3:]) * self.real.itemsize
        image.fill(inbox, Inbox, ring=place.after(member * member_bytes), slots=slots, clean_from=slots)
        if eager := [c for c in incoming if not is_lazy(c)]:
            terms = sum(
                len(c.table.targets) * (c.longest if isinstance(c.source, Trains) else _ON_THEIR_WAY)
                for c in eager
            )
            chunks = min(2 * RESERVE + min(longest, 4096) + int(12 * share * terms) // CHUNK, 2**30 // CHUNK)
            buckets = 1 << longest.bit_length()
            image.fill(
                inbox,
                Inbox,
                outgoing=image.add(Segments),
                pool=image.scratch(chunks * CHUNK),
                heads=image.scratch(4 * buckets),
                cursors=image.scratch(4 * buckets),
                following=image.scratch(4 * chunks),
                bucket_mask=buckets - 1,
                freed=-1,
                spare=chunks,
            )

    def _spike_list(self, number: int) -> None:
        image, neurons, code = self.image, self.circuit.populations[number], self.codes[number]
        spec, steps, window = neurons.spec, self.circuit.steps, self.schedule.window
        size = math.prod(spec.shape)
        room = size * min(steps, window + max(-(-steps // STEPS_PER_SPIKE), SPARE_SPIKES // size))
        columns = [image.write((room,), np.int32) for _ in range(3)]
        offsets, length = (
            image.write((room,), self.real) if spec.has_offsets else None,
            image.write((), np.int32),
        )
        self.spikes.append(SpikeList._make((*columns, offsets, length)))

        def in_record(name: str | None) -> int:
            variables = code.numbers.state.variables
            return code.offsets[jax.tree.leaves(variables[name])[0]] if name and name in variables else -1

        image.fill(
            self.populations[number],
            Population,
            **dict(zip(("steps", "neurons", "counts"), columns, strict=True)),
            firsts=image.scratch(4 * (steps * math.prod(spec.batch) + 1)),
            offsets=offsets,
            scales=image.scratch(room * self.real.itemsize) if neurons.scale else None,
            offset_at=in_record("last_spike_offset"),
            scale_at=in_record(neurons.scale),
            length=length,
            room=room,
        )


def _code_of(neurons: Neurons) -> NeuronCode:
    program = step_program(one_neuron(neurons.spec))
    assert program is not None
    crowd = Crowd.of(math.prod(neurons.spec.varshape))
    return neuron_code(program, host(), tuple(neurons.spec.schema.indexed.items()), crowd)


def _require(array: Numbers, dtype: np.dtype, *extents: tuple[int, ...]) -> None:
    """The machine code trusts the types and shapes of its arrays."""
    fits = array.ndim == len(extents) and all(
        n in allowed for n, allowed in zip(array.shape, extents, strict=True)
    )
    if array.dtype != dtype or not fits:
        raise TypeError(
            f"The engine needs {dtype} with the extents {extents}, but got {array.dtype}{array.shape}."
        )
