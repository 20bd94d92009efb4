"""Writes graph nodes as the text of one LLVM function on vectors."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from .graph import BOOL, Node, reachable

_INTRINSICS = {"fma": "fmuladd", "abs": "fabs"} | {
    name: name for name in ("sqrt", "floor", "ceil", "round", "roundeven", "copysign", "sin", "cos")
}
_FLOAT_TESTS = {"lt": "olt", "le": "ole", "eq": "oeq", "ne": "une"}


def scalar_type(dtype: np.dtype) -> str:
    if dtype.kind == "f":
        return "double" if dtype.itemsize == 8 else "float"
    return "i1" if dtype == BOOL else f"i{8 * dtype.itemsize}"


class Function:
    """One function under construction. `fetch` supplies the nodes that it does not compute itself."""

    def __init__(self, signature: str, lanes: int, declarations: set[str]) -> None:
        self.lanes, self.declarations = lanes, declarations
        self.lines = [f"define internal {signature} nounwind alignstack(64) {{"]
        self.values: dict[Node, str] = {}
        self.count = 0
        self.label("entry")

    def vector(self, dtype: np.dtype) -> str:
        return f"<{self.lanes} x {scalar_type(dtype)}>"

    def do(self, instruction: str) -> None:
        self.lines.append(f"  {instruction}")

    def let(self, instruction: str) -> str:
        self.count += 1
        self.do(f"%v{self.count} = {instruction}")
        return f"%v{self.count}"

    def label(self, name: str) -> None:
        self.lines.append(f"{name}:")
        self.block = name

    def close(self, result: str = "void") -> str:
        return "\n".join([*self.lines, f"  ret {result}", "}"])

    @contextmanager
    def when(self, condition: str) -> Iterator[None]:
        self.count += 1
        name, outer = f"b{self.count}", dict(self.values)
        self.do(f"br i1 {condition}, label %{name}, label %{name}.end")
        self.label(name)
        yield
        self.do(f"br label %{name}.end")
        self.label(f"{name}.end")
        self.values = outer

    def compute(
        self, roots: Sequence[Node], own: Callable[[Node], bool], fetch: Callable[[Node], str]
    ) -> list[str]:
        """Emit the nodes under `roots` for which `own` holds, and return the roots' registers."""

        def value(node: Node) -> str:
            if node.op == "const":
                return self._constant(node)
            # A fetched value is fetched anew for each use: a load is cheaper than a spill.
            return self.values.get(node) or fetch(node)

        def pending(node: Node) -> bool:
            return bool(node.args) and node not in self.values and own(node)

        def eager_args(node: Node) -> list[Node]:
            return [a for a in (node.args[::2] if node.op == "lazy" else node.args) if pending(a)]

        for node in reachable(filter(pending, roots), eager_args):
            if node.op == "lazy":
                self.values[node] = self._lazy(node, value, lambda n: self.compute([n], own, fetch)[0])
            else:
                self.values[node] = self.let(self._instruction(node, [value(a) for a in node.args]))
        return [value(root) for root in roots]

    def _lazy(self, node: Node, value: Callable[[Node], str], compute: Callable[[Node], str]) -> str:
        """A select whose first choice is computed only if some lane takes it."""
        taken, no, kind = value(node.args[0]), value(node.args[2]), self.vector(node.dtype)
        bits = self.let(f"bitcast {self.vector(BOOL)} {taken} to i{self.lanes}")
        any_taken, skipped_from = self.let(f"icmp ne i{self.lanes} {bits}, 0"), self.block
        with self.when(any_taken):
            mixed = self.let(
                f"select {self.vector(BOOL)} {taken}, {kind} {compute(node.args[1])}, {kind} {no}"
            )
            computed_in = self.block
        return self.let(f"phi {kind} [{no}, %{skipped_from}], [{mixed}, %{computed_in}]")

    def _constant(self, node: Node) -> str:
        if node.dtype.kind == "f":
            text = f"0x{int(np.float64(node.value).view(np.uint64)):016X}"
        else:
            text = str(int(node.value))
        return f"splat ({scalar_type(node.dtype)} {text})"

    def _instruction(self, node: Node, args: list[str]) -> str:
        op, source = node.op, node.args[0].dtype
        kind, result = self.vector(source), self.vector(node.dtype)
        typed = ", ".join(f"{self.vector(a.dtype)} {v}" for a, v in zip(node.args, args, strict=True))
        if op in _INTRINSICS:
            name = f"@llvm.{_INTRINSICS[op]}.v{self.lanes}f{8 * source.itemsize}"
            self.declarations.add(f"declare {kind} {name}({', '.join([kind] * len(args))})")
            return f"call {kind} {name}({typed})"
        if op == "select":
            return f"select {typed}"
        if op == "bitcast":
            return f"bitcast {typed} to {result}"
        if op == "convert":
            return f"{_conversion(source, node.dtype)} {typed} to {result}"
        if op == "neg":
            return f"fneg {typed}" if source.kind == "f" else f"sub {kind} zeroinitializer, {args[0]}"
        if op in _FLOAT_TESTS:
            order = "" if op in ("eq", "ne") else "s" if source.kind == "i" else "u"
            op = f"fcmp {_FLOAT_TESTS[op]}" if source.kind == "f" else f"icmp {order}{op}"
        elif source.kind == "f":
            op = f"f{op}"
        return f"{op} {kind} {args[0]}, {args[1]}"


def _conversion(source: np.dtype, target: np.dtype) -> str:
    if source.kind == "f" and target.kind != "f":
        return "fptosi" if target.kind == "i" else "fptoui"
    if source.kind == "f":
        return "fpext" if target.itemsize > source.itemsize else "fptrunc"
    if target.kind == "f":
        return "sitofp" if source.kind == "i" else "uitofp"
    if source == BOOL or target.itemsize > source.itemsize:
        return "sext" if source.kind == "i" else "zext"
    return "bitcast" if target.itemsize == source.itemsize else "trunc"
