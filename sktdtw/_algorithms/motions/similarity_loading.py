"""A pair under scale and rotation: its normal form, its first box, and its poses.

`b` is centred along the coordinates that move. A change of angle or scale then leaves its mean in
place, so the best shift hardly depends on them, and few boxes cover the best poses.
"""

import math

import numpy as np
from numba.types import boolean, float64, void

from ..compiler.jit import inner
from ..compiler.routines import routine
from ..dtw.loading import (
    in_callers_coordinate,
    largest_size,
    multiply,
    normalise,
    onto_diagonals,
    size_along,
)
from ..dtw.motion import BOX, angle_of, scale_of
from ..dtw.pair import (
    A_CENTRE,
    A_ORIGIN,
    B_CENTRE,
    B_ORIGIN,
    CURVE,
    HIGH,
    LOW,
    MEAN,
    PAIR,
    ROUNDING,
    TURNED,
    VECTOR,
    Pair,
    clamp,
)
from ..dtw.results import ROTATION, SCALE, TRANSLATION
from ..dtw.rounding import first_box_goal

#: Past this many times the pair's size, a scaled `b` rounds by more than the pair can cost. The
#: lower bound is then 0, which holds for larger scales too, so they need not be searched.
_SWALLOWING = 1 / ROUNDING
#: A pinned `b` counts as reaching no further than so many widths of `a`, since its far points are
#: on no good path. This took the fewest sweeps, on series that rest and jump.
_PINNED_RADIUS = 2.0


@inner
def set_angle_and_scale(pair: Pair, pose: np.ndarray, angle: float, scale: float) -> None:
    """Write those of the two that the pose has."""
    if pair.facts.turns:
        pose[pair.facts.moving] = angle
    if pair.facts.scales:
        pose[pair.facts.axes - 1] = scale


@inner
def turned_coordinate(point: np.ndarray, k: int, cosine: float, sine: float) -> float:
    """Coordinate k of a point that is turned anticlockwise. A point on a line has a sine of 0."""
    if k >= TURNED or len(point) < TURNED:
        return point[k]
    if k == 0:
        return cosine * point[0] - sine * point[1]
    return cosine * point[1] + sine * point[0]


# The normal form


@routine(void, PAIR, CURVE)
def finish_similarity(pair: Pair, given_b: np.ndarray) -> None:
    facts = pair.facts
    # Where either curve stands still, the angle changes nothing, and stays as it is. Each curve now
    # starts at 0 if it moves, and otherwise only a curve that stays at 0 is indifferent to it.
    angle = 0.0
    if facts.turns:
        a_turns = largest_size(pair.a_range, TURNED) > 0
        b_turns = largest_size(pair.b_range, TURNED) > 0
        if a_turns and b_turns:  # rounded up, so that the search covers all of the limit
            angle = math.radians(facts.max_rotation) * (1 + 4 * ROUNDING)

    _centre(pair)
    # Where `b` stands still, so does the scale.
    b_size = largest_size(pair.b_range, facts.changed)
    least_scale = 1.0
    greatest_scale = 1.0
    if facts.scales and b_size > 0:
        least_scale = (1 - 2 * ROUNDING) / facts.max_scale
        greatest_scale = _greatest_useful_scale(pair, given_b, least_scale, b_size)

    # `b` is loaded at about its greatest scale, so that no pose takes a point out of range.
    _, exponent = math.frexp(greatest_scale)
    facts.b_factor = math.ldexp(1.0, exponent - 1)
    multiply(pair.b, facts.m, facts.changed, facts.b_factor)
    multiply(pair.b_range, len(pair.b_range), facts.changed, facts.b_factor)
    set_angle_and_scale(pair, pair.allowed[LOW], -angle, least_scale / facts.b_factor)
    set_angle_and_scale(pair, pair.allowed[HIGH], angle, greatest_scale / facts.b_factor)

    normalise(pair)
    _measure_b(pair)

    if facts.pinned:  # the radii decide which side of a box is split, so this changes only the time
        width = 0.0
        for k in range(facts.changed):
            width = max(width, pair.a_range[HIGH, k] - pair.a_range[LOW, k])
        radius = _PINNED_RADIUS * width / scale_of(pair, pair.allowed[HIGH])
        facts.radius = min(facts.radius, radius)
        facts.turned_radius = min(facts.turned_radius, radius)


