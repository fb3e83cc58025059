"""A rough model of what work costs. It decides how a call is cut and spread, and no result.

The estimates by which the paper's methods refuse a call are apart, in `paper/estimates.py`.
"""

import math
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from sktdtw._algorithms.options import MOST_DIMS, Options
from sktdtw._algorithms.sieve.workspace import LARGEST_SCALE, SieveKind, choose_kind
from sktdtw._input.curves import Curves
from sktdtw._input.limits import count_cells

_SECONDS_PER_PAIR = 10e-6  # in the plane, however short the curves
_SECONDS_PER_CELL = 20e-9  # in the plane, for the whole search
_GROWTH_PER_AXIS = 4.0  # of that time, with each further shift, the scale or the angle
_PLAIN_DTW_SHARE = 0.03  # of the time in the plane, for two coordinates even if they are fixed
_PAPER_SLOWDOWN = 1000  # the paper's methods, against the default solver
_OVERHEAD_POINTS = 16  # even the shortest pair costs about what curves of this length do

# Other work on a pair, as a share of the time to solve it.
ONE_DTW = 0.1
DESCENT = 0.4
SCREENING = 0.06
SIDE_BY_SIDE = 0.15  # of plain DTW, with a pair in each lane
PIECE = 0.5  # of a series, which may be solved after screening; a cell counts for each start

#: The sieve and the walk take over 2 s to compile. So a process does without them until its
#: searches add up to this, counted as the time to solve every pair in full. That is some 32,000
#: pairs of 32 points in the plane, which the solver screens in about 0.1 s.
SECONDS_TO_SIFT = 1.0
#: That sum so far, for each kind that the sieve is compiled for. It is kept for the process and
#: not for a model, so that cross-validation gets to the sieve too.
_seconds_searched: defaultdict[SieveKind, float] = defaultdict(float)


def seconds_to_solve(n_cells: int, n_dims: int, options: Options) -> float:
    """Guess the default solver's time on a table of so many cells."""
    in_plane = _SECONDS_PER_PAIR + _SECONDS_PER_CELL * n_cells
    n_axes = min(options.count_axes(n_dims), MOST_DIMS)  # a local search grows no more
    plain_share = _PLAIN_DTW_SHARE * max(n_dims / 2, 1)
    return in_plane * (_GROWTH_PER_AXIS ** (n_axes - 2) + plain_share)


def seconds_per_pair(X: Curves, Y: Curves, options: Options) -> float:
    """The same for a typical pair of these curves."""
    n_rows = len(X.points) // X.n_curves
    n_columns = len(Y.points) // Y.n_curves
    return seconds_to_solve(count_cells(n_rows, n_columns, options.window), X.n_dims, options)


def slowdown(options: Options) -> float:
    """How many times as long the chosen method takes to solve. All methods screen alike."""
    return 1 if options.method == "auto" else _PAPER_SLOWDOWN


def work_weights(lengths: NDArray[np.int64]) -> NDArray[np.float64]:
    """Weigh curves by length, so that a pair's work is about the product of its two weights."""
    return lengths.astype(np.float64) + _OVERHEAD_POINTS


def can_sift(options: Options) -> bool:
    """Envelopes and centring bound only whole matches."""
    return not options.is_partial and options.max_scale <= LARGEST_SCALE


def sieve_pays(options: Options, n_dims: int, seconds: float) -> bool:
    """Count a search in, and tell whether the process has now searched enough to sift.

    The sieve is twice as fast as the solver alone.
    """
    if not can_sift(options):
        return False
    kind = choose_kind(options, n_dims)
    _seconds_searched[kind] += seconds
    return _seconds_searched[kind] > SECONDS_TO_SIFT


def sift_from_now_on(options: Options, n_dims: int) -> None:
    _seconds_searched[choose_kind(options, n_dims)] = math.inf
