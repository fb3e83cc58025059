"""The step that moves the least useful centre to where a centre is lacking.

The other steps only ever move a centre within its cluster. So they cannot mend a start that spent
one centre on a few stray curves, and left two groups to share another.
"""

from typing import NamedTuple

import numpy as np

from .anchored import Indices
from .assignment import Assignment
from .clusters import Clusters
from .matches import Matches
from .starts import draw_evenly, estimate_table, first_least

#: So many curves are tried as the new centre. Each costs one DTW with every curve.
_N_CANDIDATES = 8


class _Swap(NamedTuple):
    """The curve of `member` in the place of the centre `label`."""

    label: int
    member: int
    matches: Matches  # of every row with that curve
    objective: float


def relocated(clusters: Clusters, n_points: int | None) -> Clusters | None:
    """A copy in which one centre is replaced by a curve that was served badly, if there is one.

    It is the swap that leaves the least objective, which may yet be higher than before: the new
    centre is a single curve, and the caller judges it after a move. Only the clusters that the
    swap changed are unsettled.
    """
    odds = clusters.weights * np.where(clusters.differs_from_center(), clusters.costs, 0.0)
    # An empty cluster means that `refill` found no curve that would gain from a centre.
    if clusters.n_clusters == 1 or not clusters.sizes.all() or not odds.any():
        return None
    fallback = _fall_back(clusters)
    candidates = clusters.members[np.unique(draw_evenly(odds, _N_CANDIDATES))]
    swaps = [_best_swap(clusters, member, fallback, n_points) for member in candidates]
    swap = swaps[first_least(np.array([swap.objective for swap in swaps]))]

    trial = clusters.copy()
    trial.is_unsettled[:] = False
    orphans = np.flatnonzero(trial.labels == swap.label)
    trial.move(orphans, fallback)
    trial.restart(swap.label, swap.member, n_points)
    labels = np.full_like(trial.labels, swap.label)
    offer = Assignment(labels, swap.matches.costs, swap.matches.translations)
    trial.move(np.flatnonzero(offer.costs < trial.costs), offer)
    return trial


def _best_swap(
    clusters: Clusters, member: int, fallback: Assignment, n_points: int | None
) -> _Swap:
    """Find the centre that is missed least once the curve of `member` is a centre too."""
    center = clusters.rounds.sample.anchored.take([member]).resized(n_points)
    matches = clusters.rounds.estimate(center, clusters.members, np.zeros_like(clusters.labels))
    with_own = np.minimum(matches.costs, clusters.costs)
    without_own = np.minimum(matches.costs, fallback.costs)
    losses = clusters.sum_by_cluster(without_own - with_own)
    objectives = (clusters.weights * with_own).sum() + losses
    # In the place of its own centre, a curve would only start the same cluster again.
    objectives[clusters.labels[clusters.members == member]] = np.inf
    label = first_least(objectives)
    return _Swap(label, member, matches, objectives[label])


def _fall_back(clusters: Clusters) -> Assignment:
    """Match each curve to the neighbour of its centre, as if that centre were gone."""
    labels = _find_neighbors(clusters)[clusters.labels]
    # With a descent, because one stray value drags a curve's middle far from its other points.
    found = clusters.rounds.estimate(
        clusters.centers, clusters.members, labels, clusters.descent_tolerance
    )
    return Assignment(labels, found.costs, found.translations)


def _find_neighbors(clusters: Clusters) -> Indices:
    """For each cluster, the other centre that is nearest to its most typical curve."""
    by_label_and_cost = np.lexsort((clusters.costs, clusters.labels))
    sizes = clusters.sizes
    typical = clusters.members[by_label_and_cost[sizes.cumsum() - sizes]]
    table = estimate_table(clusters.rounds, clusters.centers, typical, clusters.descent_tolerance)
    np.fill_diagonal(table, np.inf)
    return table.argmin(axis=0)
