"""The step-size rule of GSL's `odeiv`, which NEST uses. Equal steps are what make the results equal."""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

_SAFETY = 0.9
_SHRINK_ABOVE, _GROW_BELOW = 1.1, 0.5
_MIN_FACTOR, _MAX_FACTOR = 0.2, 5.0


def grows_to_limit(h: jax.Array, ratio: jax.Array, dt: jax.Array, order: int) -> jax.Array:
    """Whether the error is so small that the next size is the largest allowed, whatever its exact value."""
    return ratio < jnp.where(h < dt, (_SAFETY / _MAX_FACTOR) ** (order + 1), _GROW_BELOW)


def next_step_size(h: jax.Array, ratio: jax.Array, dt: jax.Array, order: int) -> tuple[jax.Array, jax.Array]:
    """Whether a trial of size `h` with error `ratio` times the tolerance is good, and the size to try next.

    A NaN is a bad trial. Sizes are capped at `dt`: a longer one would be cut to it anyway, and the cap
    spares the root for nearly every neuron.
    """
    good = ratio <= _SHRINK_ABOVE
    grow = ratio < _GROW_BELOW

    def from_error() -> jax.Array:
        most = 2 * (_SAFETY / _MIN_FACTOR) ** order  # from half of this on, the factor is the least
        factor = _SAFETY * _inverse_root(jnp.where(ratio < most, ratio, most), order, good)
        least = jnp.where(good, 1.0, _MIN_FACTOR)
        return jnp.where(factor > least, factor, least)

    needed = ~good | (grow & ~grows_to_limit(h, ratio, dt, order))
    factor = jax.lax.cond(needed, from_error, lambda: jnp.where(grow, _MAX_FACTOR, jnp.ones_like(h)))
    return good, jnp.where(h * factor < dt, h * factor, dt)


def _inverse_root(x: jax.Array, order: int, one_higher: jax.Array) -> jax.Array:
    """`x ** (-1 / n)` to rounding, where n is `order` or `one_higher`. `x` must be a normal number.

    The next substep waits for this, and a logarithm and an exponential would take twice as long.
    """

    def for_n(number: Callable[[int], float], dtype: np.dtype = x.dtype) -> jax.Array:
        return jnp.where(one_higher, dtype.type(number(order + 1)), dtype.type(number(order)))

    # A float's bits are nearly its logarithm, so dividing them by -n gives the root to 4 %.
    info, word = np.finfo(x.dtype), np.dtype(f"u{x.dtype.itemsize}")
    half, one = info.bits // 2, (info.maxexp - 1.045) * 2**info.nmant
    quotient = (x.view(word) >> word.type(half)) * for_n(lambda n: round(2**half / n), word)
    root: jax.Array = (for_n(lambda n: round(one * (1 + 1 / n)), word) - quotient).view(x.dtype)

    def binomial(k: int) -> jax.Array:
        return for_n(lambda n: math.prod((1 / n + j) / (j + 1) for j in range(k)))

    a, b, c, d = map(binomial, range(1, 5))
    for _ in range(2):  # the series of (1 - miss) ** (-1 / n), to the fourth power
        miss = 1 - root ** (order - 1) * (x * jnp.where(one_higher, root * root, root))
        root = root + (root * miss) * ((a + b * miss) + (miss * miss) * (c + d * miss))
    return root
