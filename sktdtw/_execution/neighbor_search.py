"""The pruned neighbour search behind every estimator, in blocks."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sktdtw._algorithms.dtw.sizes import batch_extent, fewest_points
from sktdtw._algorithms.neighbors.index import Index, IndexCache
from sktdtw._algorithms.neighbors.nearest import find_nearest
from sktdtw._algorithms.neighbors.walk import Walk
from sktdtw._algorithms.options import Options
from sktdtw._execution import dispatch
from sktdtw._execution.blocks import count_blocks, cut_blocks, work_weights
from sktdtw._execution.uncertified import warn_uncertified
from sktdtw._execution.workers import Job, count_workers, run_blocks
from sktdtw._input.curves import Curves, offsets_of
from sktdtw._input.limits import allocate, check_all_cells, check_entries
from sktdtw._input.options import check_dims

_SCREENING_COST = 0.06  # of a candidate, in full solves
_MIN_BLOCKS_PER_WORKER = 4  # with fewer queries than this, the candidates are split as well
_MAX_BLOCK_NEIGHBORS = 2**18  # bounds the memory of a block's result


class Neighbors(NamedTuple):
    """The neighbours of consecutive queries, end to end; each query's by distance, then index."""

    counts: NDArray[np.int64]
    indices: NDArray[np.int64]
    distances: NDArray[np.float64]


def allocate_neighbors(n_queries: int, k: int) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Find room for distances and indices. This comes before the queries are read."""
    what, way_out = "The table of neighbours", "Lower n_neighbors, or query in batches."
    shape = (n_queries, k)
    return allocate(shape, what, way_out), allocate(shape, what, way_out, np.int64)


class NeighborSearch(NamedTuple):
    """A search among the `fitted` curves. With no `queries`, each seeks among the others."""

    queries: Curves | None
    fitted: Curves
    options: Options
    n_jobs: int | None
    verbose: bool
    indexes: IndexCache | None = None  # of `fitted`, to keep its index for later searches

    def fill_nearest(self, distances: NDArray[np.float64], indices: NDArray[np.int64]) -> None:
        """Write each query's nearest curves into its row of the two tables."""
        k = distances.shape[1]

        def store(queries: range, found: Neighbors) -> None:
            distances[queries.start : queries.stop] = found.distances.reshape(-1, k)
            indices[queries.start : queries.stop] = found.indices.reshape(-1, k)

        self._run(k, math.inf, store)

    def within(self, radius: float) -> Neighbors:
        """Return each query's curves at a distance of at most `radius`."""
        what, way_out = "The list of neighbours", "Lower the radius, or query in batches."
        if radius == math.inf:
            n_queries = (self.fitted if self.queries is None else self.queries).n_curves
            check_entries((n_queries, self.fitted.n_curves), what, way_out)
        pieces: dict[int, Neighbors] = {}
        n_found = 0

        def store(queries: range, found: Neighbors) -> None:
            nonlocal n_found
            n_found += len(found.indices)
            check_entries((n_found,), what, way_out)
            pieces[queries.start] = found

        self._run(self.fitted.n_curves, radius, store)
        return _concatenate([pieces[start] for start in sorted(pieces)])

    def _run(self, k: int, radius: float, store: Callable[[range, Neighbors], None]) -> None:
        X, Y = self.fitted if self.queries is None else self.queries, self.fitted
        skip_self = self.queries is None
        check_dims(self.options, Y.n_dims)
        check_all_cells(X.lengths, None if skip_self else Y.lengths, self.options)
        if self.options.is_partial:
            _refuse_long_queries(X.lengths, Y.lengths, skip_self)
        dispatch.prepare_work(X, Y, self.options, k if radius == math.inf else 1)
        limits = np.full(X.n_curves, radius)
        index = (self.indexes or IndexCache()).get(*Y, self.options, X.n_curves)
        prepare_walk(index, self.options)
        job = _SearchJob(X, Y, self.options, index, k + skip_self, radius, limits)
        seconds = job.seconds()
        n_workers = count_workers(self.n_jobs, seconds)
        blocks = job.cut(count_blocks(seconds, n_workers), n_workers)
        n_parts = blocks[0][1].step
        waiting: dict[range, list[Neighbors]] = defaultdict(list)
        n_solved = n_uncertified = 0

        def collect(block: tuple[range, range], result: tuple) -> None:
            nonlocal n_solved, n_uncertified
            queries = block[0]
            n_solved += result[3]
            n_uncertified += result[4]
            waiting[queries].append(Neighbors(*result[:3]))
            if len(waiting[queries]) == n_parts:
                store(queries, _merge(waiting.pop(queries), queries, k, skip_self))

        n_pairs = [len(queries) * len(candidates) for queries, candidates in blocks]
        run_blocks(job, blocks, n_pairs, collect, n_workers, self.verbose)
        warn_uncertified(n_uncertified, n_solved, Y.n_dims, self.options)


