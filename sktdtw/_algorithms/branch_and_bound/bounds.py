"""Certified lower bounds on 16 boxes of translations. The proof is in docs/default-solver.md."""

from functools import reduce
from typing import Any

import numpy as np
from numba.types import boolean, float64, void

from ..compiler.jit import inner
from ..compiler.routines import kernel, routine
from ..compiler.vectors import FLOAT64, LANES, Code, Value, Variable
from ..dtw.norms import ROOT_LOSS
from ..dtw.pair import PAIR, ROUNDING, Pair
from ..dtw.variant import Variant
from .corridors import meet, place_in_parents
from .lanes import (
    ANCHOR,
    BLUR,
    FIRST,
    LANES_TYPE,
    LAST,
    OFFSET,
    ORIGIN,
    SHARPEST,
    TALLEST,
    TO_HIGH,
    TO_LOW,
    WORKING,
    Lanes,
    plan_cuts,
)
from .slabs import sweep_slab
from .table import Table

#: The planes touch this far from a box's centre towards the best translation so far. They lose
#: least near where they touch, and the box's side that faces the optimum has least to lose.
LEAN = 0.38
#: The blur of `Norm.tangent`, as a fraction of the box's side.
SOFTNESS = 0.3


@inner
def rounding_margin(facts: Any, goal: Any, diameter: Any, offset: Any, precise: bool) -> Any:
    """The most by which a sweep can overrate a path that costs at most `goal` in a box.

    `diameter` is that of the box with its anchor, and `offset` is the anchor's distance from 0,
    both in the 1-norm.
    """
    summing = 1.25 * (facts.steps + 128 + facts.fixed) * (goal + facts.steps * diameter)
    if precise:
        return ROUNDING * (summing + 8 * facts.steps * offset)
    return 2.0**-24 * (summing + 4 * facts.steps * (offset + facts.reach))


@kernel(boolean, PAIR, LANES_TYPE, float64, float64, by="moving")
def aim(
    code: Code, variant: Variant, pair: Any, lanes: Any, goal: Value, allowance: Value
) -> Value:
    """Place the planes and set the cutoffs. True if float32 would err by more than `allowance`."""
    axes, geometry = range(variant.moving), lanes.geometry
    low, high = [lanes.low.lanes(k) for k in axes], [lanes.high.lanes(k) for k in axes]
    sides = [high[k] - low[k] for k in axes]
    anchor = [
        toward((low[k] + high[k]) / 2, pair.best_shift[k], low[k], high[k], LEAN) for k in axes
    ]
    levelled = lanes.state.blur > 0
    anchor = [levelled.choose(lanes.anchor[k], anchor[k]) for k in axes]
    diameter = reduce(Value.__add__, [high[k].max(anchor[k]) - low[k].min(anchor[k]) for k in axes])
    offset = reduce(Value.__add__, map(abs, anchor))
    rough, fine = (rounding_margin(pair.facts, goal, diameter, offset, x) for x in (False, True))

    alive = lanes.cutoffs.lanes(0) > -np.inf
    # The part of the margin that shrinks with the box is no reason to pay for float64.
    loss = rounding_margin(pair.facts, goal, 0, offset, False)
    # The allowance is a third of the gap to close. With the roots at their worst, most may go.
    worst = loss + pair.facts.p.equals(2).choose(ROOT_LOSS * goal, 0)
    precise = (alive & ((loss > allowance) | (worst > 2.5 * allowance))).any()
    margin = precise.choose(fine, rough)
    place_in_parents(lanes, low, high, margin)
    lanes.cutoffs[0] = alive.choose(goal + margin, -np.inf)
    for k in axes:
        geometry[ANCHOR, k] = anchor[k]
        geometry[TO_LOW, k], geometry[TO_HIGH, k] = low[k] - anchor[k], high[k] - anchor[k]
        blur = SOFTNESS * sides[k]
        blur = levelled.choose(lanes.state.blur, blur)
        geometry[BLUR, k] = precise.choose(blur.max(SHARPEST[1]), blur.max(SHARPEST[0]))
    return precise


