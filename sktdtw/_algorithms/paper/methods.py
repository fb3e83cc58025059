"""The paper's methods as a `Solver`: a binary search over a decider, or exact for p = 1."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

from ..branch_and_bound.bounds import bound_lanes
from ..branch_and_bound.lanes import Lanes, new_lanes
from ..dtw.pair import Extent, Pair
from ..motions import motion_for
from ..options import MOST_DIMS, Options
from ..solvers.base import Solver
from ..solvers.entries import load, report
from ..solvers.workspace import Side, alone, open_pair
from .candidates import GAP, measure_vectors, slack
from .deciders import (
    Decider,
    Task,
    decide_cubic,
    decide_dynamic,
    decide_grid,
    decide_sampled,
    decide_subcubic,
    margins,
    scan_corners,
    try_shift,
)

DECIDERS = {
    "dynamic": decide_dynamic,
    "subcubic": decide_subcubic,
    "cubic": decide_cubic,
    "grid": decide_grid,
    "sampled": decide_sampled,
}
#: The methods that run plain DTW at each candidate. They share all their compiled code.
SCANS = ("cubic", "grid", "sampled")
#: "dynamic" bounds this many z-cells of a pair at most, or `max_boxes` if that is more. Only a
#: flat optimum at a tiny eps gets there.
MOST_Z_CELLS = 2**26

#: A decider leaves a sixth of eps unused. At so many times the slack, that is still twenty slacks.
_EPS_OVER_SLACK = 128

#: Differences are sorted this many at a time, which bounds the memory and the wait for Ctrl-C.
CHUNK = 2**19


def is_pruned(method: str, dims: int) -> bool:
    return method == "dynamic" and dims <= MOST_DIMS


@contextmanager
def _naming_the_way_out() -> Iterator[None]:
    """A pair within the stated limit on memory can still exceed what the machine has."""
    try:
        yield
    except MemoryError as error:
        raise ValueError(
            f"This method needs more memory than is available ({error}). "
            "Use method='auto', or a narrower window."
        ) from None


class PaperSolver(Solver):
    """For "exact_l1" or one of `DECIDERS`. `new_screen` builds the solver that screens."""

    def __init__(
        self,
        options: Options,
        extent: Extent,
        stop: np.ndarray,
        new_screen: Callable[[], Solver] | None = None,
    ) -> None:
        self.options = options
        self._screen = None if new_screen is None else cache(new_screen)
        self._lanes: Lanes | None = None
        callers: list[Callable[..., object]] = [load, report, try_shift, measure_vectors]
        if is_pruned(options.method, extent.dims):
            self._lanes = new_lanes(extent, motion_for(options, extent.dims))
            callers.append(bound_lanes)
        self.pair = open_pair(options, extent, stop, *callers)

    @_naming_the_way_out()
    def solve(self, first: Side, second: Side, with_path: bool = False) -> np.ndarray:
        results = self._new_results(first)
        for row, (a, b) in zip(results, self._curves(first, second), strict=False):
            bound, certified = self._search(self.load(a, b))
            report(self.pair, bound, certified, with_path, row)
        return results

    def screen(self, first: Side, second: Side, cutoff: float) -> int:
        """A bound on OPT is a bound on every method's distance, so the fastest one serves."""
        if cutoff == np.inf or self._screen is None:
            return 0
        return self._screen().screen(first, second, cutoff)

    @_naming_the_way_out()
    def decide(
        self, first: Side, second: Side, delta: float, rng: np.random.RandomState
    ) -> tuple[bool, bool]:
        verdict = None
        for a, b in self._curves(first, second):  # one pair, or none after Ctrl-C
            verdict = self._verdict(self.load(a, b, rng), delta)
        if verdict is None:
            # A budget runs out on translations that come close, so yes is the better guess.
            return True, False
        return verdict, True

    def load(self, a: np.ndarray, b: np.ndarray, rng: np.random.RandomState | None = None) -> Task:
        load(self.pair, a, b, np.inf)
        budget = max(MOST_Z_CELLS, self.options.max_boxes or 0)
        return Task(self.pair, lanes=self._lanes, budget=budget, rng=rng)

    def _search(self, task: Task) -> tuple[float, bool]:
        """A lower bound, and whether it certifies the best cost, which is left in the pair."""
        if self.options.method == "exact_l1":
            return search_corners(task), True
        return bisect_value(task, DECIDERS[self.options.method], float(self.options.eps))

    def _verdict(self, task: Task, delta: float) -> bool | None:
        """As a decider's, but for any eps and for a threshold in the caller's units."""
        is_exact = self.options.method == "exact_l1"
        eps = 0.0 if is_exact else float(self.options.eps)
        delta *= float(self.pair.facts["divisor"])
        early_verdict = settle_early(self.pair, delta, eps)
        if early_verdict is not None:
            return early_verdict
        if is_exact:
            return search_corners(task) <= threshold(self.pair, delta)
        decider = DECIDERS[self.options.method]
        return decider(task, threshold(self.pair, delta), min(eps, 1.0))


@cache
def compile_method(method: str, dims: int, p: float) -> None:
    """Compile what a method needs on this thread, where Ctrl-C can end it, by a tiny search."""
    if method in SCANS:
        method = "cubic"  # the only one of them that can search
    # Against one point, this curve costs twice its optimum at the translation 0. So the first
    # bracket does not settle the search, and a decider has to run.
    line = np.zeros((3, dims))
    line[1:, 0] = 1
    options = Options(p=p, eps=0.5, method=method)
    extent = Extent(rows=len(line), columns=1, width=1, dims=dims)
    solver = PaperSolver(options, extent, stop=np.zeros(1, np.uint8))
    solver.solve(alone(line[:1]), alone(line))


