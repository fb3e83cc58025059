"""The step that makes each centre the member of its cluster that is nearest to the others."""

import numpy as np

from .anchored import Indices
from .clusters import Clusters
from .matches import Matches
from .starts import MEDOID_SAMPLE, draw_evenly, estimate_table, first_least

#: So many of the candidates that descents rank best are compared by their distances.
_N_FINALISTS = 3


def choose_medoids(clusters: Clusters) -> None:
    """Give each unsettled cluster a better medoid, if one is found. Its centre is its seed."""
    before = clusters.totals()
    clusters.is_unsettled &= clusters.sizes > 0
    for label in np.flatnonzero(clusters.is_unsettled).tolist():
        _choose_medoid(clusters, label)
    clusters.is_unsettled &= clusters.totals() < (1 - clusters.tol) * before


def _choose_medoid(clusters: Clusters, label: int) -> None:
    rounds = clusters.rounds
    rows = np.flatnonzero(clusters.labels == label)
    members = clusters.members[rows]
    weights = clusters.weights[rows]
    medoid = clusters.seeds[label]
    candidates = np.setdiff1d(clusters.members[_candidate_rows(clusters, rows)], medoid)
    if len(candidates) == 0:
        return

    curves = rounds.sample.anchored.take(candidates)
    estimates = estimate_table(rounds, curves, members, clusters.descent_tolerance)
    ranking = (estimates * weights).sum(axis=1).argsort(kind="stable")
    finalists = [medoid, *candidates[ranking[:_N_FINALISTS]]]  # the present one wins a tie

    solved = [_solve(clusters, finalist, members) for finalist in finalists]
    of_medoid, *of_others = solved
    clusters.keep(rows, of_medoid, of_medoid.costs < clusters.costs[rows])
    costs = np.array([clusters.costs[rows], *(found.costs for found in of_others)])
    best = first_least((costs * weights).sum(axis=1))
    if finalists[best] != medoid:
        clusters.restart(label, finalists[best], n_points=None)
        clusters.keep(rows, solved[best])


def _solve(clusters: Clusters, finalist: int, members: Indices) -> Matches:
    center = clusters.rounds.sample.anchored.take([finalist])
    return clusters.rounds.solve(center.curves, members, np.zeros_like(members))


def _candidate_rows(clusters: Clusters, rows: Indices) -> Indices:
    """All of a small cluster. Of a large one a fixed number, so that time stays linear.

    Half are spread over the cluster, to find its middle. Half are the nearest to the present
    medoid, to improve on that from round to round.
    """
    if len(rows) <= MEDOID_SAMPLE:
        return rows
    half = MEDOID_SAMPLE // 2
    spread = draw_evenly(clusters.weights[rows], half)
    nearest = clusters.costs[rows].argsort(kind="stable")[:half]
    return rows[np.concatenate([spread, nearest])]
