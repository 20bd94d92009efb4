"""Elementary functions as polynomials, since LLVM would call the C library once for each lane.

Results below the normal range flush to zero, as they do in XLA.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from .graph import Node

# ln 2 in two parts, the first so short that its product with any exponent is exact.
_LN2 = {8: (0.6931471803691238, 1.9082149292705877e-10), 4: (0.693359375, -2.1219444005469058e-4)}


def maximum(a: Node, b: Node) -> Node:
    a, b = _steadier_first(a, b)
    return a.apply("ne", a).where(a, (a > b).where(a, b))


def minimum(a: Node, b: Node) -> Node:
    a, b = _steadier_first(a, b)
    return a.apply("ne", a).where(a, (a < b).where(a, b))


def _steadier_first(a: Node, b: Node) -> list[Node]:
    """The first operand needs a NaN test, which is free for a constant and cheap outside the loop."""
    return sorted((a, b), key=lambda n: (n.varying, n.op != "const"))


def _polynomial(x: Node, coefficients: Sequence[Node | float]) -> Node:
    """By Estrin's scheme, whose chain of dependent operations grows only with the degree's logarithm."""
    terms = [x.like(c) for c in coefficients]
    if len(terms) == 1:
        return terms[0]
    pairs = [low + high * x for low, high in zip(terms[::2], terms[1::2], strict=False)]
    return _polynomial(x * x, pairs + terms[2 * len(pairs) :])


@cache
def _exp_coefficients(degree: int) -> list[float]:
    """(e^r - 1 - r) / r² on |r| <= ln(2)/2: Taylor's series, with its tail folded in by economisation."""
    taylor = [1 / math.factorial(k + 2) for k in range(degree + 6)]
    tail = Polynomial([0.0] * (degree + 1) + taylor[degree + 1 :])
    folded = tail.convert(kind=Chebyshev, domain=[-0.35, 0.35]).cutdeg(degree).convert(kind=Polynomial)
    return [float(a + b) for a, b in zip(taylor, folded.coef.astype(float), strict=False)]


def _split_exponential(x: Node) -> tuple[Node, Node, list[float]]:
    """2^(k-1), r and the series, where x = k ln 2 + r. Halving the scale lets the last product overflow."""
    info, size = np.finfo(x.dtype), x.dtype.itemsize
    x = minimum(maximum(x, x.like(info.minexp * math.log(2))), x.like((info.maxexp + 0.25) * math.log(2)))
    shifter = 1.5 * 2.0**info.nmant + info.maxexp - 2  # rounds to an integer, left biased in the low bits
    shifted = x * (1 / math.log(2)) + shifter
    k = shifted - shifter
    r = x - k * _LN2[size][0] - k * _LN2[size][1]
    half_scale = shifted.view(f"u{size}").apply("shl", info.nmant).view(x.dtype)
    return half_scale, r, _exp_coefficients(9 if size == 8 else 4)


def exp(x: Node) -> Node:
    half_scale, r, series = _split_exponential(x)
    square, doubled = r * r, [2 * c for c in (1, 1, *series)]
    return half_scale * (_polynomial(r, doubled[:4]) + (square * square) * _polynomial(r, doubled[4:]))


def expm1(x: Node) -> Node:
    half_scale, r, series = _split_exponential(x)
    rest = r + (r * r) * _polynomial(r, series)
    return (abs(x) < 0.34).where(rest, 2 * (half_scale * rest + (half_scale - 0.5)))


def log(x: Node) -> Node:
    info, size = np.finfo(x.dtype), x.dtype.itemsize
    root_half = int(np.asarray(math.sqrt(0.5), x.dtype).view(f"u{size}"))
    one = (info.maxexp - 1) << info.nmant
    bits = x.view(f"u{size}") + (one - root_half)
    k = (bits.apply("lshr", info.nmant).astype("i4") - (info.maxexp - 1)).astype(x.dtype)
    f = ((bits & ((1 << info.nmant) - 1)) + root_half).view(x.dtype) - 1  # x = 2^k (1 + f)
    s = f / (f + 2)
    series = (s * s) * _polynomial(s * s, [2 / (2 * j + 3) for j in range(10 if size == 8 else 4)])
    result = k * _LN2[size][0] + (f - s * (f - series) + k * _LN2[size][1])
    result = (x < math.inf).where(result, x)
    return (x < float(info.tiny)).where((x < 0).where(x.like(math.nan), -math.inf), result)


def log1p(x: Node) -> Node:
    rounded = x + 1
    corrected = log(rounded) * (x / (rounded - 1))
    return (rounded.apply("eq", 1) | x.apply("eq", math.inf)).where(x, corrected)


def tanh(x: Node) -> Node:
    e = expm1(-2 * abs(x))
    return (e / (e + 2)).apply("copysign", x)


def cosh(x: Node) -> Node:
    root = exp(0.5 * abs(x))  # squared last, so that it overflows no sooner than the result
    return (0.5 * root) * root + 0.5 / (root * root)


def sinh(x: Node) -> Node:
    e = expm1(abs(x))
    return (abs(x) < 20).where(0.5 * (e + e / (e + 1)), cosh(x)).apply("copysign", x)


def logistic(x: Node) -> Node:
    return 1 / (1 + exp(-x))


def cbrt(x: Node) -> Node:
    guess = exp(log(abs(x)) * (1 / 3))
    refined = guess - (guess - abs(x) / (guess * guess)) * (1 / 3)
    return ((guess > 0) & (guess < math.inf)).where(refined, guess).apply("copysign", x)


def integer_power(x: Node, n: int) -> Node:
    if n < 0:
        return 1 / integer_power(x, -n)
    if n < 2:
        return x if n else x.like(1)
    root = integer_power(x, n // 2)
    return root * root * x if n % 2 else root * root


def power(x: Node, y: Node) -> Node:
    """Good to about |y ln x| ulp."""
    if y.op == "const" and abs(y.value) <= 64 and y.value == int(y.value):
        return integer_power(x, int(y.value))
    y = y.astype(x.dtype)
    size = (y.apply("eq", 0) | abs(x).apply("eq", 1)).where(1, exp(y * log(abs(x))))
    whole = y.apply("floor").apply("eq", y)
    odd = whole & (0.5 * y).apply("floor").apply("ne", 0.5 * y)
    undefined = ((x < 0) & (x > -math.inf) & ~whole) | (x.apply("eq", -1) & y.apply("ne", y))
    return undefined.where(math.nan, odd.where(size.apply("copysign", x), size))


def sign(x: Node) -> Node:
    return (x > 0).where(1, (x < 0).where(-1, x))


def convert(x: Node, dtype: np.dtype) -> Node:
    """Like `astype`, but defined for every float, as in XLA: NaN gives 0, and the rest saturates."""
    if x.dtype.kind == "f" and dtype.kind in "iu":
        limits = np.iinfo(dtype)
        top = float(np.nextafter(x.dtype.type(limits.max + 1), 0))
        inside = minimum(maximum(x.apply("eq", x).where(x, 0), x.like(limits.min)), x.like(top))
        saturated = (x > top).where(limits.max, inside.astype(dtype))
        fits = abs(x) < top if limits.min else (x > -1) & (x < top)
        return saturated if x.op == "const" else x.graph.select(~fits, saturated, x.astype(dtype), "lazy")
    return x.astype(dtype)
