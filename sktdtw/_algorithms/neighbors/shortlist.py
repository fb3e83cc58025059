"""The nearest curves to one query, as far as they are known."""

import bisect
import math
from typing import NamedTuple

import numpy as np


class Neighbor(NamedTuple):
    """A fitted curve. These sort as the results do: by distance, and then by number."""

    distance: float  # or, while the curve is unsolved, its ceiling
    number: int


class Shortlist:
    """The `k` nearest curves so far, among those within `shared_cutoff[0]`.

    A curve may stand on it unsolved, by its *ceiling*: a value that its distance will not exceed.
    Whatever it has pushed off the list is then truly behind it. But an unsolved curve that is
    pushed off may yet be nearer than its ceiling, so it stays in `unsolved` until it is settled.

    The shared cutoff is lowered to the k-th distance. Threads that search other candidates for the
    same query may share it, unlocked. It can then rise, when one overwrites a lower value of
    another's, but whichever write wins, k curves are known to lie within it.
    """

    def __init__(self, k: int, shared_cutoff: np.ndarray) -> None:
        self.k = k
        self.neighbors: list[Neighbor] = []
        self.unsolved: dict[int, float] = {}  # the ceiling of each, by its number
        self._shared_cutoff = shared_cutoff
        self._cutoff = math.inf

    def cutoff(self) -> float:
        """The distance past which no curve gets in. It never rises, unlike the shared one."""
        self._cutoff = min(self._cutoff, self._shared_cutoff.item())
        return self._cutoff

    def offer(self, number: int, distance: float) -> None:
        """Take note of a solved curve. If it is listed by its ceiling, it keeps a place."""
        was_listed = number in self.unsolved and self._unlist(number)
        if was_listed or distance <= self.cutoff():
            self._list(Neighbor(distance, number))

    def offer_ceiling(self, number: int, ceiling: float) -> None:
        """Take note of a curve that is left unsolved for now."""
        self.unsolved[number] = ceiling
        if ceiling <= self.cutoff():
            self._list(Neighbor(ceiling, number))

    def first(self, k: int) -> "Shortlist":
        """A shorter list of its own, with the same unsolved curves."""
        shorter = Shortlist(k, np.array([math.inf]))
        shorter.unsolved = dict(self.unsolved)
        for neighbor in self.neighbors[:k]:
            shorter._list(neighbor)
        return shorter

    def is_full_of_copies(self) -> bool:
        """Whether all k are at distance 0, so that only an earlier curve can still get in."""
        return len(self.neighbors) == self.k and self.neighbors[-1].distance == 0

    def _list(self, neighbor: Neighbor) -> None:
        bisect.insort(self.neighbors, neighbor)
        del self.neighbors[self.k :]
        if len(self.neighbors) == self.k:
            self._shared_cutoff[0] = min(self.cutoff(), self.neighbors[-1].distance)

    def _unlist(self, number: int) -> bool:
        """Forget an unsolved curve, and tell whether it was listed."""
        entry = Neighbor(self.unsolved.pop(number), number)
        at = bisect.bisect_left(self.neighbors, entry)
        was_listed = self.neighbors[at : at + 1] == [entry]
        if was_listed:
            del self.neighbors[at]
        return was_listed
