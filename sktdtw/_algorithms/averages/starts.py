"""Where centres start: at a medoid, at drawn curves, or at given ones.

A *seed* is a member whose curve becomes a first centre.
"""

import math

import numpy as np

from .anchored import Anchored, Flags, Floats, Indices
from .rounds import Rounds

#: A medoid is sought among so many members at most, as the pairs grow with their square.
MEDOID_SAMPLE = 32
#: Sums of costs within this share of each other are tied, so that rounding chooses nothing.
TIE = 1e-7
#: A curve is not compared with a trial that is so many times as far from its seed as it is itself.
#: In a metric such a trial could not be nearer. Here it seldom is, and a start needs no proof.
_OUT_OF_REACH = 2


def find_medoid(rounds: Rounds, members: Indices) -> int:
    """The member with the least weighted sum of distances to the others, within a fixed sample."""
    weights = rounds.sample.weights[members]
    if len(members) > MEDOID_SAMPLE:
        rows, counts = np.unique(draw_evenly(weights, MEDOID_SAMPLE), return_counts=True)
        members = members[rows]
        weights = counts.astype(np.float64)
    distances = np.zeros((len(members), len(members)))
    rows, columns = np.triu_indices(len(members), 1)
    if len(rows):
        candidates = rounds.sample.anchored.take(members).curves
        distances[rows, columns] = rounds.solve(candidates, members[rows], columns).costs
    sums = ((distances + distances.T) * weights).sum(axis=1)
    return int(members[first_least(sums)])


def count_trials(n_clusters: int) -> int:
    """Of how many drawn curves each seed is the best. scikit-learn draws as many."""
    return 2 + int(math.log(n_clusters))


def draw_spread(
    rounds: Rounds, members: Indices, n_clusters: int, rng: np.random.RandomState
) -> tuple[Indices, Indices]:
    """Greedy k-means++: the seeds, and each member's label.

    Each seed is the best of a few curves, drawn with odds that grow as the squared distance to the
    seeds so far. An estimate of the distance serves for that.
    """
    weights = rounds.sample.weights[members]
    seeds = np.zeros(n_clusters, np.int64)
    labels = np.zeros(len(members), np.int64)
    nearest = np.full(len(members), np.inf)
    odds = weights
    for label in range(n_clusters):
        n_trials = count_trials(n_clusters) if label else 1
        trials = members[_draw(odds, rng.uniform(size=n_trials))]
        curves = rounds.sample.anchored.take(trials)
        may_gain = None
        if label > 0:
            from_own_seeds = estimate_table(rounds, curves, seeds[:label])[:, labels]
            may_gain = from_own_seeds < _OUT_OF_REACH * nearest
        costs = np.minimum(estimate_table(rounds, curves, members, wanted=may_gain), nearest)
        unit = costs.max() or 1.0
        best = first_least((weights * (costs / unit) ** 2).sum(axis=1))

        seeds[label:] = trials[best]  # the later ones too, in case this is the last
        labels[costs[best] < nearest] = label
        nearest = costs[best]
        odds = weights * (nearest / unit) ** 2
        if not odds.any():  # every curve is a copy of a seed
            break
    return seeds, labels


def draw_any(
    rounds: Rounds, members: Indices, n_clusters: int, rng: np.random.RandomState
) -> Indices:
    """Seeds drawn by weight, without replacement for as long as the members last."""
    weights = rounds.sample.weights[members]
    size = min(n_clusters, len(members))
    seeds = rng.choice(members, size, replace=False, p=weights / weights.sum())
    return np.resize(seeds, n_clusters)


def find_stand_ins(rounds: Rounds, centers: Anchored, members: Indices) -> Indices:
    """For each centre a seed that is near to it, and no seed twice while the members last."""
    seeds = np.zeros(centers.curves.n_curves, np.int64)
    for label in range(len(seeds)):
        (costs,) = estimate_table(rounds, centers.take([label]), members)
        costs[np.isin(members, seeds[:label])] = np.inf
        seeds[label] = members[first_least(costs)]
    return seeds


def guess_labels(rounds: Rounds, centers: Anchored, members: Indices) -> Indices:
    """For each member, a centre that is likely to be its nearest."""
    labels = np.zeros(len(members), np.int64)
    nearest = np.full(len(members), np.inf)
    for label in range(centers.curves.n_curves):
        (costs,) = estimate_table(rounds, centers.take([label]), members)
        labels[costs < nearest] = label
        nearest = np.minimum(costs, nearest)
    return labels


def estimate_table(
    rounds: Rounds,
    centers: Anchored,
    members: Indices,
    tolerance: float = 0.0,
    wanted: Flags | None = None,
) -> Floats:
    """[centre, member]: `Rounds.estimate` for a few centres, with 0 for a copy.

    Pairs that are not `wanted` are infinite.
    """
    table = np.full((centers.curves.n_curves, len(members)), np.inf)
    labels, rows = np.nonzero(np.ones(table.shape) if wanted is None else wanted)
    if len(rows) > 0:
        costs = rounds.estimate(centers, members[rows], labels, tolerance).costs
        costs[costs <= rounds.rounding(centers, members[rows], labels)] = 0
        table[labels, rows] = costs
    return table


def draw_evenly(odds: Floats, count: int) -> Indices:
    """So many places, each as often as its odds deserve, with no use of chance."""
    return _draw(odds, (np.arange(count) + 0.5) / count)


def first_least(sums: Floats) -> int:
    """The first place that ties with the least."""
    return int(np.argmax(sums <= sums.min() * (1 + TIE)))


def _draw(odds: Floats, shares: Floats) -> Indices:
    """The places in which these shares of the total fall."""
    totals = odds.cumsum()
    places = totals.searchsorted(shares * totals[-1], side="right")
    return places.clip(max=len(odds) - 1)  # a share just under 1 may round up to the total
