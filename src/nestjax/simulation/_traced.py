"""Users' own code as pure functions.

Such code may read anything, a global as well as a state, so nothing tells whether it has changed since the
last call. It is therefore traced anew for each run, and compiled anew only if the trace differs.
"""

import warnings
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import brainstate
import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, Literal, jaxprs_in_params
from jax.tree_util import PyTreeDef

from .._core import Numbers

Argument = TypeVar("Argument")
Result = TypeVar("Result")
StateValues = list[object]  # each is whatever pytree its state holds


@dataclass(frozen=True)
class Code(Generic[Argument, Result]):
    """A traced function. Two that compute the same from their constants and states are equal."""

    text: str
    outputs: PyTreeDef
    context: Hashable  # what the text does not show
    jaxpr: Jaxpr = field(compare=False, repr=False)

    def __call__(
        self, constants: Sequence[Numbers], values: StateValues, argument: Argument
    ) -> tuple[StateValues, Result]:
        flat = jax.core.eval_jaxpr(self.jaxpr, constants, *jax.tree.leaves((argument, values)))
        result, values = jax.tree.unflatten(self.outputs, flat)
        return list(values), result


class Traced(NamedTuple, Generic[Argument, Result]):
    code: Code[Argument, Result]
    constants: list[Numbers]
    states: list[brainstate.State]
    written: list[bool]

    def read(self) -> StateValues:
        return [state.value for state in self.states]

    def write(self, values: StateValues) -> None:
        for state, written, value in zip(self.states, self.written, values, strict=True):
            if written:
                state.value = value


def trace(
    function: Callable[[Argument], Result], example: Argument, context: Hashable = None
) -> Traced[Argument, Result]:
    """Trace `function`, and warn if a trace would freeze its result."""
    first, traced = (_trace(function, example, context) for _ in range(2))
    if first.code != traced.code or not all(map(_equal, first.constants, traced.constants)):
        warnings.warn(
            "simulate: a function of yours gives another result on each call, as when it draws from NumPy. "
            "It is called only before the run, so one value would serve every step; draw with "
            "brainstate.random, use a noise_generator, or pass an array over the steps.",
            stacklevel=5,
        )
    return traced


def _trace(
    function: Callable[[Argument], Result], example: Argument, context: Hashable
) -> Traced[Argument, Result]:
    # A new function each time, or JAX would hand back an earlier trace.
    stateful = brainstate.transform.StatefulFunction(lambda a: function(a), return_only_write=False)
    stateful.make_jaxpr(example)
    closed, states = stateful.get_jaxpr(example), list(stateful.get_states(example))
    written = set(map(id, stateful.get_write_states(example)))
    context = context, _hidden(closed.jaxpr)
    code: Code[Argument, Result] = Code(
        str(closed.jaxpr), stateful.get_out_treedef(example), context, closed.jaxpr
    )
    return Traced(code, list(closed.consts), states, [id(state) in written for state in states])


def _hidden(jaxpr: Jaxpr) -> tuple[Hashable, ...]:
    """What a jaxpr's text leaves out: constants of inner functions, long literals, and callbacks."""
    found: list[Hashable] = []
    for eqn in jaxpr.eqns:
        found += [np.asarray(v.val).tobytes() for v in eqn.invars if isinstance(v, Literal)]
        found += [value for name, value in eqn.params.items() if name in ("callback", "program")]
        for value in jax.tree.leaves(list(eqn.params.values())):
            if isinstance(value, ClosedJaxpr):
                found += [_as_bytes(constant) for constant in value.consts]
        found += map(_hidden, jaxprs_in_params(eqn.params))
    return tuple(found)


def _as_bytes(value: Numbers) -> bytes:
    if jnp.issubdtype(value.dtype, jax.dtypes.prng_key):
        value = jax.random.key_data(value)
    return np.asarray(value).tobytes()


def _equal(a: Numbers, b: Numbers) -> bool:
    return a is b or _as_bytes(a) == _as_bytes(b)