def smallest_eps(steps: float, dims: int) -> float:
    """Below this, rounding could fill the part of eps that a decider leaves unused.

    It also keeps the integer weights below 2^46, and the grid's indices below 2^43.
    """
    return _EPS_OVER_SLACK * slack(steps, dims)


def align_first_points(pair: Pair) -> float:
    """Make the translation 0 the best so far, and return the lower bound that its cost gives.

    The optimal translation pays its own length for the first cell, so it is within OPT of 0. By
    the Lipschitz bound, the cost at 0 is then at most (n + m) * OPT.
    """
    dims = pair.a.shape[1]
    steps = float(pair.facts["steps"])
    try_shift(pair, np.zeros(dims))
    return float(pair.facts["best"]) / (steps + 1) * (1 - slack(steps, dims))


def bisect_value(task: Task, decider: Decider, eps: float) -> tuple[float, bool]:
    """A lower bound on OPT, and whether it certifies the best cost, which is left in the pair.

    Either verdict cuts log(high / low) to the mean of itself and the decider's own gap. While the
    bracket is wide, that gap is a third of it: a coarse decision is far cheaper than a fine one.
    """
    pair = task.pair
    low = align_first_points(pair)
    while True:
        needed = margins(pair, eps).needed_bound
        if low >= needed:
            return low, True
        high = float(pair.facts["best"])
        finest = high / needed - 1  # the certificate has no use for a finer decision
        third_of_bracket = (math.cbrt(high / low) - 1) / GAP
        tolerance = min(max(finest, third_of_bracket), 1.0)
        middle = math.sqrt(low * high / (1 + GAP * tolerance))
        delta = min(middle, needed)

        verdict = decider(task, delta, tolerance)
        task.decisions += 1
        if verdict is None or pair.stop[0]:
            return low, False
        if not verdict:  # a yes has lowered the best cost instead
            low = delta


def settle_early(pair: Pair, delta: float, eps: float) -> bool | None:
    """The verdict on a threshold in the caller's units, if the first bracket gives it."""
    low = align_first_points(pair)
    high = float(pair.facts["best"])
    if high <= (1 + eps) * (delta / float(pair.facts["unit"])):
        return True
    # Curves at distance 0 have equal differences along a path, and loading rounds those alike.
    if delta == 0 or low > threshold(pair, delta):
        return False
    return None


def threshold(pair: Pair, delta: float) -> float:
    """If the loaded pair is farther apart than this, the caller's is farther than `delta`."""
    return delta / float(pair.facts["unit"]) + margins(pair, 0.0).loading_error


def search_corners(task: Task) -> float:
    """For p = 1, leave the optimum in the pair. The lower bound differs by rounding alone.

    Between the planes t[k] = a[i, k] - b[j, k] each path's cost is linear, so their minimum is
    concave, and is least at a corner. Plain DTW runs at each of those.
    """
    pair = task.pair
    dims = pair.a.shape[1]
    if align_first_points(pair) > 0:  # or else the translation 0 costs nothing
        lines = [grid_lines(pair, axis) for axis in range(dims)]
        starts = np.cumsum([0, *map(len, lines)], dtype=np.int64)
        ends = np.array([starts[:-1], starts[1:] - 1])
        corner = np.empty(dims, np.int64)
        task.translations += scan_corners(pair, np.concatenate(lines), ends, corner)
    return margins(pair, 0.0).needed_bound


def grid_lines(pair: Pair, axis: int, most: float = math.inf) -> np.ndarray:
    """The distinct differences along an axis; only some of them, if there are over `most`."""
    lines = np.zeros(1)  # the difference of the first points
    for chunk in _differences(pair, axis):
        if len(lines) > most or pair.stop[0]:
            break
        lines = np.concatenate([lines, np.sort(chunk, axis=None)])
        lines.sort(kind="stable")  # both parts are sorted, so this only has to merge them
        is_new = np.r_[True, lines[1:] != lines[:-1]]
        lines = lines[is_new]
    return lines


def _differences(pair: Pair, axis: int) -> Iterator[np.ndarray]:
    """Those of the band's cells, or those of the distinct coordinates, whichever are fewer."""
    facts = pair.facts
    a = pair.a[: facts["n"], axis]
    b = pair.b[: facts["m"], axis]
    distinct_a = np.unique(a)
    distinct_b = np.unique(b)
    band = np.arange(-facts["above"], facts["below"] + 1)  # the values of i - j
    if len(distinct_a) * len(distinct_b) <= len(b) * len(band):
        for chosen in _chunks(len(distinct_b), len(distinct_a)):
            yield distinct_a - distinct_b[chosen]
    else:
        for columns in _chunks(len(b), len(band)):
            rows = np.clip(columns + band, 0, len(a) - 1)
            yield a[rows] - b[columns]


def _chunks(count: int, differences_each: int) -> Iterator[np.ndarray]:
    """The indices below `count`, as column vectors that give about `CHUNK` differences each."""
    stride = max(1, CHUNK // differences_each)
    for start in range(0, count, stride):
        yield np.arange(start, min(start + stride, count))[:, np.newaxis]
