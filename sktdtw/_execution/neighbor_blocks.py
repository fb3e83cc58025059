"""One block of a neighbour search: some queries against some of the fitted curves."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sktdtw._algorithms.dtw.sizes import Extent, batch_extent, pair_extent
from sktdtw._algorithms.neighbors.index import Index
from sktdtw._algorithms.neighbors.nearest import NearestFinder
from sktdtw._algorithms.neighbors.scan import Scan
from sktdtw._algorithms.neighbors.shortlist import Neighbor
from sktdtw._algorithms.neighbors.sketches import Query, describe
from sktdtw._algorithms.neighbors.votes import Ballot
from sktdtw._algorithms.neighbors.walk import Ground, Walk
from sktdtw._algorithms.solvers.base import Solver
from sktdtw._algorithms.solvers.radius import is_within
from sktdtw._algorithms.spares import Spares
from sktdtw._execution import dispatch
from sktdtw._execution.blocks import cut_blocks, work_weights
from sktdtw._execution.workers import Job

_SCREENING_COST = 0.06  # of a candidate, in full solves
_MIN_BLOCKS_PER_WORKER = 4  # with fewer queries than this, the candidates are split as well
_VOTE_GAIN = 2  # a clear vote is about so many times as fast, but needs all its candidates
_MAX_BLOCK_NEIGHBORS = 2**18  # bounds the memory of a block's result


class Neighbors(NamedTuple):
    """The neighbours of consecutive queries, end to end; each query's by distance, then index."""

    counts: NDArray[np.int64]
    indices: NDArray[np.int64]
    distances: NDArray[np.float64]


class SearchBlock(NamedTuple):
    queries: range
    candidates: range  # every so-manyth fitted curve: one *part* of them


class BlockResult(NamedTuple):
    neighbors: Neighbors
    n_solved: int
    n_uncertified: int


@dataclass(frozen=True, eq=False)
class SearchJob(Job):
    """For each curve of `X`, its `k` nearest of `Y` within `radius`."""

    index: Index
    walks: bool  # whether candidates come from a `Walk`, or else from a `Scan`
    spare_walks: Spares[Walk]
    k: int
    radius: float
    skips_self: bool  # whether X is Y, and no curve is its own neighbour
    ballot: Ballot | None  # if only a vote is wanted
    cutoffs: NDArray[np.float64]  # of each query, through which threads share what they have found

    def seconds(self) -> float:
        """Guess the time of the whole search on one worker."""
        n_winners = self.k if self.radius == math.inf else 1
        screening = _SCREENING_COST * self.Y.n_curves * self.seconds_per_pair("auto")
        solving = n_winners * self.seconds_per_pair(self.options.method)
        return self.X.n_curves * (screening + solving)

    def whole(self) -> SearchBlock:
        return SearchBlock(range(self.X.n_curves), range(self.Y.n_curves))

    def cut(self, n_blocks: int, n_workers: int) -> list[SearchBlock]:
        """Cut the queries into blocks of equal work, and the candidates too if queries are few."""
        n_candidates = self.Y.n_curves
        max_queries = max(1, _MAX_BLOCK_NEIGHBORS // self.k)
        if n_blocks == 1 and self.X.n_curves <= max_queries:  # a small call, so spare it the rest
            return [self.whole()]
        # A query prunes best when it sees all its candidates, so use as few parts as will do.
        wanted = math.ceil(_MIN_BLOCKS_PER_WORKER * n_workers / self.X.n_curves)
        n_parts = min(wanted, n_workers, n_candidates)
        if self.ballot is not None and n_workers <= _VOTE_GAIN * self.X.n_curves:
            n_parts = 1
        work = work_weights(self.X.lengths)
        query_blocks = cut_blocks(work, math.ceil(n_blocks / n_parts), max_queries)
        # Interleaved parts share out the near candidates, even when those were fitted together.
        return [
            SearchBlock(queries, range(part, n_candidates, n_parts))
            for queries in query_blocks
            for part in range(n_parts)
        ]

    def run(self, block: SearchBlock, stop: np.ndarray) -> BlockResult:
        solver = dispatch.new_solver(self.options, self._extent(block.queries), stop)
        return self._search(block, solver)

    def run_briefly(self) -> BlockResult | None:
        """The result of the `whole`, if its pairs are short and certified within a small budget.

        It needs no thread and no new solver, which would cost a small call more than its search.
        """
        block = self.whole()
        extent = self._extent(block.queries)
        solver = dispatch.brief_solver(self.options, extent, self.index.longest)
        if solver is None:
            return None
        result = self._search(block, solver)
        return None if result.n_uncertified else result

    def _search(self, block: SearchBlock, solver: Solver) -> BlockResult:
        has_all_candidates = block.candidates.step == 1
        ballot = self.ballot if has_all_candidates else None
        labels = None if ballot is None else ballot.labels
        if not self.walks:
            scan = Scan(self.index, self.options, block.candidates, labels)
            return self._find(block, NearestFinder(solver, self.index, scan, self.k, ballot))
        with self.spare_walks.borrow(Ground(self.index, self.options)) as walk:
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

    def _extent(self, queries: range) -> Extent:
        """Room for every pair of one of these queries and a fitted curve."""
        lengths = self.X.lengths[queries.start : queries.stop]
        if self.options.window is None and not self.skips_self:  # the longest pair holds all
            return pair_extent(int(lengths.max()), self.index.longest, self.X.n_dims, self.options)
        lengths = np.unique(lengths)
        fitted = self.Y.lengths
        longest = longest_candidates(lengths, fitted, self.skips_self)
        others = np.minimum(np.unique(fitted), longest[:, None])
        return batch_extent(lengths[:, None], others, self.X.n_dims, self.options)


def longest_candidates(lengths: np.ndarray, fitted: np.ndarray, skips_self: bool) -> np.ndarray:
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
