"""Corridors: the columns through which a box's paths can still beat the goal.

A backward sweep meets the rows that the forward sweep kept at a few cuts. Where the two sums
exceed the cutoff at every corner, no path of that box, or of any part of it, needs to pass.
"""

from functools import reduce
from typing import Any

import numpy as np
from numba.types import boolean, int64, void

from .bounds import begin_sweep, sweep_rows
from .lanes import FIRST, LANES_TYPE, LAST, WORKING, Lanes, plan_cuts
from .norms import Variant
from .pair import PAIR, Pair
from .routines import kernel, routine
from .slabs import Table
from .vectors import FLOAT64, INT64, Code, Value, Variable


@kernel(void, PAIR, LANES_TYPE, boolean, int64)
def meet(code: Code, variant: Variant, pair: Any, lanes: Any, precise: Value, cut: Value) -> None:
    """Write each lane's `ends` at a cut, and narrow the working span to what they leave."""
    spans, ends, mirror = lanes.spans, lanes.ends, pair.facts.m - 1
    least, most = mirror - spans[WORKING, LAST], mirror - spans[WORKING, FIRST]
    for element in code.precisions(precise):
        table, cutoff = Table(lanes, variant.dims, element), lanes.cutoffs.lanes(0).to(element)
        upper, lower, cell = table.column_zero(cut), table.column_zero(WORKING), table.cell_size
        nowhere = code.full(2**30, element)
        first, last = Variable(nowhere), Variable(code.full(-1, element))
        with code.loop((least - 1).max(spans[cut, FIRST]), most.min(spans[cut, LAST]) + 1) as j:
            # A step down or a diagonal one; at the rim of the backward row, the one that exists.
            steps = (table[lower + (mirror - x) * cell] for x in (j.max(least), (j + 1).min(most)))
            sums = [x + y.min(z) for x, y, z in zip(table[upper + j * cell], *steps, strict=True)]
            crosses = reduce(Value.min, sums) <= cutoff
            first.value = first.value.min(crosses.choose(j.to(element), nowhere))
            last.value = crosses.choose(j.to(element), last.value)
        ends[cut, 0], ends[cut, 1] = first.value.to(FLOAT64), last.value.to(FLOAT64)

    firsts, lasts = ends.lanes(cut, 0), ends.lanes(cut, 1)
    lanes.cutoffs[0] = (lasts < 0).choose(-np.inf, lanes.cutoffs.lanes(0))
    spans[WORKING, FIRST] = mirror - most.min(lasts.across(Value.max).to(INT64) + 1)
    spans[WORKING, LAST] = mirror - least.max(firsts.across(Value.min).to(INT64))


@routine(boolean, PAIR, LANES_TYPE, boolean)
def find_corridors(pair: Pair, lanes: Lanes, precise: bool) -> bool:
    """After `bound_lanes`, fill `lanes.ends` for the lanes that live. False if none does."""
    n, m = pair.facts.n, pair.facts.m
    _, spacing, cuts, _ = plan_cuts(pair)
    span, home = lanes.spans[WORKING], begin_sweep(pair, lanes)
    for cut in range(cuts - 1, -1, -1):
        top, bottom = max(0, n - (cut + 2) * spacing), n - (cut + 1) * spacing
        end = m - 1 - lanes.spans[cut, FIRST]
        if not sweep_rows(pair, lanes, precise, True, top, bottom, end, home):
            return False
        meet(pair, lanes, precise, cut)
        if span[FIRST] > span[LAST]:
            return False
    return True