def toward(start: Value, point: Value, low: Value, high: Value, fraction: float) -> Value:
    """A step from `start` towards the nearest place to `point` between `low` and `high`."""
    return start + fraction * (low.max(point).min(high) - start)


@kernel(void, PAIR, LANES_TYPE, float64, by="moving partial")
def read_corners(code: Code, variant: Variant, pair: Any, lanes: Any, goal: Value) -> None:
    """Turn the cells at which a path may end into `values` and `bounds`, less the margins."""
    margin, values, bounds = lanes.cutoffs.lanes(0) - goal, lanes.values, lanes.bounds
    first = lanes.spans[WORKING, FIRST] if variant.partial else pair.facts.m - 1
    bounds[0] = code.full(np.inf, FLOAT64)
    for element in code.precisions(lanes.state.precise):
        table = Table(lanes, variant, element)
        with code.loop(0, 1 << variant.moving) as c:
            least = Variable(table.infinity())
            with code.loop(first, lanes.spans[WORKING, LAST] + 1) as j:
                cell = table.column_zero(WORKING) + j * table.column_size
                least.value = least.value.min(table[cell, c])
            values[c] = (margin > -np.inf).choose(least.value.to(FLOAT64) - margin, np.inf)
            bounds[0] = bounds.lanes(0).min(values.lanes(c))


@routine(void, PAIR, LANES_TYPE, float64, float64)
def bound_lanes(pair: Pair, lanes: Lanes, goal: float, allowance: float) -> None:
    """Bound the boxes low..high of the living lanes, over the paths in `lanes.corridor`.

    If such a path costs at most `goal` at some translation in a box, that lane's `bounds`, and
    the multilinear interpolation of its `values` there, are at most that cost. A box with no such
    path may get an infinite bound, and no `values`.

    The sweep runs in float64 if float32 would lower the bound on a point by more than `allowance`.
    """
    precise = aim(pair, lanes, goal, allowance)
    state, n, m = lanes.state, pair.facts.n, pair.facts.m
    _, spacing, cuts, row = plan_cuts(pair)
    home = (TALLEST + 2) * (LANES + (LANES << len(lanes.low) + pair.facts.partial))
    inherit = state.inherit and precise == state.precise and not pair.facts.partial
    state.backward, state.precise = inherit and not state.backward, precise
    if not inherit:
        state.free_row = home
        for cut in range(cuts):
            lanes.spans[cut, OFFSET] = home + (cut + 1) * row

    span, top = lanes.spans[WORKING], 0
    span[OFFSET], span[ORIGIN], span[FIRST], span[LAST] = home, 0, 0, pair.facts.starts - 1
    for part in range(cuts + 1):
        cut, first, end, bottom = cuts - 1 - part if state.backward else part, 0, m - 1, n
        if part < cuts:
            first, end, bottom = lanes.corridor[cut, 0], lanes.corridor[cut, 1], (cut + 1) * spacing
            if state.backward:  # a path enters the lower row at its last column above, or the next
                first, end, bottom = m - 2 - end, m - 1 - max(first, 0), n - bottom
        if not _sweep_rows(pair, lanes, top, bottom, end):
            break
        if part < cuts:
            span[FIRST], top = max(span[FIRST], first), bottom
            meet(pair, lanes, cut, inherit)
            state.free_row = lanes.spans[cut, OFFSET]
            for field in range(4):
                lanes.spans[cut, field] = span[field]
    read_corners(pair, lanes, goal)


@inner
def _sweep_rows(pair: Pair, lanes: Lanes, top: int, bottom: int, end: int) -> bool:
    """Move the working span over rows top..bottom - 1. False once no lane is alive."""
    span, height = lanes.spans[WORKING], plan_cuts(pair)[0]
    while top < bottom:
        rows = min(height, bottom - top)
        last = min(end, top + rows - 1 + pair.facts.above)
        sweep_slab(pair, lanes, top, rows, last)
        if span[FIRST] > span[LAST] or pair.stop[0]:
            span[LAST] = -1
            return False
        top += rows
    return True
