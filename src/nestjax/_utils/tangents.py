"""Functions that leave values alone, and change only their derivatives."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero, zero_from_primal
from jax.lax import stop_gradient
from jax.typing import ArrayLike

from .stepper import Discrete, Field, Progress, Values

Operands = TypeVar("Operands")

_STABLE = 3.0  # time constants in a substep; Fehlberg's formula diverges from 3.7


@jax.custom_jvp
def carry_gradient(value: jax.Array, source: jax.Array) -> jax.Array:
    """`value` itself, with the derivative of `value + source`. A plain run never computes `source`."""
    return value


carry_gradient.defjvps(lambda tangent, *_: tangent, lambda tangent, *_: tangent)


@partial(jax.custom_jvp, nondiff_argnums=(1,))
def without_gradient(value: jax.Array, refusal: Callable[[], Exception]) -> jax.Array:
    """The identity, which raises the `refusal` when it is differentiated."""
    return value


@partial(without_gradient.defjvp, symbolic_zeros=True)
def _without_gradient_jvp(
    refusal: Callable[[], Exception], primals: tuple[jax.Array], tangents: tuple[jax.Array]
) -> tuple[jax.Array, jax.Array]:
    if not isinstance(tangents[0], SymbolicZero) and jnp.issubdtype(primals[0].dtype, jnp.floating):
        raise refusal()
    return primals[0], tangents[0]


def shifted(y: Values, slopes: Values, shift: jax.Array) -> Values:
    """`y` as it is, with the derivative of its value `shift` later."""
    return y | {name: carry_gradient(y[name], slope * shift) for name, slope in stop_gradient(slopes).items()}


def damped(
    field: Field[Discrete],
    plain: Callable[[Operands, jax.Array, Values, Discrete], Values],
    operands: Operands,
    at: Progress[Discrete],
    dt: jax.Array,
) -> Field[Discrete]:
    """`field`, with each tangent slowed to a rate that the coming substep can follow.

    A fast variable that sits exactly at its steady state, such as a saturated gate, shows no error, so the
    substeps outgrow its time constant. Its tangent would diverge; slowed, it settles where it should.
    The rates are read from `plain(operands, t, y, discrete)`.
    """
    factors = stop_gradient(_only_in_derivatives(partial(_damping, plain), at.y, operands, at, dt))
    return lambda *args: {name: _scale_gradient(slope, factors[name]) for name, slope in field(*args).items()}


def _damping(
    plain: Callable[[Operands, jax.Array, Values, Discrete], Values],
    operands: Operands,
    at: Progress[Discrete],
    dt: jax.Array,
) -> Values:
    def along(picks: ArrayLike) -> Values:
        pairs = zip(at.y.items(), jnp.unstack(picks), strict=True)
        direction = {name: jnp.broadcast_to(pick, y.shape) for (name, y), pick in pairs}
        rates: Values = jax.jvp(lambda y: plain(operands, at.t, y, at.discrete), (at.y,), (direction,))[1]
        return rates

    rates = jax.vmap(along)(np.eye(len(at.y), dtype=dt.dtype))
    h = jnp.minimum(at.h, dt - at.t)
    spans = {name: -h * jnp.unstack(rates[name])[i] for i, name in enumerate(at.y)}
    return {name: jnp.where(span > _STABLE, _STABLE / span, 1) for name, span in spans.items()}


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _only_in_derivatives(function: Callable[..., Values], like: Values, *args: object) -> Values:
    """`function(*args)` when differentiated. A plain run has no use for it, and is spared tracing it."""
    return like


@partial(_only_in_derivatives.defjvp, symbolic_zeros=True)
def _only_in_derivatives_jvp(
    function: Callable[..., Values], primals: tuple[object, ...], tangents: object
) -> tuple[Values, Values]:
    values = function(*primals[1:])
    return values, zero_from_primal(values, symbolic_zeros=True)


@jax.custom_jvp
def _scale_gradient(value: jax.Array, factor: jax.Array) -> jax.Array:
    return value


_scale_gradient.defjvps(lambda tangent, _, value, factor: tangent * factor, None)


def is_stable(span: jax.Array) -> jax.Array:
    """Whether a substep of `span` time constants needs no damping."""
    return span <= _STABLE


def slowed(slope: jax.Array, span: jax.Array) -> jax.Array:
    """A slope as `damped` gives it, in a substep of `span` time constants."""
    return _slowed(slope, stop_gradient(span))


@jax.custom_jvp
def _slowed(slope: jax.Array, span: jax.Array) -> jax.Array:
    return slope


_slowed.defjvps(lambda tangent, _, slope, span: tangent * jnp.where(span > _STABLE, _STABLE / span, 1), None)
