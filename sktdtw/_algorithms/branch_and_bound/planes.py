"""The tangent planes below the costs of cells: where they touch, and their heights in a sweep."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from numba.types import boolean, float64

from ..compiler.routines import kernel
from ..compiler.vectors import FLOAT64, LANES, Buffer, Code, Element, Operand, Value
from ..dtw.motion import Motion, Variant
from ..dtw.norms import ROOT_LOSS, TINY, Coordinates, dot
from ..dtw.pair import HIGH, LOW, PAIR, PairView
from ..dtw.rounding import rounding_margin
from .lanes import (
    DEAD,
    LANES_TYPE,
    LEAST_BLUR_FLOAT32,
    LEAST_BLUR_FLOAT64,
    LEVERS_A_TERM,
    LanesView,
    load_boxes,
    off_centre,
)
from .table import TALLEST_SLAB

#: The planes touch this far from a box's centre towards the best pose so far. They lose least
#: near where they touch, and the box's side that faces the optimum has least to lose.
LEAN = 0.38
#: The blur of `Norm.tangent`, as a share of how far the box moves a point.
SOFTNESS = 0.3
#: An allowance is a third of the gap to close. The float32 roots seldom lose all that they may,
#: so at their worst they get most of that gap.
_ALLOWANCES_FOR_ROOTS = 2.5

#: Adds the height of a plane, at the corner of this number, to a sum.
Adder = Callable[[int, Value], Value]


@kernel(boolean, PAIR, LANES_TYPE, float64, float64, by="motion")
def place_planes(
    code: Code, variant: Variant, pair: PairView, lanes: LanesView, goal: Value, allowance: Value
) -> Value:
    """Place the planes and set the cutoffs. True if float32 would err by more than `allowance`."""
    motion = variant.motion
    facts = pair.facts
    low, high = load_boxes(lanes, motion.axes)
    alive = lanes.cutoffs.lanes(0) > DEAD
    is_levelled = lanes.state.level_blur > 0

    anchor = []
    for axis in range(motion.axes):
        leaning = off_centre(low[axis], high[axis], pair.best_pose[axis], LEAN)
        if not motion.is_translation:
            # In another basin the best pose is a poor guide, so the parent's corners have a say.
            to_focus = off_centre(low[axis], high[axis], lanes.focus.lanes(axis), LEAN)
            leaning = (leaning + to_focus) / 2
        anchor.append(is_levelled.choose(lanes.level_pose[axis], leaning))

    # The part of the margin that shrinks with the box is no reason to pay for float64.
    offset = motion.offset(pair, anchor)
    loss = rounding_margin(facts, goal, 0, offset, False)
    loss_with_roots = loss + facts.p.equals(2).choose(ROOT_LOSS * goal, 0)
    loses_too_much = (loss > allowance) | (loss_with_roots > _ALLOWANCES_FOR_ROOTS * allowance)
    precise = (alive & loses_too_much).any()

    # A levelled anchor may lie outside the box.
    reach_low = [end.min(inside) for end, inside in zip(low, anchor, strict=True)]
    reach_high = [end.max(inside) for end, inside in zip(high, anchor, strict=True)]
    diameter = motion.diameter(pair, reach_low, reach_high)
    margin = precise.choose(
        rounding_margin(facts, goal, diameter, offset, True),
        rounding_margin(facts, goal, diameter, offset, False),
    )

    _place_in_parents(lanes, low, high)  # before the parents' anchors and margins are replaced
    lanes.margins[0] = margin
    lanes.cutoffs[0] = alive.choose(goal + margin, DEAD)
    _write_planes(motion, lanes, anchor, low, high)
    moves = motion.typical_moves(motion.side_lengths(pair, low, high))
    for k, move in enumerate(moves):
        blur = is_levelled.choose(lanes.state.level_blur, SOFTNESS * move)
        lanes.blurs[k] = precise.choose(blur.max(LEAST_BLUR_FLOAT64), blur.max(LEAST_BLUR_FLOAT32))
    return precise


def _place_in_parents(lanes: LanesView, low: list[Value], high: list[Value]) -> None:
    """Note where each box lies in its parent's, while the lanes still hold the parents' planes."""
    parents = lanes.parents.lanes(0)
    lanes.parent_margins[0] = lanes.margins.lanes(0).gathered(parents)
    for axis in range(len(low)):
        anchor = lanes.anchors.lanes(axis).gathered(parents)
        to_low = lanes.to_ends.lanes(LOW, axis).gathered(parents)
        to_high = lanes.to_ends.lanes(HIGH, axis).gathered(parents)
        side = (to_high - to_low).max(TINY)
        for which, end in (LOW, low[axis]), (HIGH, high[axis]):
            share = (end - anchor - to_low) / side
            lanes.shares[which, axis] = share.max(0).min(1)


def _write_planes(
    motion: Motion, lanes: LanesView, anchor: list[Value], low: list[Value], high: list[Value]
) -> None:
    for axis in range(motion.axes):
        lanes.anchors[axis] = anchor[axis]
        lanes.to_ends[LOW, axis] = low[axis] - anchor[axis]
        lanes.to_ends[HIGH, axis] = high[axis] - anchor[axis]
    for number, constant in enumerate(motion.prepare(anchor, low, high)):
        lanes.prepared[number] = constant
    for term, axes in enumerate(motion.terms):
        for ends in range(2 ** len(axes)):
            corner = low.copy()
            for bit, axis in enumerate(axes):
                if (ends >> bit) & 1:
                    corner[axis] = high[axis]
            lanes.levers[term, ends] = motion.levers(anchor, corner)[term]


class Plane(NamedTuple):
    """Its height at the anchor and the slopes of its terms, all yet to be multiplied by `scale`."""

    height: Value
    slopes: list[Value]
    scale: Value | None  # None is 1


class Planes:
    """The planes of one slab, in one precision. `lane` is always the first of a narrow vector."""

    def __init__(
        self, code: Code, variant: Variant, pair: PairView, lanes: LanesView, element: Element
    ) -> None:
        motion = variant.motion
        self._code = code
        self._element = element
        self._motion = motion
        self._norm = variant.norm(pair.facts.p)
        self._fixed = pair.a.shape[1] - motion.changed
        self._values_a_plane = 2 + len(motion.terms)  # with the height and the scale
        self._has_scale = False
        self._stored = code.array(TALLEST_SLAB * self._values_a_plane * LANES, element)

        # Copies on the stack are converted once, and LLVM knows that no sum overwrites them.
        self._prepared = code.array(motion.constants * LANES, element)
        for number in range(motion.constants):
            self._prepared[number * LANES] = lanes.prepared.lanes(number).to(element)
        self._blurs = code.array(motion.changed * LANES, element)
        for k in range(motion.changed):
            self._blurs[k * LANES] = lanes.blurs.lanes(k).to(element)
        self._levers = code.array(len(motion.terms) * LEVERS_A_TERM * LANES, element)
        for term, axes in enumerate(motion.terms):
            for ends in range(2 ** len(axes)):
                lever = lanes.levers.lanes(term, ends).to(element)
                self._levers[(term * LEVERS_A_TERM + ends) * LANES] = lever

    def fixed_length(self, difference: Coordinates) -> Value:
        """The norm over the fixed coordinates, which then count as one more that never moves."""
        changed = self._motion.changed
        length = self._norm.length(lambda k: difference(k + changed), self._fixed)
        return length.to(self._element)

    def touch(self, lane: Value, a: list[Value], b: list[Value], fixed: Value | None) -> Plane:
        """The plane for the points `a` and `b`, whose `fixed_length` is `fixed`."""
        motion = self._motion
        prepared = _vectors(self._prepared, motion.constants, lane)
        blur = _vectors(self._blurs, motion.changed, lane)
        u = motion.residual(prepared, a, b)
        if fixed is not None:
            least_blur = LEAST_BLUR_FLOAT64 if self._element == FLOAT64 else LEAST_BLUR_FLOAT32
            u.append(fixed.spread())
            blur.append(self._code.full(least_blur, self._element))
        direction, scale = self._norm.tangent(u, blur)
        slopes = motion.slopes(prepared, direction[: motion.changed], b)
        return Plane(dot(direction, u), slopes, scale)

    def store(self, row: Value, plane: Plane) -> None:
        """Keep a plane as it is, so that storing it changes no bit of a sum."""
        for number, value in enumerate([plane.height, *plane.slopes]):
            self._stored[self._place(row, number)] = value
        self._has_scale = plane.scale is not None
        if plane.scale is not None:
            self._stored[self._place(row, self._values_a_plane - 1)] = plane.scale

    def load(self, row: Value) -> Plane:
        numbers = range(self._values_a_plane)
        height, *slopes, scale = (self._stored.lanes(self._place(row, k)) for k in numbers)
        return Plane(height, slopes, scale if self._has_scale else None)

    def adder(self, lane: Value, plane: Plane, first_corner: Value, inner_axes: int) -> Adder:
        """For the corners from `first_corner` on that differ along the first `inner_axes`."""
        terms = self._motion.terms

        def end_of(axis: int, corner: int) -> Operand:
            bits = corner if axis < inner_axes else first_corner
            return (bits >> axis) & 1

        @cache  # corners that agree from `axis` on share these operations
        def height(axis: int, corner: int) -> Value:
            """With the terms that depend only on the axes from this one on."""
            if axis == self._motion.axes:
                return plane.height
            total = height(axis + 1, corner & ~(1 << axis))
            for term, axes in enumerate(terms):
                if axes[0] == axis:
                    ends = sum(end_of(own, corner) << bit for bit, own in enumerate(axes))
                    lever = self._levers.lanes(lane + (term * LEVERS_A_TERM + ends) * LANES)
                    total = plane.slopes[term].times_plus(lever, total)
            return total

        def add(corner: int, total: Value) -> Value:
            weight = height(0, corner)
            if plane.scale is None:
                return weight + total
            return weight.times_plus(plane.scale, total)

        return add

    def _place(self, row: Value, number: int) -> Value:
        return (row * self._values_a_plane + number) * self._code.width


def _vectors(array: Buffer, count: int, lane: Value) -> list[Value]:
    return [array.lanes(lane + number * LANES) for number in range(count)]
