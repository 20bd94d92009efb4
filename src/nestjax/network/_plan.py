"""Lists a connection's synapses, and sorts them into tables."""

import math
import zlib
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import brainstate
import jax
import jax.numpy as jnp
import numpy as np
import saiunit as u

from .._core import Selection, is_traced, require_memory, show
from ._rules import Ends, Rule
from ._values import TICKS_PER_MS, SynapseValues, require_fit, ticks_to_steps, to_ticks

# Spikes are events that all of a source's synapses share. The others have a value for each synapse and step.
Kind = Literal["spikes", "poisson", "current", "gap"]
Columns = dict[str, Any]


class Wiring(brainstate.LongTermState):
    """A column of a table: a state, so that `jit` passes it as an argument and does not copy it into code."""


class Route(NamedTuple):
    kind: Kind
    pre: str
    post: str
    unit: u.Unit
    channels: tuple[int, ...]  # the one that weights go to, and the one for negative weights if there is one

    @property
    def sign(self) -> str | None:
        """What weights must be."""
        return None if len(self.channels) == 2 or self.kind == "current" else "non-negative"


class Plan:
    """All that is needed to list the synapses again, and to sort any part of them into a table.

    A table has a row for each synapse, sorted by source, and `starts` gives each source's first row. Its
    columns have the narrowest types that fit, and what all synapses share has no column.
    """

    def __init__(self, owner: str, route: Route, pre: Selection, post: Selection, rule: Rule) -> None:
        self.owner, self.route, self.rule = owner, route, rule
        self.ends = Ends(pre.indices, post.indices, pre.population is post.population)
        self.sizes = math.prod(pre.population.varshape), math.prod(post.population.varshape)
        self.fixed: dict[str, SynapseValues] = {}
        self.live = False
        self.dt: float | None = None
        rule.check(self.ends)

    def __repr__(self) -> str:
        return repr(self.rule)

    @property
    def directions(self) -> tuple[bool, ...]:
        """For each table, whether it has sources and targets swapped."""
        return (False, True) if self.route.kind == "gap" else (False,)

    def survey(self, shapes: dict[str, tuple[int, ...]]) -> None:
        """Choose the columns, check that they fit in memory, and count the synapses."""
        index = np.min_scalar_type(max(self.sizes) if self.route.kind == "gap" else self.sizes[1])
        self.columns: dict[str, Any] = {"targets": index}
        if self.route.kind != "spikes":
            self.columns["sources"] = index if self.route.kind == "gap" else np.min_scalar_type(self.sizes[0])
        self.live_for_each = self.live and math.prod(shapes["weight"]) != 1
        if self.route.kind in ("poisson", "current") or self.live_for_each:
            self.columns["order"] = np.dtype(np.uint32)
        for name, dtype in (("weights", brainstate.environ.dftype()), ("delays", np.uint16)):
            if name in self.fixed and self.fixed[name].shared is None:
                self.columns[name] = np.dtype(dtype)
        expected = self.rule.expected(self.ends)
        size = expected * len(self.directions) * sum(dtype.itemsize for dtype in self.columns.values())
        what = f"building {expected:,.0f} synapses"
        require_memory(
            self.owner, what, 2 * size / jax.process_count(), "use fewer, or split them over machines"
        )
        if expected >= 2**31 - 2**24:
            raise ValueError(
                f"{self.owner}: one call can make 2 billion synapses, but this asks for {expected:,.0f}; "
                "connect slices."
            )

        is_random = self.rule.is_random or any(values.initializer for values in self.fixed.values())
        self.seed = _draw_seed(self.owner) if is_random else 0
        self.count, self.checksum, self.fan_out = 0, 0, np.zeros(self.sizes[0], np.int32)
        for sources, targets in self._pairs():
            self.count += len(sources)
            self.fan_out += np.bincount(sources, minlength=self.sizes[0]).astype(np.int32)
            self.checksum = zlib.crc32(
                (sources * self.sizes[1] + targets).astype("<i8", copy=False), self.checksum
            )
        for name, shape in shapes.items():
            require_fit(self.owner, name, shape, self.count, self.rule.shape(self.ends))

        self.shortest = self.longest = 0
        if "delays" in self.columns and self.count:
            ranges = [(b["delays"].min(), b["delays"].max()) for b in self.synapses(None) if len(b["delays"])]
            self.shortest, self.longest = int(np.min(ranges)), int(np.max(ranges))
            self.columns["delays"] = np.promote_types(np.uint16, np.min_scalar_type(self.longest))
        elif "delays" in self.fixed:
            shared = self.fixed["delays"].shared
            self.shortest = self.longest = TICKS_PER_MS if shared is None else int(to_ticks(shared))

    def longest_in_steps(self, dt: float) -> int:
        if ticks_to_steps(self.shortest, dt) < 1:
            raise ValueError(
                f"{self.owner}: delay must round to at least one step of {show(dt, u.ms)}, but got "
                f"{show(self.shortest / TICKS_PER_MS, u.ms)}; lengthen it, or set a smaller dt."
            )
        return int(ticks_to_steps(self.longest, dt))

    def _pairs(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for sources, targets in self.rule.blocks(self.ends, self.seed):
            yield self.ends.pre[sources], self.ends.post[targets]

    def synapses(self, whole: Columns | None) -> Iterator[Columns]:
        """Blocks of synapses, in the rule's order. Their values come from the `whole` table if it exists."""
        first, varying = 0, [name for name in self.fixed if name in self.columns]
        cursor = None if whole is None else whole["starts"][:-1].astype(np.int64)
        for number, (sources, targets) in enumerate(self._pairs()):
            block = {"sources": sources, "targets": targets}
            if "order" in self.columns:
                block["order"] = np.arange(first, first + len(sources))
            if whole is not None and cursor is not None and varying:
                rows = np.empty(len(sources), np.int64)
                places, rows_in_turn = _next_rows(sources, cursor)
                rows[places] = rows_in_turn
                block |= {name: whole[name][rows] for name in varying}
            else:
                for name in varying:
                    seed = zlib.crc32(f"{self.seed} {number} {name}".encode()) >> 1
                    values = self.fixed[name].block(first, len(sources), seed)
                    block[name] = to_ticks(values) if name == "delays" else values
            first += len(sources)
            yield block

    def fill(self, blocks: Iterator[Columns], fan_out: np.ndarray, rows: int) -> Columns:
        """A table of `rows` rows. Those left over have the largest possible target, which is nobody."""
        table = {name: np.zeros(rows, dtype) for name, dtype in self.columns.items()}
        table["starts"] = np.concatenate([[0], np.cumsum(fan_out)]).astype(np.int32)
        table["targets"][table["starts"][-1] :] = np.iinfo(self.columns["targets"]).max
        cursor = table["starts"][:-1].astype(np.int64)
        for block in blocks:
            if (
                "delays" in block
                and not ((self.shortest <= block["delays"]) & (block["delays"] <= self.longest)).all()
            ):
                raise ValueError(
                    f"{self.owner}: the initializer of delay is not repeatable; draw with brainstate.random."
                )
            places, rows_in_turn = _next_rows(block["sources"], cursor)
            for name, dtype in self.columns.items():
                table[name][rows_in_turn] = block[name].astype(dtype)[places]
        return table

    def build_whole(self) -> list[dict[str, Wiring]]:
        tables = [self.fill(self.synapses(None), self.fan_out, max(self.count, 1))]
        if self.route.kind == "gap":
            fan_in = np.bincount(tables[0]["targets"][: self.count], minlength=self.sizes[1])
            tables.append(self.fill(map(swapped, self.synapses(tables[0])), fan_in, max(self.count, 1)))
        for values in self.fixed.values():
            values.array = None  # the table has them now
        with jax.ensure_compile_time_eval():
            return [{name: Wiring(jnp.asarray(table.pop(name))) for name in list(table)} for table in tables]


def swapped(block: Columns) -> Columns:
    return block | {"sources": block["targets"], "targets": block["sources"]}


def _next_rows(sources: np.ndarray, cursor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The places of a block's synapses sorted by source, and the free row for each. Moves `cursor` on."""
    # Sorting packed keys is several times faster than a stable argsort.
    keys = np.sort((sources << 32) | np.arange(len(sources)))
    counts = np.bincount(sources, minlength=len(cursor))
    rows = np.repeat(cursor - (np.cumsum(counts) - counts), counts) + np.arange(len(sources))
    cursor += counts
    return keys & 0xFFFFFFFF, rows


def _draw_seed(owner: str) -> int:
    bits = jax.random.bits(brainstate.random.split_key(), (2,), jnp.uint32)
    if is_traced(bits):
        raise ValueError(f"{owner}: random wiring cannot be drawn under jit; build the network outside it.")
    return int.from_bytes(np.asarray(bits, "<u4").tobytes(), "little")
