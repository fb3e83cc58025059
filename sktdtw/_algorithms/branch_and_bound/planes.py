"""The tangent planes below the costs of cells, in narrow vectors."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from ..compiler.vectors import FLOAT64, LANES, Buffer, Code, Element, Operand, Value
from ..dtw.motion import Variant
from ..dtw.norms import Coordinates, dot
from ..dtw.pair import PairView
from .lanes import LEAST_BLUR_FLOAT32, LEAST_BLUR_FLOAT64, LEVERS_A_TERM, LanesView
from .layout import TALLEST_SLAB

#: Adds the height of a plane, at the corner of this number, to a sum.
Adder = Callable[[int, Value], Value]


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
        self._values_a_plane = 1 + len(motion.terms)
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
        for number, value in enumerate([plane.height, *plane.slopes]):
            scaled = value if plane.scale is None else value * plane.scale
            self._stored[self._place(row, number)] = scaled

    def load(self, row: Value) -> Plane:
        numbers = range(self._values_a_plane)
        height, *slopes = (self._stored.lanes(self._place(row, number)) for number in numbers)
        return Plane(height, slopes, None)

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
