"""Find the nearest centre for each curve of a block, given how near its own is."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..dtw.results import DISTANCE, TRANSLATION
from ..dtw.sizes import Extent, batch_extent
from ..neighbors.rivals import sift_rivals
from ..options import Options
from ..solvers.base import Solver
from ..solvers.screening import solve_survivors
from ..solvers.sides import Side, curve_at, repeated
from .anchored import Flags, Floats, Indices

#: Curves whose cutoffs lie within this factor are screened in one call. A wider one saves calls,
#: but lets more pairs through.
_SIMILAR_CUTOFFS = 1.03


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
        for at, row in solve_survivors(solver, centers.take(tried), copies, lambda: found.costs[k]):
            if row[DISTANCE] < found.costs[k]:
                found.labels[k] = tried[at]
                found.costs[k] = row[DISTANCE]
                found.translations[k] = row[TRANSLATION:]

    is_rival = has_risen[:, None] | is_new  # [curve, centre]
    is_rival[np.arange(curves.n_curves), labels] = False
    is_rival[cutoffs <= 0] = False
    if sifts:
        sift_rivals(centers, curves, cutoffs, is_rival, solver.options, solver.pair.stop)
    for k, rivals in _contested(solver, centers, curves, is_rival, cutoffs):
        try_centers(k, rivals)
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
    solver: Solver, centers: Side, curves: Side, is_rival: Flags, cutoffs: Floats
) -> Iterator[tuple[int, Indices]]:
    """Yield each curve that a rival may win, with the rivals that are not yet ruled out.

    This is here for speed. Most curves stay, and a call for each would cost more than its bounds.
    A pair that is past a higher cutoff is past its own, so the grouping changes no result.
    """
    order = cutoffs.argsort()
    ranks, rivals = np.nonzero(is_rival[order])  # the pairs, curve by curve
    owners = order[ranks]
    rising_cutoffs = cutoffs[owners]
    at = 0
    while at < len(owners) and not solver.pair.stop[0]:
        stop = rising_cutoffs.searchsorted(_SIMILAR_CUTOFFS * rising_cutoffs[at], side="right")
        first = centers.take(rivals[at:stop])
        second = curves.take(owners[at:stop])
        at += solver.screen(first, second, rising_cutoffs[stop - 1])
        if at < stop:
            next_curve = int(ranks.searchsorted(ranks[at], side="right"))
            yield owners[at], rivals[at:next_curve]
            at = next_curve
