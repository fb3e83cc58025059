"""Lists of pairs, as the compiled functions take them: the first curves and the second curves."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..compiler.arrays import read_only
from ..compiler.jit import inner


class Side(NamedTuple):
    """One side of a list of pairs. Its k-th curve is `points[begins[k]:ends[k]]`."""

    points: np.ndarray
    begins: np.ndarray
    ends: np.ndarray

    @property
    def n_curves(self) -> int:
        return len(self.begins)

    @property
    def lengths(self) -> np.ndarray:
        return self.ends - self.begins

    def take(self, some: slice | np.ndarray) -> "Side":
        """Some of the curves, with no copy of their points."""
        return Side(self.points, self.begins[some], self.ends[some])


@inner
def curve_at(side: Side, k: int) -> np.ndarray:
    return side.points[side.begins[k] : side.ends[k]]


def side_of(points: np.ndarray, begins: ArrayLike, ends: ArrayLike) -> Side:
    """A `Side` in the one type that the entries are compiled for."""
    return Side(read_only(points), np.array(begins, np.int64), np.array(ends, np.int64))


def alone(curve: np.ndarray) -> Side:
    return side_of(curve, [0], [len(curve)])


def repeated(curve: np.ndarray, count: int) -> Side:
    """One curve so many times, to be paired with as many others."""
    return Side(read_only(curve), np.zeros(count, np.int64), np.full(count, len(curve), np.int64))
