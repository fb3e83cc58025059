"""The step that moves each centre towards the average of its cluster."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from .anchored import Anchored, Flags, Floats, Indices
from .clusters import Clusters
from .matches import IN_CENTER, IN_CURVE, Matches
from .medians import Clouds, find_medians, group_order, weighted_median

#: A centre moves at most so often in a round, whose other half costs several times as much.
_MOVES_A_ROUND = 3
#: Medians are found for about so many cells at a time, whose arrays then stay in the CPU's cache.
_CELLS_AT_ONCE = 2**14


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


def _shifted(centers: Anchored, shifts: Floats) -> Anchored:
    curves = centers.curves
    return centers.with_points(curves.points + shifts.repeat(curves.lengths, axis=0))
