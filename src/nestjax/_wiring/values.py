"""Values of synapses as users give them: one for all, one for each, or an initializer."""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import saiunit as u

from .._core import Shape, is_traced, is_trainable, magnitude, require, require_memory, unwrap
from .compiled import compiled_draw
from .initializers import Initializer, PairValues, fitted_to, padded, seeded, use_of
from .listing import Listing
from .plain_rules import EachPairOnce
from .rule import Pairs, in_threads, places_among


@dataclass(frozen=True, eq=False)
class SynapseValues:
    """Checked values that are fixed. With neither `numbers` nor an `initializer`, the table has them."""

    owner: str
    name: str
    unit: u.Unit
    sign: str | None
    numbers: np.ndarray | None = None
    initializer: Initializer | PairValues | None = None

    def given(self, value: object) -> "SynapseValues":
        """The same kind of value, with what the user gave."""
        if isinstance(value, PairValues) or (callable(value) and not is_trainable(value)):
            return replace(self, numbers=None, initializer=value)
        numbers = np.array(self._plain(value))
        if numbers.ndim != 2 or numbers.size == 1:  # a matrix may have entries that no synapse takes
            self._checked(numbers)
        return replace(self, numbers=numbers.reshape(()) if numbers.size == 1 else numbers, initializer=None)

    def _plain(self, value: object) -> np.ndarray:
        numbers = magnitude(self.owner, self.name, value, self.unit)
        if is_traced(numbers):
            raise ValueError(
                f"{self.owner}: {self.name} must be known now, but it is traced; to change or train it under "
                "jit or grad, pass connect a brainstate.ParamState and set its value."
            )
        given = unwrap(value)
        if self.unit is u.ms and getattr(u.get_mantissa(given), "dtype", None) == np.float32:
            return np.asarray(numbers, np.float32).astype(
                float
            )  # so that `to_ticks` allows for their rounding
        return np.asarray(numbers)

    def _checked(self, numbers: np.ndarray) -> np.ndarray:
        require(self.owner, self.name, numbers, self.unit, self.sign, "synapse")
        return numbers

    @property
    def shared(self) -> np.ndarray | None:
        """The one value of all synapses, if there is one."""
        return self.numbers if self.numbers is not None and self.numbers.ndim == 0 else None

    def fitted(self, listing: Listing, seed: int, pairs: Iterable[Pairs]) -> "SynapseValues":
        """As a scalar, a flat array in the rule's order, or a function that can be called block by block."""
        if self.initializer is not None:
            return self if isinstance(self.initializer, PairValues) else self._called(listing, seed, pairs)
        if self.numbers is None or self.shared is not None:
            return self
        places = places_in(self.owner, self.name, self.numbers.shape, listing)
        if places is None:
            return replace(self, numbers=self._checked(self.numbers).ravel())
        if isinstance(listing.rule, EachPairOnce):
            listing.rule.require_symmetric(self.owner, self.numbers, listing.ends)
        return replace(self, numbers=self._checked(self.numbers.ravel()[places]))

    def _called(self, listing: Listing, seed: int, pairs: Iterable[Pairs]) -> "SynapseValues":
        """Call an initializer now, unless it treats all elements alike."""
        assert callable(self.initializer)
        function, ends = fitted_to(self.initializer, listing.ends, listing.count), listing.ends
        if (
            isinstance(function, PairValues)
            or (use := use_of(function, len(listing.block_sizes))) == "blocks"
        ):
            return replace(self, initializer=function)
        shape = (len(ends.pre), len(ends.post)) if use == "matrix" else (listing.count,)
        what, fix = f"the initializer of {self.name}, for the shape {shape},", "give an array of the values"
        require_memory(self.owner, what, 24.0 * np.prod(shape, dtype=float), fix)
        with seeded(self._seed(seed, 0)):
            numbers = self._drawn(function(shape), shape)
        if use == "matrix":
            entries = [numbers[places_among(ends.pre, s), places_among(ends.post, t)] for s, t in pairs]
            numbers = np.concatenate([np.zeros(0), *entries])
        return replace(self, numbers=self._checked(np.array(numbers)), initializer=None)

    def _seed(self, seed: int, block: int) -> int:
        return zlib.crc32(f"{seed} {block} {self.name}s".encode()) >> 1

    def _drawn(self, value: object, shape: Shape) -> np.ndarray:
        numbers = self._plain(value)
        if numbers.shape not in (shape, (), (1,)):
            raise ValueError(
                f"{self.owner}: the function for {self.name} must give one value or the shape {shape}, "
                f"but it gave {numbers.shape}."
            )
        return np.broadcast_to(numbers, shape)

    def blocks(self, listing: Listing, seed: int, pairs: Iterable[Pairs]) -> Iterator[np.ndarray]:
        """The fitted values of each of the rule's blocks."""
        if isinstance(self.initializer, PairValues):
            for number, (sources, targets) in enumerate(pairs):
                if not len(sources):
                    yield np.zeros(0)
                    continue
                with seeded(self._seed(seed, number)):
                    ends = padded(sources), padded(targets)
                    value = self.initializer._at(listing.ends, *ends)
                yield self._checked(self._drawn(value, ends[0].shape)[: len(sources)])
        elif self.initializer is not None:
            yield from self._drawn_blocks(self.initializer, listing.block_sizes, seed)
        else:
            assert self.numbers is not None
            numbers, first = np.broadcast_to(self.numbers, listing.count), 0
            for count in listing.block_sizes:
                yield numbers[first : first + count]
                first += count

    def _drawn_blocks(
        self, function: Initializer, counts: tuple[int, ...], seed: int
    ) -> Iterator[np.ndarray]:
        if (compiled := compiled_draw(function)) is not None:

            def draw(number: int) -> np.ndarray:
                return self._checked(self._plain(compiled(self._seed(seed, number), counts[number])))

            yield from in_threads(draw, range(len(counts)))
            return
        for number, count in enumerate(counts):
            size = 1 << max(count - 1, 0).bit_length()  # JAX compiles anew for each size
            with seeded(self._seed(seed, number)):
                value = function((size,))
            yield self._checked(self._drawn(value, (size,))[:count])


def is_live(owner: str, name: str, given: object, unit: u.Unit) -> bool:
    """Whether a value must be read anew on every step, so that gradients reach it."""
    is_function = callable(given) or isinstance(given, PairValues)
    return is_trainable(given) or (not is_function and is_traced(magnitude(owner, name, given, unit)))


def places_in(owner: str, name: str, shape: Shape, listing: Listing) -> np.ndarray | None:
    """Each synapse's place in a flattened array of this shape; None if that is its own number."""
    natural = listing.rule.shape(listing.ends)
    if shape in ((), (1,), (listing.count,)):
        return None
    if shape == natural:
        return listing.rule.places(listing.ends)
    shapes = " or ".join(str(s) for s in dict.fromkeys(((listing.count,), natural)) if s)
    raise ValueError(
        f"{owner}: {name} has shape {shape}, but there are {listing.count} synapses; give one value, "
        f"an initializer, or the shape {shapes}."
    )