@inner
def _centre(pair: Pair) -> None:
    """Take the centre of `b` from both curves, so that equal points stay equal to the bit.

    `a` is left alone where that centre is larger than it, and would round its digits away.
    """
    for k in range(pair.facts.moving):
        b_centre = _centre_of_b(pair, k)
        a_centre = b_centre if abs(b_centre) <= size_along(pair.a_range, k) else 0.0
        pair.frame[A_CENTRE, k] = a_centre
        pair.frame[B_CENTRE, k] = b_centre
        _subtract(pair.a, pair.facts.n, k, a_centre)
        _subtract(pair.b, pair.facts.m, k, b_centre)
        _subtract(pair.a_range, len(pair.a_range), k, a_centre)
        _subtract(pair.b_range, len(pair.b_range), k, b_centre)


@inner
def _centre_of_b(pair: Pair, k: int) -> float:
    """The mean of the points that a path meets at an even pace. It is within their range.

    A partial path seldom meets the others, and the further a match lies from the centre, the more
    boxes it takes.
    """
    facts = pair.facts
    if not facts.partial:
        return pair.b_range[MEAN, k]
    if facts.pinned:
        return pair.b[0, k]
    count = min(facts.m, facts.starts + facts.n - 1)
    total = 0.0
    for j in range(count):
        total += pair.b[j, k]
    return total / count


@inner
def _subtract(points: np.ndarray, count: int, k: int, length: float) -> None:
    for i in range(count):
        points[i, k] -= length


@inner
def _greatest_useful_scale(
    pair: Pair, given_b: np.ndarray, least_scale: float, b_size: float
) -> float:
    """A scale past which no path is cheaper than the best one. It keeps a huge limit harmless.

    A path that the scale changes at all spans a length of `_least_span` in `b`. It pays for that
    times the scale, less what `a` spans, and so in the end more than any path at the least scale.
    """
    facts = pair.facts
    size = 0.0  # at the least scale and a shift of 0, no cell costs more
    for k in range(pair.a.shape[1]):
        b_factor = least_scale if k < facts.changed else 1.0
        size += size_along(pair.a_range, k) + b_factor * size_along(pair.b_range, k)
    # `a` spans at most twice that size. The rest is doubled for rounding.
    useful = 2 * (facts.steps + 2) * size / _least_span(pair, given_b)
    swallowing = _SWALLOWING * size / b_size
    return max(min(facts.max_scale, min(useful, swallowing)), least_scale)


@inner
def _least_span(pair: Pair, given_b: np.ndarray) -> float:
    """A length that every path spans along some coordinate of `b`, unless it spans none.

    Where nothing moves, lengths count from the origin.
    """
    facts = pair.facts
    if not facts.partial:  # every path meets every point
        return largest_size(pair.b_range, facts.changed)
    least = np.inf
    for j in range(facts.m):
        for advance in range(1, 3):  # a partial path advances by one column or two
            span = 0.0
            for k in range(facts.changed):
                column = pair.order[k]
                start = given_b[max(j - advance, 0), column] if facts.moving else 0.0
                span = max(span, abs(given_b[j, column] - start))
            if span > 0:
                least = min(least, span)
    return least


@inner
def _measure_b(pair: Pair) -> None:
    """Set the radii and the reaches, and widen `b_range` to hold `b` at every angle and scale."""
    facts = pair.facts
    squares = 0.0
    turned_squares = 0.0
    largest_turned_square = 0.0
    for j in range(facts.m):
        square = 0.0
        for k in range(facts.changed):
            square += pair.b[j, k] * pair.b[j, k]
            if k == TURNED - 1:
                turned_squares += square
                largest_turned_square = max(largest_turned_square, square)
        squares += square
    facts.radius = math.sqrt(squares / facts.m)
    facts.turned_radius = math.sqrt(turned_squares / facts.m)

    b_range = pair.b_range
    greatest_scale = scale_of(pair, pair.allowed[HIGH])
    facts.b_reach = 0.0
    facts.reach = 0.0
    for k in range(pair.a.shape[1]):
        if facts.turns and k < TURNED:
            farthest = max(math.sqrt(largest_turned_square), size_along(b_range, k))
            b_range[LOW, k] = -farthest
            b_range[HIGH, k] = farthest
        if k < facts.changed:
            facts.b_reach += size_along(b_range, k)
            # If it moves, it is centred. So its range holds 0, and a lesser scale stays within.
            b_range[LOW, k] *= greatest_scale
            b_range[HIGH, k] *= greatest_scale
        facts.reach += size_along(pair.a_range, k) + size_along(b_range, k)


# The first box: all that is allowed, at the shifts that can be best


