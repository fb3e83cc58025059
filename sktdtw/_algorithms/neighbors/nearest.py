"""The nearest curves to one query: screen the candidates, and solve the survivors."""

import bisect
from typing import NamedTuple

import numpy as np

from ..compiler.arrays import read_only
from ..dtw.results import CERTIFIED, DISTANCE
from ..solvers.base import Solver
from ..solvers.screening import solve_survivors
from ..solvers.sides import Side, repeated
from .index import Index
from .scan import Scan
from .sketches import Query
from .walk import Walk

#: The first candidates are the likeliest to lower the cutoff, so batches start small. They grow
#: by this factor, until Python's share of the time no longer shows.
_BATCH_GROWTH = 4
_LARGEST_BATCH = 256


class Neighbor(NamedTuple):
    """A fitted curve. These sort as the results do: by distance, and then by number."""

    distance: float
    number: int


class Shortlist:
    """The `k` nearest curves so far, among those within `shared_cutoff[0]`.

    That is lowered to the k-th distance. Threads that search other candidates for the same query
    may share it, unlocked. It can then rise, when one overwrites a lower value of another's, but
    whichever write wins, k curves are known to lie within it.
    """

    def __init__(self, k: int, shared_cutoff: np.ndarray) -> None:
        self.k = k
        self.neighbors: list[Neighbor] = []
        self.n_solved = 0
        self.n_uncertified = 0
        self._shared_cutoff = shared_cutoff
        self._cutoff = np.inf

    def cutoff(self) -> float:
        """The distance past which no curve gets in. It never rises, unlike the shared one."""
        self._cutoff = min(self._cutoff, self._shared_cutoff.item())
        return self._cutoff

    def offer(self, number: int, row: np.ndarray) -> None:
        """Take note of a solved curve and its row of results."""
        self.n_solved += 1
        if not row[CERTIFIED]:
            self.n_uncertified += 1
        distance = row.item(DISTANCE)
        if distance > self.cutoff():
            return
        bisect.insort(self.neighbors, Neighbor(distance, number))
        del self.neighbors[self.k :]
        if len(self.neighbors) == self.k:
            self._shared_cutoff[0] = min(self._cutoff, self.neighbors[-1].distance)

    def is_full_of_copies(self) -> bool:
        """Whether all k are at distance 0, so that only an earlier curve can still get in."""
        return len(self.neighbors) == self.k and self.neighbors[-1].distance == 0


class NearestFinder:
    """Searches one source of candidates, query after query, on one thread.

    A candidate is dropped only when a lower bound puts it strictly past the k-th distance so far,
    and a survivor is solved afresh, as any pair is. So pruning changes no value and no tie.
    """

    def __init__(self, solver: Solver, index: Index, candidates: Scan | Walk) -> None:
        self._solver = solver
        self._candidates = candidates
        self._fitted = Side(read_only(index.points), index.offsets[:-1], index.offsets[1:])

    def fill(self, shortlist: Shortlist, query: Query, skipped: int | None) -> None:
        """Offer the shortlist every curve that may belong on it, except curve `skipped`."""
        self._candidates.begin(query)
        copies = repeated(query.points, _LARGEST_BATCH)
        batch_size = 1
        while not self._solver.pair.stop[0]:
            cutoff = shortlist.cutoff()
            n_missing = shortlist.k - len(shortlist.neighbors)
            # Nothing can be ruled out until there is a cutoff, so take just enough to get one.
            needs_cutoff = cutoff == np.inf and n_missing > 0
            count = min(n_missing, _LARGEST_BATCH) if needs_cutoff else batch_size
            batch = self._candidates.take(count, cutoff)
            is_last = len(batch) < count
            if skipped is not None:
                batch = batch[batch != skipped]
            if needs_cutoff:
                self._solve_all(shortlist, copies, batch)
            else:
                self._screen_and_solve(shortlist, copies, batch)
            if is_last:
                return
            batch_size = min(_BATCH_GROWTH * batch_size, _LARGEST_BATCH)

    def _solve_all(self, shortlist: Shortlist, copies: Side, batch: np.ndarray) -> None:
        rows = self._solver.solve(*self._pairs(copies, batch))
        for number, row in zip(batch.tolist(), rows, strict=True):
            shortlist.offer(number, row)

    def _screen_and_solve(self, shortlist: Shortlist, copies: Side, batch: np.ndarray) -> None:
        # No bound rules out a tie, so among many copies of the query each would be solved. In
        # the order of their numbers, all that follow the first k can be skipped.
        if shortlist.is_full_of_copies():
            batch = np.sort(batch[batch < shortlist.neighbors[-1].number])
        if len(batch) == 0:
            return
        first, second = self._pairs(copies, batch)
        for at, row in solve_survivors(self._solver, first, second, shortlist.cutoff):
            shortlist.offer(batch.item(at), row)
            if shortlist.is_full_of_copies():
                rest = batch[at + 1 :]
                if (rest > shortlist.neighbors[-1].number).any():  # start again without those
                    self._screen_and_solve(shortlist, copies, rest)
                    return

    def _pairs(self, copies: Side, batch: np.ndarray) -> tuple[Side, Side]:
        """The query, from its `copies`, against each of these fitted curves."""
        return copies.take(slice(len(batch))), self._fitted.take(batch)
