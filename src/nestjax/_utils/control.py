"""The step-size rule of GSL's `odeiv`, which NEST uses. Equal steps are what make the results equal."""

import jax
import jax.numpy as jnp

_SAFETY = 0.9
_SHRINK_ABOVE, _GROW_BELOW = 1.1, 0.5
_MIN_FACTOR, _MAX_FACTOR = 0.2, 5.0


def grows_to_limit(h: jax.Array, ratio: jax.Array, dt: jax.Array, order: int) -> jax.Array:
    """Whether the error is so small that the next size is the largest allowed, whatever its exact value."""
    return ratio < jnp.where(h < dt, (_SAFETY / _MAX_FACTOR) ** (order + 1), _GROW_BELOW)


def next_step_size(h: jax.Array, ratio: jax.Array, dt: jax.Array, order: int) -> tuple[jax.Array, jax.Array]:
    """Whether a trial of size `h` with error `ratio` times the tolerance is good, and the size to try next.

    A NaN is a bad trial. Sizes are capped at `dt`: a longer one would be cut to it anyway, and the cap
    spares the logarithm for nearly every neuron.
    """
    good = ratio <= _SHRINK_ABOVE
    grow = ratio < _GROW_BELOW

    def from_error() -> jax.Array:
        exponent = jnp.where(good, -1 / (order + 1), -1 / order)
        factor = _SAFETY * jnp.exp(exponent * jnp.log(ratio))
        least = jnp.where(good, 1.0, _MIN_FACTOR)
        return jnp.where(factor > least, factor, least)

    needed = ~good | (grow & ~grows_to_limit(h, ratio, dt, order))
    factor = jax.lax.cond(needed, from_error, lambda: jnp.where(grow, _MAX_FACTOR, jnp.ones_like(h)))
    return good, jnp.where(h * factor < dt, h * factor, dt)
