"""The nearest curves to one query: screen what the walk hands out, and solve the survivors."""

import bisect

import numpy as np

from ..dtw.results import CERTIFIED, DISTANCE
from ..solvers.base import Solver
from ..solvers.sides import Side, side_of
from .index import Index
from .walk import Walk

_MOST_AT_ONCE = 256


def find_nearest(
    solver: Solver, walk: Walk, index: Index, query: np.ndarray, k: int, limit: np.ndarray
) -> tuple[list[tuple[float, int]], int, int]:
    """The `k` least (distance, index) within `limit[0]`; the pairs solved; those not certified.

    A candidate is dropped only when a lower bound puts it strictly past the k-th distance so far,
    and a survivor is solved afresh, as any pair is. So pruning changes no value and no tie.

    `limit[0]` is lowered to that distance. Threads that search other candidates for the same query
    may share it, unlocked: whichever write wins, k curves are known to lie within it.
    """
    best: list[tuple[float, int]] = []
    solved = uncertified = 0
    most = _MOST_AT_ONCE
    query, begins, ends = side_of(query, np.zeros(most, np.int64), np.full(most, len(query)))

    def pairs(some: np.ndarray) -> tuple[Side, Side]:
        fitted = Side(index.points, index.offsets[some], index.offsets[some + 1])
        return Side(query, begins[: len(some)], ends[: len(some)]), fitted

    walk.begin(query)
    waiting, batch, cutoff = begins[:0], 1, np.inf
    while not solver.pair.stop[0]:
        cutoff = min(cutoff, float(limit[0]))
        count = min(max(1, k - len(best)), most) if cutoff == np.inf else 1
        if not len(waiting):
            # The first curves are the likeliest to lower the cutoff, so they come in small batches.
            waiting, batch = walk.take(max(count, batch), cutoff), min(6 * batch, most)
            if not len(waiting):
                break
        if len(best) == k and best[-1][0] == 0:  # only an earlier copy can still get in
            waiting = waiting[waiting < best[-1][1]]
        if cutoff < np.inf:
            waiting = waiting[solver.screen(*pairs(waiting), cutoff) :]
        if not len(waiting):
            continue
        results = solver.solve(*pairs(waiting[:count]))
        for row, i in zip(results.tolist(), waiting.tolist(), strict=False):
            if row[DISTANCE] <= cutoff:
                bisect.insort(best, (row[DISTANCE], i))
            solved, uncertified = solved + 1, uncertified + (not row[CERTIFIED])
        del best[k:]
        waiting = waiting[count:]
        if len(best) == k:
            limit[0] = min(limit[0], best[-1][0])
    return best, solved, uncertified
