"""A lower bound on all fixed coordinates, for curves that have more than the sieve can see.

An *outline* cuts a curve into a few bins of equally many points, and keeps each bin's range
along every fixed coordinate. No pose changes those coordinates, so nothing is searched, and the
lanes hold 16 curves in place of 16 boxes. If each bin of two curves has at least w points, their
distance is at least w times the DTW of their outlines; `sieve/search.py` says why.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from ..compiler.arrays import read_only
from ..compiler.jit import entry
from ..compiler.references import pin, reference_to
from ..compiler.routines import kernel, link
from ..compiler.vectors import FLOAT64, LANES, Buffer, Code, Operand, Value, Variable
from ..dtw.norms import Norm, norm_for
from ..dtw.pair import HIGH, LOW
from ..options import MOST_DIMS, Options

#: An outline has a bin for so many points of a typical curve, up to `_MOST_BINS`. On sign
#: language, that leaves one curve in 70 to the solver, and takes half the curves' own memory.
_POINTS_A_BIN = 4
_MOST_BINS = 12
#: Clipping to this only narrows gaps, and keeps the sum of their squares finite.
_LARGEST = 1e150
#: This covers squares that underflow, and so are rounded by more than a share of their size.
_LEAST = 1e-150
#: Far more than the share by which this bound, or the solver's sum of a million cells, is rounded.
_ROUNDING = 1e-8


class _Kind(NamedTuple):
    norm: type[Norm]


class _Task(NamedTuple):
    addresses: np.ndarray
    p: float
    outlines: np.ndarray  # [group of 16 curves, bin, LOW or HIGH, fixed coordinate, curve]
    costs: np.ndarray  # [curve]: the DTW of its outline and the query's


def fixed_columns(options: Options, dims: int) -> list[int]:
    """The coordinates that outlines keep: none, unless the sieve misses some that are fixed."""
    all_are_posed = (options.scales or options.turns) and options.count_moving(dims) == 0
    if dims <= MOST_DIMS or all_are_posed:
        return []
    return [k for k, limit in enumerate(options.limits(dims)) if limit == 0]


def outline_all(points: np.ndarray, offsets: np.ndarray, columns: list[int]) -> np.ndarray:
    """The outlines of a collection, in the layout of `_Task`."""
    n_curves = len(offsets) - 1
    typical = int(np.median(np.diff(offsets)))
    n_bins = min(max(typical // _POINTS_A_BIN, 1), _MOST_BINS)
    n_groups = -(-n_curves // LANES)
    padded = np.zeros((n_groups * LANES, n_bins, 2, len(columns)))
    padded[:n_curves] = _outline(points, offsets, columns, n_bins)
    by_group = padded.reshape(n_groups, LANES, *padded.shape[1:])
    return np.ascontiguousarray(np.moveaxis(by_group, 1, -1))


def _outline(
    points: np.ndarray, offsets: np.ndarray, columns: list[int], n_bins: int
) -> np.ndarray:
    """[curve, bin, LOW or HIGH, fixed coordinate]."""
    lengths = np.diff(offsets)[:, None]
    starts = (offsets[:-1, None] + lengths * np.arange(n_bins) // n_bins).ravel()
    ends = [extreme.reduceat(points, starts)[:, columns] for extreme in (np.minimum, np.maximum)]
    outlines = np.stack(ends, axis=1).clip(-_LARGEST, _LARGEST)
    return outlines.reshape(len(lengths), n_bins, 2, len(columns))


class OutlineBounds:
    """Gives one thread a lower bound on the distance of every fitted curve, query after query."""

    def __init__(
        self, outlines: np.ndarray, lengths: np.ndarray, options: Options, dims: int
    ) -> None:
        n_groups, self._n_bins = outlines.shape[:2]
        self._lengths = lengths
        self._normalize = options.normalize
        self._columns = fixed_columns(options, dims)
        addresses = link(_Kind(norm_for(options.p)), _compare)  # type: ignore[arg-type]
        self._task = pin(
            _Task(addresses, options.p, read_only(outlines), np.empty(n_groups * LANES))
        )

    def to_query(self, query: np.ndarray) -> np.ndarray:
        n = len(query)
        (outline,) = _outline(query, np.array([0, n]), self._columns, self._n_bins)
        _compare(self._task, np.ascontiguousarray(outline))
        costs = self._task.costs[: len(self._lengths)]
        costs = np.maximum(costs - _LEAST, 0) * (1 - _ROUNDING)  # in this order, nothing underflows
        fewest_points = np.minimum(self._lengths, n) // self._n_bins  # in a bin of either
        lower_bounds = fewest_points * costs
        return lower_bounds / np.maximum(self._lengths, n) if self._normalize else lower_bounds


@entry
def _compare(task: _Task, query: np.ndarray) -> None:
    for group in range(len(task.outlines)):
        _compare_group(task, query, group)


_TASK = reference_to(
    pin(_Task(np.zeros(1, np.int64), 2.0, read_only(np.zeros((1,) * 5)), np.zeros(1)))
)


@kernel(types.void, _TASK, types.float64[:, :, ::1], types.int64, by="norm")
def _compare_group(code: Code, kind: _Kind, task: Any, query: Buffer, group: Value) -> None:
    """Write the DTW of the query's outline and each of 16 others."""
    n_bins, _, n_fixed = query.shape
    norm = kind.norm(task.p)
    infinity = code.full(np.inf, FLOAT64)
    row = code.array(_MOST_BINS * LANES, FLOAT64)
    with code.loop(0, n_bins) as j:
        row[j * LANES] = infinity

    with code.loop(0, n_bins) as i:
        diagonal = Variable((i > 0).choose(infinity, 0))
        left = Variable(infinity)
        with code.loop(0, n_bins) as j:

            def gap(k: Operand) -> Value:
                above = task.outlines.lanes(group, j, LOW, k) - query[i, HIGH, k]
                below = query[i, LOW, k] - task.outlines.lanes(group, j, HIGH, k)
                return above.max(below).max(0)

            up = row.lanes(j * LANES)
            left.value = norm.length(gap, n_fixed) + diagonal.value.min(up).min(left.value)
            diagonal.value = up
            row[j * LANES] = left.value
    task.costs[group * LANES] = row.lanes((n_bins - 1) * LANES)
