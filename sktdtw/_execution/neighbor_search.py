"""The pruned neighbour search behind every estimator."""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sktdtw._algorithms.dtw.sizes import fewest_points
from sktdtw._algorithms.neighbors.cache import IndexCache
from sktdtw._algorithms.neighbors.index import Index
from sktdtw._algorithms.neighbors.sketches import Query
from sktdtw._algorithms.neighbors.tree import with_tree
from sktdtw._algorithms.neighbors.votes import Ballot
from sktdtw._algorithms.neighbors.walk import Walk
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.solvers.radius import widest
from sktdtw._execution import dispatch
from sktdtw._execution.blocks import count_blocks
from sktdtw._execution.interrupt import new_stop
from sktdtw._execution.neighbor_blocks import (
    BlockResult,
    Neighbors,
    SearchBlock,
    SearchJob,
    longest_candidates,
)
from sktdtw._execution.sieve_choice import can_sift, sieve_pays, sift_from_now_on
from sktdtw._execution.uncertified import warn_uncertified
from sktdtw._execution.workers import Job, count_workers, run_blocks
from sktdtw._input.curves import Curves, offsets_of
from sktdtw._input.limits import allocate, check_all_cells, check_entries
from sktdtw._input.options import check_dims

#: A search that is guessed to take less is tried on the calling thread.
_BRIEF_SECONDS = 0.01


def allocate_neighbors(n_queries: int, k: int) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Find room for distances and indices. This comes before the queries are read."""
    what = "The table of neighbours"
    way_out = "Lower n_neighbors, or query in batches."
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

    def fill_nearest(
        self,
        distances: NDArray[np.float64],
        indices: NDArray[np.int64],
        ballot: Ballot | None = None,
    ) -> None:
        """Write each query's nearest curves into its row of the two tables.

        With a `ballot`, a query whose vote is clear gets stand-ins that only vote alike.
        """
        k = distances.shape[1]

        def store(queries: range, found: Neighbors) -> None:
            distances[queries.start : queries.stop] = found.distances.reshape(-1, k)
            indices[queries.start : queries.stop] = found.indices.reshape(-1, k)

        self._run(self._prepare(k, math.inf, ballot), store)

    def within(self, radius: float) -> Neighbors:
        """Return each query's curves at a distance of at most `radius`."""
        what = "The list of neighbours"
        way_out = "Lower the radius, or query in batches."
        if radius == math.inf:
            check_entries((self._seekers.n_curves, self.fitted.n_curves), what, way_out)
        by_first_query: dict[int, Neighbors] = {}
        n_found = 0

        def store(queries: range, found: Neighbors) -> None:
            nonlocal n_found
            n_found += len(found.indices)
            check_entries((n_found,), what, way_out)
            by_first_query[queries.start] = found

        self._run(self._prepare(self.fitted.n_curves, radius), store)
        return _concatenate([by_first_query[first] for first in sorted(by_first_query)])

    @property
    def _seekers(self) -> Curves:
        return self.fitted if self.queries is None else self.queries

    def _prepare(self, k: int, radius: float, ballot: Ballot | None = None) -> SearchJob:
        """Refuse what cannot be done, then compile and index on this thread, which takes Ctrl-C."""
        X = self._seekers
        Y = self.fitted
        options = self.options
        skips_self = self.queries is None
        check_dims(options, Y.n_dims)
        check_all_cells(X.lengths, None if skips_self else Y.lengths, options)
        if options.is_partial:
            _refuse_long_queries(X.lengths, Y.lengths, skips_self)
        dispatch.prepare_work(X, Y, options, k if radius == math.inf else 1)
        if options.method == "auto":
            dispatch.compile_ceilings(options, Y.n_dims)

        seconds = X.n_curves * Y.n_curves * Job(X, Y, options).seconds_per_pair("auto")
        walks = sieve_pays(options, Y.n_dims, seconds)
        indexes = self.indexes or IndexCache()
        index = indexes.get(Y.points, Y.offsets, options, n_walks=X.n_curves if walks else 0)
        if walks:
            _compile_walk(options, Y.n_dims)
        cutoffs = _first_cutoffs(X, radius, options)
        spare_walks = indexes.spare_walks
        return SearchJob(
            X, Y, options, index, walks, spare_walks, k, radius, skips_self, ballot, cutoffs
        )

    def _run(self, job: SearchJob, store: Callable[[range, Neighbors], None]) -> None:
        """Call `store` once for each run of queries, in any order."""
        seconds = job.seconds()
        if seconds < _BRIEF_SECONDS and not self.verbose:
            result = job.run_briefly()
            if result is not None:
                store(job.whole().queries, result.neighbors)
                return

        n_workers = count_workers(self.n_jobs, seconds)
        blocks = job.cut(count_blocks(seconds, n_workers), n_workers)
        parts_by_queries: dict[range, list[Neighbors]] = defaultdict(list)
        n_solved = 0
        n_uncertified = 0

        def collect(block: SearchBlock, result: BlockResult) -> None:
            nonlocal n_solved, n_uncertified
            n_solved += result.n_solved
            n_uncertified += result.n_uncertified
            parts = parts_by_queries[block.queries]
            parts.append(result.neighbors)
            n_parts = block.candidates.step
            if len(parts) == n_parts:
                del parts_by_queries[block.queries]
                store(block.queries, _merge(parts, job.k))

        n_pairs = [len(block.queries) * len(block.candidates) for block in blocks]
        run_blocks(job, blocks, n_pairs, collect, n_workers, self.verbose)
        warn_uncertified(n_uncertified, n_solved, job.Y.n_dims, self.options)


