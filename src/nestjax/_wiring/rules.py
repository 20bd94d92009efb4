"""Connection rules.

A rule lists its synapses in blocks, each drawn from a seed of its own. So the list can be replayed at any
time, in little memory, and is the same whichever part of it a device keeps.
"""

import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from numbers import Integral, Real
from typing import Any, ClassVar, NamedTuple

import numpy as np
import saiunit as u

from .._core import checked_indices, suggest

Pairs = tuple[np.ndarray, np.ndarray]  # sources and targets, as places in the two selections

_BLOCK = 1 << 19  # synapses; a change would give every seed another wiring


class Ends(NamedTuple):
    """The two selections, as flat indices into their populations."""

    pre: np.ndarray
    post: np.ndarray
    same_population: bool

    def reversed(self) -> "Ends":
        return Ends(self.post, self.pre, self.same_population)

    def twins(self) -> np.ndarray:
        """For each target, its place among the sources, or -1."""
        if not self.same_population:
            return np.full(len(self.post), -1)
        places = np.full(max(self.pre.max(), self.post.max()) + 1, -1)
        places[self.pre] = np.arange(len(self.pre))
        return places[self.post]


class Rule:
    is_random: ClassVar[bool] = False

    def check(self, ends: Ends) -> None:
        """Raise if the rule cannot join these ends."""

    def expected(self, ends: Ends) -> float:
        """About how many synapses there will be."""
        raise NotImplementedError

    def shape(self, ends: Ends) -> tuple[int, ...] | None:
        """The shape that NEST gives an array with a value for each synapse, if there is one."""
        return None

    def places(self, ends: Ends) -> np.ndarray | None:
        """Each synapse's place in a flattened array of that shape, if some entries are unused."""
        return None

    def blocks(self, ends: Ends, seed: int) -> Iterator[Pairs]:
        raise NotImplementedError


def _rows(count: int, per_row: float, seed: int) -> Iterator[tuple[np.ndarray, np.random.RandomState]]:
    step = max(1, int(_BLOCK / max(per_row, 1)))
    for first in range(0, count, step):
        # NumPy promises that RandomState's numbers never change, which saved checkpoints rely on.
        yield (
            np.arange(first, min(first + step, count)),
            np.random.RandomState(np.random.PCG64([seed, first])),
        )


def _without_autapses(blocks: Iterator[Pairs], ends: Ends, allowed: bool) -> Iterator[Pairs]:
    twins = ends.twins()
    for sources, targets in blocks:
        keep = slice(None) if allowed else sources != twins[targets]
        yield sources[keep], targets[keep]


@dataclass(frozen=True, kw_only=True)
class all_to_all(Rule):
    """Every source to every target. As in NEST, an array of values has the shape `(targets, sources)`."""

    allow_autapses: bool = True

    def expected(self, ends: Ends) -> float:
        return len(ends.pre) * len(ends.post)

    def shape(self, ends: Ends) -> tuple[int, ...] | None:
        return len(ends.post), len(ends.pre)

    def places(self, ends: Ends) -> np.ndarray | None:
        if self.allow_autapses or not ends.same_population:
            return None
        return np.concatenate(
            [targets * len(ends.pre) + sources for sources, targets in self.blocks(ends, 0)]
        )

    def blocks(self, ends: Ends, seed: int) -> Iterator[Pairs]:
        n = len(ends.pre)
        every = (
            (np.tile(np.arange(n), len(rows)), np.repeat(rows, n)) for rows, _ in _rows(len(ends.post), n, 0)
        )
        return _without_autapses(every, ends, self.allow_autapses)


class EachPairOnce(all_to_all):
    """What `all_to_all` means for junctions, which have no direction."""

    def blocks(self, ends: Ends, seed: int) -> Iterator[Pairs]:
        also_source, also_target = ends.twins() >= 0, ends.reversed().twins() >= 0
        for sources, targets in super().blocks(ends, seed):
            keep = ~(also_target[sources] & also_source[targets]) | (ends.pre[sources] < ends.post[targets])
            yield sources[keep], targets[keep]


@dataclass(frozen=True)
class one_to_one(Rule):
    """Each source to the target at its own place."""

    def check(self, ends: Ends) -> None:
        if len(ends.pre) != len(ends.post):
            raise ValueError(
                f"one_to_one: needs as many sources as targets, but got {len(ends.pre)} and {len(ends.post)}."
            )

    def expected(self, ends: Ends) -> float:
        return len(ends.pre)

    def blocks(self, ends: Ends, seed: int) -> Iterator[Pairs]:
        return ((rows, rows) for rows, _ in _rows(len(ends.pre), 1, 0))


