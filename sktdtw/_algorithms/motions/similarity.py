"""Similarity: a shift with an angle, a scale or both. Here are its upper bounds, by least squares.

`Similarity` at the end names these routines, and those of `similarity_loading`.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.types import float64, int64, void

from ..compiler.jit import inner
from ..compiler.routines import kernel, routine
from ..compiler.vectors import FLOAT64, LANES, Buffer, Code, Value, Variable
from ..dtw.descent import descend, settle
from ..dtw.motion import Motion, Variant, guess, pull, scale_of, sum_of
from ..dtw.norms import TINY
from ..dtw.pair import (
    COLUMN,
    HIGH,
    LOW,
    PAIR,
    ROW,
    TURNED,
    VECTOR,
    Pair,
    PairView,
    clamp,
    copy_pose,
    path_length,
)
from .similarity_loading import (
    finish_similarity,
    read_similarity,
    set_angle_and_scale,
    similarity_box,
    write_similarity,
)

#: So many pairs of points are fitted, which is one vector of them.
_SAMPLES = LANES
#: No cell is longer than `_SAMPLES` times the mean. So with this softening, all weigh the same.
_EQUAL_WEIGHTS = float(_SAMPLES)

#: No cell weighs more than one of this share of the mean length. Sums whose weights are further
#: apart would lose the digits that tell the scale.
_LEAST_SOFTENING = 1e-7
#: Nor is the share ever larger than this, at which a step still heads for nearly the right place.
_MOST_SOFTENING = 0.02
#: If centring leaves less than this share of the squares, the path's points of `b` stand still.
_STILL = 1e-11


# Where the search starts: a least-squares fit, point by point


@routine(void, PAIR, VECTOR)
def fit_samples(pair: Pair, pose: np.ndarray) -> None:
    """Fit all of `b` to `a` or, for a partial match, the stretch in the middle of the starts."""
    facts = pair.facts
    if facts.partial:
        _fit_stretch(pair, pose, facts.starts // 2, facts.n)
    else:
        _fit_stretch(pair, pose, 0, facts.m)


@routine(void, PAIR, float64)
def descend_from_fit(pair: Pair, tolerance: float) -> None:
    facts = pair.facts
    pose = pair.candidate
    # A curve is at exactly 0 from itself, whatever its pauses, and a fit would only come close.
    _write_identity(pair, pose)
    last_points_meet = True
    for k in range(facts.changed):
        if pair.a[facts.n - 1, k] != scale_of(pair, pose) * pair.b[facts.m - 1, k]:
            last_points_meet = False
    if last_points_meet:
        descend(pair, pose, tolerance)
        if facts.best == 0:
            return

    if facts.partial:  # try stretches of the query's length, half a sample apart
        least_cost = np.inf
        for start in range(0, facts.starts, 1 + facts.n // (2 * _SAMPLES)):
            _fit_stretch(pair, pair.trial, start, facts.n)
            cost = pull(pair, _SAMPLES, pair.trial, pair.step)
            if cost < least_cost:
                least_cost = cost
                copy_pose(pair.trial, pose)
    else:
        guess(pair, pose)
    descend(pair, pose, tolerance)


@inner
def _write_identity(pair: Pair, pose: np.ndarray) -> None:
    """The allowed pose nearest to a scale of 1, with no turn and no shift."""
    for k in range(pair.facts.moving):
        pose[k] = 0.0
    set_angle_and_scale(pair, pose, 0.0, 1 / pair.facts.b_factor)
    for axis in range(len(pose)):
        pose[axis] = clamp(pair, axis, pose[axis])


@inner
def _fit_stretch(pair: Pair, pose: np.ndarray, start: int, length: int) -> None:
    """Write the pose that fits b[start : start + length] to `a`, both at an even pace."""
    facts = pair.facts
    for cell in range(_SAMPLES):
        # The middle of the cell's share of each curve.
        i = (2 * cell + 1) * facts.n // (2 * _SAMPLES)
        j = start + (2 * cell + 1) * length // (2 * _SAMPLES)
        _add_to_cloud(pair, cell, i, min(j, facts.m - 1))
    _write_identity(pair, pose)
    facts.softening = _EQUAL_WEIGHTS
    pull(pair, _SAMPLES, pose, pair.step)
    _take_step(pair, pose)


# The best pose for one path, by reweighted least squares


@routine(float64, PAIR, VECTOR, float64)
def refit_similar(pair: Pair, pose: np.ndarray, tolerance: float) -> float:
    path = pair.path
    start = pair.facts.path_start
    count = path_length(pair)
    for cell in range(count):
        _add_to_cloud(pair, cell, path[start + cell, ROW], path[start + cell, COLUMN])
    # Softening misplaces the few cells that are nearly met, by up to its share of a mean length.
    softening = tolerance * count / (4 * len(pose))
    pair.facts.softening = min(max(softening, _LEAST_SOFTENING), _MOST_SOFTENING)

    # One step of its own length lands on a copy, and can cross from -180 degrees to 180.
    cost = pull(pair, count, pose, pair.step)
    copy_pose(pose, pair.trial)
    _take_step(pair, pair.trial)
    if pull(pair, count, pair.trial, pair.step) < cost:
        copy_pose(pair.trial, pose)
    return settle(pair, count, pose, tolerance)


@inner
def _add_to_cloud(pair: Pair, cell: int, i: int, j: int) -> None:
    """The cloud has the point of `a`, or along a fixed coordinate the difference."""
    for k in range(pair.a.shape[1]):
        if k < pair.facts.changed:
            pair.cloud[k, cell] = pair.a[i, k]
            pair.arms[k, cell] = pair.b[j, k]
        else:
            pair.cloud[k, cell] = pair.a[i, k] - pair.b[j, k]


@inner
def _take_step(pair: Pair, pose: np.ndarray) -> None:
    for axis in range(len(pose)):
        pose[axis] = clamp(pair, axis, pose[axis] + pair.step[axis])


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
    motion = variant.motion
    norm = variant.norm(pair.facts.p)
    here = [pose[axis] for axis in range(motion.axes)]
    prepared = motion.prepare(here, here, here)

    def read_cells(start: Value) -> tuple[list[Value], list[Value]]:
        """For 16 cells: their points of `b`, turned to the pose's angle, and their residuals."""
        a = [pair.cloud.lanes(k, start) for k in range(motion.changed)]
        b = [pair.arms.lanes(k, start) for k in range(motion.changed)]
        return motion.turned(prepared, b), motion.residual(prepared, a, b)

    def zeros(length: int) -> list[Variable]:
        return [Variable(code.full(0, FLOAT64)) for _ in range(length)]

    def totals(variables: list[Variable]) -> list[Value]:
        return [variable.value.total() for variable in variables]

    costs = Variable(code.full(0, FLOAT64))
    with code.loop(0, count, LANES) as start:
        _, u = read_cells(start)
        if variant.has_fixed:
            fixed = pair.cloud.shape[0] - motion.changed
            u.append(norm.length(lambda k: pair.cloud.lanes(k + motion.changed, start), fixed))
        is_used = code.ramp(FLOAT64) < (count - start).to(FLOAT64)
        length = is_used.choose(norm.length_of(u), 0)
        pair.lengths[start] = length
        costs.value += length
    cost = costs.value.total()

    shortest = (cost / count.to(FLOAT64) * pair.facts.softening).max(math.sqrt(TINY))
    weights, around = zeros(2)
    points = zeros(motion.moving)
    gradients = zeros(motion.moving)
    squares = zeros(motion.changed)
    outward = zeros(motion.changed)
    with code.loop(0, count, LANES) as start:
        is_used = code.ramp(FLOAT64) < (count - start).to(FLOAT64)
        length = pair.lengths.lanes(start)
        weight = is_used.choose(1 / length.max(shortest), 0)
        v, u = read_cells(start)
        # Where the weight is capped, the gradient shrinks with the length.
        share = length * weight
        g = [(length > TINY).choose(share * norm.slope(x, length), 0) for x in u]
        weights.value += weight
        for k in range(motion.moving):
            points[k].value += weight * v[k]
            gradients[k].value += g[k]
        for k in range(motion.changed):
            squares[k].value += weight * v[k] * v[k]
            outward[k].value += g[k] * v[k]
        if motion.turns:
            around.value += g[1] * v[0] - g[0] * v[1]

    sums = _Sums(
        weight=weights.value.total(),
        points=totals(points),
        gradients=totals(gradients),
        squares=totals(squares),
        outward=totals(outward),
        around=around.value.total(),
    )
    for axis, move in enumerate(_least_squares_step(motion, pair, here, sums)):
        step[axis] = move
    return cost


