"""Values of synapses as users give them: one for all, one for each, or an initializer."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

import brainstate
import jax
import numpy as np
import saiunit as u

from .._core import Shape, is_traced, is_trainable, magnitude, require
from .initializers import Initializer
from .listing import Listing


@dataclass(frozen=True, eq=False)
class SynapseValues:
    """Checked values that are fixed. With neither `numbers` nor an `initializer`, the table has them."""

    owner: str
    name: str
    unit: u.Unit
    sign: str | None
    numbers: np.ndarray | None = None
    initializer: Initializer | None = None

    def given(self, value: object) -> "SynapseValues":
        """The same kind of value, with what the user gave."""
        if callable(value) and not is_trainable(value):
            return replace(self, numbers=None, initializer=value)
        numbers = np.array(self._checked(value))
        return replace(self, numbers=numbers.reshape(()) if numbers.size == 1 else numbers, initializer=None)

    def _checked(self, value: object) -> np.ndarray:
        numbers = magnitude(self.owner, self.name, value, self.unit)
        if is_traced(numbers):
            raise ValueError(
                f"{self.owner}: {self.name} must be known now, but it is traced; to change or train it under "
                "jit or grad, pass connect a brainstate.ParamState and set its value."
            )
        numbers = np.asarray(numbers)
        require(self.owner, self.name, numbers, self.unit, self.sign, "synapse")
        return numbers

    @property
    def shared(self) -> np.ndarray | None:
        """The one value of all synapses, if there is one."""
        return self.numbers if self.numbers is not None and self.numbers.ndim == 0 else None

    def fitted(self, listing: Listing) -> "SynapseValues":
        """With an array flattened into the rule's order."""
        if self.numbers is None or self.shared is not None:
            return self
        places = places_in(self.owner, self.name, self.numbers.shape, listing)
        return replace(self, numbers=self.numbers.ravel() if places is None else self.numbers.ravel()[places])

    def blocks(self, listing: Listing, seed: int) -> Iterator[np.ndarray]:
        """The values of each of the rule's blocks."""
        first = 0
        for number, count in enumerate(listing.block_sizes):
            if self.initializer is None:
                assert self.numbers is not None
                yield np.broadcast_to(self.numbers, listing.count)[first : first + count]
            else:
                padded = 1 << max(count - 1, 0).bit_length()  # JAX compiles anew for each size
                block_seed = zlib.crc32(f"{seed} {number} {self.name}s".encode()) >> 1
                with brainstate.random.seed_context(block_seed), jax.ensure_compile_time_eval():
                    drawn = self._checked(self.initializer((padded,)))
                yield np.broadcast_to(drawn, padded)[:count]
            first += count


def is_live(owner: str, name: str, given: object, unit: u.Unit) -> bool:
    """Whether a value must be read anew on every step, so that gradients reach it."""
    return is_trainable(given) or (not callable(given) and is_traced(magnitude(owner, name, given, unit)))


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
