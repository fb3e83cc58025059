"""The best scale, angle and shift for one path, by reweighted least squares."""

import math
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
from numba.types import float64, int64

from ...compiler.jit import inner
from ...compiler.routines import kernel, routine
from ...compiler.vectors import FLOAT64, LANES, Buffer, Code, Value, Variable
from ...dtw.descent import settle
from ...dtw.motion import pull
from ...dtw.norms import TINY, Norm
from ...dtw.pair import (
    COLUMN,
    HIGH,
    LOW,
    PAIR,
    ROW,
    VECTOR,
    Pair,
    PairView,
    clamp,
    copy_pose,
    path_length,
)
from ...dtw.variant import Variant
from .axes import TURNED

if TYPE_CHECKING:
    from . import Similarity

#: No cell weighs more than one of this share of the mean length. Sums whose weights are further
#: apart would lose the digits that tell the scale.
_LEAST_SOFTENING = 1e-7
#: Nor is the share ever larger than this, at which a step still heads for nearly the right place.
_MOST_SOFTENING = 0.02
#: If centring leaves less than this share of the squares, the path's points of `b` stand still.
_STILL = 1e-11


@routine(float64, PAIR, VECTOR, float64)
def refit_similar(pair: Pair, pose: np.ndarray, tolerance: float) -> float:
    path = pair.path
    start = pair.facts.path_start
    count = path_length(pair)
    for cell in range(count):
        add_to_cloud(pair, cell, path[start + cell, ROW], path[start + cell, COLUMN])
    # Softening misplaces the few cells that are nearly met, by up to its share of a mean length.
    softening = tolerance * count / (4 * len(pose))
    pair.facts.softening = min(max(softening, _LEAST_SOFTENING), _MOST_SOFTENING)

    # One step of its own length lands on a copy, and can cross from -180 degrees to 180.
    cost = pull(pair, count, pose, pair.step)
    copy_pose(pose, pair.trial)
    take_step(pair, pair.trial)
    if pull(pair, count, pair.trial, pair.step) < cost:
        copy_pose(pair.trial, pose)
    return settle(pair, count, pose, tolerance)


@inner
def add_to_cloud(pair: Pair, cell: int, i: int, j: int) -> None:
    """The cloud has the point of `a`, or along a fixed coordinate the difference."""
    for k in range(pair.a.shape[1]):
        if k < pair.facts.changed:
            pair.cloud[k, cell] = pair.a[i, k]
            pair.arms[k, cell] = pair.b[j, k]
        else:
            pair.cloud[k, cell] = pair.a[i, k] - pair.b[j, k]


@inner
def take_step(pair: Pair, pose: np.ndarray) -> None:
    for axis in range(len(pose)):
        pose[axis] = clamp(pair, axis, pose[axis] + pair.step[axis])


class _Cells(NamedTuple):
    """16 cells of the cloud, at a pose."""

    turned: list[Value]  # their points of `b`, turned to the pose's angle
    residual: list[Value]


class _Sums(NamedTuple):
    """Over the cells, each with its weight w, its gradient g and its turned point v of `b`."""

    weight: Value  # w
    points: list[Value]  # w v, along each moving coordinate
    gradients: list[Value]  # g, along each moving coordinate
    squares: list[Value]  # w v^2, along each changed coordinate
    outward: list[Value]  # g v, along each changed coordinate
    around: Value  # g . J v, for a quarter turn J


@kernel(float64, PAIR, int64, VECTOR, VECTOR, by="norm motion has_fixed")
def pull_similar(
    code: Code, variant: Variant, pair: PairView, count: Value, pose: Buffer, step: Buffer
) -> Value:
    """A cell shorter than `facts.softening` times the mean length weighs as one of that length."""
    motion = cast("Similarity", variant.motion)
    norm = variant.norm(pair.facts.p)
    here = [pose[axis] for axis in range(motion.axes)]
    prepared = motion.prepare(here, here, here)

    def read_cells(start: Value) -> _Cells:
        a = [pair.cloud.lanes(k, start) for k in range(motion.changed)]
        b = [pair.arms.lanes(k, start) for k in range(motion.changed)]
        return _Cells(motion.turned(prepared, b), motion.residual(prepared, a, b))

    costs = Variable(code.full(0, FLOAT64))
    with code.loop(0, count, LANES) as start:
        u = read_cells(start).residual
        if variant.has_fixed:
            fixed = pair.cloud.shape[0] - motion.changed
            u.append(norm.length(lambda k: pair.cloud.lanes(k + motion.changed, start), fixed))
        is_used = code.ramp(FLOAT64) < (count - start).to(FLOAT64)
        length = is_used.choose(norm.length_of(u), 0)
        pair.lengths[start] = length
        costs.value += length
    cost = costs.value.total()

    shortest = (cost / count.to(FLOAT64) * pair.facts.softening).max(math.sqrt(TINY))
    totals = _Totals(code, motion)
    with code.loop(0, count, LANES) as start:
        is_used = code.ramp(FLOAT64) < (count - start).to(FLOAT64)
        length = pair.lengths.lanes(start)
        weight = is_used.choose(1 / length.max(shortest), 0)
        totals.add(norm, read_cells(start), length, weight)
    for axis, move in enumerate(_least_squares_step(motion, pair, here, totals.sums())):
        step[axis] = move
    return cost


