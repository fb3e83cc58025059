"""The pairs of a centre and a curve: what averaging asks for, and the work on one block of them.

`Rounds` is the only way to a pair. The layer above runs each `Round` in blocks, on its workers.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..compiler.jit import entry
from ..dtw.pair import Extent, Pair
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


def _solve_pairs(solver: Solver, centers: Side, curves: Side) -> Matches:
    """The distance of each pair, with no path."""
    results = solver.solve(centers, curves)
    counts = np.zeros(curves.n_curves, np.int64)
    no_cells = np.empty((0, 2), np.int32)
    return Matches(results[:, DISTANCE], results[:, TRANSLATION:], counts, no_cells)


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
    for k in np.flatnonzero(is_candidate.any(axis=1)).tolist():
        if solver.pair.stop[0]:
            break
        try_centers(k, np.flatnonzero(is_candidate[k]))
        if found.labels[k] != labels[k]:
            # The cutoff came from a descent, which may have missed a better translation.
            try_centers(k, np.array([labels[k]]))
    return found


class Round(NamedTuple):
    """``task(workspace, centers, curves, *columns)`` for some members, each with a label.

    A "dtw" or a "descent" gets a `Pair` from `open_matching`, and the others a `Solver`. Each
    curve gets the centre of its label, but a "screening" gets all centres, the labels and `sifts`.
    """

    kind: Literal["dtw", "descent", "solve", "screening"]
    task: Callable[..., Matches | Assignment]
    options: Options
    centers: Side
    members: Indices
    labels: Indices
    columns: list[np.ndarray]  # whatever else the task takes for each member


@dataclass(frozen=True)
class Rounds:
    """Pairs `members[k]` of the sample with the centre `labels[k]`, for every k.

    A result depends on its own pair alone, so it is the same however the work is shared out.
    """

    sample: Sample
    options: Options
    #: Takes a `Round` and `advance`, and returns the arrays of all its blocks, joined.
    run: Callable[[Round, Callable[[int], object]], list[np.ndarray]]
    advance: Callable[[int], object]  # the progress bar, by so many pairs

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
        kind: Literal["descent", "dtw"] = "descent" if tolerance else "dtw"
        task = partial(match_pairs, tolerance=tolerance, with_paths=with_paths)
        work = Round(kind, task, self.options, centers, members, labels, [starts])
        return Matches(*self.run(work, self.advance))

    def solve(self, centers: Side, members: Indices, labels: Indices) -> Matches:
        """The distances, as `tdtw_pairwise` gives them, and their translations."""
        work = Round("solve", _solve_pairs, self.options, centers, members, labels, [])
        return Matches(*self.run(work, self.advance))

    @contextmanager
    def share(self, n_pairs: int) -> Iterator[Self]:
        """Give a fit so much of the progress bar. What it leaves by converging is skipped."""
        left = n_pairs

        def advance(count: int) -> None:
            nonlocal left
            count = min(count, left - 1)  # the last pair is kept for the end of the fit
            if count:
                left -= count
                self.advance(count)

        yield replace(self, advance=advance)
        self.advance(left)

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
