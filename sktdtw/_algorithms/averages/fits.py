"""One average, and k-means."""

from typing import NamedTuple

import numpy as np

from ..solvers.workspace import Side
from .clusters import (
    MEDOID_SAMPLE,
    TIE,
    Clusters,
    count_trials,
    draw_any,
    draw_spread,
    find_medoid,
    find_stand_ins,
    guess_labels,
)
from .moves import average, choose_medoids, relocated
from .rounds import Rounds
from .sample import Floats, Indices, pack, rebase, resize

#: An average replaces an earlier one only if it gains this share, which rounding cannot.
_REAL_GAIN = 1e-9
#: Relocations begin once a round gains no more than this share. They need not wait for the last
#: slow rounds, which would have to be made again.
_SLOW_GAIN = 0.02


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
            center = rebase(pack([best]), rounds.options)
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
                has_gained = clusters.objective < (1 - self.tol) * before
                if not has_gained or not clusters.is_unsettled.any():
                    break
        return best

    def _start(self, rounds: Rounds, members: Indices) -> Floats:
        if self.start is not None:
            return resize(self.start, self.n_points).copy()
        medoid = find_medoid(rounds, members)
        (start,) = rounds.sample.rebased.take([medoid]).placed()
        return resize(start, self.n_points)


class Fit(NamedTuple):
    """The result of k-means."""

    centers: list[Floats]
    seeds: Indices  # the member that each centre started from, which a medoid still is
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
    has_medoids: bool = False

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
            clusters, n_iter = self._converge(self._start(rounds, members, rng))

        # A cluster that is still empty repeats a centre to the bit, so that it splits no copies.
        sizes = clusters.sizes
        first_used = np.flatnonzero(sizes)[0]
        kept = np.where(sizes > 0, np.arange(self.n_clusters), first_used)
        centers = clusters.centers.take(kept).placed()
        return Fit(centers, clusters.seeds[kept], sizes, clusters.objective, n_iter)

    def _converge(self, clusters: Clusters) -> tuple[Clusters, int]:
        """Make rounds until one gains no more than `tol`. Return the result, and their number."""
        # A caller who gives the centres expects each cluster to grow from its own.
        may_relocate = isinstance(self.init, str)
        for n_iter in range(1, self.max_iter + 1):
            before = clusters.objective
            self._round(clusters)
            gain = before - clusters.objective
            is_slow = gain <= max(self.tol, _SLOW_GAIN) * before
            if may_relocate and is_slow and n_iter < self.max_iter:
                # Any move of the centres would gain a little. This must do more.
                to_beat = clusters.objective - max(gain, max(self.tol, TIE) * before)
                trial = relocated(clusters, self.n_points)
                if trial is not None:
                    self._move_centers(trial)
                    trial.is_unsettled |= clusters.is_unsettled
                if trial is not None and trial.objective < to_beat:
                    clusters = trial
                else:
                    may_relocate = False
            if clusters.objective >= (1 - self.tol) * before:
                break
        return clusters, n_iter

    def _round(self, clusters: Clusters) -> None:
        clusters.reassign()
        clusters.refill(self.n_points)
        self._move_centers(clusters)

    def _move_centers(self, clusters: Clusters) -> None:
        if self.has_medoids:
            choose_medoids(clusters)
        else:
            average(clusters)

    def _start(self, rounds: Rounds, members: Indices, rng: np.random.RandomState) -> Clusters:
        seeds = None
        labels = None
        if isinstance(self.init, Side):
            centers = rebase(self.init, rounds.options)
            if self.has_medoids:
                seeds = find_stand_ins(rounds, centers, members)
        elif self.init == "k-means++":
            seeds, labels = draw_spread(rounds, members, self.n_clusters, rng)
        else:
            seeds = draw_any(rounds, members, self.n_clusters, rng)
        if seeds is not None:
            centers = rounds.sample.rebased.take(seeds)
        centers = centers.resized(self.n_points)
        if labels is None:
            labels = guess_labels(rounds, centers, members)
        clusters = Clusters(rounds, members, centers, labels, self.tol)
        if seeds is not None:
            clusters.seeds = seeds
        return clusters
