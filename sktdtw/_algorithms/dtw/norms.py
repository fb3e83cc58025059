"""The p-norms on vectors of lanes: their values, and their tangent planes."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

from ..compiler.vectors import FLOAT32, FLOAT64, INT32, INT64, Value

#: The share that `inverse_root_from_below` may lose.
ROOT_LOSS = 0.0018

Coordinate = Callable[[Any], Value]
Tangent = tuple[list[Value], Value | None]


class Norm:
    """One norm: the cost of a cell is that of the difference u of its two points.

    A vector is given by its coordinates, as a function or as a list. The solver assumes:

    - The cost is convex, so it lies above each `tangent`. Every lower bound rests on this.
    - It scales with the curves and ignores the sign of each coordinate, so a pair may be scaled
      and swapped.
    - It grows with the size of each coordinate, from that size alone up to their sum. So a path
      is cheapest within the range of its differences, and margins may use the 1-norm.
    - It obeys the triangle inequality, so a path costs at least the norm of its costs by axis.
    """

    def __init__(self, p: Value) -> None:
        self.p, self.code = p, p.code

    def length(self, u: Coordinate, dims: int | Value, element: Any = FLOAT64) -> Value:
        raise NotImplementedError

    def slope(self, coordinate: Value, length: Value) -> Value:
        """One coordinate of the gradient at a vector of the given positive length."""
        raise NotImplementedError

    def tangent(self, u: list[Value], blur: list[Value]) -> Tangent:
        """A direction and a scale (None for 1) whose product has a dual norm of at most 1.

        Any such vector gives a valid bound. The gradient at u is the best one at u itself; within
        `blur` (positive, by axis) of a kink, a blend of both sides loses less across a box.
        """
        raise NotImplementedError

    def _fold(
        self, u: Coordinate, dims: int | Value, element: Any, step: Callable[..., Value]
    ) -> Value:
        return self.code.fold(
            dims, lambda so_far, k: step(so_far, u(k)), self.code.full(0, element)
        )

    def _zero(self) -> Value:
        return self.code.full(0, FLOAT64)


class Manhattan(Norm):
    def length(self, u: Coordinate, dims: int | Value, element: Any = FLOAT64) -> Value:
        return self._fold(u, dims, element, lambda so_far, x: so_far + abs(x))

    def slope(self, coordinate: Value, length: Value) -> Value:
        return (self._zero() + 1).with_sign_of(coordinate)

    def tangent(self, u: list[Value], blur: list[Value]) -> Tangent:
        return [(x * (1 / h)).min(1).max(-1) for x, h in zip(u, blur, strict=True)], None


class Euclidean(Norm):
    def length(self, u: Coordinate, dims: int | Value, element: Any = FLOAT64) -> Value:
        return self._fold(u, dims, element, lambda so_far, x: x.times_plus(x, so_far)).sqrt()

    def slope(self, coordinate: Value, length: Value) -> Value:
        return coordinate * (1 / length)

    def tangent(self, u: list[Value], blur: list[Value]) -> Tangent:
        square = dot(u, u).max(dot(blur, blur))
        return u, 1 / square.sqrt() if square.element == FLOAT64 else inverse_root_from_below(
            square
        )


class Chebyshev(Norm):
    def length(self, u: Coordinate, dims: int | Value, element: Any = FLOAT64) -> Value:
        return self._fold(u, dims, element, lambda so_far, x: so_far.max(abs(x)))

    def slope(self, coordinate: Value, length: Value) -> Value:
        return (abs(coordinate) >= length).choose((self._zero() + 1).with_sign_of(coordinate), 0)

    def tangent(self, u: list[Value], blur: list[Value]) -> Tangent:
        width = reduce(Value.max, blur)
        largest = reduce(Value.max, map(abs, u)).max(width)
        # Shares fall from 1 for the largest coordinate to 0 for one that trails it by `width`.
        shares = [(abs(x) - largest).times_plus(1 / width, 1).max(0) for x in u]
        direction = [share.with_sign_of(x) for share, x in zip(shares, u, strict=True)]
        return direction, 1 / reduce(Value.__add__, shares).max(1)


class Minkowski(Norm):
    """Any p. Coordinates are divided by the largest, so that no power overflows."""

    def length(self, u: Coordinate, dims: int | Value, element: Any = FLOAT64) -> Value:
        p = self.p.min(1e30).to(element)
        largest = (
            Chebyshev(self.p).length(u, dims, element).max(1e-300 if element == FLOAT64 else 1e-37)
        )
        total = self._fold(u, dims, element, lambda so_far, x: so_far + _power(abs(x) / largest, p))
        return (total >= 0.5).choose(largest * _power(total, 1 / p), 0)

    def slope(self, coordinate: Value, length: Value) -> Value:
        return _power((abs(coordinate) / length).min(1), self.p - 1).with_sign_of(coordinate)

    def tangent(self, u: list[Value], blur: list[Value]) -> Tangent:
        excess = (self.p - 1).min(1e30).to(u[0].element)
        largest = reduce(Value.max, [*map(abs, u), reduce(Value.max, blur)])
        ratios = [abs(x) / largest for x in u]
        powers = [_power(ratio, excess) for ratio in ratios]
        # The dual norm of `powers` is (sum of ratios^p)^(1 - 1/p).
        scale = _power(dot(powers, ratios).max(1), (1 / self.p - 1).to(u[0].element))
        return [power.with_sign_of(x) for power, x in zip(powers, u, strict=True)], scale


def norm_for(p: float) -> type[Norm]:
    return {1.0: Manhattan, 2.0: Euclidean, math.inf: Chebyshev}.get(p, Minkowski)


def dot(u: list[Value], v: list[Value]) -> Value:
    total = u[0] * v[0]
    for x, y in zip(u[1:], v[1:], strict=True):
        total = x.times_plus(y, total)
    return total


def inverse_root_from_below(x: Value) -> Value:
    """At most 1 / sqrt(x) but for rounding, and within `ROOT_LOSS` of it, in float32.

    The bits of x, halved, give a guess y. Whatever that is, z = y sqrt(x) has z (c - z^2) <= 1
    for this c. Unlike a CPU's own estimate, it is the same on every machine.
    """
    y = (0x5F0B2C00 - (x.as_bits(INT32) >> 1)).as_bits(FLOAT32)
    return y * (x * y).times_plus(-y, 3 / 2 ** (2 / 3))


def _power(x: Value, y: Value) -> Value:
    """x ** y for x >= 0 and a result below 2 ** 60, within a few roundings of max(result, 1).

    LLVM's own power calls the C library lane by lane, some ten times slower. Results too small
    to matter come out as 2 ** -60.
    """
    single = x.element == FLOAT32
    whole, fraction_bits, bias = (INT32, 23, 127) if single else (INT64, 52, 1023)
    root_half = 0x3F3504F3 if single else 0x3FE6A09E667F3BCD

    # x = 2^exponent * mantissa, with the mantissa between sqrt(1/2) and sqrt(2).
    bits = x.as_bits(whole)
    exponent = (bits - root_half) >> fraction_bits
    mantissa = (bits - (exponent << fraction_bits)).as_bits(x.element)
    z = (mantissa - 1) / (mantissa + 1)
    atanh = [2 / math.log(2) / (2 * k + 1) for k in range(5 if single else 10)]
    logarithm = z.times_plus(_polynomial(z * z, atanh), exponent.to(x.element))

    # Adding 1.5 * 2^fraction_bits rounds to an integer, and leaves it in the lowest bits.
    target, rounder = (logarithm * y).max(-60), 1.5 * 2.0**fraction_bits
    rounded = target + rounder
    taylor = [math.log(2) ** k / math.factorial(k) for k in range(8 if single else 14)]
    two_to_whole = ((rounded.as_bits(whole) + bias) << fraction_bits).as_bits(x.element)
    return _polynomial(target - (rounded - rounder), taylor) * two_to_whole


def _polynomial(x: Value, coefficients: list[float]) -> Value:
    total = x.times_plus(coefficients[-1], coefficients[-2])
    for coefficient in coefficients[-3::-1]:
        total = total.times_plus(x, coefficient)
    return total
