"""The p-norms on vectors of lanes: their values, and their tangent planes.

A *kink* is where a norm has no one slope, as at 0. Within the *blur* of a kink, a plane blends the
slopes of both sides.

Their roots and powers come from additions and multiplications alone. So those are the same on every
machine, and LLVM need not call the C library lane by lane, which is some ten times slower.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

from ..compiler.vectors import FLOAT32, FLOAT64, INT32, INT64, LANES, Element, Operand, Value

#: A vector, as a function from the number of a coordinate to its value.
Coordinates = Callable[[Operand], Value]

#: Any larger p gives the same powers, and this one fits float32.
_LARGEST_P = 1e30
#: Divisors are kept above these, which are near the least normal float64 and float32.
TINY = 1e-300
_TINY_FLOAT32 = 1e-37

#: The share that `inverse_root_from_below` may lose.
ROOT_LOSS = 0.0018
#: This, less half the bits of x, is the guess at 1 / sqrt(x) that loses least in the step below.
_ROOT_GUESS = 0x5F0B2C00
#: The c for which z (c - z^2) peaks at exactly 1.
_ROOT_STEP = 3 / 2 ** (2 / 3)
#: A power below 2 to this is too small to matter beside 1.
_LEAST_EXPONENT = -60


class Tangent(NamedTuple):
    """The vector `direction * scale`. Keeping the two apart saves multiplications."""

    direction: list[Value]
    scale: Value | None  # None is 1


class Norm:
    """One norm: the cost of a cell is that of the difference u of its two points.

    The solver assumes:

    - The cost is convex, so it lies above each `tangent`. Every lower bound rests on this.
    - It scales with the curves and ignores the sign of each coordinate, so a pair may be scaled
      and swapped.
    - It grows with the size of each coordinate, from that size alone up to their sum. So a path
      is cheapest within the range of its differences, and margins may use the 1-norm.
    - It obeys the triangle inequality, so a path costs at least the norm of its costs by axis.
    """

    def __init__(self, p: Value) -> None:
        self.p = p
        self.code = p.code

    def length(self, u: Coordinates, dims: int | Value, element: Element = FLOAT64) -> Value:
        raise NotImplementedError

    def length_of(self, u: list[Value]) -> Value:
        """`length`, for a list of float64 coordinates."""
        stored = self.code.array(len(u) * LANES, FLOAT64)  # as a long loop is not unrolled
        for k, coordinate in enumerate(u):
            stored[k * LANES] = coordinate
        return self.length(lambda k: stored.lanes(k * LANES), len(u))

    def slope(self, coordinate: Value, length: Value) -> Value:
        """One coordinate of the gradient at a vector of the given positive length."""
        raise NotImplementedError

    def tangent(self, u: list[Value], blur: list[Value]) -> Tangent:
        """A vector whose dual norm is at most 1.

        Any such vector gives a valid bound. The gradient at u is the best one at u itself. Within
        `blur` (positive, by coordinate) of a kink, a blend of both sides loses less across a box.
        """
        raise NotImplementedError

    def _fold(
        self,
        u: Coordinates,
        dims: int | Value,
        element: Element,
        add: Callable[[Value, Value], Value],
    ) -> Value:
        """Apply `add(so_far, coordinate)` to each coordinate, from 0."""
        zero = self.code.full(0, element)
        return self.code.fold(dims, lambda so_far, k: add(so_far, u(k)), zero)

    def _sign(self, x: Value) -> Value:
        return self.code.full(1, FLOAT64).with_sign_of(x)


class Manhattan(Norm):
    def length(self, u: Coordinates, dims: int | Value, element: Element = FLOAT64) -> Value:
        return self._fold(u, dims, element, lambda so_far, x: so_far + abs(x))

    def slope(self, coordinate: Value, length: Value) -> Value:
        return self._sign(coordinate)

    def tangent(self, u: list[Value], blur: list[Value]) -> Tangent:
        # The blur is the same for every cell, so its inverse is computed once.
        ramps = [x * (1 / width) for x, width in zip(u, blur, strict=True)]
        return Tangent([ramp.min(1).max(-1) for ramp in ramps], None)


class Euclidean(Norm):
    def length(self, u: Coordinates, dims: int | Value, element: Element = FLOAT64) -> Value:
        return self._fold(u, dims, element, lambda so_far, x: x.times_plus(x, so_far)).sqrt()

    def slope(self, coordinate: Value, length: Value) -> Value:
        return coordinate * (1 / length)  # all coordinates share the division

    def tangent(self, u: list[Value], blur: list[Value]) -> Tangent:
        square = dot(u, u).max(dot(blur, blur))
        if square.element == FLOAT64:
            return Tangent(u, 1 / square.sqrt())
        return Tangent(u, inverse_root_from_below(square))


class Chebyshev(Norm):
    def length(self, u: Coordinates, dims: int | Value, element: Element = FLOAT64) -> Value:
        return self._fold(u, dims, element, lambda so_far, x: so_far.max(abs(x)))

    def slope(self, coordinate: Value, length: Value) -> Value:
        is_largest = abs(coordinate) >= length
        return is_largest.choose(self._sign(coordinate), 0)

    def tangent(self, u: list[Value], blur: list[Value]) -> Tangent:
        width = reduce(Value.max, blur)
        largest = reduce(Value.max, map(abs, u)).max(width)
        # Shares fall from 1 for the largest coordinate to 0 for one that trails it by `width`.
        shares = [(abs(x) - largest).times_plus(1 / width, 1).max(0) for x in u]
        direction = [share.with_sign_of(x) for share, x in zip(shares, u, strict=True)]
        dual_norm = reduce(Value.__add__, shares)
        return Tangent(direction, 1 / dual_norm.max(1))


class Minkowski(Norm):
    """Any p. Coordinates are divided by the largest, so that no power overflows."""

    def length(self, u: Coordinates, dims: int | Value, element: Element = FLOAT64) -> Value:
        p = self.p.min(_LARGEST_P).to(element)
        largest = Chebyshev(self.p).length(u, dims, element)
        largest = largest.max(TINY if element == FLOAT64 else _TINY_FLOAT32)
        total = self._fold(u, dims, element, lambda so_far, x: so_far + power(abs(x) / largest, p))
        # The largest coordinate adds 1 to the total, unless the vector is 0.
        return (total >= 0.5).choose(largest * power(total, 1 / p), 0)

    def slope(self, coordinate: Value, length: Value) -> Value:
        ratio = (abs(coordinate) / length).min(1)
        return power(ratio, self.p - 1).with_sign_of(coordinate)

    def tangent(self, u: list[Value], blur: list[Value]) -> Tangent:
        element = u[0].element
        exponent = (self.p - 1).min(_LARGEST_P).to(element)
        largest = reduce(Value.max, [*map(abs, u), reduce(Value.max, blur)])
        ratios = [abs(x) / largest for x in u]
        powers = [power(ratio, exponent) for ratio in ratios]
        # The dual norm of `powers` is (sum of ratios^p)^(1 - 1/p).
        scale = power(dot(powers, ratios).max(1), (1 / self.p - 1).to(element))
        direction = [size.with_sign_of(x) for size, x in zip(powers, u, strict=True)]
        return Tangent(direction, scale)


def norm_for(p: float) -> type[Norm]:
    return {1.0: Manhattan, 2.0: Euclidean, math.inf: Chebyshev}.get(p, Minkowski)


# Roots and powers


class _Format(NamedTuple):
    """A type of float, and how many terms of each series reach its precision."""

    integer: Element  # of the same size
    fraction_bits: int
    bias: int  # of the exponent
    root_half: int  # the bits of sqrt(1/2)
    logarithm_terms: int
    exponential_terms: int


_FORMATS = {
    FLOAT32: _Format(INT32, 23, 127, 0x3F3504F3, logarithm_terms=5, exponential_terms=8),
    FLOAT64: _Format(INT64, 52, 1023, 0x3FE6A09E667F3BCD, logarithm_terms=10, exponential_terms=14),
}


def dot(u: list[Value], v: list[Value]) -> Value:
    total = u[0] * v[0]
    for x, y in zip(u[1:], v[1:], strict=True):
        total = x.times_plus(y, total)
    return total


def inverse_root_from_below(x: Value) -> Value:
    """At most 1 / sqrt(x) but for rounding, and within `ROOT_LOSS` of it, in float32.

    For a guess y, let z = y sqrt(x). The result times sqrt(x) is z (c - z^2), which lies in
    (0, 1] for every z in (0, sqrt(c)). The guess from the bits of x has z between 0.75 and 0.85.
    """
    guess = (_ROOT_GUESS - (x.as_bits(INT32) >> 1)).as_bits(FLOAT32)
    return guess * (x * guess).times_plus(-guess, _ROOT_STEP)


def power(x: Value, y: Value) -> Value:
    """x ** y for x >= 0 and a result below 2 ** 60, within a few roundings of max(result, 1)."""
    return _two_to((_logarithm(x) * y).max(_LEAST_EXPONENT))


def polynomial(x: Value, coefficients: list[float]) -> Value:
    """By Horner's rule. The constant term comes first."""
    *lower, second_highest, highest = coefficients
    total = x.times_plus(highest, second_highest)
    for coefficient in reversed(lower):
        total = total.times_plus(x, coefficient)
    return total


