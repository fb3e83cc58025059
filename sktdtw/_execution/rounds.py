"""The rounds of averages and k-means, in blocks. The curves go to the workers once for all."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from sktdtw._algorithms.averages.rounds import (
    Assignment,
    Matches,
    Rounds,
    extent_of,
    extent_of_all,
    find_nearer,
    match_pairs,
    open_matching,
    solve_pairs,
)
from sktdtw._algorithms.averages.sample import Flags, Floats, Indices, Sample
from sktdtw._algorithms.dtw.pair import Pair
from sktdtw._algorithms.neighbors.sifting import sift_centers
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.solvers.base import Solver
from sktdtw._algorithms.solvers.workspace import Room, Side, side_of
from sktdtw._algorithms.spares import Spares
from sktdtw._execution import costs, dispatch
from sktdtw._execution.runner import Runner, count_blocks, cut_blocks
from sktdtw._input.curves import Curves

#: Takes the job, all centres, a block's curves, their labels, any further columns, and `options`
#: and `stop` by name. Returns arrays that can be joined to those of the next block.
Task = Callable[..., Matches | Assignment]

#: Descents on so many cells, times their coordinates, take well under a second.
_BRIEF_CELLS = 2**23
#: So many of the curves stand in for the centres, to judge the work before there are any.
_N_STAND_INS = 4


def as_side(curves: Curves) -> Side:
    """A collection as the core takes it."""
    return side_of(curves.points, curves.offsets[:-1], curves.offsets[1:])


def as_curves(packed: Side) -> Curves:
    return Curves(packed.points, np.append(packed.begins, len(packed.points)))


@contextmanager
def open_rounds(
    sample: Sample, options: Options, n_pairs: int, n_jobs: int | None, verbose: bool
) -> Iterator[Rounds]:
    """Yield the `Rounds` of one call, whose fits have shares of `n_pairs` in all."""
    X = as_curves(sample.curves)
    stand_ins = X.take(np.linspace(0, X.n_curves - 1, _N_STAND_INS).astype(np.int64))
    dispatch.prepare_work(X, stand_ins, options, _N_STAND_INS)
    dispatch.rehearse(_match_point, options, X.n_dims)
    job = _RoundsJob(X, Spares(open_matching), Spares(dispatch.new_solver))
    pair_seconds = costs.seconds_per_pair(X, X, options)
    with Runner(job.run, n_jobs, verbose, n_pairs) as runner:
        yield _RoundsOnWorkers(sample, options, runner, pair_seconds, runner.advance)


@dataclass(frozen=True)
class _RoundsOnWorkers(Rounds):
    runner: Runner
    pair_seconds: float  # for the default solver
    advance: Callable[[int], object]  # the bar follows the fits' shares, and not the blocks

    def match(
        self,
        centers: Side,
        members: Indices,
        labels: Indices,
        starts: Floats,
        tolerance: float = 0.0,
        *,
        with_paths: bool = False,
    ) -> Matches:
        task = partial(_RoundsJob.match, tolerance=tolerance, with_paths=with_paths)
        work = costs.DESCENT if tolerance else costs.ONE_DTW
        # The bar does not count descents, whose number is not known beforehand.
        n_pairs = 0 if tolerance else 1
        # A thread for each of its many short rounds would slow a small fit by a tenth.
        n_cells = int(self.sample.curves.lengths[members].sum()) * int(centers.lengths.max())
        is_brief = n_cells * centers.points.shape[1] <= _BRIEF_CELLS
        found = self._map(task, work, n_pairs, centers, members, labels, starts, is_brief=is_brief)
        return Matches(*found)

    def solve(self, centers: Side, members: Indices, labels: Indices) -> Matches:
        work = costs.slowdown(self.options)
        return Matches(*self._map(_RoundsJob.solve, work, 1, centers, members, labels))

    def find_nearer(
        self,
        centers: Side,
        members: Indices,
        labels: Indices,
        cutoffs: Floats,
        has_risen: Flags,
        is_new: Flags,
    ) -> Assignment:
        n_pairs = centers.n_curves
        dims = centers.points.shape[1]
        sifts = costs.sieve_pays(self.options, dims, len(members) * n_pairs * self.pair_seconds)
        if sifts:
            dispatch.rehearse(_sift_point, self.options, dims)
        task = partial(_RoundsJob.find_nearer, is_new=is_new, sifts=sifts)
        work = costs.SCREENING * n_pairs * costs.slowdown(self.options)
        found = self._map(task, work, n_pairs, centers, members, labels, cutoffs, has_risen)
        return Assignment(*found)

    @contextmanager
    def share(self, n_pairs: int) -> Iterator[Self]:
        left = n_pairs

        def advance(count: int) -> None:
            nonlocal left
            count = min(count, left - 1)  # the last pair is kept for the end of the fit
            if count:
                left -= count
                self.advance(count)

        yield replace(self, advance=advance)
        self.advance(left)

    def _map(
        self,
        task: Task,
        work: float,
        n_pairs: int,
        centers: Side,
        members: Indices,
        labels: Indices,
        *columns: np.ndarray,
        is_brief: bool = False,
    ) -> list[np.ndarray]:
        """Run a task in blocks. Each member is so many solves, and `n_pairs` on the bar."""
        seconds = len(members) * work * self.pair_seconds
        blocks = []
        for rows in self._cut(centers, members, labels, count_blocks(seconds, self.runner.n_jobs)):
            some = slice(rows.start, rows.stop)
            arguments = [column[some] for column in (labels, *columns)]
            blocks.append(_Block(task, self.options, centers, members[some], arguments))

        results = []
        found = self.runner.run(blocks, seconds, is_brief=is_brief)
        for block, result in zip(blocks, found, strict=True):
            results.append(result)
            self.advance(n_pairs * len(block.members))
        return [np.concatenate(parts) for parts in zip(*results, strict=True)]

    def _cut(self, centers: Side, members: Indices, labels: Indices, n_blocks: int) -> list[range]:
        if n_blocks == 1:  # for speed, as a small fit makes dozens of such rounds
            return [range(len(members))]
        member_sizes = costs.work_weights(self.sample.curves.take(members).lengths)
        center_sizes = costs.work_weights(centers.lengths[labels])
        return cut_blocks(member_sizes * center_sizes, n_blocks)


@dataclass(frozen=True, eq=False)
class _Block:
    task: Task
    options: Options  # a step may lift the limits that the job has
    centers: Side
    members: Indices
    columns: list[np.ndarray]  # the labels, and whatever else the task takes for each member


@dataclass(frozen=True, eq=False)
class _RoundsJob:
    """Its tasks are `match`, `solve` and `find_nearer`."""

    X: Curves
    pairs: Spares[Pair]
    solvers: Spares[Solver]

    def run(self, block: _Block, stop: np.ndarray) -> Matches | Assignment:
        centers = side_of(*block.centers)  # travel may have changed which arrays are read-only
        curves = dispatch.pick(self.X, block.members)
        return block.task(self, centers, curves, *block.columns, options=block.options, stop=stop)

    def match(
        self,
        centers: Side,
        curves: Side,
        labels: Indices,
        starts: Floats,
        *,
        tolerance: float,
        with_paths: bool,
        options: Options,
        stop: np.ndarray,
    ) -> Matches:
        own_centers = centers.take(labels)
        room = Room(options, extent_of(own_centers, curves, options), stop)
        with self.pairs.borrow(room) as pair:
            return match_pairs(pair, own_centers, curves, starts, tolerance, with_paths)

    def solve(
        self, centers: Side, curves: Side, labels: Indices, *, options: Options, stop: np.ndarray
    ) -> Matches:
        own_centers = centers.take(labels)
        room = Room(options, extent_of(own_centers, curves, options), stop)
        with self.solvers.borrow(room) as solver:
            return solve_pairs(solver, own_centers, curves)

    def find_nearer(
        self,
        centers: Side,
        curves: Side,
        labels: Indices,
        cutoffs: Floats,
        has_risen: Flags,
        *,
        is_new: Flags,
        sifts: bool,
        options: Options,
        stop: np.ndarray,
    ) -> Assignment:
        room = Room(options, extent_of_all(centers, curves, options), stop)
        with self.solvers.borrow(room) as solver:
            return find_nearer(solver, centers, curves, labels, cutoffs, has_risen, is_new, sifts)


def _match_point(solver: Solver, point: Side) -> None:
    pair = open_matching(solver.options, extent_of(point, point, solver.options), solver.pair.stop)
    match_pairs(pair, point, point, point.points, tolerance=0.0, with_paths=False)


def _sift_point(solver: Solver, point: Side) -> None:
    sift_centers(
        point, point, np.zeros(1), np.zeros((1, 1), bool), solver.options, solver.pair.stop
    )
