"""The compiled functions that Python calls."""

import numpy as np

from ..branch_and_bound.lanes import Lanes
from ..branch_and_bound.queue import Queue
from ..branch_and_bound.search import needed_bound, rounding_floor, search
from ..compiler.jit import entry, inner
from ..dtw.descent import descend
from ..dtw.loading import load_pair, loading_error, read_translation, rescale, write_translation
from ..dtw.pair import ROUNDING, Pair
from ..dtw.partial import tie_margin
from ..dtw.paths import dtw_at, trace_path
from ..dtw.results import CERTIFIED, DISTANCE, LOWER_BOUND, TRANSLATION
from ..dtw.sizes import fewest_points
from .sides import Side, curve_at


@entry
def search_pairs(
    pair: Pair,
    lanes: Lanes,
    queue: Queue,
    first: Side,
    second: Side,
    eps: float,
    budget: int,
    cutoff: float,
    with_path: bool,
    results: np.ndarray,
) -> int:
    """Solve each pair into its row of `results`, or, with a finite `cutoff`, only screen them.

    Screening returns the place of the first pair that may be within the cutoff, or else the number
    of pairs. One function does both because each entry point takes over a second to compile.
    """
    for k in range(len(first.begins)):
        if not _load_next(pair, first, second, k):
            continue
        limit = _past(pair, cutoff)
        if cutoff < np.inf and limit > 1e20:
            return k
        bound = search(pair, lanes, queue, eps, budget, limit)
        if cutoff == np.inf:
            distance, certified = dtw_at(pair, pair.best_shift), bound >= needed_bound(pair, eps)
            _report(pair, distance, bound, certified, with_path, results[k])
        elif bound < limit:
            return k
    return len(first.begins)


@entry
def plain_pairs(
    pair: Pair, first: Side, second: Side, cutoff: float, with_path: bool, results: np.ndarray
) -> int:
    """Like `search_pairs`, where nothing moves."""
    facts, shift = pair.facts, pair.best_shift
    for k in range(len(first.begins)):
        if not _load_next(pair, first, second, k):
            continue
        for attempt in range(3):
            distance = dtw_at(pair, shift)
            # Squares this small may have lost digits. Those that overflow instead are on no path.
            if facts.p != 2 or distance > 2.0**-400 or facts.unit < 2.0**-500 or attempt == 2:
                break
            rescale(pair, 2.0**500)
        if cutoff == np.inf:
            rounding = 2 * ROUNDING * (facts.steps + len(shift) + 64) * distance
            bound = distance - rounding - tie_margin(pair, distance)
            _report(pair, distance, bound, True, with_path, results[k])
        elif distance * facts.unit / facts.divisor <= cutoff:
            return k
    return len(first.begins)


@entry
def revisit_pair(
    pair: Pair,
    a: np.ndarray,
    b: np.ndarray,
    translation: np.ndarray,
    tolerance: float,
    out: np.ndarray,
) -> None:
    """Report the best path at a translation or, with a `tolerance`, after a descent from it."""
    load_pair(pair, a, b)
    read_translation(pair, translation, pair.best_shift)
    if tolerance > 0:
        read_translation(pair, translation, pair.scratch[0])
        descend(pair, pair.scratch[0], tolerance)
    _report(pair, dtw_at(pair, pair.best_shift), 0.0, False, True, out)


@entry
def load(pair: Pair, a: np.ndarray, b: np.ndarray, cutoff: float) -> float:
    """Load a pair for a solver that Python drives. A bound must reach the result to rule it out."""
    load_pair(pair, a, b)
    return _past(pair, cutoff)


@entry
def descend_from(pair: Pair, starts: np.ndarray, eps: float) -> float:
    """Descend from each row of `starts`, and return the bound that would certify the best."""
    for k in range(len(starts)):
        descend(pair, starts[k], max(eps / 4, 1e-13))
    return needed_bound(pair, eps)


@entry
def report(pair: Pair, bound: float, certified: bool, with_path: bool, out: np.ndarray) -> None:
    _report(pair, dtw_at(pair, pair.best_shift), bound, certified, with_path, out)


@inner
def _load_next(pair: Pair, first: Side, second: Side, k: int) -> bool:
    """Load the k-th pair, unless the work was stopped or the pair has no path."""
    a = curve_at(first, k)
    b = curve_at(second, k)
    if pair.stop[0] or (pair.facts.partial and len(b) < fewest_points(len(a))):
        return False
    load_pair(pair, a, b)
    return True


@inner
def _past(pair: Pair, cutoff: float) -> float:
    """`cutoff` in the pair's units, raised by more than rounding can put a distance below OPT."""
    limit = cutoff / pair.facts.unit * pair.facts.divisor
    return limit + rounding_floor(pair, limit) + loading_error(pair) + 1e-90


@inner
def _report(
    pair: Pair, distance: float, bound: float, certified: bool, with_path: bool, out: np.ndarray
) -> None:
    """Write the results of the last `dtw_at`, at `pair.best_shift`, in the caller's terms."""
    facts = pair.facts
    if with_path:
        trace_path(pair, pair.best_shift)
    bound = min(max(bound - loading_error(pair), 0.0), distance)
    if facts.normalize:
        bound *= 1 - 2 * ROUNDING  # as the division may round up
    out[DISTANCE] = distance * facts.unit / facts.divisor
    out[LOWER_BOUND] = bound * facts.unit / facts.divisor
    out[CERTIFIED] = certified
    write_translation(pair, pair.best_shift, out[TRANSLATION:])
