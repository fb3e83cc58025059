"""The pruned neighbour search behind every estimator."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sktdtw._algorithms.dtw.pair import Extent, batch_extent, fewest_points, pair_extent
from sktdtw._algorithms.dtw.rounding import is_within, widest
from sktdtw._algorithms.neighbors.index import Index, Query, describe
from sktdtw._algorithms.neighbors.nearest import Ballot, NearestFinder, Neighbor, Scan
from sktdtw._algorithms.neighbors.tree import with_tree
from sktdtw._algorithms.neighbors.walk import IndexCache, Walk
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.solvers.base import Solver
from sktdtw._algorithms.solvers.workspace import Side, Spares
from sktdtw._execution import costs, dispatch
from sktdtw._execution.runner import Runner, count_blocks, count_workers, cut_blocks
from sktdtw._input.curves import Curves, offsets_of
from sktdtw._input.limits import allocate, check_all_cells, check_entries
from sktdtw._input.options import check_dims

#: A search that is guessed to take less is tried on the calling thread.
_BRIEF_SECONDS = 0.01
_MIN_BLOCKS_PER_WORKER = 4  # with fewer queries than this, the candidates are split as well
_VOTE_GAIN = 2  # a clear vote is about so many times as fast, but needs all its candidates
_MAX_BLOCK_NEIGHBORS = 2**18  # bounds the memory of a block's result


class Neighbors(NamedTuple):
    """The neighbours of consecutive queries, end to end; each query's by distance, then index."""

    counts: NDArray[np.int64]
    indices: NDArray[np.int64]
    distances: NDArray[np.float64]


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
        runs: list[Neighbors] = []
        n_found = 0

        def store(queries: range, found: Neighbors) -> None:
            nonlocal n_found
            n_found += len(found.indices)
            check_entries((n_found,), what, way_out)
            runs.append(found)

        self._run(self._prepare(self.fitted.n_curves, radius), store)
        return _concatenate(runs)

    @property
    def _seekers(self) -> Curves:
        return self.fitted if self.queries is None else self.queries

    def _prepare(self, k: int, radius: float, ballot: Ballot | None = None) -> "SearchJob":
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
            dispatch.rehearse(_descend_on_point, options, Y.n_dims)

        seconds = X.n_curves * Y.n_curves * costs.seconds_per_pair(X, Y, options)
        walks = costs.sieve_pays(options, Y.n_dims, seconds)
        indexes = self.indexes or IndexCache()
        index = indexes.get(Y.points, Y.offsets, options, n_walks=X.n_curves if walks else 0)
        if walks:
            dispatch.rehearse(_walk_to_point, options, Y.n_dims)
        cutoffs = _first_cutoffs(X, radius, options)
        spare_walks = indexes.spare_walks
        return SearchJob(
            X, Y, options, index, walks, spare_walks, k, radius, skips_self, ballot, cutoffs
        )

    def _run(self, job: "SearchJob", store: Callable[[range, Neighbors], None]) -> None:
        """Call `store` once for each run of queries, in order."""
        seconds = job.seconds()
        # A thread and a new solver would cost a small call more than its search. So it is first
        # tried here, and that counts if all its pairs are certified within a small budget.
        if seconds < _BRIEF_SECONDS and not self.verbose:
            whole = SearchBlock(range(job.X.n_curves), range(job.Y.n_curves))
            solver = dispatch.brief_solver(
                job.options, job.extent(whole.queries), job.index.longest
            )
            result = None if solver is None else job.search(whole, solver)
            if result is not None and result.n_uncertified == 0:
                store(whole.queries, result.neighbors)
                return

        blocks = job.cut(count_blocks(seconds, self.n_jobs), count_workers(seconds, self.n_jobs))
        n_pairs = [len(block.queries) * len(block.candidates) for block in blocks]
        parts = []  # what the latest queries have found so far
        n_solved = 0
        n_uncertified = 0
        with Runner(job.run, self.n_jobs, self.verbose, sum(n_pairs)) as runner:
            for block, result in zip(blocks, runner.run(blocks, seconds, n_pairs), strict=True):
                n_solved += result.n_solved
                n_uncertified += result.n_uncertified
                parts.append(result.neighbors)
                if len(parts) == block.candidates.step:
                    store(block.queries, _merge(parts, job.k))
                    parts = []
        dispatch.warn_uncertified(n_uncertified, n_solved, job.Y.n_dims, self.options)


class SearchBlock(NamedTuple):
    """Some queries against some of the fitted curves."""

    queries: range
    candidates: range  # every so-manyth fitted curve: one *part* of them


class BlockResult(NamedTuple):
    neighbors: Neighbors
    n_solved: int
    n_uncertified: int


