"""Curves matched to centres, and the steps that change which centre a curve has.

Each curve keeps the translation that attains its cost, and every step, here or in another module,
starts from there or is taken only if it gains. So the objective, the weighted sum of the costs,
never rises, although a distance is known only within eps.

Centres start at a medoid, at drawn curves, or at given ones. A *seed* is a member whose curve
becomes a first centre.
"""

import copy
import math
from functools import partial
from typing import Self

import numpy as np

from .rounds import Assignment, Matches, Round, Rounds, find_nearer
from .sample import Flags, Floats, Indices, Rebased

#: A descent needs a tolerance above 0, and gains nothing from one near rounding.
_LEAST_TOLERANCE = 1e-9

#: A medoid is sought among so many members at most, as the pairs grow with their square.
MEDOID_SAMPLE = 32
#: Sums of costs within this share of each other are tied, so that rounding chooses nothing.
TIE = 1e-7
#: A curve is not compared with a trial that is so many times as far from its seed as it is itself.
#: In a metric such a trial could not be nearer. Here it seldom is, and a start needs no proof.
_OUT_OF_REACH = 2


class Clusters:
    """Some `members` of the sample, each with the label of one of the `centers`.

    A *row* is a place in `members`. A step that gains no more than the share `tol` is the last.
    """

    def __init__(
        self, rounds: Rounds, members: Indices, centers: Rebased, labels: Indices, tol: float
    ) -> None:
        self.rounds = rounds
        self.centers = centers
        self.tol = tol
        self.descent_tolerance = max(tol, _LEAST_TOLERANCE)

        # For each row:
        self.members = members
        self.weights = rounds.sample.weights[members]
        self.labels = labels
        first = rounds.estimate(centers, members, labels, self.descent_tolerance)
        self.costs = first.costs
        self.translations = first.translations
        #: No other centre is nearer than this, unless it `is_new`.
        self.cleared = np.full(len(members), -np.inf)

        #: For each centre, the member that it started from, or -1 if it was given.
        self.seeds = np.full(self.n_clusters, -1)
        #: For each centre, whether it has changed since the curves last chose among them.
        self.is_new = np.ones(self.n_clusters, bool)
        #: For each centre, whether another move of it may gain.
        self.is_unsettled = np.ones(self.n_clusters, bool)

    def copy(self) -> Self:
        """A copy that steps can change on its own. None of them writes into `centers`."""
        other = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                setattr(other, name, value.copy())
        return other

    @property
    def n_clusters(self) -> int:
        return self.centers.curves.n_curves

    @property
    def objective(self) -> float:
        return float((self.weights * self.costs).sum())

    @property
    def sizes(self) -> Indices:
        return np.bincount(self.labels, minlength=self.n_clusters)

    def totals(self) -> Floats:
        """Each cluster's part of the objective."""
        return self.sum_by_cluster(self.costs)

    def sum_by_cluster(self, values: Floats, rows: Indices | slice = slice(None)) -> Floats:
        """Weigh a value for each of these rows, and sum those of each cluster."""
        sums = np.zeros(self.n_clusters)
        np.add.at(sums, self.labels[rows], self.weights[rows] * values)
        return sums

    def differs_from_center(self) -> Flags:
        """For each row, whether its cost is more than rounding."""
        return self.costs > self._rounding()

    def keep(self, rows: Indices, found: Matches, chosen: Flags | slice = slice(None)) -> None:
        """Of the matches that were `found` for these rows, make the `chosen` ones theirs."""
        self.costs[rows[chosen]] = found.costs[chosen]
        self.translations[rows[chosen]] = found.translations[chosen]

    def descend(self, rows: Indices) -> Matches:
        """Improve the translations of these rows, and return their paths."""
        found = self.rounds.match(
            self.centers.curves,
            self.members[rows],
            self.labels[rows],
            self.translations[rows],
            self.descent_tolerance,
            with_paths=True,
        )
        self.keep(rows, found)
        return found

    def solve(self) -> float:
        """Try each curve's best translation of all, and return the weighted sum of distances."""
        before = self.totals()
        found = self.rounds.solve(self.centers.curves, self.members, self.labels)
        self.keep(np.arange(len(self.members)), found, found.costs < self.costs)
        self.is_unsettled |= self.totals() < (1 - self.tol) * before
        return float((self.weights * found.costs).sum())

    def reassign(self) -> None:
        """Move each curve to its nearest centre, if that is nearer by more than rounding."""
        if not self.is_new.any():
            return
        cutoffs = self.costs - self._rounding()
        has_risen = cutoffs > self.cleared
        task = partial(find_nearer, is_new=self.is_new)
        columns = [cutoffs, has_risen]
        rounds = self.rounds
        centers = self.centers.curves
        work = Round("screening", task, rounds.options, centers, self.members, self.labels, columns)
        found = Assignment(*rounds.run(work, rounds.advance))
        self.is_new[:] = False
        self.move(np.flatnonzero(found.costs < cutoffs), found)
        self.cleared = found.costs

    def move(self, rows: Indices, to: Assignment) -> None:
        """Give these rows their part of `to`, which unsettles the clusters they leave and join."""
        self.is_unsettled[self.labels[rows]] = True
        self.is_unsettled[to.labels[rows]] = True
        self.labels[rows] = to.labels[rows]
        self.costs[rows] = to.costs[rows]
        self.translations[rows] = to.translations[rows]
        self.cleared[rows] = -np.inf  # the centre that they leave was never ruled out

    def refill(self, n_points: int | None) -> None:
        """Restart each empty cluster from the curve that is farthest from its centre."""
        for _ in range(self.n_clusters):
            sizes = self.sizes
            if sizes.all():
                return
            can_be_spared = (sizes[self.labels] > 1) & self.differs_from_center()
            if not can_be_spared.any():
                return
            empty = int(sizes.argmin())
            farthest = np.where(can_be_spared, self.costs, 0.0).argmax()
            self.restart(empty, self.members[farthest], n_points)
            self.reassign()
            if self.sizes[empty] == 0:  # cut to `n_points`, it suits not even its own curve
                return

    def restart(self, label: int, member: int, n_points: int | None) -> None:
        """Make a member's curve a centre. The costs of that cluster are the caller's to renew."""
        center = self.rounds.sample.rebased.take([member]).resized(n_points)
        self.centers = self.centers.with_curve(label, center)
        self.seeds[label] = member
        self.is_new[label] = True

    def _rounding(self) -> Floats:
        return self.rounds.rounding(self.centers, self.members, self.labels)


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
        candidates = rounds.sample.rebased.take(members).curves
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
        curves = rounds.sample.rebased.take(trials)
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


def find_stand_ins(rounds: Rounds, centers: Rebased, members: Indices) -> Indices:
    """For each centre a seed that is near to it, and no seed twice while the members last."""
    seeds = np.zeros(centers.curves.n_curves, np.int64)
    for label in range(len(seeds)):
        (costs,) = estimate_table(rounds, centers.take([label]), members)
        costs[np.isin(members, seeds[:label])] = np.inf
        seeds[label] = members[first_least(costs)]
    return seeds


def guess_labels(rounds: Rounds, centers: Rebased, members: Indices) -> Indices:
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
    centers: Rebased,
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
