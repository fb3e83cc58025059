"""The compiled functions that Python calls."""

import numpy as np

from ..branch_and_bound.lanes import Lanes
from ..branch_and_bound.queue import Queue
from ..branch_and_bound.search import search
from ..compiler.jit import entry, inner
from ..dtw.descent import FIRST_TOLERANCE, descend, dtw_at, tolerance_for
from ..dtw.loading import load_pair, rescale
from ..dtw.motion import first_descents, read_pose
from ..dtw.pair import ROUNDING, Pair, copy_pose, fewest_points
from ..dtw.partial import tie_margin
from ..dtw.results import DISTANCE, LOWER_BOUND, NOISE, SWAMPED, in_callers_units, write_results
from ..dtw.rounding import bound_past, dwarfs, may_be_swamped, needed_bound, rounding_floor
from .workspace import Side, curve_at

#: A loaded pair has a size of about 1, so no bound reaches this. It would overflow float32 boxes.
_OUT_OF_REACH = 1e20
#: The squares in a Euclidean distance below this may have underflowed. The pair is then enlarged,
#: and squares that overflow instead are on no best path. If that is not enough, it is swamped.
_MAY_UNDERFLOW = 2.0**-400
_ENLARGEMENT = 2.0**500
#: The roundings in the cost of one cell, besides one for each coordinate. Powers need the most.
_CELL_ROUNDINGS = 64


@entry
def search_pairs(
    pair: Pair,
    lanes: Lanes,
    queue: Queue,
    eps: float,
    budget: int,
    first: Side,
    second: Side,
    cutoff: float,
    with_path: bool,
    results: np.ndarray,
) -> int:
    """Solve each pair into its row of `results`, or, with a finite `cutoff`, only screen them.

    Screening returns the place of the first pair that may be within the cutoff, or else the number
    of pairs. One function does both, so that it is compiled once.
    """
    n_pairs = len(first.begins)
    for k in range(n_pairs):
        a = curve_at(first, k)
        b = curve_at(second, k)
        if not _load_next(pair, a, b):
            continue
        if cutoff < np.inf:
            past = bound_past(pair, cutoff)
            if past > _OUT_OF_REACH or search(pair, lanes, queue, eps, budget, past) < past:
                return k
        else:
            bound = search(pair, lanes, queue, eps, budget, np.inf)
            certified = bound >= needed_bound(pair, eps)
            distance = dtw_at(pair, pair.best_pose)
            write_results(pair, distance, bound, certified, with_path, results[k])
            results[k, SWAMPED] = may_be_swamped(pair, a, b, distance)
            if eps == 0 and certified:  # only rounding keeps the search from its bound
                results[k, NOISE] += results[k, DISTANCE] - results[k, LOWER_BOUND]
    return n_pairs


@entry
def upper_bounds_of_pairs(
    pair: Pair, first: Side, second: Side, eps: float, bounds: np.ndarray
) -> None:
    """Make the descents with which `search` starts on each pair. It can only improve on them."""
    for k in range(len(bounds)):
        bounds[k] = np.inf
        if not _load_next(pair, curve_at(first, k), curve_at(second, k)):
            continue
        first_descents(pair, FIRST_TOLERANCE)
        best = pair.facts.best
        # A swamped pair is solved again, from other descents. Its distance then stays under a cost
        # that is this far clear of being swamped.
        if not dwarfs(pair, best / (2 * (1 + eps))):
            bounds[k] = in_callers_units(pair, best + rounding_floor(pair, best))


@entry
def plain_pairs(
    pair: Pair, first: Side, second: Side, cutoff: float, with_path: bool, results: np.ndarray
) -> int:
    """Like `search_pairs`, where there is only one pose."""
    n_pairs = len(first.begins)
    for k in range(n_pairs):
        a = curve_at(first, k)
        b = curve_at(second, k)
        if not _load_next(pair, a, b):
            continue
        distance = _dtw_without_underflow(pair)
        is_swamped = distance <= _MAY_UNDERFLOW and may_be_swamped(pair, a, b, distance)
        if cutoff < np.inf:
            if in_callers_units(pair, distance) <= cutoff or is_swamped:
                return k
        else:
            roundings = pair.facts.steps + pair.a.shape[1] + _CELL_ROUNDINGS
            bound = distance - 2 * ROUNDING * roundings * distance - tie_margin(pair, distance)
            write_results(pair, distance, bound, True, with_path, results[k])
            results[k, SWAMPED] = is_swamped
    return n_pairs


@entry
def revisit_pair(
    pair: Pair, a: np.ndarray, b: np.ndarray, tolerance: float, with_path: bool, row: np.ndarray
) -> None:
    """Report the DTW at the pose in `row` or, with a `tolerance`, after a descent from it."""
    load_pair(pair, a, b)
    read_pose(pair, row, pair.best_pose)
    if tolerance > 0:
        copy_pose(pair.best_pose, pair.candidate)
        descend(pair, pair.candidate, tolerance)
    distance = dtw_at(pair, pair.best_pose)
    write_results(pair, distance, 0.0, False, with_path, row)
    row[SWAMPED] = may_be_swamped(pair, a, b, distance)


@entry
def load(pair: Pair, a: np.ndarray, b: np.ndarray, cutoff: float) -> float:
    """Load a pair for a solver that Python drives. A bound must reach the result to rule it out."""
    load_pair(pair, a, b)
    return bound_past(pair, cutoff)


@entry
def descend_from(pair: Pair, poses: np.ndarray, eps: float) -> float:
    """Descend from each row of `poses`, and return the bound that would certify the best."""
    for k in range(len(poses)):
        descend(pair, poses[k], tolerance_for(eps))
    return needed_bound(pair, eps)


@entry
def report(pair: Pair, bound: float, certified: bool, with_path: bool, row: np.ndarray) -> None:
    """Write the results of a pair that Python has driven to its best pose."""
    write_results(pair, dtw_at(pair, pair.best_pose), bound, certified, with_path, row)


@inner
def _load_next(pair: Pair, a: np.ndarray, b: np.ndarray) -> bool:
    """Load a pair, unless the work was stopped or the pair has no path."""
    if pair.stop[0]:
        return False
    if pair.facts.partial and len(b) < fewest_points(len(a)):
        return False
    load_pair(pair, a, b)
    return True


@inner
def _dtw_without_underflow(pair: Pair) -> float:
    facts = pair.facts
    distance = dtw_at(pair, pair.best_pose)
    unit_would_underflow = facts.unit < 1 / _ENLARGEMENT
    if facts.p != 2 or distance > _MAY_UNDERFLOW or unit_would_underflow:
        return distance
    rescale(pair, _ENLARGEMENT)
    return dtw_at(pair, pair.best_pose)
