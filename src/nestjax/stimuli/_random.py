"""Normal and Poisson numbers from a stream, as elementwise loops."""

import math
from functools import cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .._core import Stream, Words, uniform
from .._kernel import Loop
from .._utils import Backend, Elementwise

_REJECTION_FROM = 10.0  # the mean above which rejection is valid, and cheaper than summing probabilities
_TERMS_PER_ROUND = 6


def normal(stream: Stream, dtype: Any) -> jax.Array:
    return _normal(np.dtype(dtype))(stream, stream.elements.shape, Backend.from_environ())


def poisson(stream: Stream, mean: jax.Array) -> jax.Array:
    """Counts, as floats. A mean that is negative or not finite gives NaN."""
    return _poisson(mean.dtype)(
        (stream, jax.lax.stop_gradient(mean)), stream.elements.shape, Backend.from_environ()
    )


_WORD = jax.ShapeDtypeStruct((), np.uint32)
_STREAM: Any = Stream((_WORD, _WORD), _WORD, _WORD, _WORD)  # type: ignore[arg-type]


@cache
def _normal(dtype: np.dtype) -> Elementwise:
    def box_muller(stream: Stream) -> jax.Array:
        radius, angle = (uniform(word, dtype) for word in stream.words())
        return jnp.sqrt(-2 * jnp.log(radius)) * jnp.cos(2 * math.pi * angle)

    loop = Loop(box_muller, lambda _, value: (value, jnp.zeros((), bool)), lambda _, value: value)
    return Elementwise("noise_generator", loop, _STREAM)


class _Search(NamedTuple):
    k: jax.Array
    rest: jax.Array  # of the uniform number, after the probabilities of the counts below `k`
    probability: jax.Array  # of `k`
    draws: jax.Array


@cache
def _poisson(dtype: np.dtype) -> Elementwise:
    def valid(mean: jax.Array) -> jax.Array:
        return (mean >= 0) & (mean < jnp.inf)

    def start(operands: Any) -> _Search:
        stream, mean = operands
        return _Search(jnp.zeros((), dtype), uniform(stream.words()[0], dtype), jnp.exp(-mean), jnp.uint32(0))

    def advance(operands: Any, search: _Search) -> tuple[_Search, jax.Array]:
        (stream, mean), (count, rest, probability, draws) = operands, search
        for term in range(1, _TERMS_PER_ROUND + 1):
            # Rounding can leave a rest that the whole tail does not cover; the search then ends in the tail.
            beyond = (rest > probability) & ((probability > jnp.finfo(dtype).eps / 64) | (count < mean))
            count = jnp.where(beyond, count + 1, count)
            rest = jnp.where(beyond, rest - probability, 0)
            probability = probability * (mean / (search.k + term))
        large = mean >= _REJECTION_FROM
        count = jax.lax.cond(
            large, lambda: _transformed_rejection(stream.words(draws + 1), mean), lambda: count
        )
        return _Search(count, rest, probability, draws + 1), jnp.where(large, count < 0, beyond) & valid(mean)

    def finish(operands: Any, search: _Search) -> jax.Array:
        return jnp.where(valid(operands[1]), search.k, jnp.nan)

    return Elementwise(
        "poisson_generator", Loop(start, advance, finish), (_STREAM, jax.ShapeDtypeStruct((), dtype))
    )


def _transformed_rejection(words: Words, mean: jax.Array) -> jax.Array:
    """One trial of Hörmann's PTRS (1993): a count, or a negative number if it is rejected."""
    x, v = uniform(words[0], mean.dtype) - 0.5, uniform(words[1], mean.dtype)
    b = 0.931 + 2.53 * jnp.sqrt(mean)
    a = 0.02483 * b - 0.059
    edge = 0.5 - jnp.abs(x)
    k = jnp.floor((2 * a / edge + b) * x + mean + 0.43)
    # The log of the probability of k by Stirling's series, arranged so that large terms do not cancel.
    stirling = (1 / 12 - (1 / 360 - 1 / (1260 * k * k)) / (k * k)) / k + 0.5 * jnp.log(2 * math.pi * k)
    log_p = jnp.where(k < 2, k * jnp.log(mean) - mean, k - mean - k * jnp.log1p((k - mean) / mean) - stirling)
    under_curve = jnp.log(v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b)) <= log_p
    return jnp.where(under_curve & ((edge >= 0.013) | (v <= edge)), k, -1)
