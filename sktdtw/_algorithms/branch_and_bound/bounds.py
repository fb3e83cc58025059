"""Certified lower bounds on 16 boxes of poses. The proof is in docs/internals/default-solver.md.

A box's *corridor* is the columns through which its paths can still beat the goal. Every sweep
keeps its rows at a few cuts. If the next one is on parts of the same boxes, in the same precision,
it runs the other way and meets them. Where the two sums exceed the cutoff at every corner of all 16
boxes, no path of those boxes, or of any part of them, needs to pass.
"""

from functools import partial

import numpy as np
from numba.types import float64, int64, void

from ..compiler.jit import inner
from ..compiler.routines import kernel, routine
from ..compiler.vectors import FLOAT64, INT64, LANES, Buffer, Code, Operand, Value, Variable
from ..dtw.motion import Variant
from ..dtw.pair import HIGH, LOW, PAIR, Pair, PairView
from .lanes import DEAD, LANES_TYPE, Lanes, LanesView
from .planes import place_planes
from .slabs import sweep_slab
from .table import (
    FIRST,
    LAST,
    OFFSET,
    ORIGIN,
    SPAN_FIELDS,
    WORKING,
    Layout,
    Table,
    edge_corners,
    lay_out_table,
)


@routine(void, PAIR, LANES_TYPE, float64, float64)
def bound_lanes(pair: Pair, lanes: Lanes, goal: float, allowance: float) -> None:
    """One sweep: bound the boxes of the living lanes, over the paths in `lanes.corridor`.

    It reads the first group of fields in `Lanes`, and writes the second. If such a path costs at
    most `goal` at some pose in a box, then that lane's `bounds`, and the interpolation of its
    `corner_bounds` at that pose, are at most that cost. For any other box they may be too high,
    or infinite. So only the lesser of a bound and the goal is a bound on the box.

    Why: each cell's cost is replaced by a plane below it, which lies above the interpolation of
    its heights at the box's corners (see `Motion`). So does a sum of planes, and one DTW at each
    corner bounds every path. That holds for the first part of a path too, and the true cost of
    the rest is not negative, so a cell that is over the goal at every corner can be dropped.

    A row of sums, the working row, moves through the table from cut to cut, and is kept at each.
    The next sweep may run the other way and meet those rows, provided that the goal has not
    risen. The sweep runs in float64 if float32 would lower a bound by more than `allowance`.
    """
    facts = pair.facts
    layout = lay_out_table(pair)
    precise = place_planes(pair, lanes, goal, allowance)
    # The rows at the cuts are of use if they bound these boxes' parents, in the same precision.
    meets = lanes.state.from_last_sweep and precise == lanes.state.precise and not facts.partial
    _begin_sweep(pair, lanes, layout, precise, meets)

    # Rows and columns count in the sweep's own direction. Cuts and corridors always count forward.
    top = 0
    alive = True
    for cuts_passed in range(layout.cuts):  # a partial match has none
        if lanes.state.backward:
            cut = layout.cuts - 1 - cuts_passed
            bottom = facts.n - (cut + 1) * layout.spacing
            corridor = lanes.corridor[cut]
            first, last = across_the_cut(corridor[FIRST], corridor[LAST], facts.m)
            last = min(last, facts.m - 1)  # a corridor may start at column -1
        else:
            cut = cuts_passed
            bottom = (cut + 1) * layout.spacing
            first = lanes.corridor[cut, FIRST]
            last = lanes.corridor[cut, LAST]
        alive = _sweep_rows(pair, lanes, layout, top, bottom, last)
        if alive:
            alive = _narrow_at_cut(pair, lanes, cut, first, meets)
        if not alive:
            break
        _keep_working_row(pair, lanes, cut)
        top = bottom
    if not (alive and _sweep_rows(pair, lanes, layout, top, facts.n, facts.m - 1)):
        lanes.spans[WORKING, LAST] = -1  # an empty row, which closes every box
    read_corners(pair, lanes, goal)


