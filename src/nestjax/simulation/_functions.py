"""Inputs that are users' functions of the time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial

import brainstate
import jax
import jax.numpy as jnp
import numpy as np
import saiunit as u

from .._core import Numbers
from ..network import Assembly, Inputs
from ._traced import Code, StateValues, trace

Functions = Mapping[str, Callable[[u.Quantity], object]]  # by the population or generator that they feed


@contextmanager
def at_step(assembly: Assembly, step: jax.Array) -> Iterator[u.Quantity]:
    """Tells users' code the time, in the environment as brainstate's own loops do."""
    t = step.astype(assembly.spec.dtype) * assembly.dt * u.ms
    with brainstate.environ.context(t=t, i=step):
        yield t


def evaluate(assembly: Assembly, functions: Functions, step: jax.Array) -> Inputs:
    with at_step(assembly, step) as t:
        return {name: assembly.checked_input(name, function(t)) for name, function in functions.items()}


class Forecast:
    """Works out the functions for a whole chunk ahead, so that the model can take its steps without them."""

    def __init__(self, assembly: Assembly, functions: Functions) -> None:
        self.traced = trace(partial(evaluate, assembly, functions), np.int32(0))
        self.dtype = assembly.spec.dtype

    def depends_on(self, model: brainstate.nn.Module) -> bool:
        """Whether the functions share a state with the model, and so must run beside it in every step."""
        return bool(self.traced.states) and not {*self.traced.states}.isdisjoint(model.states().values())

    def __call__(
        self, values: StateValues, first: int, steps: int, length: int
    ) -> tuple[StateValues, Inputs]:
        """The states that the functions use after `steps` steps, and their results in `length` rows."""
        code, constants = self.traced.code, self.traced.constants
        after, rows = _forecast(code, length, self.dtype, constants, values, np.int32(first), np.int32(steps))
        return after, rows


@partial(jax.jit, static_argnums=(0, 1, 2))
def _forecast(
    code: Code[jax.Array, Inputs],
    length: int,
    dtype: np.dtype,
    constants: Sequence[Numbers],
    values: StateValues,
    first: jax.Array,
    steps: jax.Array,
) -> tuple[StateValues, Inputs]:
    def body(k: jax.Array, both: tuple[StateValues, Inputs]) -> tuple[StateValues, Inputs]:
        values, inputs = code(constants, both[0], first + k)
        return values, {
            name: jnp.asarray(rows).at[k].set(inputs[name].astype(dtype)) for name, rows in both[1].items()
        }

    shapes = jax.eval_shape(code, constants, values, first)[1]
    blank: Inputs = {name: jnp.zeros((length, *like.shape), dtype) for name, like in shapes.items()}
    after, rows = jax.lax.fori_loop(jnp.int32(0), steps, body, (values, blank))
    return after, rows
