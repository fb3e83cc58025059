"""Corridors: the columns through which a box's paths can still beat the goal.

Every sweep keeps its rows at a few cuts. If the next one is on parts of the same boxes, in the
same precision, it runs the other way and meets them. Where the two sums exceed the cutoff at every
corner of a box, no path of that box, or of any part of it, needs to pass.
"""

from functools import partial

from numba.types import boolean, int64, void

from ..compiler.jit import inner
from ..compiler.routines import kernel
from ..compiler.vectors import (
    FLOAT64,
    INT64,
    LANES,
    Buffer,
    Code,
    Element,
    Operand,
    Value,
    Variable,
)
from ..dtw.motion import Variant
from ..dtw.norms import TINY
from ..dtw.pair import HIGH, LOW, PAIR, PairView
from .lanes import DEAD, FIRST, LANES_TYPE, LAST, WORKING, LanesView
from .table import Table, edge_corners

#: An empty corridor runs from past every column to before the first.
PAST_ALL_COLUMNS = 2**30
BEFORE_ALL_COLUMNS = -1


@inner
def across_the_cut(first: Operand, last: Operand, m: Operand) -> tuple[Operand, Operand]:
    r"""Take a range of columns across a cut, to the row and the numbering of the other direction.

        row above the cut, forward:     0   1  [2   3]  4   5
                                                | \ | \
        row below the cut, backward:    5   4  [3   2   1]  0

    A path steps straight or diagonally, so the range gains a column. Seen from below it is the
    same, so this converts both ways. Kernels call it too, on vectors.
    """
    return m - 1 - (last + 1), m - 1 - first


def place_in_parents(lanes: LanesView, low: list[Value], high: list[Value]) -> None:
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


@kernel(void, PAIR, LANES_TYPE, int64, boolean, by="axes partial", only_if=Variant.is_whole)
def write_corridors(
    code: Code, variant: Variant, pair: PairView, lanes: LanesView, cut: Value, meets: Value
) -> None:
    """Write each lane's own corridor at a cut: the living columns of the working row.

    Those are the same for all lanes, unless the sweep `meets` the last one. That one's row then
    narrows them, lane by lane, and the working row to their union.
    """
    spans = lanes.spans
    first = Variable(spans[WORKING, FIRST].to(FLOAT64).spread())
    last = Variable(spans[WORKING, LAST].to(FLOAT64).spread())
    with code.when(meets):
        for element in code.precisions(lanes.state.precise):
            first.value, last.value = _crossings(code, variant, element, pair, lanes, cut)
        lanes.cutoffs[0] = (last.value < 0).choose(DEAD, lanes.cutoffs.lanes(0))
        spans[WORKING, FIRST] = first.value.across(Value.min).to(INT64)
        spans[WORKING, LAST] = last.value.across(Value.max).to(INT64)

    backward = lanes.state.backward
    other_first, other_last = across_the_cut(first.value, last.value, pair.facts.m.to(FLOAT64))
    lanes.own_corridors[cut, FIRST] = backward.choose(other_first, first.value)
    lanes.own_corridors[cut, LAST] = backward.choose(other_last, last.value)


def _crossings(
    code: Code, variant: Variant, element: Element, pair: PairView, lanes: LanesView, cut: Value
) -> tuple[Value, Value]:
    """Each lane's first and last column from which a path under its cutoff crosses the cut."""
    spans = lanes.spans
    table = Table(lanes, variant, element)
    working_row = table.column_zero(WORKING)
    kept_row = table.column_zero(cut)
    # The kept row counts its columns from the other end.
    mirror = pair.facts.m - 1
    kept_first = mirror - spans[cut, LAST]
    kept_last = mirror - spans[cut, FIRST]
    start = (kept_first - 1).max(spans[WORKING, FIRST])
    end = kept_last.min(spans[WORKING, LAST])

    firsts = code.array(LANES, element)
    lasts = code.array(LANES, element)
    rest = code.array(table.cell_size, element)  # by corner: what the path has yet to pay
    with code.registers(element) as lane:
        cutoff = (lanes.cutoffs.lanes(lane) + lanes.parent_margins.lanes(lane)).to(element)
        parents = lanes.parents.lanes(lane)
        shares = [
            [lanes.shares.lanes(which, axis, lane).to(element) for which in (LOW, HIGH)]
            for axis in range(variant.axes)
        ]
        nowhere = code.full(PAST_ALL_COLUMNS, element)
        first = Variable(nowhere)
        last = Variable(code.full(BEFORE_ALL_COLUMNS, element))
        with code.loop(start, end + 1) as j:
            # A straight step or a diagonal one; at either end of the kept row, the one that exists.
            straight = kept_row + (mirror - j.max(kept_first)) * table.cell_size
            diagonal = kept_row + (mirror - (j + 1).min(kept_last)) * table.cell_size
            for corner in code.each(table.corners):
                cheaper_step = partial(_lesser, table, straight, diagonal, corner)
                rest[corner * LANES] = code.gather(cheaper_step, parents)
            # The rest of the path costs no less than the parent's corners interpolate.
            _interpolate(code, rest, shares)

            total = Variable(table.infinity())
            for corner in code.each(table.corners):
                so_far = table.part(lane)[working_row + j * table.cell_size, corner]
                total.value = total.value.min(so_far + rest.lanes(corner * LANES))
            crosses = total.value <= cutoff
            first.value = first.value.min(crosses.choose(j.to(element), nowhere))
            last.value = crosses.choose(j.to(element), last.value)
        firsts[lane] = first.value
        lasts[lane] = last.value
    return firsts.lanes(0).to(FLOAT64), lasts.lanes(0).to(FLOAT64)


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
