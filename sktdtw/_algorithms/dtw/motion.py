"""What is searched: the ways in which the second curve may be laid on the first.

A *pose* is one such way, as one number for each axis of the search: a shift along each moving
coordinate, then perhaps an angle, then perhaps a scale. It takes the point b to
scale * R(angle) * b + shift. A box is a range of poses.

A cell's *residual* at a pose is the vector between its two points, whose norm is the cell's cost.
A plane is a sum of a few *terms*, each a slope of the cell times a *lever* of the pose.

Here are the planes of a motion's lower bounds, and `place`. Its other work depends on its kind, and
is in the folder `motions`. The rest of the core reaches that by the names at the end of this file.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numba.types import boolean, float64, int64, void

from ..compiler.jit import inner
from ..compiler.routines import Routine, chosen, routine
from ..compiler.vectors import FLOAT64, LANES, Value
from .norms import Manhattan, Norm, dot
from .pair import CURVE, PAIR, TURNED, VECTOR, Pair, PairView
from .rounding import SIMILARITY_REACHES

#: The numba type of a box: [LOW or HIGH, axis].
BOX = float64[:, ::1]


class _Turn(NamedTuple):
    """What a box's planes need of its angles."""

    cosine: Value  # of the anchor's
    sine: Value
    third_of_swing: Value  # a third of the largest angle between the anchor and the box


