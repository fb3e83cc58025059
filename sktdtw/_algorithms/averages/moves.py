"""The three steps that move centres.

`average` moves each towards the average of its cluster, and `choose_medoids` to the member that is
nearest to the others. Both only ever move a centre within its cluster. So they cannot mend a start
that spent one centre on a few stray curves, and left two groups to share another. For that,
`relocated` moves the least useful centre to where one is lacking.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .clusters import MEDOID_SAMPLE, Clusters, draw_evenly, estimate_table, first_least
from .medians import Clouds, find_medians, group_order, weighted_median
from .rounds import IN_CENTER, IN_CURVE, Assignment, Matches
from .sample import Flags, Floats, Indices, Rebased

#: A centre moves at most so often in a round, whose other half costs several times as much.
_MOVES_A_ROUND = 3
#: Medians are found for about so many cells at a time, whose arrays then stay in the CPU's cache.
_CELLS_AT_ONCE = 2**14

#: So many of the candidates that descents rank best are compared by their distances.
_N_FINALISTS = 3

#: So many curves are tried as the new centre. Each costs one DTW with every curve.
_N_CANDIDATES = 8


def average(clusters: Clusters) -> None:
    """Move the points of each unsettled centre a few times, or until that gains too little."""
    has_cost = np.zeros(clusters.n_clusters, bool)
    has_cost[clusters.labels[clusters.differs_from_center()]] = True
    clusters.is_unsettled &= has_cost
    if not clusters.is_unsettled.any():
        return
    clusters.is_new |= clusters.is_unsettled

    rows = _unsettled_rows(clusters)
    was_displaced = _displace(clusters, rows)
    matches = clusters.descend(rows)
    for _ in range(_MOVES_A_ROUND):
        before = clusters.totals()
        _move_points(clusters, rows, matches)
        rows = _unsettled_rows(clusters)
        matches = clusters.descend(rows)
        clusters.is_unsettled &= clusters.totals() < (1 - clusters.tol) * before
        if not clusters.is_unsettled.any():
            break
    clusters.is_unsettled |= was_displaced


def _unsettled_rows(clusters: Clusters) -> Indices:
    return np.flatnonzero(clusters.is_unsettled[clusters.labels])


def _cell_weights(clusters: Clusters, rows: Indices) -> Floats:
    """What one cell of each row's path counts for in the objective."""
    members = clusters.members[rows]
    divisors = clusters.rounds.divisors(clusters.centers.curves, members, clusters.labels[rows])
    return clusters.weights[rows] / divisors


