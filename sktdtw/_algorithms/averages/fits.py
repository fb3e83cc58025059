"""One average, and k-means."""

from typing import NamedTuple

import numpy as np

from ..solvers.sides import Side
from .anchored import Floats, Indices, anchor, pack, resize
from .averaging import average
from .clusters import Clusters
from .rounds import Rounds
from .starts import (
    MEDOID_SAMPLE,
    TIE,
    count_trials,
    draw_any,
    draw_spread,
    find_medoid,
    guess_labels,
)

#: An average replaces an earlier one only if it gains this share, which rounding cannot.
_REAL_GAIN = 1e-9


class Average(NamedTuple):
    """The settings of a barycentre. A start of None is a medoid."""

    n_points: int | None
    start: Floats | None
    max_iter: int
    tol: float

    def count_pairs(self, n_members: int) -> int:
        """The share of the progress bar: the medoid, and a solve of each curve a round."""
        n_pairs = (1 + self.max_iter) * n_members
        if self.start is None:
            n_candidates = min(n_members, MEDOID_SAMPLE)
            n_pairs += n_candidates * (n_candidates - 1) // 2
        return n_pairs

    def fit(self, rounds: Rounds, members: Indices) -> Floats:
        with rounds.share(self.count_pairs(len(members))) as rounds:
            best = self._start(rounds, members)
            center = anchor(pack([best]), rounds.options)
            clusters = Clusters(rounds, members, center, np.zeros_like(members), self.tol)
            least = clusters.solve()
            for _ in range(self.max_iter):
                before = clusters.objective
                average(clusters)
                # A descent follows one valley of translations. A full solve may find a deeper one.
                total = clusters.solve()
                if total < (1 - _REAL_GAIN) * least:
                    (best,) = clusters.centers.placed()
                    least = total
                if clusters.objective >= (1 - self.tol) * before:
                    break
        return best

    def _start(self, rounds: Rounds, members: Indices) -> Floats:
        if self.start is not None:
            return resize(self.start, self.n_points).copy()
        medoid = np.array([find_medoid(rounds, members)])
        (start,) = rounds.sample.anchored.take(medoid).placed()
        return resize(start, self.n_points)


class Fit(NamedTuple):
    """The result of k-means."""

    centers: list[Floats]
    sizes: Indices
    objective: float
    n_iter: int

    def used_centers(self) -> list[Floats]:
        return [center for center, size in zip(self.centers, self.sizes, strict=True) if size]


class KMeans(NamedTuple):
    """The settings of k-means."""

    n_clusters: int
    n_points: int | None
    init: str | Side  # the name of a way to draw the first centres, or those centres
    n_runs: int
    max_iter: int
    tol: float

    def count_pairs(self, n_members: int) -> int:
        return self.n_runs * self._count_pairs_of_run(n_members)

    def fit(self, rounds: Rounds, members: Indices, rng: np.random.RandomState) -> Fit:
        """The best of the runs."""
        best = self._run(rounds, members, rng)
        for _ in range(self.n_runs - 1):
            other = self._run(rounds, members, rng)
            if other.objective < (1 - TIE) * best.objective:
                best = other
        return best

    def _count_pairs_of_run(self, n_members: int) -> int:
        """The share of the progress bar: the seeding, and every round that may follow."""
        n_trials = count_trials(self.n_clusters) if isinstance(self.init, str) else 1
        return n_members * self.n_clusters * (n_trials + self.max_iter)

    def _run(self, rounds: Rounds, members: Indices, rng: np.random.RandomState) -> Fit:
        with rounds.share(self._count_pairs_of_run(len(members))) as rounds:
            clusters = self._start(rounds, members, rng)
            n_iter = 0
            while n_iter < self.max_iter:
                before = clusters.objective
                self._round(clusters)
                n_iter += 1
                if clusters.objective >= (1 - self.tol) * before:
                    break

        # A cluster that is still empty repeats a centre to the bit, so that it splits no copies.
        sizes = clusters.sizes
        first_used = np.flatnonzero(sizes)[0]
        kept = np.where(sizes > 0, np.arange(self.n_clusters), first_used)
        return Fit(clusters.centers.take(kept).placed(), sizes, clusters.objective, n_iter)

    def _round(self, clusters: Clusters) -> None:
        clusters.reassign()
        clusters.refill(self.n_points)
        average(clusters)

    def _start(self, rounds: Rounds, members: Indices, rng: np.random.RandomState) -> Clusters:
        labels = None
        if isinstance(self.init, Side):
            centers = anchor(self.init, rounds.options)
        else:
            if self.init == "k-means++":
                seeds, labels = draw_spread(rounds, members, self.n_clusters, rng)
            else:
                seeds = draw_any(rounds, members, self.n_clusters, rng)
            centers = rounds.sample.anchored.take(seeds)
        centers = centers.resized(self.n_points)
        if labels is None:
            labels = guess_labels(rounds, centers, members)
        return Clusters(rounds, members, centers, labels, self.tol)
