"""The program-specific half of a kernel: the functions that `driver.ll` calls.

They meet in a *block*, which has one vector-sized slot for each carried value and for each value that the
loop needs but does not change. The latter are grouped by the operands that they read. An operand may be one
value for all elements, which is known only at run time; a group that reads only such operands is computed
once for each call, so one kernel serves every mixture of shared and per-element operands.

A *table* holds a pointer and a stride (1, or 0 if shared) for each operand, then for each result.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .graph import BOOL, Node, reachable
from .ir import Function, scalar_type
from .program import Program


class Emitter:
    def __init__(self, program: Program, lanes: int, narrow: int) -> None:
        self.flow, self.lanes, self.narrow = program.flow, lanes, narrow
        self.buffers: list[Any] = [*program.operands, *program.results]
        self.operand_count = len(program.operands)
        self.declarations: set[str] = set()
        # Truth values are kept as masks as wide as the floats, the form that a blend takes.
        self.mask = np.dtype(f"i{max(4, *(a.dtype.itemsize for a in self.buffers))}")
        self.results = [node for result in self.flow.results for node in result.flat]

        in_loop = [*self.flow.following, self.flow.again, *self.results]
        self.kept = [
            n
            for n in reachable(in_loop, lambda n: n.args if n.varying else ())
            if not n.varying and n.operands
        ]
        steady = reachable([*self.kept, *self.flow.first], lambda n: n.args)
        shared = {a for n in steady for a in n.args if a.args and a.operands not in (0, n.operands)}
        hoisted = sorted({*self.kept, *shared}, key=lambda n: (n.operands.bit_count(), n.index))
        self.hoisted = _by_operands(hoisted)
        self.slots, self.block_size = {}, 0
        for node in [*self.flow.carry, *hoisted]:
            self.slots[node] = self.block_size
            self.block_size += lanes * self._stored(node).itemsize
            self.block_size += -self.block_size % 32
        self.staged = np.cumsum([0] + [lanes * a.size * a.dtype.itemsize for a in self.buffers]).tolist()

    def text(self) -> str:
        functions = [
            self._enter(),
            self._advance("advance", self.lanes),
            self._advance("advance_narrow", self.narrow) if self.narrow < self.lanes else _SAME_WIDTH,
            self._leave(),
            self._move(),
            self._spread(),
            self._copy("copy_in", range(self.operand_count)),
            self._copy("copy_out", range(self.operand_count, len(self.buffers))),
        ]
        constants = {"ranks": [a.ndim for a in self.buffers], "staged": self.staged}
        tables = [
            f"@{name} = internal constant [{len(row)} x i64] [{', '.join(f'i64 {v}' for v in row)}]"
            for name, row in constants.items()
        ]
        return "\n".join([*sorted(self.declarations), *tables, *functions])

    def _function(self, signature: str, lanes: int | None = None) -> Function:
        return Function(signature, lanes or self.lanes, self.declarations)

    def _stored(self, node: Node) -> np.dtype:
        return self.mask if node.dtype == BOOL else node.dtype

    def _slot(self, f: Function, node: Node, block: str = "%block") -> str:
        return f.let(f"getelementptr i8, ptr {block}, i64 {self.slots[node]}")

    def _load(self, f: Function, node: Node) -> str:
        kind = f.vector(self._stored(node))
        value = f.let(f"load {kind}, ptr {self._slot(f, node)}, align 16")
        return f.let(f"icmp slt {kind} {value}, zeroinitializer") if node.dtype == BOOL else value

    def _store(self, f: Function, node: Node, value: str) -> None:
        kind = f.vector(self._stored(node))
        if node.dtype == BOOL:
            value = f.let(f"sext {f.vector(BOOL)} {value} to {kind}")
        # Volatile, or LLVM fuses a blend and a store into a masked store, very slow on some processors.
        f.do(f"store volatile {kind} {value}, ptr {self._slot(f, node)}, align 16")

    def _address(self, f: Function, k: int, table: str = "%table", index: str = "%i") -> str:
        """Of element `index` in buffer `k`."""
        base = f.let(f"load ptr, ptr {f.let(f'getelementptr i64, ptr {table}, i64 {2 * k}')}")
        stride = f.let(f"load i64, ptr {f.let(f'getelementptr i64, ptr {table}, i64 {2 * k + 1}')}")
        size = self.buffers[k].size * self.buffers[k].dtype.itemsize
        return f.let(f"getelementptr [{size} x i8], ptr {base}, i64 {f.let(f'mul i64 {stride}, {index}')}")

    def _read_operand(self, f: Function, node: Node) -> str:
        k, j = node.value
        size, element = self.buffers[k].size, "i8" if node.dtype == BOOL else scalar_type(node.dtype)
        kind = f"<{self.lanes * size} x {element}>"
        value = f.let(f"load {kind}, ptr {self._address(f, k)}, align 1")
        if size > 1:
            picks = ", ".join(f"i32 {lane * size + j}" for lane in range(self.lanes))
            value = f.let(f"shufflevector {kind} {value}, {kind} poison, <{self.lanes} x i32> <{picks}>")
        if node.dtype == BOOL:
            value = f.let(f"icmp ne <{self.lanes} x i8> {value}, zeroinitializer")
        return value

    @contextmanager
    def _if_differing(self, f: Function, operands: int) -> Iterator[None]:
        bits = sum({1 << k % 64 for k in range(self.operand_count) if operands >> k & 1})
        with f.when(f.let(f"icmp ne i64 {f.let(f'and i64 %differing, {bits}')}, 0")):
            yield

    def _enter(self) -> str:
        f = self._function("void @enter(ptr noalias %table, i64 %i, ptr noalias %block, i64 %differing)")
        done: set[Node] = set()

        def fetch(node: Node) -> str:
            return self._read_operand(f, node) if node.op == "operand" else self._load(f, node)

        def fill(slots: list[Node], roots: list[Node]) -> None:
            for slot, value in zip(slots, f.compute(roots, lambda n: n not in done, fetch), strict=True):
                self._store(f, slot, value)
            done.update(slots)

        for operands, nodes in self.hoisted.items():
            with self._if_differing(f, operands):
                fill(nodes, nodes)
        fill(self.flow.carry, self.flow.first)
        return f.close()

    def _in_loop(self, f: Function, roots: list[Node]) -> list[str]:
        return f.compute(roots, lambda n: n not in self.slots, lambda n: self._load(f, n))

    def _advance(self, name: str, lanes: int) -> str:
        """One round for the lanes in the bit set `active`; returns those that want another."""
        f = self._function(f"i64 @{name}(ptr noalias %block, i64 %active) noinline", lanes)
        *following, again = self._in_loop(f, [*self.flow.following, self.flow.again])
        truth = f.vector(BOOL)
        active = f.let(f"bitcast i{lanes} {f.let(f'trunc i64 %active to i{lanes}')} to {truth}")
        for node, value in zip(self.flow.carry, following, strict=True):
            kind = f.vector(node.dtype)
            self._store(
                f, node, f.let(f"select {truth} {active}, {kind} {value}, {kind} {self._load(f, node)}")
            )
        again = f.let(f"zext i{lanes} {f.let(f'bitcast {truth} {again} to i{lanes}')} to i64")
        return f.close(f"i64 {f.let(f'and i64 {again}, %active')}")

    def _leave(self) -> str:
        f = self._function("void @leave(ptr noalias %table, i64 %i, ptr noalias %block) noinline")
        for k, result in enumerate(self.flow.results, self.operand_count):
            dtype, values = self.buffers[k].dtype, self._in_loop(f, list(result.flat))
            if dtype == BOOL:
                values = [f.let(f"zext {f.vector(BOOL)} {v} to <{self.lanes} x i8>") for v in values]
                dtype = np.dtype("i1")
            whole = f"<{self.lanes * len(values)} x {scalar_type(dtype)}>"
            f.do(f"store {whole} {_interleave(f, values, dtype)}, ptr {self._address(f, k)}, align 1")
        return f.close()

    def _move(self) -> str:
        f = self._function("void @move(ptr %from, i64 %a, ptr %to, i64 %b, i64 %differing)")

        def move(nodes: Iterable[Node]) -> None:
            for node in nodes:
                kind = scalar_type(self._stored(node))
                source = f.let(f"getelementptr {kind}, ptr {self._slot(f, node, '%from')}, i64 %a")
                target = f.let(f"getelementptr {kind}, ptr {self._slot(f, node, '%to')}, i64 %b")
                f.do(f"store {kind} {f.let(f'load {kind}, ptr {source}')}, ptr {target}")

        move(self.flow.carry)
        for operands, nodes in _by_operands(self.kept).items():
            with self._if_differing(f, operands):
                move(nodes)
        return f.close()

    def _spread(self) -> str:
        """One element of each operand, to every lane of another table."""
        f = self._function("void @spread(ptr noalias %from, i64 %a, ptr noalias %to)")
        for k, operand in enumerate(self.buffers[: self.operand_count]):
            bits, size = 8 * operand.dtype.itemsize, self.lanes * operand.size
            kind = f"<{operand.size} x i{bits}>"
            value = f.let(f"load {kind}, ptr {self._address(f, k, '%from', '%a')}, align 1")
            picks = ", ".join(f"i32 {p % operand.size}" for p in range(size))
            value = f.let(f"shufflevector {kind} {value}, {kind} poison, <{size} x i32> <{picks}>")
            f.do(f"store <{size} x i{bits}> {value}, ptr {self._address(f, k, '%to', '0')}, align 1")
        return f.close()

    def _copy(self, name: str, buffers: range) -> str:
        """One element of each buffer, from one table to another."""
        f = self._function(f"void @{name}(ptr noalias %from, i64 %a, ptr noalias %to, i64 %b)")
        for k in buffers:
            kind = f"[{self.buffers[k].size} x i{8 * self.buffers[k].dtype.itemsize}]"
            value = f.let(f"load {kind}, ptr {self._address(f, k, '%from', '%a')}, align 1")
            f.do(f"store {kind} {value}, ptr {self._address(f, k, '%to', '%b')}, align 1")
        return f.close()


_SAME_WIDTH = "@advance_narrow = internal alias i64 (ptr, i64), ptr @advance"


def _by_operands(nodes: Iterable[Node]) -> dict[int, list[Node]]:
    groups = defaultdict(list)
    for node in nodes:
        groups[node.operands].append(node)
    return groups


def _interleave(f: Function, values: list[str], dtype: np.dtype) -> str:
    """One vector for each component, as one long vector with each lane's components side by side."""
    count, part = len(values), f.vector(dtype)
    if count == 1:
        return values[0]
    size = f.lanes * count
    whole, total = f"<{size} x {scalar_type(dtype)}>", "poison"
    for j, value in enumerate(values):
        spread = ", ".join(f"i32 {p // count}" for p in range(size))
        value = f.let(f"shufflevector {part} {value}, {part} poison, <{size} x i32> <{spread}>")
        picks = ", ".join(f"i32 {p + size * (p % count == j)}" for p in range(size))
        total = f.let(f"shufflevector {whole} {total}, {whole} {value}, <{size} x i32> <{picks}>")
    return total
