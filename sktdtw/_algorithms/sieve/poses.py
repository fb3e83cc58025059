"""The sieve under a scale or a rotation.

The sieve moves the query back, in place of moving the regions. A point's *arm* goes to it from the
pivot of that motion: the query's mean, or the origin if no coordinate moves. A box has an axis for
the *growth* of the arms, which is 1 over the scale, and one for the angle in radians.

`load_arms` prepares the query. `Poses` records what each lane's range of scales and angles does to
it and to the cutoff, in float32, on numbers that are within `REACH` units.
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..compiler.vectors import FLOAT32, INT16, INT32, Code, Value, Variable
from ..options import Options
from .workspace import FULL, IGNORED_SHARE, MIDDLE, Sieve, SieveKind, SieveView, choose_kind

#: Boxes are split as if every arm were so many times as long as the mean one. This took the fewest
#: sweeps, on strokes and on heartbeats.
_LEVER_FACTOR = 1.4

#: With so many terms each, the series of the cosine and the sine err by under 2e-7 up to 3.2.
_SERIES_TERMS = 9
#: In units. All rounding in float32 moves the end of an arm by under half of this.
_ARM_ROUNDING = 1
#: Far more than the roundings of a growth, and of a product with it.
_GROWTH_ROUNDING = 1e-5


def load_arms(
    sieve: Sieve, options: Options, query: np.ndarray, columns: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Write the query's arms and levers. `columns` are those of the sieve's coordinates.

    Return where the arms can get to in any allowed pose: for each changed coordinate a low and a
    high end, which hold if the pivot is the mean, and the length that must fit the sieve's `REACH`.
    """
    kind = choose_kind(options, query.shape[1])
    with np.errstate(under="ignore"):
        n, dims = query.shape
        arms = query[:, columns[: kind.n_changed]]
        if options.count_moving(dims):
            arms = arms - arms[0]  # first, or the mean would round at the coordinates' size
            arms -= arms.sum(axis=0) / n
            reach = 0.0
        else:
            reach = IGNORED_SHARE * np.abs(query).max()
        sieve.arms[:n, : kind.n_changed] = arms

        low = arms.copy()
        high = arms.copy()
        if kind.turns:
            radii = np.hypot(arms[:, :1], arms[:, 1:2])
            angle = math.radians(options.max_rotation)
            # A point moves by no more than the length of its arc, and it stays on its circle.
            low[:, :2] = np.maximum(arms[:, :2] - angle * radii, -radii)
            high[:, :2] = np.minimum(arms[:, :2] + angle * radii, radii)
            lever = _LEVER_FACTOR * radii.sum() / n
            sieve.arms[:n, kind.n_changed :] = radii
            sieve.levers[-1] = lever
            reach = max(reach, radii.max(), angle * lever)
        sizes = np.abs(arms).max(axis=1)
        reach = max(reach, sizes.max())
        if kind.scales:
            lever = _LEVER_FACTOR * sizes.sum() / n
            sieve.levers[kind.n_coordinates] = lever
            reach = max(reach, lever)

        growth = sieve.facts["growth"]
        return growth * low.min(axis=0), growth * high.max(axis=0), float(growth * reach)


class Spread(NamedTuple):
    """Along one coordinate, the least and greatest place of a point over each lane's box."""

    bottom: Value
    top: Value


class _Turn(NamedTuple):
    cosine: Value
    sine: Value


