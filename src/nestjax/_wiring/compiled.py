"""Draws from `TruncatedNormal` in one compiled program. Its eager call runs some hundred small ones."""

from collections.abc import Callable
from functools import cache

import brainstate
import jax
import jax.numpy as jnp
import numpy as np
import saiunit as u
from braintools import init
from jax.extend.core import ClosedJaxpr, Literal

from .._core import Shape, threefry
from .initializers import is_plain

_CHUNK = 1 << 16  # numbers in a call; one size needs compiling only once
_FIELDS = ("mean", "std", "low", "high")


def compiled_draw(function: init.Initialization) -> Callable[[int, int], u.Quantity] | None:
    """A function of a seed and a size that gives the same numbers, on any thread; if there is one."""
    if type(function) is not init.TruncatedNormal or not is_plain(function):
        return None
    settings = jax.config.values
    if settings["jax_default_prng_impl"] != "threefry2x32" or not settings.get(
        "jax_threefry_partitionable", True
    ):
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

    program, parameters = (
        _program(numbers.dtype),
        jax.device_put((numbers, np.zeros((), f"u{numbers.itemsize}"))),
    )

    def draw(seed: int, size: int) -> u.Quantity:
        chunks = [
            program(np.array([seed, first], np.uint32), *parameters)
            for first in range(0, max(size, 1), _CHUNK)
        ]
        return u.Quantity(np.concatenate(chunks, dtype=float)[:size], unit=unit * function.unit)

    return draw


@cache
def _program(dtype: np.dtype) -> jax.stages.Compiled:
    arguments = np.zeros(2, np.uint32), np.zeros(len(_FIELDS), dtype), np.zeros((), f"u{dtype.itemsize}")
    return jax.jit(_draw).lower(*arguments).compile()


class _Uniforms:
    """Stands in for `brainstate.random` after a seed, and gives the part of its first draw from `first` on.

    JAX's own cannot start in the middle, and on a CPU it is several times slower.
    """

    def __init__(self, seed: jax.Array, first: jax.Array, dtype: np.dtype) -> None:
        zero = jnp.zeros((), jnp.uint32)
        self.key, self.first, self.dtype = threefry((zero, seed), (zero, zero + 1)), first, dtype

    def uniform(self, low: float, high: float, size: Shape) -> jax.Array:
        places = self.first + jnp.arange(size[0], dtype=jnp.uint32)
        upper, lower = threefry(self.key, (jnp.zeros_like(places), places))
        if self.dtype == np.float32:
            fraction = (upper ^ lower) >> 9
        else:
            fraction = ((upper.astype(jnp.uint64) << 32) | lower.astype(jnp.uint64)) >> 12
        from_one_to_two = (fraction | np.ones((), self.dtype).view(fraction.dtype)).view(self.dtype)
        return low + (high - low) * (from_one_to_two - 1)


def _draw(start: jax.Array, numbers: jax.Array, zero: jax.Array) -> jax.Array:
    def call(start: jax.Array, numbers: jax.Array) -> jax.Array:
        function = init.TruncatedNormal(0.0, 1.0)
        for name, number in zip(_FIELDS, numbers, strict=True):
            setattr(function, name, number)
        drawn: jax.Array = function((_CHUNK,), rng=_Uniforms(start[0], start[1], numbers.dtype))
        return drawn

    def apart(result: jax.Array) -> jax.Array:
        """Fusing operations into one rounding would change the last digit of what a seed gives."""
        return (jnp.asarray(result).view(zero.dtype) ^ zero).view(numbers.dtype)

    def evaluate(traced: ClosedJaxpr, *arguments: jax.Array) -> list[jax.Array]:
        jaxpr = traced.jaxpr
        values = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*traced.consts, *arguments], strict=True))
        for equation in jaxpr.eqns:
            operands = [v.val if isinstance(v, Literal) else values[v] for v in equation.invars]
            if equation.primitive.name == "custom_jvp_call":  # which an eager call takes apart too
                results = evaluate(equation.params["call_jaxpr"], *operands)
            else:
                found = equation.primitive.bind(*operands, **equation.params)
                results = found if equation.primitive.multiple_results else [found]
            for variable, result in zip(equation.outvars, results, strict=True):
                values[variable] = apart(result) if jnp.result_type(result) == numbers.dtype else result
        return [jnp.asarray(v.val if isinstance(v, Literal) else values[v]) for v in jaxpr.outvars]

    return evaluate(jax.make_jaxpr(call)(start, numbers), start, numbers)[0]
