"""The pairs of a centre and a curve: what averaging asks for, and the work on one block of them.

`Rounds` is the only way to a pair. The layer above implements it, by running `match_pairs`,
`solve_pairs` and `find_nearer` on its workers.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..compiler.jit import entry
from ..dtw.pair import Extent, Pair, batch_extent
from ..dtw.results import DISTANCE, TRANSLATION, row_at
from ..neighbors.sifting import sift_centers
from ..options import Options
from ..solvers.base import Solver, solve_candidates
from ..solvers.entries import revisit_pair
from ..solvers.workspace import Side, curve_at, open_pair, repeated
from .sample import Flags, Floats, Indices, Rebased, Sample

#: The two columns of `Matches.cells`.
IN_CENTER = 0
IN_CURVE = 1

#: Curves whose cutoffs lie within this factor are screened in one call. A wider one saves calls,
#: but lets more pairs through.
_SIMILAR_CUTOFFS = 1.03


class Matches(NamedTuple):
    """For each pair, a cost and what attains it. A translation moves the curve onto its centre."""

    costs: Floats
    translations: Floats
    counts: Indices  # of the cells of each path; 0 if paths were not asked for
    cells: NDArray[np.int32]  # the points that each cell matches, path after path


def open_matching(options: Options, extent: Extent, stop: np.ndarray) -> Pair:
    """A `Pair` for `match_pairs`."""
    return open_pair(options, extent, stop, revisit_pair)


def match_pairs(
    pair: Pair, centers: Side, curves: Side, starts: Floats, tolerance: float, with_paths: bool
) -> Matches:
    """`Solver.revisit` for each pair. No cost is above that of any path at the pair's start."""
    results = row_at(starts)
    counts = np.zeros(curves.n_curves, np.int64)
    most_cells = centers.lengths.sum() + curves.lengths.sum() if with_paths else 0
    cells = np.empty((most_cells, 2), np.int32)
    _revisit_pairs(pair, centers, curves, tolerance, results, counts, cells)
    return Matches(results[:, DISTANCE], results[:, TRANSLATION:], counts, cells[: counts.sum()])


def solve_pairs(solver: Solver, centers: Side, curves: Side) -> Matches:
    """The distance of each pair, with no path."""
    results = solver.solve(centers, curves)
    counts = np.zeros(curves.n_curves, np.int64)
    no_cells = np.empty((0, 2), np.int32)
    return Matches(results[:, DISTANCE], results[:, TRANSLATION:], counts, no_cells)


def extent_of(centers: Side, curves: Side, options: Options) -> Extent:
    """An extent that holds each centre with the curve at its place."""
    return batch_extent(centers.lengths, curves.lengths, curves.points.shape[1], options)


@entry
def _revisit_pairs(
    pair: Pair,
    centers: Side,
    curves: Side,
    tolerance: float,
    results: np.ndarray,
    counts: np.ndarray,
    cells: np.ndarray,
) -> None:
    """Revisit each pair from its row of `results`. If `cells` has room, write its path too."""
    with_paths = len(cells) > 0
    n_cells = 0
    for k in range(len(results)):
        if pair.stop[0]:
            return
        center = curve_at(centers, k)
        curve = curve_at(curves, k)
        revisit_pair(pair, center, curve, tolerance, with_paths, results[k])
        if not with_paths:
            continue
        path = pair.path[pair.facts.path_start :]
        # The longer of the two gives the rows of the table, which come first in a path.
        center_column = 1 if pair.facts.swapped else 0
        curve_column = 1 - center_column
        for step in range(len(path)):
            cells[n_cells + step, IN_CENTER] = path[step, center_column]
            cells[n_cells + step, IN_CURVE] = path[step, curve_column]
        counts[k] = len(path)
        n_cells += len(path)


class Assignment(NamedTuple):
    """For each curve, a centre, and the cost of their match at a translation."""

    labels: Indices
    costs: Floats
    translations: Floats


