"""The best matches in a long series, one after another, with its segments screened in blocks.

Every piece of the series has one value, that of solving it on its own. A piece is left unsolved
only while a bound puts it past the match to be taken, so cutoffs affect the time alone. They are
fixed before each round of blocks, which makes all the work the same for any number of workers.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from sktdtw._algorithms.dtw.results import CERTIFIED, DISTANCE, LOWER_BOUND
from sktdtw._algorithms.dtw.sizes import fewest_points, pair_extent, segment_starts
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.sieve.pieces import sift_pieces
from sktdtw._algorithms.solvers.base import Solver
from sktdtw._algorithms.solvers.segments import Found, cut_segments, settle_ties, solve_pieces
from sktdtw._algorithms.solvers.sides import side_of
from sktdtw._execution import dispatch
from sktdtw._execution.alignment import Alignment, as_alignment
from sktdtw._execution.blocks import count_blocks
from sktdtw._execution.interrupt import new_stop
from sktdtw._execution.uncertified import warn_uncertified
from sktdtw._execution.workers import Job, Round, count_workers, open_workers
from sktdtw._input.curves import Curves, offsets_of

_RIVALS = 3  # so many of the earliest pieces that may tie with a match are tried in its place
_GROWTH = 4  # each round looks at so many times as many pieces as the rounds before it
_PIECE = np.dtype(
    [
        ("begin", np.int64),
        ("end", np.int64),
        ("past_starts", np.int64),  # later starts are another piece's to cover
        ("bound", np.float64),  # on every match of the piece
        ("distance", np.float64),  # inf until it is solved
    ]
)
_USED = 0, 0, 0, np.inf, np.inf
Block = tuple[np.ndarray, np.ndarray, np.ndarray, float]  # numbers, begins, ends and the cutoff


def find_matches(
    query: np.ndarray,
    series: np.ndarray,
    options: Options,
    count: float,
    radius: float,
    n_jobs: int | None,
    verbose: bool,
) -> list[Alignment]:
    """Up to `count` matches within `radius`, each the best that overlaps no earlier one."""
    X, Y = (Curves(curve, offsets_of([len(curve)])) for curve in (query, series))
    job = _SeriesJob(X, Y, replace(options, match="segment"))
    dispatch.compile_default(job.options, X.n_dims)
    sift_pieces(query, side_of(series, [], []), options, 0.0, new_stop())  # compiles it here
    pieces = _Pieces(job)
    n_workers = count_workers(n_jobs, len(pieces.table) * job.seconds_per_piece())
    matches: list[Alignment] = []
    with open_workers(job, len(pieces.table), n_workers, verbose) as run:
        while len(matches) < count:
            table = pieces.table
            best = int(table["distance"].argmin())
            level = min(table["distance"][best], radius, np.finfo(float).max)
            doubtful = np.flatnonzero((table["bound"] <= level) & (table["distance"] == np.inf))
            if len(doubtful):
                pieces.examine(doubtful, count, radius, run, n_workers)
            elif table["distance"][best] <= level:
                matches.append(pieces.take(best))
            else:
                break
    n_uncertified = sum(not match.certified for match in matches)
    warn_uncertified(n_uncertified, len(matches), X.n_dims, options)
    return matches


@dataclass(frozen=True, eq=False)
class _SeriesJob(Job):
    """X holds the query, and Y the series."""

    def seconds_per_piece(self) -> float:
        n, moving = len(self.X.points), self.options.count_moving(self.X.n_dims)
        return 5e-6 + 1e-9 * n * segment_starts(n) * 3.0 ** min(moving, 6)

    def new_solver(self, stop: np.ndarray) -> Solver:
        extent = pair_extent(len(self.X.points), len(self.Y.points), self.X.n_dims, self.options)
        return dispatch.new_solver(self.options, extent, stop)

    def run(self, block: Block, stop: np.ndarray) -> list[tuple[int, Found]]:
        _, begins, ends, cutoff = block
        query, series = self.X.points, self.Y.points
        kept = sift_pieces(query, side_of(series, begins, ends), self.options, cutoff, stop)
        pieces = side_of(series, begins[kept], ends[kept])
        solved = solve_pieces(self.new_solver(stop), query, pieces, cutoff)
        return [(int(kept[at]), found) for at, found in solved]


class _Pieces:
    """What is left of the series, and what is known of each piece."""

    def __init__(self, job: _SeriesJob) -> None:
        self._job, self._solver, self._n = job, job.new_solver(new_stop()), len(job.X.points)
        self._found: dict[int, Found] = {}
        begins, ends = cut_segments(self._n, len(job.Y.points))
        self.table = np.zeros(len(begins), _PIECE)
        values = begins, ends, begins + segment_starts(self._n), -1, np.inf
        for name, value in zip(_PIECE.names or (), values, strict=True):
            self.table[name] = value

    def examine(
        self, doubtful: np.ndarray, wanted: float, cutoff: float, run: Round, n_workers: int
    ) -> None:
        """Solve or rule out these pieces, in ever denser samples. Each sets the next's cutoff."""
        table, places = self.table, np.arange(len(doubtful))
        stride = _GROWTH ** int(math.log(max(len(doubtful) / 2, 1), _GROWTH))
        unseen = np.ones(len(doubtful), bool)
        while unseen.any():
            # A match often spans two pieces. Expect a share of those among the pieces seen.
            rank = 1.6 * (wanted - 1) * max(1 - unseen.sum() / len(table), 1e-9)
            if (rank := rank + 1.5 * math.sqrt(rank)) < len(table):
                cutoff = min(cutoff, float(np.partition(table["distance"], int(rank))[int(rank)]))
            sample = unseen & (places % stride == 0)
            self._run_round(doubtful[sample], cutoff, run, n_workers)
            unseen, stride = unseen & ~sample, stride // _GROWTH

    def take(self, best: int) -> Alignment:
        """Return the match of the best piece, or an earlier one that ties, and cut it out."""
        table, found, job = self.table, self._found[best], self._job
        close = np.flatnonzero(table["bound"] <= table["distance"][best])
        earlier = close[table["begin"][close] < table["begin"][best]]
        rivals = earlier[np.argsort(table["begin"][earlier], kind="stable")[:_RIVALS]]
        pieces = (self._found[rival].piece for rival in rivals)
        found = settle_ties(self._solver, job.X.points, job.Y.points, found, pieces)
        row, path = found.row.copy(), found.path()
        row[LOWER_BOUND] = min(table["bound"].min(), row[DISTANCE])
        # No other piece's bound is lower than this one's, and none's distance under the match's.
        row[CERTIFIED] = self._found[int(table["bound"].argmin())].row[CERTIFIED]
        self._cut_out(path[0, 1], path[-1, 1] + 1)
        return as_alignment(row, path)

    def _run_round(self, numbers: np.ndarray, cutoff: float, run: Round, n_workers: int) -> None:
        table, seconds = self.table, len(numbers) * self._job.seconds_per_piece()
        n_blocks = count_blocks(seconds, count_workers(n_workers, seconds))
        parts = np.array_split(numbers, min(n_blocks, len(numbers)))
        blocks = [(part, table["begin"][part], table["end"][part], cutoff) for part in parts]

        def collect(block: Block, solved: list[tuple[int, Found]]) -> None:
            table["bound"][block[0]] = np.nextafter(cutoff, np.inf)
            for at, found in solved:
                number = int(block[0][at])
                table["bound"][number], table["distance"][number] = found.row[
                    [LOWER_BOUND, DISTANCE]
                ]
                self._found[number] = found

        run(blocks, [int((table["bound"][part] < 0).sum()) for part in parts], collect)

    def _cut_out(self, start: int, stop: int) -> None:
        """Leave of each piece what lies before and after a match. Bounds on it still hold."""
        table, added = self.table, []
        for number in np.flatnonzero((table["begin"] < stop) & (table["end"] > start)).tolist():
            begin, end, past_starts, bound, distance = table[number].item()
            parts = [(begin, start), (stop, end)][: 1 + (stop < past_starts)]
            parts = [part for part in parts if part[1] - part[0] >= fewest_points(self._n)]
            found = self._found.pop(number, None)
            if found and begin + int(found.columns[-1]) < start:
                self._found[number] = found._replace(piece=parts[0])
            else:
                distance = np.inf
            table[number] = (*parts[0], past_starts, bound, distance) if parts else _USED
            added += [(*part, past_starts, bound, np.inf) for part in parts[1:]]
        if added:
            self.table = np.concatenate([table, np.array(added, _PIECE)])
