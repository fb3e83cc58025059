"""What is searched: the ways in which the second curve may be laid on the first.

A *pose* is one such way, as one number for each axis of the search. A box is a range of poses.
The kinds of motion are in the folder `motions`. The rest of the core reaches them through here.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from numba.types import boolean, float64, int64, void

from ..compiler.routines import Routine, chosen
from ..compiler.vectors import Value
from .norms import Manhattan, Norm
from .pair import CURVE, PAIR, VECTOR, PairView

#: The numba type of a box: [LOW or HIGH, axis].
BOX = float64[:, ::1]


@dataclass(frozen=True)
class Motion:
    """One kind of motion, for points of which the first `moving` coordinates are translated.

    The methods run while a kernel is recorded, on one box in each lane. They describe the plane
    under a cell's cost. Let g be the norm's tangent at the `residual` of the box's anchor. The
    plane's height at a pose is g . residual, plus each term's slope times its lever there.

    The solver assumes that this height is never above the cell's cost, and that it is concave
    along each axis. Then it lies above the interpolation of its heights at the box's corners.
    """

    moving: int

    #: Whether every pose is a translation. The exact steps for p = 1 need that.
    is_translation: ClassVar[bool]

    # The routines of this kind. Each is described under its name, at the end of this file.
    finish_loading: ClassVar[Routine]
    place: ClassVar[Routine]
    guess: ClassVar[Routine]
    first_descents: ClassVar[Routine]
    first_box: ClassVar[Routine]
    refit: ClassVar[Routine]
    pull: ClassVar[Routine]
    write_pose: ClassVar[Routine]
    read_pose: ClassVar[Routine]

    @property
    def axes(self) -> int:
        """The numbers in a pose. The first `moving` of them are the shift."""
        raise NotImplementedError

    @property
    def changed(self) -> int:
        """So many first coordinates of a point depend on the pose. The others are fixed."""
        raise NotImplementedError

    @property
    def is_symmetric(self) -> bool:
        """Whether the inverse of a pose is one too, and of the same cost for the swapped curves."""
        raise NotImplementedError

    @property
    def terms(self) -> list[tuple[int, ...]]:
        """For each term of a plane, the one or two axes on which its lever depends, in order."""
        raise NotImplementedError

    @property
    def constants(self) -> int:
        """The length of `prepare`'s list."""
        raise NotImplementedError

    def prepare(self, anchor: list[Value], low: list[Value], high: list[Value]) -> list[Value]:
        """What `residual` and `slopes` need of a box and its anchor. It is computed once a box."""
        raise NotImplementedError

    def residual(self, prepared: list[Value], a: list[Value], b: list[Value]) -> list[Value]:
        """The vector from the point `a` to the point `b`, once that is moved to the anchor."""
        raise NotImplementedError

    def slopes(self, prepared: list[Value], g: list[Value], b: list[Value]) -> list[Value]:
        """The slope of each term. A positive factor on g must carry over to them."""
        raise NotImplementedError

    def levers(self, anchor: list[Value], pose: list[Value]) -> list[Value]:
        """The lever of each term at a pose."""
        raise NotImplementedError

    def gradient(self, anchor: list[Value], slopes: list[Value]) -> list[Value]:
        """How fast a plane rises along each axis at its anchor."""
        raise NotImplementedError

    def side_lengths(self, pair: PairView, low: list[Value], high: list[Value]) -> list[Value]:
        """How far each side of a box moves a typical point. The longest side is split first."""
        raise NotImplementedError

    def typical_moves(self, side_lengths: list[Value]) -> list[Value]:
        """How far a whole box moves a typical point along each changed coordinate."""
        raise NotImplementedError

    def diameter(self, pair: PairView, low: list[Value], high: list[Value]) -> Value:
        """For the rounding margin: no plane's terms add up to more, anywhere in this box."""
        raise NotImplementedError

    def offset(self, pair: PairView, anchor: list[Value]) -> Value:
        """For the rounding margin: the size at which `residual` rounds, beside the points' own."""
        raise NotImplementedError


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


@chosen(void, PAIR, CURVE)
def finish_loading(variant: Variant) -> Routine:
    """`finish_loading(pair, b)` completes `load_pair`, which has copied the caller's curve `b`.

    It chooses the unit with `normalise`, and sets the reach and the allowed box of its own axes.
    """
    return variant.motion.finish_loading


@chosen(void, PAIR, VECTOR)
def place(variant: Variant) -> Routine:
    """`place(pair, pose)` writes `pair.placed` and `pair.shift`, whose sum is `b` in that pose."""
    return variant.motion.place


@chosen(void, PAIR, VECTOR)
def guess(variant: Variant) -> Routine:
    """`guess(pair, pose)` writes a likely pose, at far less than the price of a DTW."""
    return variant.motion.guess


@chosen(void, PAIR, float64)
def first_descents(variant: Variant) -> Routine:
    """`first_descents(pair, tolerance)` descends from the likeliest poses, at least once."""
    return variant.motion.first_descents


@chosen(boolean, PAIR, float64, BOX)
def first_box(variant: Variant) -> Routine:
    """`first_box(pair, goal, box)` writes a box that holds a best pose if OPT <= goal.

    It returns False if it finds that OPT is larger.
    """
    return variant.motion.first_box


@chosen(float64, PAIR, VECTOR, float64)
def refit(variant: Variant) -> Routine:
    """`refit(pair, pose, tolerance)` moves the pose towards the best one for the last path.

    It returns the path's cost there, and leaves the path's cells in `pair.cloud` and `pair.arms`.
    """
    return variant.motion.refit


@chosen(float64, PAIR, int64, VECTOR, VECTOR)
def pull(variant: Variant) -> Routine:
    """`pull(pair, count, pose, step)` returns the cost of the cloud's first cells at the pose.

    It writes Weiszfeld's step from there: to the least sum of squares, with each cell weighted by
    the inverse of its present length.
    """
    return variant.motion.pull


@chosen(void, PAIR, VECTOR, VECTOR)
def write_pose(variant: Variant) -> Routine:
    """`write_pose(pair, pose, row)` puts a pose into a row of results, in the caller's terms."""
    return variant.motion.write_pose


@chosen(void, PAIR, VECTOR, VECTOR)
def read_pose(variant: Variant) -> Routine:
    """`read_pose(pair, row, pose)` does the reverse, and gives an allowed pose."""
    return variant.motion.read_pose
