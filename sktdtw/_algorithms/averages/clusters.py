"""Curves matched to centres, and the steps that change which centre a curve has.

Each curve keeps the translation that attains its cost, and every step, here or in another module,
starts from there or is taken only if it gains. So the objective, the weighted sum of the costs,
never rises, although a distance is known only within eps.
"""

import copy
from typing import Self

import numpy as np

from .anchored import Anchored, Flags, Floats, Indices
from .assignment import Assignment
from .matches import Matches
from .rounds import Rounds

#: A descent needs a tolerance above 0, and gains nothing from one near rounding.
_LEAST_TOLERANCE = 1e-9


class Clusters:
    """Some `members` of the sample, each with the label of one of the `centers`.

    A *row* is a place in `members`. A step that gains no more than the share `tol` is the last.
    """

    def __init__(
        self, rounds: Rounds, members: Indices, centers: Anchored, labels: Indices, tol: float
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
        found = self.rounds.find_nearer(
            self.centers.curves, self.members, self.labels, cutoffs, has_risen, self.is_new
        )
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
        center = self.rounds.sample.anchored.take([member]).resized(n_points)
        self.centers = self.centers.with_curve(label, center)
        self.seeds[label] = member
        self.is_new[label] = True

    def _rounding(self) -> Floats:
        return self.rounds.rounding(self.centers, self.members, self.labels)
