"""The tangent planes below the costs of cells, in narrow vectors."""

from collections.abc import Callable
from functools import cache
from itertools import product
from typing import Any, NamedTuple

from ..compiler.vectors import FLOAT64, LANES, Code, Value
from ..dtw.norms import dot
from ..dtw.variant import Variant
from .lanes import ANCHOR, BLUR, SHARPEST, TALLEST, TO_HIGH, TO_LOW

#: Adds the height of a plane, at the corner of this number, to a sum.
Adder = Callable[[int, Value], Value]


class Plane(NamedTuple):
    """Its height at the anchor and its slopes, both yet to be multiplied by any `scale`."""

    height: Value
    slopes: list[Value]
    scale: Value | None


class Planes:
    def __init__(self, code: Code, variant: Variant, pair: Any, lanes: Any, element: Any) -> None:
        self._code, self._element, self._norm = code, element, variant.norm(pair.facts.p)
        self._moving, self._fixed = variant.moving, pair.a.shape[1] - variant.moving
        self._stored = code.array(TALLEST * (self._moving + 1) * LANES, element)
        self._geometry = code.array((BLUR + 1) * self._moving * LANES, element)
        for at, (field, k) in enumerate(product(range(BLUR + 1), range(self._moving))):
            self._geometry[at * LANES] = lanes.geometry.lanes(field, k).to(element)

    def fixed_length(self, difference: Callable[[Value], Value]) -> Value:
        """The norm over the fixed coordinates, which then count as one more that never moves."""
        length = self._norm.length(lambda k: difference(k + self._moving), self._fixed)
        return length.to(self._element)

    def touch(self, lane: Value, a: list[Value], b: list[Value], rest: Value | None) -> Plane:
        """The plane from `lane` on, for the points `a` and `b`, whose `fixed_length` is `rest`."""
        anchor, blur = ([self._read(x, k, lane) for k in range(len(a))] for x in (ANCHOR, BLUR))
        precise, axes = self._element == FLOAT64, zip(a, b, anchor, strict=True)
        # Points first, the error scales with their difference; anchor first saves an addition.
        u = [(y - x) + t if precise else (y + t) - x for x, y, t in axes]
        if rest is not None:
            u.append(rest.spread())
            blur.append(self._code.full(SHARPEST[precise], self._element))
        direction, scale = self._norm.tangent(u, blur)
        return Plane(dot(direction, u), direction[: len(a)], scale)

    def store(self, row: Value, plane: Plane) -> None:
        for k, x in enumerate([plane.height, *plane.slopes]):
            self._stored[self._place(row, k)] = x if plane.scale is None else x * plane.scale

    def load(self, row: Value) -> Plane:
        height, *slopes = (self._stored.lanes(self._place(row, k)) for k in range(self._moving + 1))
        return Plane(height, slopes, None)

    def adder(self, lane: Value, plane: Plane, first: Any, axes: int) -> Adder:
        """For the corners from `first` on that differ along the first so many axes."""

        @cache
        def height(k: int, c: int) -> Value:
            """At the corner's ends along the axes from k on, and at the anchor along the rest."""
            if k == self._moving:
                return plane.height
            end = TO_LOW + (TO_HIGH - TO_LOW) * (c & 1 if k < axes else first >> k & 1)
            return plane.slopes[k].times_plus(self._read(end, k, lane), height(k + 1, c >> 1))

        def add(c: int, total: Value) -> Value:
            weight = height(0, c)
            return weight + total if plane.scale is None else weight.times_plus(plane.scale, total)

        return add

    def _read(self, field: Any, k: int, lane: Value) -> Value:
        return self._geometry.lanes(lane + (field * self._moving + k) * LANES)

    def _place(self, row: Value, k: int) -> Value:
        return (row * (self._moving + 1) + k) * self._code.width