@dataclass(frozen=True)
class Motion:
    """The axes of a search, and the plane that stands for a cell's cost in a box.

    The methods run while a kernel is recorded, on one box in each lane. Let g be the norm's tangent
    at the `residual` of the box's anchor. The plane's height at a pose is g . residual, plus each
    term's slope times its lever there.

    The solver assumes that this height is never above the cell's cost, and that it is concave
    along each axis. Then it lies above the interpolation of its heights at the box's corners.

    The residual is affine in the shift and in the scale, so each of their axes has one term. The
    angle has two. Write v for b turned to the anchor, and J for a quarter turn. At an angle f from
    the anchor, as "Scale and rotation" in docs/internals/default-solver.md proves,

        g . R(f) v  >=  g . v  +  f (g . J v)  -  f^2 / 2 * bend,

    where bend = max(g . v, 0) + |g . J v| * max|f| / 3, with g . v over the two turned coordinates.
    That is concave in f. Times the scale, it is linear in that.
    """

    moving: int  # so many first coordinates are translated
    changed: int  # so many first coordinates depend on the pose, and the others are fixed
    turns: bool = False
    scales: bool = False

    @property
    def is_translation(self) -> bool:
        """Whether every pose is a translation. The exact steps for p = 1 need that."""
        return not (self.turns or self.scales)

    @property
    def axes(self) -> int:
        return self.moving + int(self.turns) + int(self.scales)

    @property
    def angle_axis(self) -> int:
        return self.moving

    @property
    def scale_axis(self) -> int:
        return self.axes - 1

    @property
    def terms(self) -> list[tuple[int, ...]]:
        """For each term of a plane, the one or two axes on which its lever depends, in order."""
        terms: list[tuple[int, ...]] = [(axis,) for axis in range(self.moving)]
        if self.turns:  # the turn and the bend
            angle_and_scale = tuple(range(self.angle_axis, self.axes))
            terms += [angle_and_scale, angle_and_scale]
        if self.scales:
            terms.append((self.scale_axis,))
        return terms

    @property
    def constants(self) -> int:
        """The length of `prepare`'s list."""
        return self.moving + len(_Turn._fields) * int(self.turns) + int(self.scales)

    def prepare(self, anchor: list[Value], low: list[Value], high: list[Value]) -> list[Value]:
        """What `residual` and `slopes` need of a box: its anchor, with a `_Turn` for the angle."""
        prepared = anchor[: self.moving]
        if self.turns:
            angle = anchor[self.angle_axis]
            swing = (high[self.angle_axis] - angle).max(angle - low[self.angle_axis])
            prepared += _Turn(cosine=angle.cos(), sine=angle.sin(), third_of_swing=swing / 3)
        if self.scales:
            prepared.append(anchor[self.scale_axis])
        return prepared

    def turned(self, prepared: list[Value], b: list[Value]) -> list[Value]:
        """The point `b`, turned to the anchor. In a sweep, a whole column shares this."""
        if not self.turns:
            return b
        turn = self._turn_in(prepared)
        x, y, *others = b
        new_x = turn.cosine.times_plus(x, -(turn.sine * y))
        new_y = turn.cosine.times_plus(y, turn.sine * x)
        return [new_x, new_y, *others]

    def residual(self, prepared: list[Value], a: list[Value], b: list[Value]) -> list[Value]:
        """The vector from the point `a` to the point `b`, once that is moved to the anchor."""
        if self.is_translation and a[0].element == FLOAT64:
            # With the points subtracted first, the error scales with their difference.
            return [(y - x) + shift for x, y, shift in zip(a, b, prepared, strict=True)]
        # With `b` placed first, a whole column shares that work.
        placed = self.turned(prepared, b)
        if self.scales:
            scale = prepared[-1]
            placed = [scale * x for x in placed]
        if self.moving:
            placed = [x + shift for x, shift in zip(placed, prepared[: self.moving], strict=True)]
        return _differences(a, placed)

    def slopes(self, prepared: list[Value], g: list[Value], b: list[Value]) -> list[Value]:
        """The slope of each term. A positive factor on g must carry over to them."""
        slopes = g[: self.moving]
        v = self.turned(prepared, b)
        if self.turns:
            outward = dot(g[:TURNED], v[:TURNED])
            around = dot(g[:TURNED], [-v[1], v[0]])
            bend = abs(around).times_plus(self._turn_in(prepared).third_of_swing, outward.max(0))
            slopes += [around, bend]
        if self.scales:
            slopes.append(dot(g, v))
        return slopes

    def levers(self, anchor: list[Value], pose: list[Value]) -> list[Value]:
        """The lever of each term at a pose."""
        moves = _differences(anchor, pose)
        levers = moves[: self.moving]
        if self.turns:
            turn = moves[self.angle_axis]
            arc = self._times_scale(turn, pose)
            levers += [arc, arc * turn * -0.5]
        if self.scales:
            levers.append(moves[self.scale_axis])
        return levers

    def gradient(self, anchor: list[Value], slopes: list[Value]) -> list[Value]:
        """How fast a plane rises along each axis at its anchor."""
        gradient = slopes[: self.moving]
        if self.turns:
            gradient.append(self._times_scale(slopes[self.angle_axis], anchor))
        if self.scales:
            gradient.append(slopes[-1])
        return gradient

    def side_lengths(self, pair: PairView, low: list[Value], high: list[Value]) -> list[Value]:
        """How far each side of a box moves a typical point. The longest side is split first."""
        sides = _differences(low, high)
        if self.turns:
            middle = [(start + end) / 2 for start, end in zip(low, high, strict=True)]
            turn = sides[self.angle_axis]
            # Over a wide angle the bend loses more than the square of the arc, as in `slopes`.
            arc = self._times_scale(turn * (1 + turn / 3), middle)
            sides[self.angle_axis] = arc * pair.facts.turned_radius
        if self.scales:
            sides[self.scale_axis] *= pair.facts.radius
        return sides

    def typical_moves(self, side_lengths: list[Value]) -> list[Value]:
        """How far a whole box moves a typical point along each changed coordinate."""
        if self.is_translation:
            return side_lengths
        # Independent moves add up as squares. An angle or a scale moves all coordinates alike.
        others = side_lengths[self.moving :]
        shared = dot(others, others) / self.changed
        if not self.moving:
            return [shared.sqrt()] * self.changed
        return [side.times_plus(side, shared).sqrt() for side in side_lengths[: self.moving]]

    def diameter(self, pair: PairView, low: list[Value], high: list[Value]) -> Value:
        """For the rounding margin: no plane's terms add up to more, anywhere in this box."""
        sides = _differences(low, high)
        if self.is_translation:
            return sum_of(sides)
        # Each slope of the angle or the scale is at most the 1-norm of v.
        levers = []
        if self.turns:
            turn = sides[self.angle_axis]
            bend = turn * turn / 2 * (1 + turn / 3)
            levers.append(self._times_scale(turn + bend, high))
        if self.scales:
            levers.append(sides[self.scale_axis])
        swept = sum_of(levers) * pair.facts.b_reach
        return sum_of([swept, *sides[: self.moving]])

    def offset(self, pair: PairView, anchor: list[Value]) -> Value:
        """For the rounding margin: the size at which `residual` rounds, beside the points' own."""
        sizes = [abs(shift) for shift in anchor[: self.moving]]
        if not self.is_translation:
            sizes.insert(0, (SIMILARITY_REACHES * pair.facts.reach).spread())
        return sum_of(sizes)

    def _turn_in(self, prepared: list[Value]) -> _Turn:
        return _Turn(*prepared[self.moving : self.moving + len(_Turn._fields)])

    def _times_scale(self, length: Value, pose: list[Value]) -> Value:
        return length * pose[self.scale_axis] if self.scales else length


