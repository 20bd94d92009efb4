"""Parts of populations, as `population[:100]` gives them."""

import math
from typing import Any

import numpy as np


class Selection:
    """Some members of a population, by their flat indices."""

    population: Any
    indices: np.ndarray

    def __init__(self, population: Any, indices: np.ndarray) -> None:
        self.__dict__.update(population=population, indices=indices)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(
            f"{type(self.population).__name__}: a slice only picks members to connect or record; "
            f"assign {name} on the population, with a value for each member."
        )

    @classmethod
    def of(cls, given: Any) -> "Selection":
        return given if isinstance(given, Selection) else cls(given, np.arange(math.prod(given.varshape)))

    def __len__(self) -> int:
        return len(self.indices)

    def __getitem__(self, index: Any) -> "Selection":
        return _select(self.population, self.indices, index)

    def __repr__(self) -> str:
        return f"{len(self)} of {type(self.population).__name__}({self.population.varshape})"


class Sliceable:
    """Lets a population be indexed like an array of its shape."""

    varshape: Any
    __iter__ = None  # or Python would iterate by indexing

    def __getitem__(self, index: Any) -> Selection:
        """Some of the members, to connect or to record."""
        return _select(self, np.arange(math.prod(self.varshape)).reshape(self.varshape or 1), index)


def _select(population: Any, available: np.ndarray, index: Any) -> Selection:
    owner = type(population).__name__
    # NumPy would clip a slice that runs past the end, and so hide a wrong size.
    for part, size in zip(index if isinstance(index, tuple) else (index,), available.shape, strict=False):
        if part is Ellipsis:
            break
        if isinstance(part, slice) and any(
            end is not None and abs(end) > size for end in (part.start, part.stop)
        ):
            raise IndexError(
                f"{owner}: the slice {part.start}:{part.stop} is out of range for {size} members."
            )
    try:
        indices = np.ravel(available[index])
    except IndexError as error:
        raise IndexError(f"{owner}: the selection is out of range or no index ({error}).") from None
    if not len(indices) or len(np.unique(indices)) < len(indices):
        raise ValueError(f"{owner}: a selection needs one or more members, each once, but got {index!r}.")
    return Selection(population, indices)


def checked_indices(owner: str, name: str, given: Any, size: float = math.inf) -> np.ndarray:
    """A list of indices, counted from 0."""
    indices = np.atleast_1d(np.asarray(given))
    if indices.ndim != 1 or (indices.size and indices.dtype.kind not in "iu"):
        raise TypeError(f"{owner}: {name} must be a list of integers, but got {given!r}.")
    if (outside := (indices < 0) | (indices >= size)).any():
        valid = "0 or more" if size == math.inf else f"from 0 to {size - 1}"
        raise IndexError(f"{owner}: {name} must be {valid}, but {indices[outside][0]} is out of range.")
    return indices.astype(np.int64)


def population_shape(owner: str, in_size: Any, name: str = "in_size") -> tuple[int, ...]:
    shape = () if in_size is None else tuple(in_size) if isinstance(in_size, (tuple, list)) else (in_size,)
    if not all(isinstance(n, (int, np.integer)) and not isinstance(n, bool) for n in shape):
        raise TypeError(f"{owner}: {name} must be an int, a tuple of ints or None, but got {in_size!r}.")
    if not all(n > 0 for n in shape):
        raise ValueError(f"{owner}: {name} must be positive, but got {in_size!r}.")
    return tuple(map(int, shape))
