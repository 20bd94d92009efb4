"""Writes graph nodes into a function, as operations on vectors."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Generic, TypeVar

import jax
import numpy as np

from .builder import Function
from .graph import Graph, Node, reachable
from .program import plain_tracing
from .translate import translate
from .values import Value

_INTRINSICS = {"fma": "fmuladd", "abs": "fabs"} | {
    name: name for name in ("sqrt", "floor", "ceil", "round", "roundeven", "copysign", "sin", "cos")
}

Result = TypeVar("Result")


class NodeWriter:
    """Computes nodes, each once. `fetch` supplies the leaves, and the nodes for which `stored` holds."""

    def __init__(
        self,
        f: Function,
        lanes: int,
        fetch: Callable[[Node], Value],
        stored: Callable[[Node], bool] = lambda _: False,
    ) -> None:
        self.f, self.lanes, self.fetch, self.stored = f, lanes, fetch, stored
        self.values: dict[Node, Value] = {}

    @contextmanager
    def when(self, condition: Value) -> Iterator[None]:
        outer = dict(self.values)
        with self.f.when(condition):
            yield
        self.values = outer

    def compute(self, roots: Sequence[Node]) -> list[Value]:
        def pending(node: Node) -> bool:
            return bool(node.args) and node not in self.values and not self.stored(node)

        def eager_args(node: Node) -> list[Node]:
            return [a for a in (node.args[::2] if node.op == "lazy" else node.args) if pending(a)]

        for node in reachable(filter(pending, roots), eager_args):
            value = self._lazy(node) if node.op == "lazy" else _apply(node, *map(self._value, node.args))
            self.values[node] = value
        return [self._value(root) for root in roots]

    def _value(self, node: Node) -> Value:
        if node.op == "const":
            return self.f.constant(node.value, node.dtype, self.lanes)
        # A fetched value is fetched anew for each use: a load is cheaper than a spill.
        return self.values[node] if node in self.values else self.fetch(node)

    def _lazy(self, node: Node) -> Value:
        """A select whose first choice is computed only if some lane takes it."""
        taken, no = self._value(node.args[0]), self._value(node.args[2])
        result = self.f.variable(no)
        with self.when(taken.bits() != 0):
            result.value = taken.where(self.compute([node.args[1]])[0], no)
        return result.value


def _apply(node: Node, first: Value, *others: Value) -> Value:
    match node.op:
        case "select":
            return first.where(*others)
        case "bitcast":
            return first.view(node.dtype)
        case "convert":
            return first.astype(node.dtype)
        case "neg":
            return -first
        case op if op in _INTRINSICS:
            return first.intrinsic(_INTRINSICS[op], *others)
        case op:
            return first.apply(op, *others)


class Formula(Generic[Result]):
    """A JAX function of scalars, for use in machine code. Raises `Untranslatable` if an operation is lacking.

    `shapes` are its arguments, as pytrees of scalar `ShapeDtypeStruct`s. Call it with the same pytrees of
    `Value`s, numbers or vectors, and it returns the function's pytree of `Value`s.
    """

    def __init__(self, function: Callable[..., Result], *shapes: object) -> None:
        with plain_tracing():
            jaxpr, results = jax.make_jaxpr(function, return_shape=True)(*shapes)
        leaves, graph = jax.tree.leaves(shapes), Graph(structural_zeros=False)
        self._shapes, self._results = shapes, jax.tree.structure(results)
        self._inputs = [graph.node("operand", (), np.dtype(a.dtype), (k, 0)) for k, a in enumerate(leaves)]
        outputs = translate(graph, jaxpr, [np.array(node, object) for node in self._inputs])
        self._outputs: list[Node] = [output.item() for output in outputs]

    def __call__(self, f: Function, *arguments: object) -> Result:
        values: list[Value] = jax.tree.leaves(jax.tree.map(lambda _, value: value, self._shapes, arguments))
        lanes = max((v.lanes for v in values), default=1)
        for node, value in zip(self._inputs, values, strict=True):
            if value.dtype != node.dtype:
                raise TypeError(
                    f"Argument {node.value[0]} of a formula is a {node.dtype}, not a {value.dtype}."
                )
        writer = NodeWriter(f, lanes, lambda node: values[node.value[0]].splat(lanes))
        result: Result = jax.tree.unflatten(self._results, writer.compute(self._outputs))
        return result