def find_nearer(
    solver: Solver,
    centers: Side,
    curves: Side,
    labels: Indices,
    cutoffs: Floats,
    has_risen: Flags,
    is_new: Flags,
    sifts: bool,
) -> Assignment:
    """Give each curve the nearest centre, if another than its own is below its cutoff.

    Otherwise its label and its cutoff stay. A centre that the curve has passed over before is
    tried again only if that centre `is_new`, or if the curve's cutoff `has_risen` since. If it
    `sifts`, the sieve sees the pairs before the solver does, which changes only the time.
    """
    found = Assignment(
        labels=np.array(labels),
        costs=np.array(cutoffs),
        translations=np.zeros((curves.n_curves, curves.points.shape[1])),
    )

    def try_centers(k: int, tried: Indices) -> None:
        copies = repeated(curve_at(curves, k), len(tried))
        for at, row in solve_candidates(
            solver, centers.take(tried), copies, lambda: found.costs[k]
        ):
            if row[DISTANCE] < found.costs[k]:
                found.labels[k] = tried[at]
                found.costs[k] = row[DISTANCE]
                found.translations[k] = row[TRANSLATION:]

    is_candidate = has_risen[:, None] | is_new  # [curve, centre]
    is_candidate[np.arange(curves.n_curves), labels] = False
    is_candidate[cutoffs <= 0] = False
    if sifts:
        sift_centers(centers, curves, cutoffs, is_candidate, solver.options, solver.pair.stop)
    for k, candidates in _contested(solver, centers, curves, is_candidate, cutoffs):
        try_centers(k, candidates)
        if found.labels[k] != labels[k]:
            # The cutoff came from a descent, which may have missed a better translation.
            try_centers(k, np.array([labels[k]]))
    return found


def extent_of_all(centers: Side, curves: Side, options: Options) -> Extent:
    """An extent that holds any centre with any curve."""
    center_lengths = np.unique(centers.lengths)[:, None]
    curve_lengths = np.unique(curves.lengths)
    return batch_extent(center_lengths, curve_lengths, curves.points.shape[1], options)


def _contested(
    solver: Solver, centers: Side, curves: Side, is_candidate: Flags, cutoffs: Floats
) -> Iterator[tuple[int, Indices]]:
    """Yield each curve that a candidate may win, with the candidates that are not yet ruled out.

    This is here for speed. Most curves stay, and a call for each would cost more than its bounds.
    A pair that is past a higher cutoff is past its own, so the grouping changes no result.
    """
    order = cutoffs.argsort()
    ranks, candidates = np.nonzero(is_candidate[order])  # the pairs, curve by curve
    owners = order[ranks]
    rising_cutoffs = cutoffs[owners]
    at = 0
    while at < len(owners) and not solver.pair.stop[0]:
        stop = rising_cutoffs.searchsorted(_SIMILAR_CUTOFFS * rising_cutoffs[at], side="right")
        first = centers.take(candidates[at:stop])
        second = curves.take(owners[at:stop])
        at += solver.screen(first, second, rising_cutoffs[stop - 1])
        if at < stop:
            next_curve = int(ranks.searchsorted(ranks[at], side="right"))
            yield owners[at], candidates[at:next_curve]
            at = next_curve


@dataclass(frozen=True)
class Rounds(ABC):
    """Pairs `members[k]` of the sample with the centre `labels[k]`, for every k.

    A result depends on its own pair alone, so it is the same however the work is shared out.
    """

    sample: Sample
    options: Options

    @abstractmethod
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
        """The costs at the translations `starts` or, with a `tolerance`, after a descent."""

    @abstractmethod
    def solve(self, centers: Side, members: Indices, labels: Indices) -> Matches:
        """The distances, as `tdtw_pairwise` gives them, and their translations."""

    @abstractmethod
    def find_nearer(
        self,
        centers: Side,
        members: Indices,
        labels: Indices,
        cutoffs: Floats,
        has_risen: Flags,
        is_new: Flags,
    ) -> Assignment:
        """The function `find_nearer` for the members."""

    @abstractmethod
    def share(self, n_pairs: int) -> AbstractContextManager[Self]:
        """Give a fit so much of the progress bar. What it leaves by converging is skipped."""

    def estimate(
        self, centers: Rebased, members: Indices, labels: Indices, tolerance: float = 0.0
    ) -> Matches:
        """`match` from where the middles of each pair meet: an upper bound, for one DTW."""
        starts = centers.find_middles()[labels] - self.sample.middles[members]
        return self.match(centers.curves, members, labels, starts, tolerance)

    def divisors(self, centers: Side, members: Indices, labels: Indices) -> Floats:
        """What the cost of each pair's path is divided by."""
        if not self.options.normalize:
            return np.ones(len(members))
        return np.maximum(self.sample.curves.lengths[members], centers.lengths[labels])

    def rounding(self, centers: Rebased, members: Indices, labels: Indices) -> Floats:
        """The cost up to which each member may be a moved copy of its centre."""
        noise = self.sample.noise[members] + centers.find_noise()[labels]
        most_cells = self.sample.curves.lengths[members] + centers.curves.lengths[labels]
        return noise * most_cells / self.divisors(centers.curves, members, labels)