def _differences(starts: list[Value], ends: list[Value]) -> list[Value]:
    return [end - start for start, end in zip(starts, ends, strict=True)]


def sum_of(values: list[Value]) -> Value:
    return sum(values[1:], values[0])


class Variant(NamedTuple):
    """What a kernel is compiled for: once for each value of the fields that it names."""

    norm: type[Norm]
    motion: Motion
    dims: int  # the coordinates of a point; 0 where a kernel loops over any number of them
    has_fixed: bool  # whether the motion leaves some coordinates alone
    partial: bool

    @property
    def axes(self) -> int:
        return self.motion.axes

    def is_whole(self) -> bool:
        return not self.partial

    def is_partial(self) -> bool:
        return self.partial

    def has_grid_lines(self) -> bool:
        """Whether some best pose lies on the grid of coordinate differences."""
        return self.norm is Manhattan and self.motion.is_translation


@inner
def angle_of(pair: Pair, pose: np.ndarray) -> float:
    return pose[pair.facts.moving] if pair.facts.turns else 0.0


@inner
def scale_of(pair: Pair, pose: np.ndarray) -> float:
    return pose[pair.facts.axes - 1] if pair.facts.scales else 1.0


@routine(void, PAIR, VECTOR)
def place(pair: Pair, pose: np.ndarray) -> None:
    """Write `pair.placed` and `pair.shift`, whose sum is `b` in this pose."""
    facts = pair.facts
    placed = pair.placed
    b = pair.b
    for k in range(b.shape[1]):
        scale = scale_of(pair, pose) if k < facts.changed else 1.0
        for j in range(facts.m):
            placed[k, LANES + j] = scale * b[j, k]
    if facts.turns:
        cosine = math.cos(angle_of(pair, pose))
        sine = math.sin(angle_of(pair, pose))
        for at in range(LANES, LANES + facts.m):
            x = placed[0, at]
            y = placed[1, at]
            placed[0, at] = cosine * x - sine * y
            placed[1, at] = cosine * y + sine * x
    for k in range(facts.moving):
        pair.shift[k] = pose[k]


def _of_each_kind(name: str, result: Any, *arguments: Any) -> Routine:
    """Declare a routine that each kind of motion gives, as its attribute of this name."""

    def choose(variant: Variant) -> Routine:
        return getattr(variant.motion, name)

    choose.__name__ = name
    return chosen(result, *arguments)(choose)


#: `finish_loading(pair, b)` completes `load_pair`, which has copied the caller's curve `b`. It
#: chooses the unit with `normalise`, and sets the reach and the allowed box of its own axes.
finish_loading = _of_each_kind("finish_loading", void, PAIR, CURVE)

#: `guess(pair, pose)` writes a likely pose, at far less than the price of a DTW.
guess = _of_each_kind("guess", void, PAIR, VECTOR)

#: `first_descents(pair, tolerance)` descends from the likeliest poses, at least once.
first_descents = _of_each_kind("first_descents", void, PAIR, float64)

#: `first_box(pair, goal, box)` writes a box that holds a best pose if OPT <= goal. It returns False
#: if it finds that OPT is larger.
first_box = _of_each_kind("first_box", boolean, PAIR, float64, BOX)

#: `refit(pair, pose, tolerance)` moves the pose towards the best one for the last path. It returns
#: the path's cost there, and leaves the path's cells in `pair.cloud` and `pair.arms`.
refit = _of_each_kind("refit", float64, PAIR, VECTOR, float64)

#: `pull(pair, count, pose, step)` returns the cost of the cloud's first cells at the pose. It
#: writes Weiszfeld's step from there: to the least sum of squares, with each cell weighted by the
#: inverse of its present length.
pull = _of_each_kind("pull", float64, PAIR, int64, VECTOR, VECTOR)

#: `write_pose(pair, pose, row)` puts a pose into a row of results, in the caller's terms.
write_pose = _of_each_kind("write_pose", void, PAIR, VECTOR, VECTOR)

#: `read_pose(pair, row, pose)` does the reverse, and gives an allowed pose.
read_pose = _of_each_kind("read_pose", void, PAIR, VECTOR, VECTOR)