def _first_cutoffs(queries: Curves, radius: float, options: Options) -> NDArray[np.float64]:
    """For each query, the distance past which no curve can count as within the radius."""
    if radius == math.inf:
        return np.full(queries.n_curves, radius)
    firsts = queries.offsets[:-1]
    highest = np.maximum.reduceat(queries.points, firsts)
    lowest = np.minimum.reduceat(queries.points, firsts)
    with np.errstate(over="ignore"):  # at the largest radii
        return widest(radius, queries.lengths, (highest - lowest).max(axis=1), options)


def compile_index(options: Options, n_dims: int) -> None:
    """Compile what large searches use and small ones do not, and let all searches use it."""
    if not can_sift(options):
        return
    with_tree(_index_of_a_point(options, n_dims))
    _compile_walk(options, n_dims)
    sift_from_now_on(options, n_dims)


def _index_of_a_point(options: Options, n_dims: int) -> Index:
    return IndexCache().get(np.zeros((1, n_dims)), offsets_of([1]), options, n_walks=1)


@lru_cache(64)
def _compile_walk(options: Options, n_dims: int) -> None:
    """Ask a walk for no curves, which compiles it and does no work."""
    index = _index_of_a_point(options, n_dims)
    walk = Walk(index, options)
    walk.assign(part=range(1), stop=new_stop())
    walk.begin(Query(index.points, index.sketches[0]))
    walk.take(0, math.inf)


def _refuse_long_queries(lengths: np.ndarray, fitted: np.ndarray, skips_self: bool) -> None:
    """Refuse a query of which no fitted curve can hold a partial match."""
    longest = longest_candidates(lengths, fitted, skips_self)
    is_too_long = longest < fewest_points(lengths)
    if is_too_long.any():
        i = is_too_long.argmax()
        raise ValueError(
            f"Query {i} has {lengths[i]:,} points, so a match needs a curve of at least "
            f"{fewest_points(lengths[i]):,}; the longest fitted one has {longest[i]:,}. Resample "
            "queries and fitted curves to a like pace."
        )


def _concatenate(runs: list[Neighbors]) -> Neighbors:
    return Neighbors(
        counts=np.concatenate([run.counts for run in runs]),
        indices=np.concatenate([run.indices for run in runs]),
        distances=np.concatenate([run.distances for run in runs]),
    )


def _merge(parts: list[Neighbors], k: int) -> Neighbors:
    """Keep each query's k best of what it found among disjoint sets of candidates."""
    if len(parts) == 1:
        return parts[0]
    found = _concatenate(parts)
    queries = np.arange(len(parts[0].counts))
    owners = np.concatenate([queries.repeat(part.counts) for part in parts])
    order = np.lexsort((found.indices, found.distances, owners))  # the last key counts most
    counts = np.bincount(owners, minlength=len(queries))
    ranks = np.arange(len(order)) - offsets_of(counts)[owners[order]]
    kept = order[ranks < k]
    return Neighbors(np.minimum(counts, k), found.indices[kept], found.distances[kept])