@dataclass(frozen=True, eq=False)
class SearchJob:
    """For each curve of `X`, its `k` nearest of `Y` within `radius`."""

    X: Curves
    Y: Curves
    options: Options
    index: Index
    walks: bool  # whether candidates come from a `Walk`, or else from a `Scan`
    spare_walks: Spares
    k: int
    radius: float
    skips_self: bool  # whether X is Y, and no curve is its own neighbour
    ballot: Ballot | None  # if only a vote is wanted
    cutoffs: NDArray[np.float64]  # of each query, through which threads share what they have found

    def seconds(self) -> float:
        """Guess the time of the whole search on one worker."""
        n_winners = self.k if self.radius == math.inf else 1
        n_solves = costs.SCREENING * self.Y.n_curves + n_winners * costs.slowdown(self.options)
        return self.X.n_curves * n_solves * costs.seconds_per_pair(self.X, self.Y, self.options)

    def cut(self, n_blocks: int, n_workers: int) -> list[SearchBlock]:
        """Cut the queries into blocks of equal work, and the candidates too if queries are few."""
        n_candidates = self.Y.n_curves
        max_queries = max(1, _MAX_BLOCK_NEIGHBORS // self.k)
        # A query prunes best when it sees all its candidates, so use as few parts as will do.
        wanted = math.ceil(_MIN_BLOCKS_PER_WORKER * n_workers / self.X.n_curves)
        n_parts = min(wanted, n_workers, n_candidates)
        if self.ballot is not None and n_workers <= _VOTE_GAIN * self.X.n_curves:
            n_parts = 1
        work = costs.work_weights(self.X.lengths)
        query_blocks = cut_blocks(work, math.ceil(n_blocks / n_parts), max_queries)
        # Interleaved parts share out the near candidates, even when those were fitted together.
        return [
            SearchBlock(queries, range(part, n_candidates, n_parts))
            for queries in query_blocks
            for part in range(n_parts)
        ]

    def run(self, block: SearchBlock, stop: np.ndarray) -> BlockResult:
        solver = dispatch.new_solver(self.options, self.extent(block.queries), stop)
        return self.search(block, solver)

    def search(self, block: SearchBlock, solver: Solver) -> BlockResult:
        has_all_candidates = block.candidates.step == 1
        ballot = self.ballot if has_all_candidates else None
        labels = None if ballot is None else ballot.labels
        if not self.walks:
            scan = Scan(self.index, self.options, block.candidates, labels)
            return self._find(block, NearestFinder(solver, self.index, scan, self.k, ballot))
        key = id(self.index), self.options
        with self.spare_walks.borrow(key, partial(Walk, self.index, self.options)) as walk:
            walk.assign(block.candidates, solver.pair.stop, labels)
            result = self._find(block, NearestFinder(solver, self.index, walk, self.k, ballot))
            walk.release_query()
        return result

    def _find(self, block: SearchBlock, finder: NearestFinder) -> BlockResult:
        first = block.queries.start
        offsets = self.X.offsets[first : block.queries.stop + 1]
        _, sketches = describe(self.index.frame, self.X.points, offsets)
        cutoffs = self.cutoffs[first : block.queries.stop]
        # Only parts share them. Another process may get them read-only.
        if block.candidates.step == 1 or not cutoffs.flags.writeable:
            cutoffs = cutoffs.copy()

        found = []
        for at, number in enumerate(block.queries):
            if finder.is_stopped:
                break
            query = Query(self.X.curve(number), sketches[at])
            skipped = number if self.skips_self else None
            neighbors = finder.find(query, cutoffs[at : at + 1], skipped)
            if neighbors and neighbors[-1].distance > self.radius:
                neighbors = [each for each in neighbors if self._is_within(query, each)]
            found.append(neighbors)
        return BlockResult(_pack(found), finder.n_solved, finder.n_uncertified)

    def _is_within(self, query: Query, neighbor: Neighbor) -> bool:
        fitted = self.Y.curve(neighbor.number)
        return is_within(neighbor.distance, self.radius, query.points, fitted, self.options)

    def extent(self, queries: range) -> Extent:
        """Room for every pair of one of these queries and a fitted curve."""
        lengths = self.X.lengths[queries.start : queries.stop]
        if self.options.window is None and not self.skips_self:  # the longest pair holds all
            return pair_extent(int(lengths.max()), self.index.longest, self.X.n_dims, self.options)
        lengths = np.unique(lengths)
        fitted = self.Y.lengths
        longest = _longest_candidates(lengths, fitted, self.skips_self)
        others = np.minimum(np.unique(fitted), longest[:, None])
        return batch_extent(lengths[:, None], others, self.X.n_dims, self.options)


def _longest_candidates(lengths: np.ndarray, fitted: np.ndarray, skips_self: bool) -> np.ndarray:
    """For queries of these lengths, the length of the longest fitted curve that each can meet."""
    longest = np.full(len(lengths), fitted.max())
    if skips_self and len(fitted) > 1:
        second_longest = np.partition(fitted, -2)[-2]
        longest[lengths == longest] = second_longest
    return longest


def _pack(found: list[list[Neighbor]]) -> Neighbors:
    return Neighbors(
        counts=np.array([len(neighbors) for neighbors in found], np.int64),
        indices=np.array([x.number for neighbors in found for x in neighbors], np.int64),
        distances=np.array([x.distance for neighbors in found for x in neighbors], np.float64),
    )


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
    if costs.can_sift(options):
        dispatch.rehearse(_walk_to_point, options, n_dims)
        with_tree(IndexCache().get(np.zeros((1, n_dims)), offsets_of([1]), options, n_walks=0))
        costs.sift_from_now_on(options, n_dims)


def _descend_on_point(solver: Solver, point: Side) -> None:
    if solver.has_upper_bounds:
        solver.find_upper_bounds(point, point)


def _walk_to_point(solver: Solver, point: Side) -> None:
    """Ask a walk for no curves, which compiles it and does no work."""
    index = IndexCache().get(point.points, offsets_of([1]), solver.options, n_walks=1)
    walk = Walk(index, solver.options)
    walk.assign(part=range(1), stop=solver.pair.stop)
    walk.begin(Query(index.points, index.sketches[0]))
    walk.take(0, math.inf)


def _refuse_long_queries(lengths: np.ndarray, fitted: np.ndarray, skips_self: bool) -> None:
    """Refuse a query of which no fitted curve can hold a partial match."""
    longest = _longest_candidates(lengths, fitted, skips_self)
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