@dataclass(frozen=True, eq=False)
class _SearchJob(Job):
    """A block is a range of queries with a range of candidates."""

    index: Index
    k: int
    radius: float
    limits: NDArray[np.float64]  # of each query, through which threads share what they have found

    def seconds(self) -> float:
        """Guess the time of the whole search on one worker."""
        n_winners = self.k if self.radius == math.inf else 1
        screening = _SCREENING_COST * self.Y.n_curves * self.seconds_per_pair("auto")
        return self.X.n_curves * (
            screening + n_winners * self.seconds_per_pair(self.options.method)
        )

    def cut(self, n_blocks: int, n_workers: int) -> list[tuple[range, range]]:
        """Cut the queries into blocks of equal work, and the candidates too if queries are few."""
        n_queries, n_candidates = self.X.n_curves, self.Y.n_curves
        # A query prunes best when it sees all its candidates, so use as few parts as will do.
        wanted = math.ceil(_MIN_BLOCKS_PER_WORKER * n_workers / n_queries)
        n_parts = min(wanted, n_workers, n_candidates)
        work = work_weights(self.X.lengths)
        max_queries = max(1, _MAX_BLOCK_NEIGHBORS // self.k)
        query_blocks = cut_blocks(work, math.ceil(n_blocks / n_parts), max_queries)
        # Interleaved parts share out the near candidates, even when those were fitted together.
        return [
            (queries, range(part, n_candidates, n_parts))
            for queries in query_blocks
            for part in range(n_parts)
        ]

    def run(self, block: tuple[range, range], stop: np.ndarray) -> tuple:
        queries, candidates = np.array(block[0], np.int64), block[1]
        limits = self.limits[block[0].start : block[0].stop]
        limits = limits if limits.flags.writeable else limits.copy()  # as another process gets it
        return nearest(self.X, queries, self.index, candidates, self.k, limits, self.options, stop)


def prepare_walk(index: Index, options: Options) -> None:
    """Compile the walk on this thread too. It is stopped from the start, so it does no work."""
    walk = Walk(index, options, 1, range(1), np.ones(1, np.uint8))
    walk.begin(index.points[:1])
    walk.take(1, np.inf)


def nearest(
    X: Curves,
    queries: np.ndarray,
    index: Index,
    candidates: range,
    k: int,
    limits: np.ndarray,
    options: Options,
    stop: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int, int]:
    """For each query, its `k` nearest candidates within its limit, by distance and then by index.

    Returns the number found for each query, all their indices, all their distances, the number of
    pairs solved and the number of those that are not certified. `limits` is overwritten.
    """
    if len(queries) == 0:
        return np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), 0, 0
    own_lengths, lengths = np.unique(X.lengths[queries]), np.unique(np.diff(index.offsets))
    solver = dispatch.new_solver(
        options, batch_extent(own_lengths[:, None], lengths, X.n_dims, options), stop
    )
    walk = Walk(index, options, int(own_lengths[-1]), candidates, stop)
    counts, found = np.zeros(len(queries), np.int64), []
    solved = uncertified = 0
    for at, query in enumerate(map(X.curve, queries)):
        if stop[0]:
            break
        best, n_solved, n_uncertified = find_nearest(
            solver, walk, index, query, k, limits[at : at + 1]
        )
        counts[at], solved, uncertified = len(best), solved + n_solved, uncertified + n_uncertified
        found.append(np.array(best).reshape(-1, 2))
    distances, indices = np.concatenate([np.empty((0, 2)), *found]).T
    return counts, indices.astype(np.int64), distances.copy(), solved, uncertified


def _refuse_long_queries(lengths: np.ndarray, fitted: np.ndarray, skip_self: bool) -> None:
    """Refuse a query of which no fitted curve can hold a partial match."""
    longest = np.full(len(lengths), fitted.max())
    if skip_self and len(fitted) > 1:
        longest[fitted.argmax()] = np.sort(fitted)[-2]
    for i in np.flatnonzero(longest < fewest_points(lengths))[:1]:
        raise ValueError(
            f"Query {i} has {lengths[i]:,} points, so a match needs a curve of at least "
            f"{fewest_points(lengths[i]):,}; the longest fitted one has {longest[i]:,}. Resample "
            "queries and fitted curves to a like pace."
        )


def _concatenate(pieces: list[Neighbors]) -> Neighbors:
    return Neighbors(*map(np.concatenate, zip(*pieces, strict=True)))


def _merge(parts: list[Neighbors], queries: range, k: int, skip_self: bool) -> Neighbors:
    """Keep each query's k best of what it found among disjoint sets of candidates."""
    if len(parts) == 1 and not skip_self:
        return parts[0]
    counts, indices, distances = _concatenate(parts)
    owners = np.repeat(np.tile(np.arange(len(queries)), len(parts)), counts)
    order = np.lexsort((indices, distances, owners))
    if skip_self:
        order = order[indices[order] != queries.start + owners[order]]
    counts = np.bincount(owners[order], minlength=len(queries))
    ranks = np.arange(len(order)) - offsets_of(counts)[owners[order]]
    order = order[ranks < k]
    return Neighbors(np.minimum(counts, k), indices[order], distances[order])