@routine(boolean, PAIR, float64, BOX)
def similarity_box(pair: Pair, goal: float, box: np.ndarray) -> bool:
    """`b_range` holds `b` at every angle and scale, and its centre is always at the shift."""
    facts = pair.facts
    goal = first_box_goal(facts, goal)
    a_range = pair.a_range
    b_range = pair.b_range
    for k in range(facts.moving):
        # For any angle and scale, a path is cheapest among its differences.
        low = a_range[LOW, k] - b_range[HIGH, k]
        high = a_range[HIGH, k] - b_range[LOW, k]
        # The points of `a` pay, on average, at least their mean's distance from the range of `b`.
        low = max(low, a_range[MEAN, k] - b_range[HIGH, k] - goal / facts.n)
        high = min(high, a_range[MEAN, k] - b_range[LOW, k] + goal / facts.n)
        if not facts.partial:  # a whole path meets every point of `b`, whose mean is its centre
            low = max(low, a_range[LOW, k] - goal / facts.m)
            high = min(high, a_range[HIGH, k] + goal / facts.m)
        box[LOW, k] = low
        box[HIGH, k] = high
    for axis in range(facts.moving, facts.axes):
        box[LOW, axis] = pair.allowed[LOW, axis]
        box[HIGH, axis] = pair.allowed[HIGH, axis]
    return True


# The caller's values that a pose stands for


@routine(void, PAIR, VECTOR, VECTOR)
def write_similarity(pair: Pair, pose: np.ndarray, row: np.ndarray) -> None:
    """The caller's translation takes the centre of `b`, scaled and turned, to its place on `a`."""
    facts = pair.facts
    angle = angle_of(pair, pose)
    # The search's limits were rounded outward.
    scale = min(max(scale_of(pair, pose) * facts.b_factor, 1 / facts.max_scale), facts.max_scale)
    rotation = min(max(math.degrees(angle), -facts.max_rotation), facts.max_rotation)
    row[SCALE] = scale
    row[ROTATION] = (-rotation if facts.swapped else rotation) + 0.0  # which turns -0 into 0

    cosine = math.cos(angle)
    sine = math.sin(angle)
    translation = pair.trial
    for k in range(facts.moving):
        shift = facts.unit * in_callers_coordinate(pair, pose, k)
        translation[k] = _translation_at_shift_zero(pair, k, scale, cosine, sine) + shift
    for k in range(len(pair.order)):
        along = 0.0
        if k < facts.moving and facts.swapped:  # the inverse motion, which has no scale
            along = -turned_coordinate(translation, k, cosine, -sine)
        elif k < facts.moving:
            along = translation[k]
        row[TRANSLATION + pair.order[k]] = along + 0.0


@routine(void, PAIR, VECTOR, VECTOR)
def read_similarity(pair: Pair, row: np.ndarray, pose: np.ndarray) -> None:
    facts = pair.facts
    angle = math.radians(-row[ROTATION] if facts.swapped else row[ROTATION])
    set_angle_and_scale(pair, pose, angle, row[SCALE] / facts.b_factor)
    for axis in range(facts.moving, facts.axes):
        pose[axis] = clamp(pair, axis, pose[axis])

    scale = scale_of(pair, pose) * facts.b_factor
    cosine = math.cos(angle_of(pair, pose))
    sine = math.sin(angle_of(pair, pose))
    translation = pair.trial
    for k in range(facts.moving):
        translation[k] = row[TRANSLATION + pair.order[k]]
    # No difference of two points is out of reach, so going further only adds to the cost.
    farthest = 2 * facts.reach
    for k in range(facts.moving):
        along = translation[k]
        if facts.swapped:
            along = -turned_coordinate(translation, k, cosine, sine)
        shift = (along - _translation_at_shift_zero(pair, k, scale, cosine, sine)) / facts.unit
        pose[k] = min(max(shift, -farthest), farthest)
    onto_diagonals(pair, pose)


@inner
def _translation_at_shift_zero(
    pair: Pair, k: int, scale: float, cosine: float, sine: float
) -> float:
    frame = pair.frame
    a_centre = in_callers_coordinate(pair, frame[A_CENTRE], k)
    origin = turned_coordinate(frame[B_ORIGIN], k, cosine, sine)
    if pair.facts.diagonal:  # which never turns
        centre = in_callers_coordinate(pair, frame[B_CENTRE], k)
    else:
        centre = turned_coordinate(frame[B_CENTRE], k, cosine, sine)
    return (frame[A_ORIGIN, k] - scale * origin) + (a_centre - scale * centre)