class Poses:
    """Records the arithmetic on the axes past the translation's."""

    def __init__(self, code: Code, kind: SieveKind, sieve: SieveView) -> None:
        self._code = code
        self._kind = kind
        self._arms = sieve.arms
        self._density = sieve.densities[0]
        if kind.scales:
            self._least_growth, self._most_growth = _ends(sieve, kind.n_coordinates)
        if kind.turns:
            low, high = _ends(sieve, kind.n_axes - 1)
            self._turns = [_turn_by(low), _turn_by(high)]
            # An arc of half-angle h stays within 1 - cos h of its chord, which is under h² / 2.
            half_angle = (high - low) * 0.5
            self._bulge = half_angle * half_angle * 0.5

    def spread(self, start: Value, stop: Value) -> list[Spread]:
        """Where the ends of these arms can be, in 16-bit units, along each changed coordinate."""
        code = self._code
        changed = range(self._kind.n_changed)
        bottoms = [Variable(code.full(math.inf, FLOAT32)) for _ in changed]
        tops = [Variable(code.full(-math.inf, FLOAT32)) for _ in changed]
        radius = Variable(code.full(0, FLOAT32))
        with code.loop(start, stop) as i:
            arm = [self._read_arm(i, k) for k in changed]
            places = [[x] for x in arm]
            if self._kind.turns:
                places[:2] = self._turned_back(arm[0], arm[1])
                radius.value = _greater(radius.value, self._read_arm(i, self._kind.n_changed))
            for k in changed:
                bottoms[k].value = reduce(_lesser, places[k], bottoms[k].value)
                tops[k].value = reduce(_greater, places[k], tops[k].value)

        spreads = [Spread(bottoms[k].value, tops[k].value) for k in changed]
        if self._kind.turns:
            spreads[:2] = [self._with_arcs(spread, radius.value) for spread in spreads[:2]]
        if self._kind.scales:
            spreads = [self._grown(spread) for spread in spreads]
        return [
            Spread(
                bottom=_to_16_bits(spread.bottom + (MIDDLE - _ARM_ROUNDING)),
                top=_to_16_bits(spread.top + (MIDDLE + _ARM_ROUNDING)),
            )
            for spread in spreads
        ]

    def grow_cutoff(self, cutoff: Value) -> Value:
        """Each lane's cutoff in the regions' own size. If it saturates, the lane stays alive."""
        before_rounding = (cutoff + 1).to(FLOAT32) * (1 + _GROWTH_ROUNDING)
        return _to_16_bits((self._most_growth * before_rounding).min(FULL))

    def grow_gap(self, gap: Value) -> Value:
        """A gap along a fixed coordinate. No scale shrinks its cost, so it grows as the cutoff."""
        return _to_16_bits((_from_16_bits(gap) * self._most_growth).min(FULL))

    def shrink_sums(self, sums: Value, cutoff: Value) -> Value:
        """Sums that are alive, back in the query's size, so that lanes can be compared."""
        return _to_16_bits((_from_16_bits(sums) / self._most_growth).min(cutoff.to(FLOAT32)))

    def _read_arm(self, i: Value, k: int) -> Value:
        return (self._arms[i, k] * self._density).to(FLOAT32).spread()

    def _turned_back(self, x: Value, y: Value) -> list[list[Value]]:
        """Each coordinate of an arm, at the two end angles."""
        xs = [x.times_plus(turn.cosine, y * turn.sine) for turn in self._turns]
        ys = [y.times_plus(turn.cosine, -x * turn.sine) for turn in self._turns]
        return [xs, ys]

    def _with_arcs(self, chords: Spread, radius: Value) -> Spread:
        """The range of some chords, widened to hold their arcs, of at most this radius."""
        bulge = radius * self._bulge
        return Spread(
            bottom=_greater(chords.bottom - bulge, -radius),
            top=_lesser(chords.top + bulge, radius),
        )

    def _grown(self, spread: Spread) -> Spread:
        return Spread(
            bottom=_lesser(spread.bottom * self._least_growth, spread.bottom * self._most_growth),
            top=_greater(spread.top * self._least_growth, spread.top * self._most_growth),
        )


def _ends(sieve: SieveView, axis: int) -> list[Value]:
    """The low and the high end of each lane's box, as a growth or as an angle."""
    step = (1.0 / sieve.densities[axis]).to(FLOAT32)
    return [ends.lanes(axis).to(FLOAT32) * step for ends in (sieve.lane_low, sieve.lane_high)]


def _turn_by(angle: Value) -> _Turn:
    square = angle * angle
    return _Turn(cosine=_series(square, first=0), sine=angle * _series(square, first=1))


def _series(square: Value, first: int) -> Value:
    """The sum over k of (-square)^k / (2k + first)!, by Horner's rule."""
    total = square.code.full(0, FLOAT32)
    for k in reversed(range(_SERIES_TERMS)):
        total = total.times_plus(-square, 1 / math.factorial(2 * k + first))
    return total


def _lesser(x: Value, y: Value) -> Value:
    """One instruction on x86, where `min` takes three to pass over a NaN. There is none here."""
    return (x < y).choose(x, y)


def _greater(x: Value, y: Value) -> Value:
    return (x > y).choose(x, y)


def _to_16_bits(x: Value) -> Value:
    """Round down a number from 0 to `FULL`, by way of 32 bits, as floats convert with a sign."""
    return x.to(INT32).to(INT16)


def _from_16_bits(x: Value) -> Value:
    return x.to(INT32).to(FLOAT32)
