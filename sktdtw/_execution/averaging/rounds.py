"""Pairs of a centre and a curve, in blocks. The curves go to the workers once for all rounds."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sktdtw._algorithms.averages.matches import Matches, match_pairs
from sktdtw._algorithms.averages.medians import move_to_medians
from sktdtw._algorithms.dtw.results import DISTANCE, TRANSLATION
from sktdtw._algorithms.dtw.sizes import Extent, batch_extent
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.solvers.sides import Side, alone
from sktdtw._execution import dispatch
from sktdtw._execution.averaging.sample import Sample, find_noise
from sktdtw._execution.blocks import count_blocks, cut_blocks, work_weights
from sktdtw._execution.dispatch import pick
from sktdtw._execution.interrupt import new_stop
from sktdtw._execution.progress import progress
from sktdtw._execution.workers import Job, Round, count_workers, open_workers
from sktdtw._input.curves import Curves

Indices = NDArray[np.int64]
Floats = NDArray[np.float64]

# The time of a pair, in full solves.
_ESTIMATE, _DESCENT, _SCREENING = 0.1, 0.4, 0.1


@dataclass(frozen=True)
class Rounds:
    """Each method takes `members` of the sample and the `labels` of the centres to pair them with.

    A result depends on its own pair alone, so it is the same however the blocks are cut.
    """

    sample: Sample
    options: Options
    n_jobs: int | None
    _job: Job
    _run: Round
    _advance: Callable[[int], object]

    def estimate(
        self, centers: Curves, members: Indices, labels: Indices, starts: Floats
    ) -> Floats:
        """The costs at the translations `starts`."""
        task = partial(_match, options=self.options, tolerance=0.0, with_paths=False)
        return self._map(task, _ESTIMATE, 1, centers, members, labels, starts)[0]

    def descend(
        self, centers: Curves, members: Indices, labels: Indices, starts: Floats, tolerance: float
    ) -> Matches:
        """The costs and paths after a descent from the translations `starts`."""
        task = partial(_match, options=self.options, tolerance=tolerance, with_paths=True)
        return Matches(*self._map(task, _DESCENT, 0, centers, members, labels, starts))

    def solve(self, centers: Curves, members: Indices, labels: Indices) -> list[np.ndarray]:
        """The distances, as `tdtw_pairwise` gives them, and their translations."""
        return self._map(_solve, 1, 1, centers, members, labels)

    def find_nearer(
        self, centers: Curves, members: Indices, labels: Indices, costs: Floats, new: np.ndarray
    ) -> list[np.ndarray]:
        """The labels, distances and translations of the nearest centres that are within `costs`.

        A label stays if there is none. Only the centres marked `new` are tried, unless the
        member's own is one of them.
        """
        task, k = partial(_find_nearer, new=new), centers.n_curves
        return self._map(task, _SCREENING * k, k, centers, members, labels, costs)

    def divisors(self, centers: Curves, members: Indices, labels: Indices) -> Floats:
        """What the cost of each pair's path is divided by."""
        longer = np.maximum(self.sample.curves.lengths[members], centers.lengths[labels])
        return longer if self.options.normalize else np.ones(len(longer))

    def rounding(
        self, centers: Curves, origins: Floats, members: Indices, labels: Indices
    ) -> Floats:
        """The cost up to which each member may be a moved copy of its centre."""
        noise = self.sample.noise[members] + find_noise(centers, origins)[labels]
        cells = self.sample.curves.lengths[members] + centers.lengths[labels]
        return noise * cells / self.divisors(centers, members, labels)

    @contextmanager
    def share(self, n_pairs: int) -> Iterator["Rounds"]:
        """Give a fit so much of the progress bar. What it leaves by converging is skipped."""
        left = n_pairs

        def advance(count: int) -> None:
            nonlocal left
            if count := min(count, left - 1):
                left -= count
                self._advance(count)

        yield replace(self, _advance=advance)
        self._advance(left)

    def _map(
        self, task: Callable[..., Any], work: float, pairs: int, centers: Curves, *columns: Any
    ) -> list[np.ndarray]:
        """Run a task on slices of the columns. A row is so much `work`, and so many `pairs`."""
        members, labels, offsets = columns[0], columns[1], self.sample.curves.offsets
        seconds = len(members) * work * self._job.seconds_per_pair(self.options.method)
        n_blocks = count_blocks(seconds, count_workers(self.n_jobs, seconds))
        member_lengths = offsets[members + 1] - offsets[members]
        sizes = work_weights(member_lengths) * work_weights(centers.lengths[labels])
        blocks = [
            _Block(task, centers, [column[rows.start : rows.stop] for column in columns])
            for rows in cut_blocks(sizes, n_blocks)
        ]
        results = dict.fromkeys(blocks, ())

        def collect(block: _Block, result: tuple) -> None:
            results[block] = result
            self._advance(pairs * len(result[0]))

        self._run(blocks, [0] * len(blocks), collect)
        return [np.concatenate(parts) for parts in zip(*results.values(), strict=True)]


