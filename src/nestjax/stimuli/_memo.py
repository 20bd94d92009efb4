"""Keeps each generator's checked data for as long as its arguments have the same contents."""

from collections.abc import Callable, Iterable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import jax
import numpy as np
import saiunit as u

from .._core import Numbers, eagerly, is_traced, unwrap
from ._kind import GeneratorData


class Prepared(NamedTuple):
    data: GeneratorData
    cells: int


# Beside the generators, so that a copy, a pickle or a split into a tree carries none of it.
_LATEST: WeakKeyDictionary[object, tuple[object, Prepared]] = WeakKeyDictionary()


def remembered(
    generator: object,
    dtype: np.dtype,
    settings: object,
    arguments: Iterable[object],
    prepare: Callable[[], Prepared],
) -> Prepared:
    """What `prepare` gives, with real numbers as `dtype`. Comparing contents catches edits in place too."""
    key = settings, dtype, [_contents(value) for value in arguments]
    latest = _LATEST.get(generator)
    if latest is not None and latest[0] == key:
        return latest[1]

    def converted(numbers: Numbers) -> Numbers:
        wanted = dtype if np.issubdtype(numbers.dtype, np.floating) else numbers.dtype
        if is_traced(numbers):
            return numbers.astype(wanted)
        with eagerly():
            on_device: jax.Array = jax.device_put(np.array(numbers, wanted))
        return on_device

    data, cells = prepare()
    prepared = Prepared(jax.tree.map(converted, data), cells)
    if not any(map(is_traced, jax.tree.leaves(prepared))):
        _LATEST[generator] = key, prepared
    return prepared


def _contents(value: object) -> object:
    """Equal for equal values. What cannot be compared, such as a function, equals nothing."""
    value = unwrap(value)
    if value is None or isinstance(value, (float, int)):
        return value
    if isinstance(value, u.Quantity):
        return value.unit, _contents(value.mantissa)
    if isinstance(value, (list, tuple)):
        return [_contents(entry) for entry in value]
    if is_traced(value) or callable(value) or (numbers := np.asarray(value)).dtype.hasobject:
        return object()
    return numbers.dtype, numbers.shape, numbers.tobytes()
