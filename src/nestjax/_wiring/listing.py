"""A rule with its ends and its seed: all that is needed to list a connection's pairs again."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import brainstate
import jax
import jax.numpy as jnp
import numpy as np

from .._core import is_traced
from .rule import Ends, Pairs, Rule


@dataclass(frozen=True, eq=False)
class Listing:
    rule: Rule
    ends: Ends
    sizes: tuple[int, int]  # of the two whole populations
    seed: int
    block_sizes: tuple[int, ...]
    fan_out: np.ndarray  # the number of synapses of each source
    checksum: int
    is_sorted: bool  # whether the rule's order is that of the table

    @property
    def count(self) -> int:
        return sum(self.block_sizes)

    def pairs(self) -> Iterator[Pairs]:
        """Blocks of flat indices into the two populations, in the rule's order."""
        for sources, targets in self.rule._synapses(self.ends, self.seed):
            yield sources.astype(np.int64, copy=False), targets.astype(np.int64, copy=False)


def survey(
    rule: Rule, ends: Ends, sizes: tuple[int, int], seed: int, keep: bool
) -> tuple[Listing, list[Pairs]]:
    """Count the synapses. With `keep`, also return the pairs, so that they need not be drawn again."""
    block_sizes, kept = [], []
    fan_out, checksum, is_sorted, last_key = np.zeros(sizes[0], np.int64), 0, True, 0
    for sources, targets in rule._synapses(ends, seed):
        block_sizes.append(len(sources))
        keys = np.multiply(sources, sizes[1], dtype=np.int64).astype("<i8", copy=False)
        keys += targets
        checksum = zlib.crc32(keys.data, checksum)
        if is_sorted and len(keys):
            is_sorted, last_key = bool(keys[0] >= last_key and (keys[1:] >= keys[:-1]).all()), keys[-1]
        if is_sorted and len(keys):
            first, last = int(sources[0]), int(sources[-1])
            fan_out[first : last + 1] += np.diff(
                np.searchsorted(sources, np.arange(first, last + 1, dtype=sources.dtype), "right"), prepend=0
            )
        else:
            fan_out += np.bincount(sources, minlength=sizes[0])
        if keep:
            kept.append(
                (sources.astype(np.min_scalar_type(sizes[0])), targets.astype(np.min_scalar_type(sizes[1])))
            )
    return Listing(rule, ends, sizes, seed, tuple(block_sizes), fan_out, checksum, is_sorted), kept


def draw_seed(owner: str) -> int:
    bits = jax.random.bits(brainstate.random.split_key(), (2,), jnp.uint32)
    if is_traced(bits):
        raise ValueError(f"{owner}: random wiring cannot be drawn under jit; build the network outside it.")
    return int.from_bytes(np.asarray(bits, "<u4").tobytes(), "little")
