"""Keeps each generator's checked data for as long as its arguments have the same contents."""

from collections.abc import Callable, Iterable
from typing import Generic, TypeVar
from weakref import WeakKeyDictionary

import jax
import numpy as np
import saiunit as u

from .._core import Numbers, eagerly, is_traced, unwrap

T = TypeVar("T")


class Memo(Generic[T]):
    """Lies beside the generators, so that a copy, a pickle or a split into a tree carries none of it."""

    def __init__(self) -> None:
        self._latest: WeakKeyDictionary[object, tuple[object, T]] = WeakKeyDictionary()

    def get(
        self, generator: object, settings: object, arguments: Iterable[object], make: Callable[[], T]
    ) -> T:
        """What `make` gives. Comparing the contents of the `arguments` catches edits in place too."""
        key = settings, [_contents(value) for value in arguments]
        latest = self._latest.get(generator)
        if latest is not None and latest[0] == key:
            return latest[1]
        made = make()
        if not any(map(is_traced, jax.tree.leaves(made))):
            self._latest[generator] = key, made
        return made


def on_device(tree: T, dtype: np.dtype) -> T:
    """A copy of a tree of arrays, with its real numbers as `dtype`."""

    def converted(numbers: Numbers) -> Numbers:
        wanted = dtype if np.issubdtype(numbers.dtype, np.floating) else numbers.dtype
        if is_traced(numbers):
            return numbers.astype(wanted)
        with eagerly():
            placed: jax.Array = jax.device_put(np.array(numbers, wanted))
        return placed

    result: T = jax.tree.map(converted, tree)
    return result


def _contents(value: object) -> object:
    """Equal for equal values. What cannot be compared, such as a tracer, equals nothing."""
    if value is None or isinstance(value, (float, int)):
        return value
    if isinstance(value, u.Quantity):
        return value.unit, _contents(value.mantissa)
    if isinstance(value, (list, tuple)):
        return [_contents(entry) for entry in value]
    if (inner := unwrap(value)) is not value:
        return _contents(inner)
    if is_traced(value) or (numbers := np.asarray(value)).dtype.hasobject:
        return object()
    return numbers.dtype, numbers.shape, numbers.tobytes()
