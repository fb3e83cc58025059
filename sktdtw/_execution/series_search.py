"""Running the searches in a long series, with its pieces screened in blocks."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from sktdtw._algorithms.dtw.pair import Extent, pair_extent, segment_points, segment_starts
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.series import Pieces, Search, segments_between_gaps, widest_radius
from sktdtw._algorithms.sieve.pieces import sift_pieces
from sktdtw._algorithms.solvers.base import Solver
from sktdtw._algorithms.solvers.segments import Found, solve_stretches
from sktdtw._algorithms.solvers.workspace import Side, repeated, side_of
from sktdtw._execution import costs, dispatch
from sktdtw._execution.alignment import Alignment, as_alignment
from sktdtw._execution.runner import Runner, count_blocks, new_stop

#: Opening a search and its sieve takes about so long.
_SECONDS_TO_OPEN = 5e-4
#: Above this length a solver's memory counts for more than sharing it, so it is made to measure.
_LONGEST_SHARING = 1024


class Sought(NamedTuple):
    """What one query is sought in, and how near a match must be."""

    series: int  # its number
    radius: float


def find_matches(
    query: np.ndarray,
    series: np.ndarray,
    options: Options,
    count: int,
    radius: float,
    overlap: int,
    n_jobs: int | None,
    verbose: bool,
) -> list[Alignment]:
    """Up to `count` matches within `radius`, each the best that the earlier ones left."""
    sought = [Sought(series=0, radius=radius)]
    matches: list[Alignment] = []
    with open_searches([query], [series], sought, options, count, n_jobs, verbose) as (search,):
        for found in islice(search.matches(overlap), count):
            matches.append(as_alignment(found.row, found.path(), options))
    n_uncertified = sum(not match.certified for match in matches)
    if search.may_have_missed:
        dispatch.warn_missed(n_uncertified, query.shape[1], options)
    else:
        dispatch.warn_uncertified(n_uncertified, len(matches), query.shape[1], options)
    return matches


@contextmanager
def open_searches(
    queries: Sequence[np.ndarray],
    series: Sequence[np.ndarray],
    sought: Sequence[Sought],
    options: Options,
    n_wanted: int,
    n_jobs: int | None,
    verbose: bool,
) -> Iterator[list[Search]]:
    """Yield a search for each query. They share their workers and their progress."""
    options = _in_segments(options)
    n_dims = queries[0].shape[1]
    dispatch.rehearse(_find_point, options, n_dims)
    # One solver settles the ties of all searches, which take turns.
    extent = _extent(max(map(len, queries)), n_dims, options)
    solver = dispatch.new_solver(options, extent, new_stop())
    all_pieces = [Pieces(solver, queries[k], series[each.series]) for k, each in enumerate(sought)]
    work = partial(_solve_block, list(queries), list(series), options)
    n_segments = sum(pieces.n_segments for pieces in all_pieces)

    def run_round(k: int, pieces: Pieces, numbers: np.ndarray, cutoff: float) -> None:
        seconds = len(numbers) * _seconds_per_piece(queries[k], options)
        parts = np.array_split(numbers, min(count_blocks(seconds, n_jobs), len(numbers)))
        blocks = [_Block(k, sought[k].series, part, *pieces.limits(part), cutoff) for part in parts]
        sizes = [pieces.count_unseen(part) for part in parts]
        for part, solved in zip(parts, runner.run(blocks, seconds, sizes), strict=True):
            pieces.record(part, cutoff, solved)

    with Runner(work, n_jobs, verbose, n_segments) as runner:
        yield [
            Search(all_pieces[k], partial(run_round, k), each.radius, n_wanted)
            for k, each in enumerate(sought)
        ]


def solver_here(options: Options, longest: int, n_dims: int) -> Solver:
    """This thread's kept solver for the pieces of any query of up to `longest` points."""
    room = longest if longest >= _LONGEST_SHARING else 1 << longest.bit_length()
    options = _in_segments(options)
    dispatch.rehearse(_find_point, options, n_dims)
    return dispatch.kept_solver(options, _extent(room, n_dims, options))


def search_here(
    solver: Solver, query: np.ndarray, series: np.ndarray, radius: float
) -> Search | None:
    """A search for all matches in a short series, on this thread.

    A thread and a new solver would cost a stream more than most of its searches do. None
    says that there is no match to take.
    """
    n = len(query)
    options = solver.options

    # For speed: most searches of a stream find nothing, and screening proves that soonest.
    segments = segments_between_gaps(n, series)
    if segments.n_curves * _seconds_per_piece(query, options) < _SECONDS_TO_OPEN:
        horizon = (1 + options.eps) * widest_radius(query, radius, options)
        n_far = solver.screen(repeated(query, segments.n_curves), segments, horizon)
        if n_far == segments.n_curves:
            return None

    def run_round(pieces: Pieces, numbers: np.ndarray, cutoff: float) -> None:
        stretches = side_of(series, *pieces.limits(numbers))
        pieces.record(numbers, cutoff, _solve_pieces(solver, query, stretches, numbers, cutoff))

    return Search(Pieces(solver, query, series), run_round, radius, len(series))


@lru_cache(64)  # a stream asks at every search
def _in_segments(options: Options) -> Options:
    return replace(options, match="segment")


def _find_point(solver: Solver, point: Side) -> None:
    dispatch.solve_point(solver, point)
    sift_pieces(point.points, point.take(slice(0)), solver.options, 0.0, solver.pair.stop)


def _seconds_per_piece(query: np.ndarray, options: Options) -> float:
    n, n_dims = query.shape
    return costs.PIECE * costs.seconds_to_solve(n * segment_starts(n), n_dims, options)


def _extent(n: int, n_dims: int, options: Options) -> Extent:
    """Room for the pieces of any query of up to n points."""
    return pair_extent(n, segment_points(n), n_dims, options)


def _solve_pieces(
    solver: Solver, query: np.ndarray, pieces: Side, numbers: np.ndarray, cutoff: float
) -> dict[int, Found]:
    """Return the match of each piece that no bound puts past the cutoff, by its number."""
    kept = sift_pieces(query, pieces, solver.options, cutoff, solver.pair.stop)
    solved = solve_stretches(solver, query, pieces.take(kept), lambda: cutoff)
    return {int(numbers[kept[at]]): found for at, found in solved}


class _Block(NamedTuple):
    """Some pieces of one search, to be solved unless a bound puts them past the cutoff."""

    query: int  # its number among the queries
    series: int  # and among the series
    numbers: np.ndarray
    begins: np.ndarray
    ends: np.ndarray
    cutoff: float


def _solve_block(
    queries: list[np.ndarray],
    series: list[np.ndarray],
    options: Options,
    block: _Block,
    stop: np.ndarray,
) -> dict[int, Found]:
    query = queries[block.query]
    pieces = side_of(series[block.series], block.begins, block.ends)
    n, n_dims = query.shape
    solver = dispatch.new_solver(options, _extent(n, n_dims, options), stop)
    return _solve_pieces(solver, query, pieces, block.numbers, block.cutoff)