def _least_squares_step(
    motion: Motion, pair: PairView, pose: list[Value], sums: _Sums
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
        return sum_of(squares[:count]) > _STILL * sum_of(sums.squares[:count])

    others = []
    new_mean = mean
    if motion.turns:
        along = sum_of(agreement[:TURNED])
        best_turn = has_spread(TURNED).choose((-around).atan2(along), 0)
        angle = pose[motion.angle_axis]
        # Go round the circle if that is the nearer way to an allowed angle.
        wanted = angle + best_turn
        wanted = (wanted > math.pi).choose(wanted - math.tau, wanted)
        wanted = (wanted < -math.pi).choose(wanted + math.tau, wanted)
        turn = _clamped(pair, motion.angle_axis, wanted) - angle
        others.append(turn)
        cosine = turn.cos()
        sine = turn.sin()
        agreement = [along * cosine - around * sine, *agreement[TURNED:]]
        if motion.moving:
            x, y, *rest = mean
            new_mean = [cosine * x - sine * y, cosine * y + sine * x, *rest]
    new_scale = scale
    if motion.scales:
        best = has_spread(motion.changed).choose(sum_of(agreement) / sum_of(squares), scale)
        new_scale = _clamped(pair, motion.scale_axis, best)
        others.append(new_scale - scale)

    # The shift takes the new mean to the mean of the targets.
    shifts = [
        (old * scale - new * new_scale) - gradient / sums.weight
        for old, new, gradient in zip(mean, new_mean, sums.gradients, strict=True)
    ]
    return [*shifts, *others]


def _clamped(pair: PairView, axis: int, value: Value) -> Value:
    return value.max(pair.allowed[LOW, axis]).min(pair.allowed[HIGH, axis])


class Similarity(Motion):
    """A motion that turns or scales."""

    finish_loading = finish_similarity
    guess = fit_samples
    first_descents = descend_from_fit
    first_box = similarity_box
    refit = refit_similar
    pull = pull_similar
    write_pose = write_similarity
    read_pose = read_similarity
