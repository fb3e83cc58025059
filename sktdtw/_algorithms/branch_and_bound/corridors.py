"""Corridors: the columns through which a box's paths can still beat the goal.

Every sweep keeps its rows at a few cuts. The next one, on parts of the same boxes, runs the other
way and meets them. Where the two sums exceed the cutoff at every corner of a box, no path of that
box, or of any part of it, needs to pass.
"""

from functools import partial
from typing import Any

import numpy as np
from numba.types import boolean, int64, void

from ..compiler.routines import kernel
from ..compiler.vectors import FLOAT64, INT64, LANES, Buffer, Code, Value, Variable
from ..dtw.pair import PAIR
from ..dtw.variant import Variant
from .lanes import ANCHOR, FIRST, HIGH_SHARE, LANES_TYPE, LAST, LOW_SHARE, TO_HIGH, TO_LOW, WORKING
from .table import Table, low_corner


def place_in_parents(lanes: Any, low: list[Value], high: list[Value], margin: Value) -> None:
    """Note where each box lies in its parent's, while `geometry` still describes the parents."""
    parents, geometry = lanes.parents.lanes(0), lanes.geometry
    lanes.margins[1], lanes.margins[0] = lanes.margins.lanes(0).gathered(parents), margin
    for k, ends in enumerate(zip(low, high, strict=True)):
        anchor, to_low, to_high = (
            geometry.lanes(x, k).gathered(parents) for x in (ANCHOR, TO_LOW, TO_HIGH)
        )
        for field, end in zip((LOW_SHARE, HIGH_SHARE), ends, strict=True):
            share = (end - anchor - to_low) / (to_high - to_low).max(1e-300)
            geometry[field, k] = share.max(0).min(1)


@kernel(void, PAIR, LANES_TYPE, int64, boolean, by="moving partial", only_if=Variant.is_whole)
def meet(code: Code, variant: Variant, pair: Any, lanes: Any, cut: Value, inherit: Value) -> None:
    """Write each lane's `ends` at a cut. If `inherit`, the last sweep's row there narrows them."""
    spans, ends, mirror = lanes.spans, lanes.ends, (pair.facts.m - 1).to(FLOAT64)
    first, last = (
        Variable(code.full(0, FLOAT64) + spans[WORKING, x].to(FLOAT64)) for x in (FIRST, LAST)
    )
    with code.when(inherit):
        for element in code.precisions(lanes.state.precise):
            first.value, last.value = _crossings(code, variant, element, pair, lanes, cut)
        lanes.cutoffs[0] = (last.value < 0).choose(-np.inf, lanes.cutoffs.lanes(0))
        spans[WORKING, FIRST] = first.value.across(Value.min).to(INT64)
        spans[WORKING, LAST] = last.value.across(Value.max).to(INT64)
    ends[cut, 0] = lanes.state.backward.choose(mirror - 1 - last.value, first.value)
    ends[cut, 1] = lanes.state.backward.choose(mirror - first.value, last.value)


def _crossings(
    code: Code, variant: Variant, element: Any, pair: Any, lanes: Any, cut: Value
) -> tuple[Value, Value]:
    """Each lane's first and last column of the working row that a path under its cutoff leaves."""
    spans, table, axes = lanes.spans, Table(lanes, variant, element), range(variant.moving)
    own, other, cell = table.column_zero(WORKING), table.column_zero(cut), table.cell_size
    mirror, found = pair.facts.m - 1, code.array(2 * LANES, element)
    least, most = mirror - spans[cut, LAST], mirror - spans[cut, FIRST]
    columns = (least - 1).max(spans[WORKING, FIRST]), most.min(spans[WORKING, LAST]) + 1
    with code.registers(element) as lane:
        cutoff = (lanes.cutoffs.lanes(lane) + lanes.margins.lanes(1, lane)).to(element)
        shares = [
            [lanes.geometry.lanes(x, k, lane).to(element) for x in (LOW_SHARE, HIGH_SHARE)]
            for k in axes
        ]
        parents, rest = lanes.parents.lanes(lane), code.array(table.cell_size, element)
        nowhere = code.full(2**30, element)
        first, last = Variable(nowhere), Variable(code.full(-1, element))
        with code.loop(*columns) as j:
            # A straight step or a diagonal one; at the rim of the other row, the one that exists.
            straight, diagonal = (
                other + (mirror - x) * cell for x in (j.max(least), (j + 1).min(most))
            )
            for c in code.each(table.corners):
                rest[c * LANES] = code.gather(
                    partial(_lesser, table, straight, diagonal, c), parents
                )
            # The rest of the path costs a concave function: no less than its corners interpolate.
            _interpolate(code, rest, shares)
            total = Variable(table.infinity())
            for c in code.each(table.corners):
                total.value = total.value.min(
                    table.at(lane)[own + j * cell, c] + rest.lanes(c * LANES)
                )
            crosses = total.value <= cutoff
            first.value = first.value.min(crosses.choose(j.to(element), nowhere))
            last.value = crosses.choose(j.to(element), last.value)
        found[lane], found[LANES + lane] = first.value, last.value
    return found.lanes(0).to(FLOAT64), found.lanes(LANES).to(FLOAT64)


def _lesser(table: Table, one: Value, other: Value, c: Any, lane: int) -> Value:
    return table.at(lane)[one, c].min(table.at(lane)[other, c])


def _interpolate(code: Code, corners: Buffer, shares: list[list[Value]]) -> None:
    """From the corners of a box to those of a part of it, one axis after another."""
    for k, ends in enumerate(shares):
        for edge in code.each(1 << len(shares) - 1):
            low = low_corner(edge, k) * LANES
            at_low, at_high = corners.lanes(low), corners.lanes(low + (LANES << k))
            for c, share in zip((low, low + (LANES << k)), ends, strict=True):
                corners[c] = (at_high - at_low).times_plus(share, at_low)