@inner
def _begin_sweep(pair: Pair, lanes: Lanes, layout: Layout, precise: bool, meets: bool) -> None:
    """Choose the direction, and put the working row above the table."""
    state = lanes.state
    spans = lanes.spans
    state.precise = precise
    if meets:
        state.backward = not state.backward
    else:
        state.backward = False
        # No row is worth keeping, so hand out the table's rows afresh.
        state.free_row = layout.rows_start
        for cut in range(layout.cuts):
            spans[cut, OFFSET] = layout.rows_start + (cut + 1) * layout.row_size

    # There are no sums yet. The span says where a partial path may start, and is else empty.
    spans[WORKING, OFFSET] = layout.rows_start
    spans[WORKING, ORIGIN] = 0
    spans[WORKING, FIRST] = 0
    spans[WORKING, LAST] = pair.facts.starts - 1


@inner
def _sweep_rows(pair: Pair, lanes: Lanes, layout: Layout, top: int, bottom: int, last: int) -> bool:
    """Move the working row over rows top..bottom - 1, up to column `last`. False if it dies."""
    spans = lanes.spans
    while top < bottom:
        rows = min(layout.slab_rows, bottom - top)
        end_of_band = top + rows - 1 + pair.facts.above
        sweep_slab(pair, lanes, top, rows, min(last, end_of_band))
        if spans[WORKING, FIRST] > spans[WORKING, LAST] or pair.stop[0]:
            return False
        top += rows
    return True


@inner
def _narrow_at_cut(pair: Pair, lanes: Lanes, cut: int, first: int, meets: bool) -> bool:
    """Narrow the working row to the columns from `first` on that still matter. False if none do."""
    spans = lanes.spans
    spans[WORKING, FIRST] = max(spans[WORKING, FIRST], first)
    if meets:
        first, last = across_the_cut(spans[cut, FIRST], spans[cut, LAST], pair.facts.m)
        spans[WORKING, FIRST] = max(spans[WORKING, FIRST], first)
        spans[WORKING, LAST] = min(spans[WORKING, LAST], last)
        if spans[WORKING, FIRST] <= spans[WORKING, LAST]:
            narrow_to_crossings(pair, lanes, cut)
    return spans[WORKING, FIRST] <= spans[WORKING, LAST]


@inner
def _keep_working_row(pair: Pair, lanes: Lanes, cut: int) -> None:
    """Leave the working row to this cut, and its columns to the next corridor. No sums are copied.

    The cut's old row becomes free. The next slab reads the row that is kept, and writes that one.
    """
    spans = lanes.spans
    lanes.state.free_row = spans[cut, OFFSET]
    for field in range(SPAN_FIELDS):
        spans[cut, field] = spans[WORKING, field]

    first = spans[cut, FIRST]
    last = spans[cut, LAST]
    if lanes.state.backward:
        first, last = across_the_cut(first, last, pair.facts.m)
    lanes.next_corridor[cut, FIRST] = first
    lanes.next_corridor[cut, LAST] = last


@kernel(void, PAIR, LANES_TYPE, float64, by="axes partial")
def read_corners(
    code: Code, variant: Variant, pair: PairView, lanes: LanesView, goal: Value
) -> None:
    """Turn the cells at which a path may end into bounds, less the margins for rounding."""
    cutoff = lanes.cutoffs.lanes(0)
    alive = cutoff > DEAD
    margin = cutoff - goal  # as it was rounded into the cutoff
    first = lanes.spans[WORKING, FIRST] if variant.partial else pair.facts.m - 1
    last = lanes.spans[WORKING, LAST]
    bound = Variable(code.full(np.inf, FLOAT64))
    for element in code.precisions(lanes.state.precise):
        table = Table(lanes, variant, element)
        row = table.column_zero(WORKING)
        with code.loop(0, table.corners) as corner:
            least = Variable(table.infinity())
            with code.loop(first, last + 1) as j:
                least.value = least.value.min(table[row + j * table.column_size, corner])
            at_corner = alive.choose(least.value.to(FLOAT64) - margin, np.inf)
            lanes.corner_bounds[corner] = at_corner
            bound.value = bound.value.min(at_corner)
    lanes.bounds[0] = bound.value