def _logarithm(x: Value) -> Value:
    """To the base 2."""
    form = _FORMATS[x.element]
    # x = 2^exponent * mantissa, with the mantissa between sqrt(1/2) and sqrt(2).
    bits = x.as_bits(form.integer)
    exponent = (bits - form.root_half) >> form.fraction_bits
    mantissa = (bits - (exponent << form.fraction_bits)).as_bits(x.element)
    # ln(mantissa) = 2 atanh(z), whose series has only odd powers.
    z = (mantissa - 1) / (mantissa + 1)
    series = [2 / math.log(2) / (2 * k + 1) for k in range(form.logarithm_terms)]
    return z.times_plus(polynomial(z * z, series), exponent.to(x.element))


def _two_to(x: Value) -> Value:
    form = _FORMATS[x.element]
    # Adding 1.5 * 2^fraction_bits rounds to an integer, and leaves it in the lowest bits.
    rounder = 1.5 * 2.0**form.fraction_bits
    rounded = x + rounder
    exponent_bits = (rounded.as_bits(form.integer) + form.bias) << form.fraction_bits
    fraction = x - (rounded - rounder)
    series = [math.log(2) ** k / math.factorial(k) for k in range(form.exponential_terms)]
    return polynomial(fraction, series) * exponent_bits.as_bits(x.element)
