"""A second way to certify a partial match under a scale or a rotation.

Where a series rests, every angle and scale fits about equally well, each with a shift of its own.
Those poses form a curved sheet, which takes a great many boxes to cover. But if the series turns
about the match's own first point, the shift stays put. So here each start is screened on its own.
"""

from dataclasses import replace

import numpy as np

from ..dtw.pair import segment_starts
from ..dtw.results import CERTIFIED, DISTANCE, LOWER_BOUND
from ..options import Options
from .base import Solver
from .sides import repeated, side_of

#: The bound that is sought uses this share of eps. The rest is left for ties.
_EPS_OF_BOUND = 0.9
#: Screening gives up at a cost within its own eps of that bound, so that eps has to be smaller.
_EPS_OF_SCREENING = 0.5
#: Most starts take a few hundred boxes, and one just before a jump of the series some 20,000. This
#: does not follow `max_boxes`, as a certified result must not depend on the budget.
_BOXES_A_START = 2**16


def pinned_options(options: Options) -> Options:
    """The options of the solver that `certify_start_by_start` takes."""
    eps = _EPS_OF_SCREENING * options.eps
    return replace(options, match="pinned", eps=eps, max_boxes=_BOXES_A_START)


def certify_start_by_start(
    pinned: Solver, a: np.ndarray, b: np.ndarray, options: Options, row: np.ndarray
) -> None:
    """Mark the row as certified, if no start has a match that is much better than its own."""
    n_starts = 1 if options.match == "prefix" else min(len(b), segment_starts(len(a)))
    rests = side_of(b, np.arange(n_starts), np.full(n_starts, len(b)))
    bound = float(row[DISTANCE]) / (1 + _EPS_OF_BOUND * options.eps)
    if pinned.screen(repeated(a, n_starts), rests, bound) == n_starts:
        row[LOWER_BOUND] = bound
        row[CERTIFIED] = True
