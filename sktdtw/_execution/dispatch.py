"""From checked curves and options to the solver of the chosen method, and its warnings."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from sktdtw._algorithms.dtw.pair import Extent, batch_extent, pair_extent
from sktdtw._algorithms.dtw.results import CERTIFIED, DISTANCE, row_at
from sktdtw._algorithms.dtw.rounding import widened
from sktdtw._algorithms.options import MOST_DIMS, Options
from sktdtw._algorithms.paper.methods import PaperSolver, compile_method
from sktdtw._algorithms.paper.work import count_solves, refuse_excess, sample_pairs
from sktdtw._algorithms.solvers.base import Solver
from sktdtw._algorithms.solvers.default import BranchAndBound, LocalSearch, PlainDTW, box_budget
from sktdtw._algorithms.solvers.magnifier import Magnifier
from sktdtw._algorithms.solvers.pose_magnifier import PoseMagnifier
from sktdtw._algorithms.solvers.segments import Segments
from sktdtw._algorithms.solvers.workspace import Side, alone, side_of
from sktdtw._execution.alignment import Alignment, as_alignment
from sktdtw._execution.runner import new_stop, run_interruptibly
from sktdtw._input.curves import Curves
from sktdtw._input.options import check_query_length
from sktdtw._input.warnings import warn

#: Cells times boxes that take well under a second. Less than this runs on the calling thread.
_BRIEF = 2**24
#: Most searches end within so many boxes.
_USUAL_BOXES = 256
#: So many solvers are kept in all. Streams need one for each power of two among their queries.
_KEPT_SOLVERS = 32
#: For tables of up to so many rows and columns, a solver is kept from call to call.
_KEPT_SIDES = 128, 256


def align(a: np.ndarray, b: np.ndarray, options: Options) -> Alignment:
    row, solver = _solve_pair(a, b, options, with_path=True)
    return as_alignment(row, solver.path(), options)


def measure(a: np.ndarray, b: np.ndarray, options: Options) -> tuple[float, bool]:
    """The distance of one pair, and whether it is certified."""
    row, _ = _solve_pair(a, b, options, with_path=False)
    return float(row[DISTANCE]), bool(row[CERTIFIED])


def _solve_pair(
    a: np.ndarray, b: np.ndarray, options: Options, with_path: bool
) -> tuple[np.ndarray, Solver]:
    """The row of results, and the solver that holds the path."""
    extent = pair_extent(len(a), len(b), a.shape[1], options)
    first = alone(a)
    second = alone(b)

    solver = brief_solver(options, extent, len(b))
    if solver is not None:
        (row,) = solver.solve(first, second, with_path)
        if row[CERTIFIED]:
            return row, solver

    _prepare_pair(options, a, b)
    stop = new_stop()
    solver = new_solver(options, extent, stop)
    (row,) = run_interruptibly(partial(solver.solve, first, second, with_path), stop)
    return row, solver


def brief_solver(options: Options, extent: Extent, longest_second: int) -> Solver | None:
    """A solver that Ctrl-C need not stop, if such pairs are likely to be solved within `_BRIEF`.

    A thread would cost a short pair more than its solution. A budget only ever ends a search, so
    a pair that is certified within a small budget has the result that any larger one gives.
    """
    axes = options.count_axes(extent.dims)
    if options.method != "auto" or axes > MOST_DIMS:
        return None
    cells = extent.rows * (longest_second if options.is_partial else extent.width)
    work_a_cell = _USUAL_BOXES if axes else extent.dims
    if cells * work_a_cell > _BRIEF:
        return None
    for side in _KEPT_SIDES:
        if extent.rows <= side and extent.columns <= side:
            square = Extent(side, side, side, extent.dims)
            return kept_solver(options, square, _BRIEF // side**2)
    return _solver_within(options, extent, _BRIEF // cells)


def kept_solver(options: Options, extent: Extent, most_boxes: int | None = None) -> Solver:
    """This thread's solver from an earlier call. Making one costs more than a short pair does."""
    return _solver_of_thread(threading.get_ident(), options, extent, most_boxes)


@lru_cache(_KEPT_SOLVERS)
def _solver_of_thread(_: int, options: Options, extent: Extent, most_boxes: int | None) -> Solver:
    return _solver_within(options, extent, most_boxes)


def _solver_within(options: Options, extent: Extent, most_boxes: int | None) -> Solver:
    """A solver that is never stopped, and whose budget is cut to so many boxes."""
    if most_boxes is not None:
        budget = box_budget(options, options.count_axes(extent.dims))
        options = replace(options, max_boxes=min(budget, most_boxes))
    return new_solver(options, extent, new_stop())


def decide(
    a: np.ndarray, b: np.ndarray, delta: float, options: Options, rng: np.random.RandomState
) -> tuple[bool, bool]:
    """The verdict, and whether it is proven."""
    delta = widened(delta, a, b, options)
    extent = pair_extent(len(a), len(b), a.shape[1], options)
    _prepare_pair(options, a, b, delta)
    stop = new_stop()
    solver = new_solver(options, extent, stop)
    return run_interruptibly(partial(solver.decide, alone(a), alone(b), delta, rng), stop)


def prepare_work(X: Curves, Y: Curves, options: Options, k: int | None = None) -> None:
    """Refuse work that would take hours, and compile here, where Ctrl-C can end it.

    The work is the whole matrix or, given `k`, a search for about so many neighbours of each of X.
    """
    check_query_length(options, int(X.lengths.max(initial=0)))
    if options.method != "auto" and X.n_curves and Y.n_curves:
        longest, *samples = (
            (X.curve(i), Y.curve(j)) for i, j in sample_pairs(X.lengths, Y.lengths, X is Y)
        )
        _prepare_pair(options, *longest)
        n_pairs = count_solves(X.n_curves, Y.n_curves, X is Y, k)
        refuse_excess(options, samples, n_pairs)
    if options.method == "auto" or k is not None:
        rehearse(solve_point, options, X.n_dims)


