"""Draws from `TruncatedNormal` in one compiled program. Its eager call runs some hundred small ones."""

from collections.abc import Callable
from functools import partial

import brainstate
import jax
import jax.numpy as jnp
import numpy as np
import saiunit as u
from braintools import init
from jax.extend.core import Literal

from .initializers import is_plain

_SIZES = (1 << 12, 1 << 17)  # a longer draw starts with the same numbers, so few sizes need compiling
_FIELDS = ("mean", "std", "low", "high")


def compiled_draw(function: init.Initialization) -> Callable[[int, int], u.Quantity] | None:
    """A function of a seed and a size that gives at least as many of the same numbers, if there is one."""
    if type(function) is not init.TruncatedNormal or not is_plain(function):
        return None
    if not jax.config.jax_threefry_partitionable:  # type: ignore[attr-defined]
        return None
    unit = u.get_unit(function.mean)
    given = [getattr(function, name) for name in _FIELDS]
    given[2:] = [
        limit * unit if value is None else value
        for value, limit in zip(given[2:], (-np.inf, np.inf), strict=True)
    ]
    if not all(isinstance(u.get_mantissa(value), (int, float)) for value in given):
        return None
    numbers = np.array([u.Quantity(value).to(unit).mantissa for value in given], brainstate.environ.dftype())

    def draw(seed: int, size: int) -> u.Quantity:
        size = next((fixed for fixed in _SIZES if fixed >= size), size)
        with jax.ensure_compile_time_eval():
            drawn = _draw(size, np.int32(seed), numbers, np.zeros((), f"u{numbers.itemsize}"))
        return u.Quantity(drawn, unit=unit * function.unit)

    return draw


@partial(jax.jit, static_argnums=0)
def _draw(size: int, seed: jax.Array, numbers: jax.Array, zero: jax.Array) -> jax.Array:
    def call(seed: jax.Array, numbers: jax.Array) -> jax.Array:
        function = init.TruncatedNormal(0.0, 1.0)
        for name, number in zip(_FIELDS, numbers, strict=True):
            setattr(function, name, number)
        drawn: jax.Array = function((size,), rng=brainstate.random.RandomState(jax.random.key(seed)))
        return drawn

    def apart(result: jax.Array) -> jax.Array:
        """Fusing operations into one rounding would change the last digit of what a seed gives."""
        return (jnp.asarray(result).view(zero.dtype) ^ zero).view(numbers.dtype)

    traced = jax.make_jaxpr(call)(seed, numbers)
    values = dict(
        zip([*traced.jaxpr.constvars, *traced.jaxpr.invars], [*traced.consts, seed, numbers], strict=True)
    )
    for equation in traced.jaxpr.eqns:
        operands = [v.val if isinstance(v, Literal) else values[v] for v in equation.invars]
        results = equation.primitive.bind(*operands, **equation.params)
        for variable, result in zip(
            equation.outvars, results if equation.primitive.multiple_results else [results], strict=True
        ):
            values[variable] = apart(result) if jnp.result_type(result) == numbers.dtype else result
    return jnp.asarray(values[traced.jaxpr.outvars[0]])