@inner
def across_the_cut(first: int, last: int, m: int) -> tuple[int, int]:
    r"""Take a range of columns across a cut, to the row and the numbering of the other direction.

        row above the cut, forward:     0   1  [2   3]  4   5
                                                | \ | \
        row below the cut, backward:    5   4  [3   2   1]  0

    A path steps straight or diagonally, so the range gains a column. Seen from below it is the
    same, so this converts both ways.
    """
    return m - 1 - (last + 1), m - 1 - first


@kernel(void, PAIR, LANES_TYPE, int64, by="axes partial", only_if=Variant.is_whole)
def narrow_to_crossings(
    code: Code, variant: Variant, pair: PairView, lanes: LanesView, cut: Value
) -> None:
    """Drop columns from each end of the working row, until a path under its cutoff crosses the cut.

    From every column of that row, a path must be able to step into the row kept at the cut.
    """
    spans = lanes.spans
    first = spans[WORKING, FIRST]
    last = spans[WORKING, LAST]
    to_drop = code.array(2, INT64)  # [FIRST or LAST]: what all lanes so far can do without
    to_drop[FIRST] = to_drop[LAST] = last + 1 - first
    for element in code.precisions(lanes.state.precise):
        table = Table(lanes, variant, element)
        working_row = table.column_zero(WORKING)
        kept_row = table.column_zero(cut)
        kept_first = spans[cut, FIRST]
        kept_last = spans[cut, LAST]
        mirror = pair.facts.m - 1  # the kept row counts its columns from the other end
        rest = code.array(table.cell_size, element)  # by corner: what the path has yet to pay
        with code.registers(element) as lane:
            cutoff = (lanes.cutoffs.lanes(lane) + lanes.parent_margins.lanes(lane)).to(element)
            parents = lanes.parents.lanes(lane)
            shares = [
                [lanes.shares.lanes(which, axis, lane).to(element) for which in (LOW, HIGH)]
                for axis in range(variant.axes)
            ]
            with code.loop(FIRST, LAST + 1) as end, code.loop(0, to_drop[end]) as passed:
                j = end.equals(FIRST).choose(first + passed, last - passed)
                # A straight step or a diagonal one; at an end of the kept row, the one that exists.
                straight = kept_row + (mirror - j).min(kept_last) * table.cell_size
                diagonal = kept_row + (mirror - j - 1).max(kept_first) * table.cell_size
                for corner in code.each(table.corners):
                    cheaper_step = partial(_lesser, table, straight, diagonal, corner)
                    rest[corner * LANES] = code.gather(cheaper_step, parents)
                # The rest of the path costs no less than the parent's corners interpolate.
                _interpolate(code, rest, shares)

                total = Variable(table.infinity())
                for corner in code.each(table.corners):
                    so_far = table.part(lane)[working_row + j * table.cell_size, corner]
                    total.value = total.value.min(so_far + rest.lanes(corner * LANES))
                crosses = (total.value <= cutoff).any()
                with code.when(crosses):
                    to_drop[end] = passed
                code.break_if(crosses)
    spans[WORKING, FIRST] = first + to_drop[FIRST]
    spans[WORKING, LAST] = last - to_drop[LAST]


def _lesser(table: Table, cell: Value, other_cell: Value, corner: Operand, lane: int) -> Value:
    part = table.part(lane)
    return part[cell, corner].min(part[other_cell, corner])


def _interpolate(code: Code, corners: Buffer, shares: list[list[Value]]) -> None:
    """From the corners of a box to those of a part of it, one axis after another."""
    edges = 2 ** (len(shares) - 1)
    for axis, (low_share, high_share) in enumerate(shares):
        for edge in code.each(edges):
            low, high = edge_corners(edge, axis)
            at_low = corners.lanes(low * LANES)
            rise = corners.lanes(high * LANES) - at_low
            corners[low * LANES] = rise.times_plus(low_share, at_low)
            corners[high * LANES] = rise.times_plus(high_share, at_low)