@dataclass(frozen=True)
class _FixedDegree(Rule):
    """Each target draws its sources."""

    _: KW_ONLY
    allow_autapses: bool = True
    allow_multapses: bool = True

    is_random = True

    @property
    def _degree(self) -> int:
        raise NotImplementedError

    def __post_init__(self) -> None:
        if not isinstance(self._degree, Integral) or isinstance(self._degree, bool) or self._degree < 0:
            raise ValueError(
                f"{type(self).__name__}: the degree must be an int, 0 or more, but got {self._degree!r}."
            )

    def _oriented(self, ends: Ends) -> Ends:
        return ends

    def check(self, ends: Ends) -> None:
        ends = self._oriented(ends)
        choices = len(ends.pre) - int(not self.allow_autapses and (ends.twins() >= 0).any())
        if self._degree > choices and not (self.allow_multapses and choices):
            raise ValueError(
                f"{type(self).__name__}: the degree is {self._degree}, but there are only {choices} "
                "neurons to choose from; lower it, or allow multapses and autapses."
            )

    def expected(self, ends: Ends) -> float:
        return math.prod(self.shape(ends))

    def shape(self, ends: Ends) -> tuple[int, ...]:
        return len(self._oriented(ends).post), int(self._degree)

    def blocks(self, ends: Ends, seed: int) -> Iterator[Pairs]:
        degree, twins = self._degree, ends.twins()
        for rows, rng in _rows(len(ends.post), degree, seed):
            barred = np.full((len(rows), 1), -1) if self.allow_autapses else twins[rows, None]
            choices = len(ends.pre) - (barred >= 0)
            if not self.allow_multapses:
                drawn = np.array([_distinct(rng, n, degree) for n in choices[:, 0]])
            else:
                drawn = rng.randint(
                    0, choices if (barred >= 0).any() else len(ends.pre), (len(rows), degree), np.int64
                )
            if (barred >= 0).any():
                drawn += (barred >= 0) & (drawn >= barred)
            yield drawn.ravel(), np.repeat(rows, degree)


def _distinct(rng: np.random.RandomState, choices: int, count: int) -> np.ndarray:
    """Without replacement, at a cost that follows `count` and not `choices`."""
    if 4 * count > choices:
        return rng.permutation(choices)[:count]
    drawn = np.zeros(0, np.int64)
    while len(drawn) < count:
        drawn = np.union1d(drawn, rng.randint(0, choices, count - len(drawn), np.int64))
    return drawn


@dataclass(frozen=True)
class fixed_indegree(_FixedDegree):
    """Each target gets `indegree` random sources. An array of values has the shape `(targets, indegree)`."""

    indegree: int

    @property
    def _degree(self) -> int:
        return self.indegree


@dataclass(frozen=True)
class fixed_outdegree(_FixedDegree):
    """Each source gets `outdegree` random targets.

    An array of values has the shape `(sources, outdegree)`.
    """

    outdegree: int

    @property
    def _degree(self) -> int:
        return self.outdegree

    def _oriented(self, ends: Ends) -> Ends:
        return ends.reversed()

    def blocks(self, ends: Ends, seed: int) -> Iterator[Pairs]:
        return ((sources, targets) for targets, sources in super().blocks(ends.reversed(), seed))


@dataclass(frozen=True)
class pairwise_bernoulli(Rule):
    """Each pair of a source and a target, with probability `p`."""

    p: float
    _: KW_ONLY
    allow_autapses: bool = True

    is_random = True

    def __post_init__(self) -> None:
        if not (isinstance(self.p, Real) and 0 <= self.p <= 1):
            raise ValueError(f"pairwise_bernoulli: p must be a number from 0 to 1, but got {self.p!r}.")

    def expected(self, ends: Ends) -> float:
        return self.p * len(ends.pre) * len(ends.post)

    def blocks(self, ends: Ends, seed: int) -> Iterator[Pairs]:
        return _without_autapses(self._drawn(ends, seed), ends, self.allow_autapses)

    def _drawn(self, ends: Ends, seed: int) -> Iterator[Pairs]:
        n = len(ends.pre)
        for rows, rng in _rows(len(ends.post) if self.p else 0, self.p * n, seed):
            # The gaps between successes are geometric, so the cost follows the synapses and not the pairs.
            trials, places = len(rows) * n, np.array([-1])
            while places[-1] < trials:
                gaps = np.minimum(rng.geometric(max(self.p, 1e-15), int(self.p * trials) + 16), trials + 1)
                places = np.append(places, places[-1] + np.cumsum(gaps))
            targets, sources = np.divmod(places[1 : np.searchsorted(places, trials)], n)
            yield sources, targets + rows[0]


class pairs(Rule):
    """One synapse from each of `pre_indices` to the target at the same place in `post_indices`.

    Indices count from 0, within the population or slice that is connected.
    """

    def __init__(self, pre_indices: Any, post_indices: Any) -> None:
        given = {"pre_indices": pre_indices, "post_indices": post_indices}
        indices = [checked_indices("pairs", name, value) for name, value in given.items()]
        self._pre, self._post = (i.astype(np.min_scalar_type(i.max(initial=0))) for i in indices)
        if len(self._pre) != len(self._post):
            raise ValueError(
                f"pairs: needs as many pre as post indices, but got {len(self._pre)} and {len(self._post)}."
            )

    def __repr__(self) -> str:
        return f"pairs({len(self._pre)})"

    def check(self, ends: Ends) -> None:
        checked_indices("pairs", "pre_indices", self._pre, len(ends.pre))
        checked_indices("pairs", "post_indices", self._post, len(ends.post))

    def expected(self, ends: Ends) -> float:
        return len(self._pre)

    def blocks(self, ends: Ends, seed: int) -> Iterator[Pairs]:
        return ((self._pre[rows], self._post[rows]) for rows, _ in _rows(len(self._pre), 1, 0))


def as_rule(given: Any) -> Rule:
    """The rules without arguments may be given by class or by name."""
    plain = {"all_to_all": all_to_all, "one_to_one": one_to_one}
    if isinstance(given, Rule):
        return given
    if isinstance(given, str) and given in plain:
        return plain[given]()
    if any(given is rule for rule in plain.values()):
        return given()
    hint = "write for example nestjax.fixed_indegree(100)."
    if isinstance(given, (u.Quantity, float)):
        hint = "for a weight, write weight= before it."
    if isinstance(given, str) and "_to_" in given:
        hint = suggest(given, plain)
    raise TypeError(f"Network: rule must be a connection rule, but got {given!r}; {hint}")
