"""The matrix of distances, in blocks of equal work."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from sktdtw._algorithms.compiler.vectors import LANES
from sktdtw._algorithms.dtw.pair import divisor_of
from sktdtw._algorithms.dtw.side_by_side import (
    Groups,
    are_in_safe_range,
    into_groups,
    plain_distances,
)
from sktdtw._algorithms.options import Options
from sktdtw._execution import costs, dispatch
from sktdtw._execution.runner import (
    Runner,
    blocks_between,
    count_blocks,
    equal_shares,
    new_stop,
)
from sktdtw._input.curves import Curves, offsets_of
from sktdtw._input.limits import allocate, check_all_cells
from sktdtw._input.options import check_dims

_MAX_BLOCK_PAIRS = 2**15  # bounds the memory of a block's indices
#: Side by side, a query and a group with more cells times coordinates would keep Ctrl-C waiting.
_MOST_SIDE_BY_SIDE = 2**22
#: A block of rows fills its square on the diagonal twice. With so many, that wastes about 3%.
_SYMMETRIC_BLOCKS = 32
_BRIEF_SECONDS = 0.05  # Ctrl-C can wait for such a block


def allocate_matrix(n_rows: int, n_columns: int) -> NDArray[np.float64]:
    """Find room for a result. Only counts are needed, so this comes before the curves are read."""
    return allocate(
        (n_rows, n_columns),
        "The distance matrix",
        "Compute it in batches of rows, compare with fewer curves (n_references), or keep only "
        "the nearest ones with NearestNeighborsTDTW or KNeighborsTDTWTransformer.",
    )


def fill_matrix(
    matrix: NDArray[np.float64],
    X: Curves,
    Y: Curves,
    options: Options,
    n_jobs: int | None,
    verbose: bool,
) -> None:
    """Write all distances into `matrix`, solving only its upper triangle if it is symmetric."""
    symmetric = X is Y and options.is_symmetric
    check_dims(options, X.n_dims)
    if symmetric:
        check_all_cells(X.lengths, None, options)
        np.fill_diagonal(matrix, 0.0)
        first_columns = np.arange(1, X.n_curves + 1, dtype=np.int64)
    else:
        check_all_cells(X.lengths, Y.lengths, options)
        first_columns = np.zeros(X.n_curves, dtype=np.int64)
    row_starts = offsets_of(Y.n_curves - first_columns)
    job = _MatrixJob(X, Y, options, first_columns, row_starts)
    if job.n_pairs == 0:
        return
    if _can_go_side_by_side(X, Y, options):
        _fill_side_by_side(matrix, job, symmetric, n_jobs, verbose)
        return

    dispatch.prepare_work(X, Y, options)
    seconds = job.n_pairs * costs.seconds_per_pair(X, Y, options) * costs.slowdown(options)
    blocks = job.cut(count_blocks(seconds, n_jobs))
    n_uncertified = 0
    with Runner(job.run, n_jobs, verbose, job.n_pairs) as runner:
        results = runner.run(blocks, seconds, map(len, blocks))
        for block, (distances, uncertified_in_block) in zip(blocks, results, strict=True):
            rows, columns = job.pairs(block)
            matrix[rows, columns] = distances
            if symmetric:
                matrix[columns, rows] = distances
            n_uncertified += uncertified_in_block
    dispatch.warn_uncertified(n_uncertified, job.n_pairs, X.n_dims, options)


@dataclass(frozen=True, eq=False)
class _MatrixJob:
    """The pairs to solve, numbered row by row. A block is a range of those numbers."""

    X: Curves
    Y: Curves
    options: Options
    first_columns: NDArray[np.int64]  # row i is solved from this column on
    row_starts: NDArray[np.int64]  # the number of its first pair

    @property
    def n_pairs(self) -> int:
        return int(self.row_starts[-1])

    def pairs(self, block: range) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Return the row and the column of each pair of a block."""
        numbers = np.arange(block.start, block.stop, dtype=np.int64)
        rows = np.searchsorted(self.row_starts, numbers, side="right").astype(np.int64) - 1
        places_in_row = numbers - self.row_starts[rows]
        return rows, self.first_columns[rows] + places_in_row

    def cut(self, n_blocks: int) -> list[range]:
        """Cut the pairs into about so many blocks of equal work, inside rows where need be.

        `cut_blocks` would need the work of every pair, which takes as much memory as the matrix.
        But that work is a row's weight times a column's, so each cut is found in two steps: its
        row, and then its column.
        """
        if n_blocks == 1:
            return blocks_between([], self.n_pairs, _MAX_BLOCK_PAIRS)
        row_weights = costs.work_weights(self.X.lengths)
        weight_before_column = np.r_[0, costs.work_weights(self.Y.lengths).cumsum()]
        skipped_weight = weight_before_column[self.first_columns]
        row_work = row_weights * (weight_before_column[-1] - skipped_weight)
        work_before_row = np.r_[0, row_work.cumsum()]

        shares = equal_shares(work_before_row[-1], n_blocks)
        rows = np.searchsorted(work_before_row, shares, side="right") - 1
        work_into_row = shares - work_before_row[rows]
        weight_before_cut = skipped_weight[rows] + work_into_row / row_weights[rows]
        columns = np.searchsorted(weight_before_column[:-1], weight_before_cut)
        cuts = self.row_starts[rows] + columns - self.first_columns[rows]
        return blocks_between(cuts.tolist(), self.n_pairs, _MAX_BLOCK_PAIRS)

    def run(self, block: range, stop: np.ndarray) -> tuple[NDArray[np.float64], int]:
        rows, columns = self.pairs(block)
        return dispatch.solve_pairs(self.X, self.Y, rows, columns, self.options, stop)


