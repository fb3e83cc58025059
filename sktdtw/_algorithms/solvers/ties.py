"""Of partial matches that are equally good, the earliest wins."""

from collections.abc import Iterable

import numpy as np

from ..dtw.pair import ROUNDING
from ..dtw.results import DISTANCE, TRANSLATION
from .base import Solver
from .stretches import Found, Stretch, last_found
from .workspace import tie_share, working_eps

#: A descent cannot tell a smaller gain from rounding.
_FINEST_TOLERANCE = 1e-13


def settle_ties(
    solver: Solver, query: np.ndarray, series: np.ndarray, best: Found, rivals: Iterable[Stretch]
) -> Found:
    """The earliest match that is cheapest at the translation of `best`.

    Each stretch was solved only to within eps, so their own distances cannot show a tie. Their
    costs at one translation can.
    """
    options = solver.options
    stretches = sorted({best.stretch, *rivals})
    if len(stretches) == 1:
        return best
    size = np.ptp(query, axis=0).sum()
    if not options.normalize:
        size *= len(query)
    share = tie_share(options) + 4 * ROUNDING * len(query)
    margin = share * best.distance + ROUNDING * size

    def revisit(stretch: Stretch, tolerance: float = 0.0) -> np.ndarray:
        return solver.revisit(query, stretch.points(series), best.row[TRANSLATION:], tolerance)

    costs = np.array([revisit(stretch)[DISTANCE] for stretch in stretches])
    is_tied = costs <= costs.min() + margin
    earliest = stretches[np.argmax(is_tied)]
    if earliest == best.stretch:
        return best
    # Far from the origin the translation was rounded, which a descent makes good.
    for tolerance in 0.0, max(working_eps(options) / 4, _FINEST_TOLERANCE):
        row = revisit(earliest, tolerance)
        if row[DISTANCE] <= best.distance + margin:
            return last_found(solver, earliest, row)
    return best
