"""`match="part"`: the best of the segments of a curve, each searched as a pair of its own.

A long curve spans too many translations for one search. So its starts are cut into segments. The
matches from one segment end soon after it, which gives it a small first box, and its own origin.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..dtw.pair import ROUNDING
from ..dtw.results import CERTIFIED, DISTANCE, LOWER_BOUND, TRANSLATION
from ..dtw.sizes import fewest_points, segment_points, segment_starts
from .base import Solver
from .sides import Side, side_of
from .workspace import tie_share, working_eps

#: A stretch of a series, as (begin, end). Its first segment is searched.
Piece = tuple[int, int]


class Found(NamedTuple):
    """The best match of a piece: its row of results, and the columns of its path in the piece."""

    piece: Piece
    row: np.ndarray
    columns: np.ndarray

    def path(self) -> np.ndarray:
        """The path in the series."""
        return np.c_[np.arange(len(self.columns)), self.piece[0] + self.columns.astype(np.int64)]


def count_segments(n: Any, m: Any) -> Any:
    """How many segments a query of n points has in a curve of m; one if it has no match."""
    return np.maximum(m - fewest_points(n), 0) // segment_starts(n) + 1


def cut_segments(n: int, m: int) -> tuple[np.ndarray, np.ndarray]:
    """The begins and ends of those segments."""
    begins = np.arange(count_segments(n, m), dtype=np.int64) * segment_starts(n)
    return begins, np.minimum(begins + segment_points(n), m)


def solve_pieces(
    solver: Solver, query: np.ndarray, pieces: Side, cutoff: float, *, shrink: bool = False
) -> Iterator[tuple[int, Found]]:
    """Solve each piece that no bound puts past the cutoff, which may `shrink` to the best yet."""
    series, begins, ends = pieces
    query, zeros, lengths = side_of(query, np.zeros_like(begins), np.full(len(begins), len(query)))

    def sides(some: slice) -> tuple[Side, Side]:
        return Side(query, zeros[some], lengths[some]), Side(series, begins[some], ends[some])

    at = 0
    while (at := at + solver.screen(*sides(slice(at, None)), cutoff)) < len(begins):
        row = solver.solve(*sides(slice(at, at + 1)), with_path=True)[0]
        if solver.pair.stop[0]:
            return
        columns = solver.path()[:, 1].astype(np.uint16)
        yield at, Found((int(begins[at]), int(ends[at])), row, columns)
        at, cutoff = at + 1, min(cutoff, row[DISTANCE]) if shrink else cutoff


def settle_ties(
    solver: Solver, query: np.ndarray, series: np.ndarray, best: Found, rivals: Iterable[Piece]
) -> Found:
    """The earliest match that is cheapest at the translation of `best`.

    Each piece was solved only to within eps, so their own distances cannot show a tie. Their costs
    at one translation can.
    """
    options, pieces, distance = solver.options, sorted({best.piece, *rivals}), best.row[DISTANCE]
    if len(pieces) == 1:
        return best
    size = np.ptp(query, axis=0).sum() * (1 if options.normalize else len(query))
    margin = (tie_share(options) + 4 * ROUNDING * len(query)) * distance + ROUNDING * size

    def revisit(piece: Piece, tolerance: float = 0.0) -> np.ndarray:
        return solver.revisit(query, series[slice(*piece)], best.row[TRANSLATION:], tolerance)

    costs = np.array([revisit(piece)[DISTANCE] for piece in pieces])
    earliest = pieces[np.argmax(costs <= costs.min() + margin)]
    # Far from the origin the translation was rounded, which a descent makes good.
    for tolerance in (0.0, max(working_eps(options) / 4, 1e-13)) * (earliest != best.piece):
        if (row := revisit(earliest, tolerance))[DISTANCE] <= distance + margin:
            return Found(earliest, row, solver.path()[:, 1])
    return best


class Segments(Solver):
    """It wraps a solver for `match="segment"`."""

    def __init__(self, solver: Solver) -> None:
        self.options, self.pair, self._solver = solver.options, solver.pair, solver
        self._path: np.ndarray | None = None

    def solve(self, first: Side, second: Side, with_path: bool = False) -> np.ndarray:
        counts, self._path = count_segments(first[2] - first[1], second[2] - second[1]), None
        if (counts == 1).all():
            return self._solver.solve(first, second, with_path)
        results = self._new_results(first)
        for out, (a, b) in zip(results, self._curves(first, second), strict=False):
            if len(b) >= fewest_points(len(a)):
                self._solve_in_turn(a, b, out)
        return results

    def screen(self, first: Side, second: Side, cutoff: float) -> int:
        if cutoff == np.inf:
            return 0
        lengths = first[2] - first[1]
        counts = count_segments(lengths, second[2] - second[1])
        owners = np.repeat(np.arange(len(counts)), counts)
        ranks = np.arange(len(owners)) - (counts.cumsum() - counts)[owners]
        begins = second[1][owners] + ranks * segment_starts(lengths)[owners]
        queries = first.take(owners)
        passed = self._solver.screen(queries, Side(second[0], begins, second[2][owners]), cutoff)
        return int(owners[passed]) if passed < len(owners) else len(counts)

    def path(self) -> np.ndarray:
        return self._solver.path() if self._path is None else self._path

    def _solve_in_turn(self, a: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
        solved, pieces = [], side_of(b, *cut_segments(len(a), len(b)))
        for _, found in solve_pieces(self._solver, a, pieces, np.inf, shrink=True):
            solved.append(found)
            if found.row[DISTANCE] == 0:
                break
        if solved:
            best = min(solved, key=lambda found: found.row[DISTANCE])
            rivals = [found for found in solved if found.row[LOWER_BOUND] <= best.row[DISTANCE]]
            best = settle_ties(self._solver, a, b, best, (found.piece for found in rivals))
            out[:], self._path = best.row, best.path()
            out[LOWER_BOUND] = min(out[DISTANCE], *(found.row[LOWER_BOUND] for found in rivals))
            out[CERTIFIED] = all(found.row[CERTIFIED] for found in rivals)