def solve_pairs(
    X: Curves, Y: Curves, rows: np.ndarray, cols: np.ndarray, options: Options, stop: np.ndarray
) -> tuple[np.ndarray, int]:
    """The distances of the pairs X[rows[k]], Y[cols[k]], and how many are not certified."""
    if len(rows) == 0:
        return np.empty(0), 0
    extent = batch_extent(_lengths(X, rows), _lengths(Y, cols), X.n_dims, options)
    solver = new_solver(options, extent, stop)
    results = solver.solve(pick(X, rows), pick(Y, cols))
    return results[:, DISTANCE].copy(), int((results[:, CERTIFIED] == 0).sum())


def new_solver(options: Options, extent: Extent, stop: np.ndarray) -> Solver:
    if options.match == "part":
        return Segments(new_solver(replace(options, match="segment"), extent, stop))
    magnifier = PoseMagnifier if options.scales or options.turns else Magnifier
    return magnifier(options, partial(_solver_of_method, extent=extent, stop=stop))


def _solver_of_method(options: Options, extent: Extent, stop: np.ndarray) -> Solver:
    if options.method != "auto":
        screen = partial(_solver_of_method, replace(options, method="auto"), extent, stop)
        return PaperSolver(options, extent, stop, screen)
    axes = options.count_axes(extent.dims)
    if axes == 0:
        return PlainDTW(options, extent, stop)
    if axes <= MOST_DIMS:
        return BranchAndBound(options, extent, stop)
    return LocalSearch(options, extent, stop)


def _prepare_pair(
    options: Options, a: np.ndarray, b: np.ndarray, delta: float | None = None
) -> None:
    if options.method != "auto":
        refuse_excess(options, [(a, b)], 1, delta)
        compile_method(options.method, a.shape[1], options.p)
    else:
        rehearse(solve_point, options, a.shape[1])


@lru_cache(256)
def rehearse(task: Callable[[Solver, Side], object], options: Options, dims: int) -> None:
    """Compile what a task needs on this thread, where Ctrl-C can end it, by doing it once.

    It gets the default solver, and a curve of a single point to try it on.
    """
    solver = new_solver(replace(options, method="auto"), Extent(1, 1, 1, dims), new_stop())
    task(solver, alone(np.zeros((1, dims))))


def solve_point(solver: Solver, point: Side) -> None:
    solver.solve(point, point)
    if solver.options.match in ("part", "segment"):
        solver.revisit(point.points, point.points, row_at(point.points[0]))


def _lengths(curves: Curves, indices: np.ndarray) -> np.ndarray:
    return curves.offsets[indices + 1] - curves.offsets[indices]


def pick(curves: Curves, indices: np.ndarray) -> Side:
    """These curves, as one side of a list of pairs."""
    return side_of(curves.points, curves.offsets[indices], curves.offsets[indices + 1])


def warn_uncertified(
    n_uncertified: int, n_solved: int, n_dims: int, options: Options, takes_budget: bool = True
) -> None:
    """Give the one warning of a call, if any of its searches ended without a certificate.

    `takes_budget` says whether the caller has `max_boxes` among its parameters. Only a spotter
    does not.
    """
    if n_uncertified:
        advice = _advice(n_dims, options, takes_budget)
        warn(
            f"{n_uncertified:,} of {n_solved:,} pairs solved could not be certified to "
            f"eps={options.eps:g}. Their distances are attained, so they are upper bounds, but "
            f"they may exceed (1 + eps) times the minimum. {advice}",
            ConvergenceWarning,
        )


def warn_missed(
    n_uncertified: int, n_dims: int, options: Options, takes_budget: bool = True
) -> None:
    """The one warning of a search in a series, if it left out a stretch that it had no proof on.

    `n_uncertified` counts the matches that it did return without a certificate.
    """
    message = (
        "Matches within the radius may be missing: a stretch ended past the radius, but could not "
        f"be certified to eps={options.eps:g}."
    )
    if n_uncertified:
        message += f" Nor could {n_uncertified:,} of the matches found."
    warn(f"{message} {_advice(n_dims, options, takes_budget)}", ConvergenceWarning)


def warn_undecided(n_dims: int, options: Options) -> None:
    """Warn that the answer of `tdtw_decide` is not proven."""
    warn(
        "The search on 1 pair ended before either answer was proven, so this one is a best "
        f"guess. {_advice(n_dims, options)}",
        ConvergenceWarning,
    )


def _advice(n_dims: int, options: Options, takes_budget: bool = True) -> str:
    n_axes = options.count_axes(n_dims)
    if n_axes > MOST_DIMS and not takes_budget:
        return (
            f"In {n_axes} dimensions that move the search is only local, and slow. Use "
            'compare="directions", which searches no shift.'
        )
    if n_axes > MOST_DIMS and options.method == "auto":
        return (
            f"In {n_axes} dimensions that move the search is only local, whatever max_boxes is: "
            f"let {MOST_DIMS} or fewer move (max_shift=0 holds a coordinate still), or accept an "
            "upper bound."
        )
    advice = f"Raise max_boxes (now {options.max_boxes}) or eps." if takes_budget else "Raise eps."
    if options.scales or options.turns:
        advice += (
            " Or search less: max_scale and max_rotation each count as a coordinate that moves, "
            f"which makes {n_axes} here, and a narrower range of either is quicker to certify. "
            "Rounding can also prevent a certificate: remove fill values and other far points, "
            "and keep max_scale under a million."
        )
    return advice