def _move_points(clusters: Clusters, rows: Indices, matches: Matches) -> None:
    """Move each point of an unsettled centre to the median of the points matched to it.

    `matches` are those of `rows`. The same paths cost no more afterwards.
    """
    centers = clusters.centers.curves
    curves = clusters.rounds.sample.curves.take(clusters.members[rows])
    labels = clusters.labels[rows]
    weights = _cell_weights(clusters, rows)

    # For each cell: its pair, and its point among those of all centres.
    pairs = np.arange(len(rows)).repeat(matches.counts)
    targets = centers.begins[labels].repeat(matches.counts) + matches.cells[:, IN_CENTER]
    # The cells that count, by their target. A tiny weight may have vanished in the division.
    does_count = clusters.is_unsettled[labels] & (weights > 0)
    order = group_order(targets)
    order = order[does_count[pairs[order]]]
    sizes = np.bincount(targets[order])
    moving = np.flatnonzero(sizes)
    ends = sizes[moving].cumsum()
    begins = ends - sizes[moving]

    points = centers.points.copy()
    tolerance = clusters.descent_tolerance
    _, firsts = np.unique(begins // _CELLS_AT_ONCE, return_index=True)
    for first, stop in pairwise([*firsts, len(moving)]):
        some = moving[first:stop]
        cells = order[begins[first] : ends[stop - 1]]
        pair = pairs[cells]
        sources = curves.begins[pair] + matches.cells[cells, IN_CURVE]
        # From the centre's point to the curve's. `take` is several times as fast as an index.
        vectors = curves.points.take(sources, axis=0) - points[some].repeat(sizes[some], axis=0)
        vectors += matches.translations.take(pair, axis=0)
        clouds = Clouds(np.ascontiguousarray(vectors.T), weights[pair], sizes[some])
        points[some] += find_medians(clouds, clusters.rounds.options.p, tolerance).T
    clusters.centers = clusters.centers.with_points(points)


def _displace(clusters: Clusters, rows: Indices) -> Flags:
    """Under a limited shift, move whole centres towards their members. Say which gained much.

    Moving points alone would stall: the members within reach hold each point where it is,
    although they could follow a move of the whole at no cost.
    """
    rounds = clusters.rounds
    limits = np.array(rounds.options.limits(clusters.translations.shape[1]))
    is_limited = (limits > 0) & (limits < np.inf)
    if not is_limited.any():
        return np.zeros(clusters.n_clusters, bool)
    members = clusters.members[rows]
    labels = clusters.labels[rows]
    tolerance = clusters.descent_tolerance

    # Where each member would go if it had no limit.
    no_limits = tuple(np.where(is_limited, np.inf, limits).tolist())
    unlimited = replace(rounds, options=replace(rounds.options, max_shift=no_limits))
    starts = clusters.translations[rows]
    wanted = unlimited.match(
        clusters.centers.curves, members, labels, starts, tolerance, with_paths=True
    )

    # Each cell of a member costs about as much more as its translation falls short. The sum of
    # that is least at the median of the ends of the members' reach.
    pulls = _cell_weights(clusters, rows) * wanted.counts
    shifts = np.zeros_like(clusters.centers.origins)
    for label in np.unique(labels[pulls > 0]):
        own = labels == label
        for axis in np.flatnonzero(is_limited):
            ideal = -wanted.translations[own, axis]
            ends = np.concatenate([ideal - limits[axis], ideal + limits[axis]])
            shifts[label, axis] = weighted_median(ends, np.tile(pulls[own], 2))

    trial = _shifted(clusters.centers, shifts)
    starts = wanted.translations + shifts[labels]
    found = rounds.match(trial.curves, members, labels, starts, tolerance)
    gains = clusters.sum_by_cluster(clusters.costs[rows] - found.costs, rows)
    has_gained_much = gains > clusters.tol * clusters.totals()

    shifts[gains <= 0] = 0
    clusters.centers = _shifted(clusters.centers, shifts)
    clusters.keep(rows, found, gains[labels] > 0)
    return has_gained_much


def _shifted(centers: Rebased, shifts: Floats) -> Rebased:
    curves = centers.curves
    return centers.with_points(curves.points + shifts.repeat(curves.lengths, axis=0))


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

    curves = rounds.sample.rebased.take(candidates)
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
    center = clusters.rounds.sample.rebased.take([finalist])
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
    center = clusters.rounds.sample.rebased.take([member]).resized(n_points)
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
    """Match each curve to the neighbour of its centre, as if that centre were gone.

    That is the other centre which is nearest to the cluster's most typical curve.
    """
    by_label_and_cost = np.lexsort((clusters.costs, clusters.labels))
    sizes = clusters.sizes
    typical = clusters.members[by_label_and_cost[sizes.cumsum() - sizes]]
    table = estimate_table(clusters.rounds, clusters.centers, typical, clusters.descent_tolerance)
    np.fill_diagonal(table, np.inf)
    labels = table.argmin(axis=0)[clusters.labels]
    # With a descent, because one stray value drags a curve's middle far from its other points.
    found = clusters.rounds.estimate(
        clusters.centers, clusters.members, labels, clusters.descent_tolerance
    )
    return Assignment(labels, found.costs, found.translations)
