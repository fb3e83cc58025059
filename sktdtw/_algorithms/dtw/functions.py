"""Roots and powers on vectors of lanes, from additions and multiplications alone.

So they are the same on every machine, and LLVM need not call the C library lane by lane, which is
some ten times slower.
"""

import math
from typing import NamedTuple

from ..compiler.vectors import FLOAT32, FLOAT64, INT32, INT64, Element, Value

#: The share that `inverse_root_from_below` may lose.
ROOT_LOSS = 0.0018
#: This, less half the bits of x, is the guess at 1 / sqrt(x) that loses least in the step below.
_ROOT_GUESS = 0x5F0B2C00
#: The c for which z (c - z^2) peaks at exactly 1.
_ROOT_STEP = 3 / 2 ** (2 / 3)
#: A power below 2 to this is too small to matter beside 1.
_LEAST_EXPONENT = -60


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
