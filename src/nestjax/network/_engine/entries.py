"""Long lists among the parameters, of which each step of a neuron sees one entry."""

import math

import jax
import jax.numpy as jnp
import numpy as np

from ..._kernel import Image, Place, Pointer, Value
from ..._neuron import NeuronSpec
from .layout import Column, Entries, Task


def describe_entries(image: Image, spec: NeuronSpec, lists: jax.Array) -> Place:
    """`lists` has the entries on its last axis. Before that it has no axes, or broadcasts to the neurons."""
    length, place = lists.shape[-1], image.add(Entries)
    if lists.shape[:-1] not in ((), spec.varshape):
        lists = jnp.broadcast_to(lists, (*spec.shape, length))
    image.fill(
        place,
        Entries,
        data=image.read(lists),
        length=length,
        stride=length * (lists.ndim > 1),
        member_stride=length * math.prod(spec.varshape) * (lists.ndim > 1 + len(spec.varshape)),
    )
    return place


def pick_entries(
    task: Task, column: Column, record: Pointer, first: Value, used: Pointer, lanes: int
) -> None:
    """Put the next entries into the record that begins with the neuron `first`. `used` has their counts."""
    f, entries = task.f, column.entries
    data, picked = entries.data.cast(used.dtype), (record + column.offset).cast(used.dtype)
    stride, end, last = entries.stride, entries.length - 1, task.count - 1
    own = data + (task.member * entries.member_stride + task.first * stride)
    for lane in f.range(lanes):
        # A count is a state that anyone may assign, so even NaN must give an index within the list.
        count = used[lane]
        index = ((count >= 0) & (count < 2.0**62)).where(count, 0).astype(np.int64).minimum(end)
        picked[lane] = own[(first + lane).minimum(last) * stride + index]