def _can_go_side_by_side(X: Curves, Y: Curves, options: Options) -> bool:
    """Whether this is plain Euclidean DTW, on curves that can share the lanes of a vector."""
    is_plain = options.count_axes(X.n_dims) == 0 and options.p == 2 and not options.is_partial
    if not is_plain or Y.n_curves < LANES // 2:
        return False
    work = X.curve(0).size * len(Y.curve(0))
    are_alike = all(side.are_equally_long and are_in_safe_range(side.points) for side in (X, Y))
    return are_alike and work <= _MOST_SIDE_BY_SIDE


def _fill_side_by_side(
    matrix: NDArray[np.float64], job: _MatrixJob, symmetric: bool, n_jobs: int | None, verbose: bool
) -> None:
    """Here a block is a range of rows."""
    X, Y, options = job.X, job.Y, job.options
    queries = X.points.reshape(X.n_curves, -1, X.n_dims)
    groups = into_groups(Y.points.reshape(Y.n_curves, -1, Y.n_dims), np.float64)
    divisor = divisor_of(queries.shape[1], groups.length, options)
    work = partial(_rows_side_by_side, queries, groups, options.window, symmetric)
    compile_side_by_side()

    seconds = job.n_pairs * costs.seconds_per_pair(X, Y, options) * costs.SIDE_BY_SIDE
    n_blocks = max(count_blocks(seconds, n_jobs), _SYMMETRIC_BLOCKS if symmetric else 1)
    blocks = blocks_between([], X.n_curves, LANES * math.ceil(X.n_curves / n_blocks / LANES))
    sizes = [int(job.row_starts[rows.stop] - job.row_starts[rows.start]) for rows in blocks]
    is_brief = seconds / len(blocks) < _BRIEF_SECONDS
    with Runner(work, n_jobs, verbose, job.n_pairs) as runner:
        results = runner.run(blocks, seconds, sizes, is_brief=is_brief)
        for rows, (first, distances) in zip(blocks, results, strict=True):
            distances = distances[:, : Y.n_curves - first] / divisor
            matrix[rows.start : rows.stop, first:] = distances
            if symmetric:
                matrix[first:, rows.start : rows.stop] = distances.T


def _rows_side_by_side(
    queries: np.ndarray,
    groups: Groups,
    window: int | None,
    symmetric: bool,
    rows: range,
    stop: np.ndarray,
) -> tuple[int, np.ndarray]:
    """The first column that these rows need, and their distances from there on."""
    first_group = rows.start // LANES if symmetric else 0
    needed = groups._replace(points=groups.points[first_group:])
    distances = plain_distances(queries[rows.start : rows.stop], needed, window, stop)
    return first_group * LANES, distances


def compile_side_by_side() -> None:
    point = np.zeros((1, 1, 1))
    plain_distances(point, into_groups(point, np.float64), None, new_stop())
