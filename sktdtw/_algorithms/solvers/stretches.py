"""Stretches of a series, each solved as a pair of its own with the query."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..dtw.results import CERTIFIED, DISTANCE, LOWER_BOUND, NOISE
from .base import Solver
from .screening import solve_survivors
from .sides import Side, repeated

#: A stretch of nothing but far points rounds by more than an ordinary one costs. So between two
#: stretches, rounding excuses no more than so many times that of the finer. Ordinary ones differ
#: by less: a pair loses 16 bits before it is swamped, and 8 are to spare.
_MOST_EXCUSED = 2.0**24


class Stretch(NamedTuple):
    """The points `series[begin:end]`. Its matches start in its first segment."""

    begin: int
    end: int

    def points(self, series: np.ndarray) -> np.ndarray:
        return series[self.begin : self.end]


class Found(NamedTuple):
    """A match in a stretch: its row of results, and the columns of its path in the stretch."""

    stretch: Stretch
    row: np.ndarray
    columns: np.ndarray

    @property
    def distance(self) -> float:
        return float(self.row[DISTANCE])

    @property
    def tied_up_to(self) -> float:
        """The most that the distance could be but for rounding."""
        return float(self.row[DISTANCE] + self.row[NOISE])

    def is_as_good_as(self, other: "Found", margin: float = 0.0) -> bool:
        """Whether it costs no more than the other match, but for rounding and a margin."""
        finer, coarser = sorted([self.row[NOISE], other.row[NOISE]])
        excused = finer + min(coarser, _MOST_EXCUSED * finer)
        return bool(self.distance <= other.distance + excused + margin)

    def with_bound(self, bound: float, is_certified: bool, eps: float) -> "Found":
        """The match with the least bound of several stretches, and their certificate if it fits."""
        row = self.row.copy()
        row[LOWER_BOUND] = min(bound, self.distance)
        is_close = self.distance <= (1 + eps) * bound + _MOST_EXCUSED * row[NOISE]
        row[CERTIFIED] = is_certified and is_close
        return self._replace(row=row)

    @property
    def start(self) -> int:
        """The first point of the series that is matched."""
        return self.stretch.begin + int(self.columns[0])

    @property
    def stop(self) -> int:
        """One past the last point of the series that is matched."""
        return self.stretch.begin + int(self.columns[-1]) + 1

    def path(self) -> np.ndarray:
        """The path in the series."""
        rows = np.arange(len(self.columns))
        return np.column_stack([rows, self.stretch.begin + self.columns.astype(np.int64)])


def last_found(solver: Solver, stretch: Stretch, row: np.ndarray) -> Found:
    """The match whose path the solver holds."""
    # A search may keep one for every segment. The limit on a query's length lets 16 bits do.
    columns = solver.path()[:, 1].astype(np.uint16)
    return Found(stretch, row, columns)


def solve_stretches(
    solver: Solver, query: np.ndarray, stretches: Side, cutoff: Callable[[], float]
) -> Iterator[tuple[int, Found]]:
    """`solve_survivors`, for one query and stretches of one series."""
    queries = repeated(query, stretches.n_curves)
    for at, row in solve_survivors(solver, queries, stretches, cutoff, with_path=True):
        stretch = Stretch(int(stretches.begins[at]), int(stretches.ends[at]))
        yield at, last_found(solver, stretch, row)
