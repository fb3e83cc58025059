"""Certified lower bounds on 16 boxes of poses. The proof is in docs/default-solver.md."""

import numpy as np
from numba.types import float64, void

from ..compiler.jit import inner
from ..compiler.routines import kernel, routine
from ..compiler.vectors import FLOAT64, Code, Value, Variable
from ..dtw.motion import Variant
from ..dtw.pair import PAIR, Pair, PairView
from .aiming import aim
from .corridors import across_the_cut, write_corridors
from .lanes import (
    DEAD,
    FIRST,
    LANES_TYPE,
    LAST,
    OFFSET,
    ORIGIN,
    SPAN_FIELDS,
    WORKING,
    Lanes,
    LanesView,
)
from .layout import Layout, lay_out_table
from .slabs import sweep_slab
from .table import Table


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
    precise = aim(pair, lanes, goal, allowance)
    meets = _can_meet(pair, lanes, precise)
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
        if not alive:
            break
        lanes.spans[WORKING, FIRST] = max(lanes.spans[WORKING, FIRST], first)
        write_corridors(pair, lanes, cut, meets)
        _keep_working_row(lanes, cut)
        top = bottom
    if alive:
        _sweep_rows(pair, lanes, layout, top, facts.n, facts.m - 1)
    read_corners(pair, lanes, goal)


@inner
def _can_meet(pair: Pair, lanes: Lanes, precise: bool) -> bool:
    """Whether the rows at the cuts bound these boxes' parents, in the same precision."""
    state = lanes.state
    return state.from_last_sweep and precise == state.precise and not pair.facts.partial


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
    """Move the working row over rows top..bottom - 1, up to column `last`.

    It returns False, and leaves the row empty, once no lane is alive.
    """
    spans = lanes.spans
    while top < bottom:
        rows = min(layout.slab_rows, bottom - top)
        end_of_band = top + rows - 1 + pair.facts.above
        sweep_slab(pair, lanes, top, rows, min(last, end_of_band))
        if spans[WORKING, FIRST] > spans[WORKING, LAST] or pair.stop[0]:
            spans[WORKING, LAST] = -1
            return False
        top += rows
    return True


@inner
def _keep_working_row(lanes: Lanes, cut: int) -> None:
    """Leave the working row to this cut. No sums are copied.

    The cut's old row becomes free. The next slab reads the row that is kept, and writes that one.
    """
    lanes.state.free_row = lanes.spans[cut, OFFSET]
    for field in range(SPAN_FIELDS):
        lanes.spans[cut, field] = lanes.spans[WORKING, field]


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
