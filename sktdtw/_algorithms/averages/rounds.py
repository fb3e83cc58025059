"""What averaging asks of whoever runs its pairs."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..options import Options
from ..solvers.sides import Side
from .anchored import Anchored, Flags, Floats, Indices
from .assignment import Assignment
from .matches import Matches
from .sample import Sample


@dataclass(frozen=True)
class Rounds(ABC):
    """Pairs `members[k]` of the sample with the centre `labels[k]`, for every k.

    A result depends on its own pair alone, so it is the same however the work is shared out.
    """

    sample: Sample
    options: Options

    @abstractmethod
    def match(
        self,
        centers: Side,
        members: Indices,
        labels: Indices,
        starts: Floats,
        tolerance: float = 0.0,
        *,
        with_paths: bool = False,
    ) -> Matches:
        """The costs at the translations `starts` or, with a `tolerance`, after a descent."""

    @abstractmethod
    def solve(self, centers: Side, members: Indices, labels: Indices) -> Matches:
        """The distances, as `tdtw_pairwise` gives them, and their translations."""

    @abstractmethod
    def find_nearer(
        self,
        centers: Side,
        members: Indices,
        labels: Indices,
        cutoffs: Floats,
        has_risen: Flags,
        is_new: Flags,
    ) -> Assignment:
        """`assignment.find_nearer` for the members."""

    @abstractmethod
    def share(self, n_pairs: int) -> AbstractContextManager[Self]:
        """Give a fit so much of the progress bar. What it leaves by converging is skipped."""

    def estimate(
        self, centers: Anchored, members: Indices, labels: Indices, tolerance: float = 0.0
    ) -> Matches:
        """`match` from where the middles of each pair meet: an upper bound, for one DTW."""
        starts = centers.find_middles()[labels] - self.sample.middles[members]
        return self.match(centers.curves, members, labels, starts, tolerance)

    def divisors(self, centers: Side, members: Indices, labels: Indices) -> Floats:
        """What the cost of each pair's path is divided by."""
        if not self.options.normalize:
            return np.ones(len(members))
        return np.maximum(self.sample.curves.lengths[members], centers.lengths[labels])

    def rounding(self, centers: Anchored, members: Indices, labels: Indices) -> Floats:
        """The cost up to which each member may be a moved copy of its centre."""
        noise = self.sample.noise[members] + centers.find_noise()[labels]
        most_cells = self.sample.curves.lengths[members] + centers.curves.lengths[labels]
        return noise * most_cells / self.divisors(centers.curves, members, labels)
