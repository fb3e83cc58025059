"""The best matches in a long series, one after another, with its pieces screened in blocks.

A piece is left unsolved only while a bound puts it past the match to be taken, so cutoffs affect
the time alone. They are fixed before each round of blocks, which makes all the work the same for
any number of workers.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from sktdtw._algorithms.dtw.results import CERTIFIED, LOWER_BOUND
from sktdtw._algorithms.dtw.sizes import pair_extent, segment_starts
from sktdtw._algorithms.dtw.variant import MOST_DIMS
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.series.pieces import Pieces
from sktdtw._algorithms.sieve.pieces import sift_pieces
from sktdtw._algorithms.solvers.base import Solver
from sktdtw._algorithms.solvers.sides import side_of
from sktdtw._algorithms.solvers.stretches import Found, solve_stretches
from sktdtw._execution import dispatch
from sktdtw._execution.alignment import Alignment, as_alignment
from sktdtw._execution.blocks import count_blocks
from sktdtw._execution.interrupt import new_stop
from sktdtw._execution.uncertified import warn_uncertified
from sktdtw._execution.workers import Job, Round, count_workers, open_workers
from sktdtw._input.curves import Curves, offsets_of

_GROWTH = 4  # each round of a survey looks at so many times as many pieces as the one before
_PIECES_PER_MATCH = 1.6  # a match often spans two pieces, and then both have a low distance
_DEVIATIONS = 1.5  # to spare on a sample's count: a cutoff that is too low costs another survey

# A rough model of the time of one piece. It decides only how a round is cut and spread.
_SECONDS_PER_PIECE = 5e-6  # however short the query
_SECONDS_PER_CELL = 1e-9  # if nothing moves
_GROWTH_PER_AXIS = 3.0  # of that time, with each number that is searched


def find_matches(
    query: np.ndarray,
    series: np.ndarray,
    options: Options,
    count: int,
    radius: float,
    n_jobs: int | None,
    verbose: bool,
) -> list[Alignment]:
    """Up to `count` matches within `radius`, each the best that overlaps no earlier one."""
    job = _SeriesJob(_only_curve(query), _only_curve(series), replace(options, match="segment"))
    job.compile()
    pieces = Pieces(job.new_solver(new_stop()), query, series)
    n_workers = count_workers(n_jobs, pieces.n_segments * job.seconds_per_piece())
    matches: list[Alignment] = []
    with open_workers(job, pieces.n_segments, n_workers, verbose) as run:
        search = _Search(job, pieces, run, n_workers, count, radius)
        for found in islice(search.matches(), count):
            matches.append(as_alignment(found.row, found.path(), options))
    n_uncertified = sum(not match.certified for match in matches)
    warn_uncertified(n_uncertified, len(matches), query.shape[1], options)
    return matches


def _only_curve(curve: np.ndarray) -> Curves:
    return Curves(curve, offsets_of([len(curve)]))


class _Block(NamedTuple):
    """Some pieces, to be solved unless a bound puts them past the cutoff."""

    numbers: np.ndarray
    begins: np.ndarray
    ends: np.ndarray
    cutoff: float


@dataclass(frozen=True, eq=False)
class _SeriesJob(Job):
    """X holds the query, and Y the series."""

    def compile(self) -> None:
        """Compile on this thread, where Ctrl-C can end it."""
        dispatch.compile_default(self.options, self.X.n_dims)
        no_pieces = side_of(self.Y.points, [], [])
        sift_pieces(self.X.points, no_pieces, self.options, 0.0, new_stop())

    def seconds_per_piece(self) -> float:
        n = len(self.X.points)
        n_cells = n * segment_starts(n)
        n_axes = min(self.options.count_axes(self.X.n_dims), MOST_DIMS)
        return _SECONDS_PER_PIECE + _SECONDS_PER_CELL * n_cells * _GROWTH_PER_AXIS**n_axes

    def new_solver(self, stop: np.ndarray) -> Solver:
        extent = pair_extent(len(self.X.points), len(self.Y.points), self.X.n_dims, self.options)
        return dispatch.new_solver(self.options, extent, stop)

    def run(self, block: _Block, stop: np.ndarray) -> dict[int, Found]:
        """Return the match of each piece that had to be solved, by its number."""
        query = self.X.points
        stretches = side_of(self.Y.points, block.begins, block.ends)
        kept = sift_pieces(query, stretches, self.options, block.cutoff, stop)
        solver = self.new_solver(stop)
        solved = solve_stretches(solver, query, stretches.take(kept), lambda: block.cutoff)
        return {int(block.numbers[kept[at]]): found for at, found in solved}


@dataclass(eq=False)
class _Search:
    """It chooses the cutoffs, and has pieces solved until the best match is known."""

    job: _SeriesJob
    pieces: Pieces
    run: Round
    n_workers: int
    n_wanted: int
    radius: float
    surveyed: float = -math.inf  # the cutoff at which the last survey ended

    @property
    def horizon(self) -> float:
        """A match within the radius can come after one that is up to this far."""
        return (1 + self.job.options.eps) * self.radius

    def matches(self) -> Iterator[Found]:
        """Those matches of a search with no radius that lie within the radius."""
        passed_over: Found | None = None  # of the others so far, the one with the least bound
        while True:
            best = self._find_best()
            if best is None or self.pieces.least_bound() > self.radius:
                return
            if best.distance > self.horizon and not best.row[CERTIFIED]:
                return  # its bound may be too weak ever to end the search
            found = self.pieces.take(best)
            # What was passed over is not among the caller's matches, so bounds must cover it.
            if passed_over is not None and passed_over.row[LOWER_BOUND] < found.row[LOWER_BOUND]:
                found.row[LOWER_BOUND] = passed_over.row[LOWER_BOUND]
                found.row[CERTIFIED] = passed_over.row[CERTIFIED]
            if found.distance <= self.radius:
                yield found
            else:
                passed_over = found

    def _find_best(self) -> Found | None:
        """Solve pieces until no other can hold a match as good as the best, within the horizon."""
        while True:
            best = self.pieces.best()
            level = self._level(best)
            doubtful = self.pieces.doubtful(level)
            if len(doubtful) == 0:
                return best
            if level > self.surveyed:
                self._survey(doubtful)
            else:  # these are only the few that the last matches cut into
                self._run_round(doubtful, self.surveyed)

    def _level(self, best: Found | None) -> float:
        """What a bound must pass, to rule a piece out for now."""
        if best is None:
            return self.horizon
        return min(best.tied_up_to, self.horizon)

    def _survey(self, doubtful: np.ndarray) -> None:
        """Solve or rule out these pieces, in ever denser samples. Each sets the next's cutoff."""
        places = np.arange(len(doubtful))
        is_waiting = np.ones(len(doubtful), bool)
        # The first sample is solved with no cutoff, so it has only a few pieces.
        n_later_rounds = int(math.log(max(len(doubtful) / 2, 1), _GROWTH))
        cutoff = self.horizon
        for power in range(n_later_rounds, -1, -1):
            cutoff = min(cutoff, self._guess_cutoff(int(is_waiting.sum())))
            in_sample = is_waiting & (places % _GROWTH**power == 0)
            self._run_round(doubtful[in_sample], cutoff)
            is_waiting &= ~in_sample
        self.surveyed = cutoff

    def _guess_cutoff(self, n_waiting: int) -> float:
        """A distance that all wanted matches are likely within, judging by the pieces seen."""
        share_seen = max(1 - n_waiting / self.pieces.n_segments, 0)
        expected = _PIECES_PER_MATCH * (self.n_wanted - 1) * share_seen
        rank = expected + _DEVIATIONS * math.sqrt(expected)
        return max(self.pieces.distance_of_rank(int(rank)), self._level(self.pieces.best()))

    def _run_round(self, numbers: np.ndarray, cutoff: float) -> None:
        seconds = len(numbers) * self.job.seconds_per_piece()
        n_blocks = count_blocks(seconds, count_workers(self.n_workers, seconds))
        parts = np.array_split(numbers, min(n_blocks, len(numbers)))
        blocks = [_Block(part, *self.pieces.limits(part), cutoff) for part in parts]
        progress = [self.pieces.count_unseen(part) for part in parts]

        def collect(block: _Block, solved: dict[int, Found]) -> None:
            self.pieces.record(block.numbers, cutoff, solved)

        self.run(blocks, progress, collect)
