"""Running the searches in a long series, with its pieces screened in blocks."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from sktdtw._algorithms.dtw.sizes import pair_extent, segment_points, segment_starts
from sktdtw._algorithms.options import MOST_DIMS, Options
from sktdtw._algorithms.series.gaps import segments_between_gaps
from sktdtw._algorithms.series.pieces import Pieces
from sktdtw._algorithms.series.search import Search, widest_radius
from sktdtw._algorithms.sieve.pieces import sift_pieces
from sktdtw._algorithms.solvers.base import Solver
from sktdtw._algorithms.solvers.sides import Side, repeated, side_of
from sktdtw._algorithms.solvers.stretches import Found, solve_stretches
from sktdtw._execution import dispatch
from sktdtw._execution.alignment import Alignment, as_alignment
from sktdtw._execution.blocks import count_blocks
from sktdtw._execution.interrupt import new_stop
from sktdtw._execution.uncertified import warn_missed, warn_uncertified
from sktdtw._execution.workers import Job, Round, count_workers, open_workers
from sktdtw._input.curves import Curves, offsets_of

# A rough model of the time of one piece. It changes no result.
_SECONDS_PER_PIECE = 5e-6  # however short the query
_SECONDS_PER_CELL = 1e-9  # if nothing moves
_GROWTH_PER_AXIS = 3.0  # of that time, with each number that is searched
#: Opening a search and its sieve takes about so long.
_SECONDS_TO_OPEN = 5e-4
#: For streams: one for each thread, set of options and power of two among the queries' lengths.
_KEPT_SOLVERS = 32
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
        warn_missed(n_uncertified, query.shape[1], options)
    else:
        warn_uncertified(n_uncertified, len(matches), query.shape[1], options)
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
    job = _SeriesJob(_pack(queries), _pack(series), replace(options, match="segment"))
    _compile(job.options, job.X.n_dims)
    # One solver settles the ties of all searches, which take turns.
    solver = _new_solver(job.options, max(map(len, queries)), job.X.n_dims, new_stop())
    all_pieces = []
    seconds = 0.0
    for k, each in enumerate(sought):
        pieces = Pieces(solver, job.X.curve(k), job.Y.curve(each.series))
        all_pieces.append(pieces)
        seconds += pieces.n_segments * _seconds_per_piece(queries[k], options)

    n_segments = sum(pieces.n_segments for pieces in all_pieces)
    n_workers = count_workers(n_jobs, seconds)
    with open_workers(job, n_segments, n_workers, verbose) as run:
        searches = []
        for k, each in enumerate(sought):
            run_round = partial(_run_in_blocks, job, run, n_workers, k, each.series)
            searches.append(Search(all_pieces[k], run_round, each.radius, n_wanted))
        yield searches


def search_here(
    query: np.ndarray, series: np.ndarray, options: Options, radius: float
) -> Search | None:
    """A search for all matches in a short series, on this thread and with a solver that is kept.

    A thread and a new solver would cost a stream more than most of its searches do. None
    says that there is no match to take.
    """
    n, n_dims = query.shape
    room = n if n >= _LONGEST_SHARING else 1 << n.bit_length()
    solver = _kept_solver(options, room, n_dims, threading.get_ident())

    # For speed: most looks find nothing, and screening proves that sooner than a search opens.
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


@lru_cache(_KEPT_SOLVERS)
def _kept_solver(options: Options, n: int, n_dims: int, thread: int) -> Solver:
    options = replace(options, match="segment")
    _compile(options, n_dims)
    return _new_solver(options, n, n_dims, new_stop())


def _compile(options: Options, n_dims: int) -> None:
    """Compile on this thread, where Ctrl-C can end it."""
    dispatch.compile_default(options, n_dims)
    point = np.zeros((1, n_dims))
    sift_pieces(point, side_of(point, [], []), options, 0.0, new_stop())


def _seconds_per_piece(query: np.ndarray, options: Options) -> float:
    n, n_dims = query.shape
    n_cells = n * segment_starts(n)
    n_axes = min(options.count_axes(n_dims), MOST_DIMS)
    return _SECONDS_PER_PIECE + _SECONDS_PER_CELL * n_cells * _GROWTH_PER_AXIS**n_axes


def _pack(curves: Sequence[np.ndarray]) -> Curves:
    points = curves[0] if len(curves) == 1 else np.concatenate(curves)  # one may be very long
    return Curves(points, offsets_of([len(curve) for curve in curves]))


def _new_solver(options: Options, n: int, n_dims: int, stop: np.ndarray) -> Solver:
    """A solver for the pieces of any query of up to n points."""
    return dispatch.new_solver(options, pair_extent(n, segment_points(n), n_dims, options), stop)


def _solve_pieces(
    solver: Solver, query: np.ndarray, pieces: Side, numbers: np.ndarray, cutoff: float
) -> dict[int, Found]:
    """Return the match of each piece that no bound puts past the cutoff, by its number."""
    kept = sift_pieces(query, pieces, solver.options, cutoff, solver.pair.stop)
    solved = solve_stretches(solver, query, pieces.take(kept), lambda: cutoff)
    return {int(numbers[kept[at]]): found for at, found in solved}


class _Block(NamedTuple):
    """Some pieces of one search, to be solved unless a bound puts them past the cutoff."""

    query: int  # its number in X
    series: int  # its number in Y
    numbers: np.ndarray
    begins: np.ndarray
    ends: np.ndarray
    cutoff: float


@dataclass(frozen=True, eq=False)
class _SeriesJob(Job):
    """X holds the queries, and Y the series."""

    def run(self, block: _Block, stop: np.ndarray) -> dict[int, Found]:
        query = self.X.curve(block.query)
        pieces = side_of(self.Y.curve(block.series), block.begins, block.ends)
        solver = _new_solver(self.options, len(query), self.X.n_dims, stop)
        return _solve_pieces(solver, query, pieces, block.numbers, block.cutoff)


def _run_in_blocks(
    job: _SeriesJob,
    run: Round,
    n_workers: int,
    query: int,
    series: int,
    pieces: Pieces,
    numbers: np.ndarray,
    cutoff: float,
) -> None:
    """Run one round of the search for this query in this series."""
    seconds = len(numbers) * _seconds_per_piece(job.X.curve(query), job.options)
    n_blocks = count_blocks(seconds, count_workers(n_workers, seconds))
    parts = np.array_split(numbers, min(n_blocks, len(numbers)))
    blocks = [_Block(query, series, part, *pieces.limits(part), cutoff) for part in parts]
    progress = [pieces.count_unseen(part) for part in parts]

    def collect(block: _Block, solved: dict[int, Found]) -> None:
        pieces.record(block.numbers, cutoff, solved)

    run(blocks, progress, collect)
