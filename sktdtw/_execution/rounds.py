"""The rounds of averages and k-means, in blocks. The curves go to the workers once for all."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Self

import numpy as np

from sktdtw._algorithms.averages.anchored import Flags, Floats, Indices
from sktdtw._algorithms.averages.assignment import Assignment, extent_of_all, find_nearer
from sktdtw._algorithms.averages.matches import (
    Matches,
    extent_of,
    match_pairs,
    open_matching,
    solve_pairs,
)
from sktdtw._algorithms.averages.rounds import Rounds
from sktdtw._algorithms.averages.sample import Sample
from sktdtw._algorithms.dtw.pair import Pair
from sktdtw._algorithms.dtw.sizes import Extent
from sktdtw._algorithms.neighbors.rivals import sift_rivals
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.solvers.base import Solver
from sktdtw._algorithms.solvers.sides import Side, alone, side_of
from sktdtw._algorithms.solvers.workspace import Room
from sktdtw._algorithms.spares import Spares
from sktdtw._execution import dispatch
from sktdtw._execution.blocks import count_blocks, cut_blocks, work_weights
from sktdtw._execution.interrupt import new_stop
from sktdtw._execution.progress import progress
from sktdtw._execution.sieve_choice import sieve_pays
from sktdtw._execution.workers import Job, Round, count_workers, open_workers
from sktdtw._input.curves import Curves

#: Takes the job, all centres, a block's curves, their labels, any further columns, and `options`
#: and `stop` by name. Returns arrays that can be joined to those of the next block.
Task = Callable[..., Matches | Assignment]

# The time of a pair, in full solves.
_ONE_DTW = 0.1
_DESCENT = 0.4
_SCREENING = 0.1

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
    _compile(options, X.n_dims)
    job = _RoundsJob(X, X, options, Spares(open_matching), Spares(dispatch.new_solver))
    n_workers = count_workers(n_jobs, n_pairs * job.seconds_per_pair(options.method))
    # The bar is not left to the workers, because it follows the fits' shares and not the blocks.
    with (
        progress(n_pairs, verbose) as advance,
        open_workers(job, 0, n_workers, verbose=False) as run,
    ):
        yield _RoundsOnWorkers(sample, options, n_jobs, job, run, advance)


@dataclass(frozen=True)
class _RoundsOnWorkers(Rounds):
    n_jobs: int | None
    job: Job
    run: Round
    advance: Callable[[int], object]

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
        work = _DESCENT if tolerance else _ONE_DTW
        # The bar does not count descents, whose number is not known beforehand.
        n_pairs = 0 if tolerance else 1
        found = self._map(task, work, n_pairs, centers, members, labels, starts, is_search=False)
        return Matches(*found)

    def solve(self, centers: Side, members: Indices, labels: Indices) -> Matches:
        return Matches(*self._map(_RoundsJob.solve, 1.0, 1, centers, members, labels))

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
        dims = self.job.X.n_dims
        seconds = len(members) * n_pairs * self.job.seconds_per_pair("auto")
        sifts = sieve_pays(self.options, dims, seconds)
        if sifts:
            _compile_sieve(self.options, dims)
        task = partial(_RoundsJob.find_nearer, is_new=is_new, sifts=sifts)
        work = _SCREENING * n_pairs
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
        is_search: bool = True,
    ) -> list[np.ndarray]:
        """Run a task in blocks. Each member is so much `work`, and `n_pairs` on the bar."""
        seconds = len(members) * work * self.job.seconds_per_pair(self.options.method)
        n_blocks = count_blocks(seconds, count_workers(self.n_jobs, seconds))
        blocks = []
        for rows in self._cut(centers, members, labels, n_blocks):
            some = slice(rows.start, rows.stop)
            arguments = [column[some] for column in (labels, *columns)]
            blocks.append(_Block(task, is_search, self.options, centers, members[some], arguments))

        results: dict[_Block, Matches | Assignment] = {}

        def collect(block: _Block, result: Matches | Assignment) -> None:
            results[block] = result
            self.advance(n_pairs * len(block.members))

        self.run(blocks, [0] * len(blocks), collect)
        in_order = [results[block] for block in blocks]
        return [np.concatenate(parts) for parts in zip(*in_order, strict=True)]

    def _cut(self, centers: Side, members: Indices, labels: Indices, n_blocks: int) -> list[range]:
        if n_blocks == 1:  # for speed, as a small fit makes dozens of such rounds
            return [range(len(members))]
        member_sizes = work_weights(self.sample.curves.take(members).lengths)
        center_sizes = work_weights(centers.lengths[labels])
        return cut_blocks(member_sizes * center_sizes, n_blocks)


@dataclass(frozen=True, eq=False)
class _Block:
    task: Task
    is_search: bool  # over translations, whose time has no close limit
    options: Options  # a step may lift the limits that the job has
    centers: Side
    members: Indices
    columns: list[np.ndarray]  # the labels, and whatever else the task takes for each member


@dataclass(frozen=True, eq=False)
class _RoundsJob(Job):
    """Its tasks are `match`, `solve` and `find_nearer`."""

    pairs: Spares[Pair]
    solvers: Spares[Solver]

    def run(self, block: _Block, stop: np.ndarray) -> Matches | Assignment:
        centers = side_of(*block.centers)  # travel may have changed which arrays are read-only
        curves = dispatch.pick(self.X, block.members)
        return block.task(self, centers, curves, *block.columns, options=block.options, stop=stop)

    def is_brief(self, block: _Block) -> bool:
        """A thread for each of its many short rounds would slow a small fit by a tenth."""
        if block.is_search:
            return False
        points = int(self.X.lengths[block.members].sum())
        return points * int(block.centers.lengths.max()) * self.X.n_dims <= _BRIEF_CELLS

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


@lru_cache(64)
def _compile(options: Options, dims: int) -> None:
    """Compile on this thread, where Ctrl-C can end it, by matching a pair of single points."""
    point = np.zeros((1, dims))
    pair = open_matching(options, Extent(rows=1, columns=1, width=1, dims=dims), new_stop())
    match_pairs(pair, alone(point), alone(point), point, tolerance=0.0, with_paths=False)


@lru_cache(64)
def _compile_sieve(options: Options, dims: int) -> None:
    point = alone(np.zeros((1, dims)))
    sift_rivals(point, point, np.zeros(1), np.zeros((1, 1), bool), options, new_stop())
