"""Describes a population's tasks, each with its inboxes and its scratch memory."""

import math
from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

from ..._kernel import Place
from ..._neuron import count_current_ports, input_channels
from .buckets import CHUNK, RESERVE
from .circuit import Synapses, Trains
from .description import Description, require_array
from .layout import Connection, Fired, Inbox, Segments, Task
from .schedule import is_lazy

# Numbers that a task collects ahead of its neurons, which should stay in the cache. Stragglers fill their
# vectors better if there are several steps to draw on.
_INPUTS_AHEAD, _INPUTS_AHEAD_OF_STRAGGLERS, _STEPS_AHEAD_OF_STRAGGLERS = 1 << 10, 1 << 15, 4
_ON_THEIR_WAY = 0.04  # the share of the synapses for whose terms the buckets have room

Incoming = tuple[Synapses, Place]


class Records(NamedTuple):
    size: int  # bytes
    shared_size: int
    differing: int  # a bit set of the parameters that are in the records


class _Part(NamedTuple):
    number: int  # of the task, in its population
    member: int
    first: int
    end: int
    width: int  # its neurons, padded to whole vectors


def describe_tasks(
    description: Description,
    number: int,
    records: Records,
    rings: Sequence[Place | None],
    incoming: Sequence[Incoming],
) -> list[Place]:
    image, neurons, loop = (
        description.image,
        description.circuit.populations[number],
        description.codes[number].loop,
    )
    inboxes = [
        _Inboxes(description, number, ring, place, [pair for pair in incoming if pair[0].ring == ring])
        for ring, place in enumerate(rings)
    ]
    window, members, tasks = description.schedule.window, math.prod(neurons.spec.batch), list[Place]()
    for member, (first, end) in product(range(members), pairwise(description.schedule.bounds[number])):
        vectors = -(-(end - first) // loop.lanes)
        part = _Part(len(tasks), member, first, end, vectors * loop.lanes)
        inputs = part.width * sum(own.channels for own in inboxes if own.changes) or 1
        if loop.is_straight:
            depth = min(window, max(1, _INPUTS_AHEAD // inputs))
        else:
            depth = min(window, max(_STEPS_AHEAD_OF_STRAGGLERS, _INPUTS_AHEAD_OF_STRAGGLERS // inputs))
        task = image.add(
            Task,
            population=description.populations[number],
            weights=inboxes[0].add(part, depth),
            currents=inboxes[1].add(part, depth),
            member=member,
            first=first,
            count=end - first,
            vectors=vectors,
            depth=depth,
            differing=records.differing,
            block=image.scratch(loop.block_size),
            waiting=image.scratch(loop.block_size),
            records=image.scratch(vectors * records.size),
            shared=image.scratch(records.shared_size),
            probes=image.scratch(0 if neurons.probes is None else 4 * len(neurons.probes)),
            fired=image.scratch(window * part.width * Fired.size),
            unsorted=image.scratch(depth * part.width * Fired.size),
            noted=image.scratch(4 * depth * vectors),
            progress=image.scratch(4 * vectors),
            pending=image.scratch(4 * vectors),
            ready=image.scratch(4 << vectors.bit_length()),
            ready_mask=(1 << vectors.bit_length()) - 1,
        )
        tasks.append(task)
    return tasks


class _Inboxes:
    """What the inboxes of a population's tasks share, for its weights (ring 0) or its currents (ring 1)."""

    def __init__(
        self,
        description: Description,
        number: int,
        ring: int,
        place: Place | None,
        incoming: Sequence[Incoming],
    ) -> None:
        image, neurons = description.image, description.circuit.populations[number]
        self.description, self.place, self.size = description, place, math.prod(neurons.spec.varshape)
        self.channels = count_current_ports(neurons.spec) if ring else len(input_channels(neurons.spec))
        self.changes = place is not None or (ring == 1 and len(neurons.current) > 1)
        self.differs = self.changes or (ring == 1 and neurons.current.shape[2] > 1)
        self.longest, self.slots = max((c.longest for c, _ in incoming), default=0), 0
        if (array := neurons.rings[ring]) is not None:
            self.slots = array.shape[-3]
            shape = *neurons.spec.batch, max(self.slots, self.longest), self.channels, self.size
            require_array(array, description.real, *((n,) for n in shape))
        assert self.slots or not incoming

        self.eager = [c for c, _ in incoming if not is_lazy(c)]
        lazy = [place for c, place in sorted(incoming, key=lambda pair: -pair[0].longest) if is_lazy(c)]
        for rank, connection in enumerate(lazy):
            image.fill(connection, Connection, rank=rank)
        self.lists: dict[str, Place | int] = {
            "connections": image.addresses([place for _, place in incoming]),
            "connection_count": len(incoming),
            "lazy": image.addresses(lazy),
            "lazy_count": len(lazy),
        }

    def add(self, part: _Part, depth: int) -> Place:
        image, item, row = self.description.image, self.description.real.itemsize, self.channels * part.width
        inbox = image.add(
            Inbox,
            run=self.description.root,
            ring=self.place and self.place.after(part.member * self.slots * self.channels * self.size * item),
            slots=self.slots,
            clean_from=self.slots,
            channels=self.channels,
            neuron_count=self.size,
            member=part.member,
            number=part.number,
            first=part.first,
            count=part.end - part.first,
            width=part.width,
            first_share=part.first / self.size,
            end_share=part.end / self.size,
            inputs=image.scratch((depth if self.changes else 1) * row * item),
            input_stride=row * self.changes,
            neuron_mask=-self.differs,
            due=image.add(Segments) if self.changes else None,
            longest=self.longest,
            **self.lists,
        )
        if self.eager:
            self._add_buckets(inbox, (part.end - part.first) / self.size)
        return inbox

    def _add_buckets(self, inbox: Place, share: float) -> None:
        image, buckets = self.description.image, 1 << self.longest.bit_length()
        terms = share * sum(
            len(c.table.targets) * (c.longest if isinstance(c.source, Trains) else _ON_THEIR_WAY)
            for c in self.eager
        )
        filled = int(terms * (self.description.real.itemsize + 4)) // CHUNK
        chunks = min(2 * RESERVE + min(self.longest, 4096) + filled, 2**30 // CHUNK)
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