@contextmanager
def open_rounds(
    sample: Sample, options: Options, n_pairs: int, n_jobs: int | None, verbose: bool
) -> Iterator[Rounds]:
    """Yield the `Rounds` of one call, whose fits have shares of `n_pairs` in all."""
    X = sample.curves
    dispatch.prepare_work(X, X.take(np.linspace(0, X.n_curves - 1, 4).astype(int)), options, 4)
    _compile(options, X.n_dims)
    job = _RoundsJob(X, X, options)
    n_workers = count_workers(n_jobs, n_pairs * job.seconds_per_pair(options.method))
    with progress(n_pairs, verbose) as advance, open_workers(job, 0, n_workers, False) as run:
        yield Rounds(sample, options, n_jobs, job, run, advance)


@dataclass(frozen=True, eq=False)
class _Block:
    task: Callable[..., tuple]
    centers: Curves
    columns: list[np.ndarray]


class _RoundsJob(Job):
    def run(self, block: _Block, stop: np.ndarray) -> tuple:
        return block.task(self, stop, block.centers, *block.columns)


def _match(
    job: Job,
    stop: np.ndarray,
    centers: Curves,
    members: Indices,
    labels: Indices,
    starts: Floats,
    *,
    options: Options,
    tolerance: float,
    with_paths: bool,
) -> Matches:
    first, second, extent = _pairs(job, centers, members, labels)
    return match_pairs(first, second, starts, tolerance, with_paths, options, extent, stop)


def _solve(job: Job, stop: np.ndarray, centers: Curves, members: Indices, labels: Indices) -> tuple:
    first, second, extent = _pairs(job, centers, members, labels)
    results = dispatch.new_solver(job.options, extent, stop).solve(first, second)
    return results[:, DISTANCE], results[:, TRANSLATION:]


def _find_nearer(
    job: Job,
    stop: np.ndarray,
    centers: Curves,
    members: Indices,
    labels: Indices,
    costs: Floats,
    *,
    new: np.ndarray,
) -> tuple:
    """The cost of a curve's own match is a cutoff from the start, so most need no pair solved."""
    _, begins, ends = pick(job.X, members)
    lengths = np.unique(ends - begins)[:, None], np.unique(centers.lengths)
    solver = dispatch.new_solver(
        job.options, batch_extent(*lengths, job.X.n_dims, job.options), stop
    )
    labels, costs = np.array(labels), np.array(costs)
    translations = np.zeros((len(members), job.X.n_dims))
    every = np.arange(len(new))
    for row in np.flatnonzero(costs > 0):
        waiting = every[(new | new[labels[row]]) & (every != labels[row])]
        while len(waiting) and not stop[0]:
            own = members[row].repeat(len(waiting))
            waiting = waiting[solver.screen(pick(centers, waiting), pick(job.X, own), costs[row]) :]
            if len(waiting):
                (result,) = solver.solve(pick(centers, waiting[:1]), pick(job.X, own[:1]))
                if result[DISTANCE] < costs[row]:
                    labels[row], costs[row] = waiting[0], result[DISTANCE]
                    translations[row] = result[TRANSLATION:]
            waiting = waiting[1:]
    return labels, costs, translations


def _pairs(
    job: Job, centers: Curves, members: Indices, labels: Indices
) -> tuple[Side, Side, Extent]:
    first, second = pick(centers, labels), pick(job.X, members)
    lengths = first[2] - first[1], second[2] - second[1]
    return first, second, batch_extent(*lengths, job.X.n_dims, job.options)


@lru_cache(64)
def _compile(options: Options, dims: int) -> None:
    """Compile on this thread, where Ctrl-C can end it, by averaging a single point."""
    point, zero, stop = np.zeros((1, dims)), np.zeros(1, np.int64), new_stop()
    side, extent = alone(point), Extent(1, 1, 1, dims)
    matches = match_pairs(side, side, point, 0.1, True, options, extent, stop)
    move_to_medians(point, zero, point, zero, matches, np.ones(1), options.p, 0.1, stop)
