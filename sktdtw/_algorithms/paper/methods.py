"""The paper's methods as a `Solver`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

from ..branch_and_bound.bounds import bound_lanes
from ..branch_and_bound.lanes import new_lanes
from ..dtw.sizes import Extent
from ..dtw.variant import MOST_DIMS
from ..motions import motion_for
from ..options import Options
from ..solvers.base import Solver
from ..solvers.entries import load, report
from ..solvers.sides import Side, alone
from ..solvers.workspace import open_pair
from .bisection import bisect_value, settle_early, threshold
from .deciders import Task, decide_cubic, decide_dynamic, decide_subcubic
from .exact_l1 import search_corners
from .warm_ups import decide_grid, decide_sampled

DECIDERS = {
    "dynamic": decide_dynamic,
    "subcubic": decide_subcubic,
    "cubic": decide_cubic,
    "grid": decide_grid,
    "sampled": decide_sampled,
}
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
        self.options, self._method, dims = options, options.method, extent.dims
        pruned = is_pruned(options.method, dims)
        self.pair = open_pair(options, extent, stop, load, report, *([bound_lanes] * pruned))
        self._lanes = new_lanes(extent, motion_for(options, dims)) if pruned else None
        self._screen = None if new_screen is None else cache(new_screen)

    @_naming_the_way_out()
    def solve(self, first: Side, second: Side, with_path: bool = False) -> np.ndarray:
        results = self._new_results(first)
        for out, (a, b) in zip(results, self._curves(first, second), strict=False):
            task = self.load(a, b)
            if self._method == "exact_l1":
                bound, certified = search_corners(task), True
            else:
                bound, certified = bisect_value(
                    task, DECIDERS[self._method], float(self.options.eps)
                )
            report(self.pair, bound, certified, with_path, out)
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
        exact, verdict = self._method == "exact_l1", None
        eps = 0.0 if exact else float(self.options.eps)
        for a, b in self._curves(first, second):
            task = self.load(a, b, rng)
            delta *= float(self.pair.facts["divisor"])
            verdict = settle_early(self.pair, delta, eps)
            if verdict is None and exact:
                verdict = search_corners(task) <= threshold(self.pair, delta)
            elif verdict is None:
                verdict = DECIDERS[self._method](task, threshold(self.pair, delta), min(eps, 1.0))
        # A budget runs out on translations that come close, so yes is the better guess.
        return verdict is not False, verdict is not None

    def load(self, a: np.ndarray, b: np.ndarray, rng: np.random.RandomState | None = None) -> Task:
        load(self.pair, a, b, np.inf)
        return Task(self.pair, self._lanes, max(MOST_Z_CELLS, self.options.max_boxes or 0), rng)


@cache
def compile_method(method: str, dims: int, p: float) -> None:
    """Compile what a method needs on this thread, where Ctrl-C can end it, by a tiny search."""
    line = np.zeros((3, dims))
    line[1:, 0] = 1
    # The warm-ups run on the kernels of "cubic".
    options = Options(p=p, eps=0.5, method="cubic" if method in ("grid", "sampled") else method)
    solver = PaperSolver(options, Extent(3, 1, 1, dims), np.zeros(1, np.uint8))
    solver.solve(alone(line[:1]), alone(line))
