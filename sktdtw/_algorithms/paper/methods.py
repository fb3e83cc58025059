"""The paper's methods as a `Solver`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

from ..branch_and_bound.bounds import bound_lanes
from ..branch_and_bound.lanes import Lanes, new_lanes
from ..dtw.sizes import Extent
from ..motions import motion_for
from ..options import MOST_DIMS, Options
from ..solvers.base import Solver
from ..solvers.entries import load, report
from ..solvers.sides import Side, alone
from ..solvers.workspace import open_pair
from .bisection import bisect_value, settle_early, threshold
from .deciders import Task, decide_cubic, decide_dynamic, decide_subcubic
from .exact_l1 import search_corners
from .lengths import measure_vectors
from .scan import try_shift
from .simple_deciders import decide_grid, decide_sampled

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