class _Totals:
    """`_Sums` while they are added up, lane by lane."""

    def __init__(self, code: Code, motion: "Similarity") -> None:
        def zeros(count: int) -> list[Variable]:
            return [Variable(code.full(0, FLOAT64)) for _ in range(count)]

        self._turns = motion.turns
        self._weight, self._around = zeros(2)
        self._points = zeros(motion.moving)
        self._gradients = zeros(motion.moving)
        self._squares = zeros(motion.changed)
        self._outward = zeros(motion.changed)

    def add(self, norm: Norm, cells: _Cells, length: Value, weight: Value) -> None:
        v = cells.turned
        # Where the weight is capped, the gradient shrinks with the length.
        share = length * weight
        g = [(length > TINY).choose(share * norm.slope(x, length), 0) for x in cells.residual]
        self._weight.value += weight
        for k, (points, gradients) in enumerate(zip(self._points, self._gradients, strict=True)):
            points.value += weight * v[k]
            gradients.value += g[k]
        for k, (squares, outward) in enumerate(zip(self._squares, self._outward, strict=True)):
            squares.value += weight * v[k] * v[k]
            outward.value += g[k] * v[k]
        if self._turns:
            self._around.value += g[1] * v[0] - g[0] * v[1]

    def sums(self) -> _Sums:
        def totals(variables: list[Variable]) -> list[Value]:
            return [variable.value.total() for variable in variables]

        return _Sums(
            weight=self._weight.value.total(),
            points=totals(self._points),
            gradients=totals(self._gradients),
            squares=totals(self._squares),
            outward=totals(self._outward),
            around=self._around.value.total(),
        )


def _least_squares_step(
    motion: "Similarity", pair: PairView, pose: list[Value], sums: _Sums
) -> list[Value]:
    """The step to the allowed pose that takes each point nearest to its target, g / w behind it.

    For p = 2 that target is the cell's point of `a`. This is Procrustes' problem: about the
    weighted means, the best angle does not depend on the scale, and neither depends on the shift.
    """
    scale = pose[motion.scale_axis] if motion.scales else 1.0
    mean = [total / sums.weight for total in sums.points]

    # Take the sums about the mean. Where nothing moves, they stay about the origin.
    squares = sums.squares.copy()
    outward = sums.outward.copy()
    around = sums.around
    for k in range(motion.moving):
        squares[k] -= mean[k] * sums.points[k]
        outward[k] -= mean[k] * sums.gradients[k]
    if motion.turns and motion.moving:
        around -= sums.gradients[1] * mean[0] - sums.gradients[0] * mean[1]
    # Along each coordinate, the weighted sum of the points times their targets.
    agreement = [square * scale - away for square, away in zip(squares, outward, strict=True)]

    def has_spread(count: int) -> Value:
        return _sum(squares[:count]) > _STILL * _sum(sums.squares[:count])

    others = []
    new_mean = mean
    if motion.turns:
        along = _sum(agreement[:TURNED])
        best_turn = has_spread(TURNED).choose((-around).atan2(along), 0)
        angle = pose[motion.angle_axis]
        turn = _allowed_angle(pair, motion, angle + best_turn) - angle
        others.append(turn)
        cosine = turn.cos()
        sine = turn.sin()
        agreement = [along * cosine - around * sine, *agreement[TURNED:]]
        if motion.moving:
            x, y, *rest = mean
            new_mean = [cosine * x - sine * y, cosine * y + sine * x, *rest]
    new_scale = scale
    if motion.scales:
        best = has_spread(motion.changed).choose(_sum(agreement) / _sum(squares), scale)
        new_scale = _clamped(pair, motion.scale_axis, best)
        others.append(new_scale - scale)

    # The shift takes the new mean to the mean of the targets.
    shifts = [
        (old * scale - new * new_scale) - gradient / sums.weight
        for old, new, gradient in zip(mean, new_mean, sums.gradients, strict=True)
    ]
    return [*shifts, *others]


def _allowed_angle(pair: PairView, motion: "Similarity", angle: Value) -> Value:
    """The allowed angle that is nearest round the circle to one within a turn of 0."""
    angle = (angle > math.pi).choose(angle - math.tau, angle)
    angle = (angle < -math.pi).choose(angle + math.tau, angle)
    return _clamped(pair, motion.angle_axis, angle)


def _clamped(pair: PairView, axis: int, value: Value) -> Value:
    return value.max(pair.allowed[LOW, axis]).min(pair.allowed[HIGH, axis])


def _sum(values: list[Value]) -> Value:
    return sum(values[1:], values[0])
