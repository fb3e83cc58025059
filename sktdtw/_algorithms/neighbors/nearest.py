"""The nearest curves to one query: screen the candidates, and solve only the winners.

1. The likeliest candidates each get a descent, which gives a ceiling on their distance. The k-th
   least is the first cutoff.
2. All other candidates are screened. A survivor gets a descent too, which may lower the cutoff.
3. The k that are left are solved, and those that lost their place unsolved are screened again.

A vote skips steps 2 and 3 for the curves of the label that it is agreed on.
"""

import math

import numpy as np

from ..compiler.arrays import read_only
from ..dtw.results import CERTIFIED, DISTANCE
from ..solvers.base import Solver
from ..solvers.screening import survivors
from ..solvers.sides import Side, repeated
from .index import Index
from .scan import Scan
from .shortlist import Neighbor, Shortlist
from .sketches import Query
from .votes import NO_LABEL, Ballot, stand_ins
from .walk import Walk

#: Step 1 takes k candidates, and one more each time that their number doubles from this. A larger
#: search gains more from a tight cutoff.
_FEW_CANDIDATES = 16


class NearestFinder:
    """Searches one source of candidates, query after query, on one thread.

    A candidate is dropped only when a lower bound puts it strictly past the k-th distance so far,
    and a winner is solved afresh, as any pair is. So pruning changes no value and no tie.
    """

    def __init__(
        self, solver: Solver, index: Index, candidates: Scan | Walk, k: int, ballot: Ballot | None
    ) -> None:
        self.n_solved = 0
        self.n_uncertified = 0
        self._solver = solver
        self._candidates = candidates
        self._fitted = Side(read_only(index.points), index.offsets[:-1], index.offsets[1:])
        self._k = k
        self._ballot = ballot
        n_curves = len(index.order)
        self._n_extra = int(math.log2(max(n_curves / _FEW_CANDIDATES, 1)))
        # A descent is wasted on a curve that is solved in the end, as most are if there are few.
        has_rivals = self._n_extra > 0 and 2 * k < n_curves
        self._defers = solver.has_ceilings and (ballot is not None or has_rivals)

    @property
    def is_stopped(self) -> bool:
        return bool(self._solver.pair.stop[0])

    def find(self, query: Query, shared_cutoff: np.ndarray, skipped: int | None) -> list[Neighbor]:
        """The k nearest curves but `skipped`, or `stand_ins` for them if a vote is clear."""
        self._query = query
        self._points = read_only(query.points)
        self._skipped = skipped
        shortlist = self._start(shared_cutoff)

        quorum = self._k if self._ballot is None else self._ballot.quorum
        if quorum < self._k and self._agreed_label(shortlist, quorum) != NO_LABEL:
            majority = shortlist.first(quorum)
            if self._finish(majority, needs_agreement=True) != NO_LABEL:
                return stand_ins(majority.neighbors[0], self._k)
            # What was ruled out past the majority may still be among the k.
            shortlist = self._start(np.array([math.inf]))

        if self._finish(shortlist, needs_agreement=False) != NO_LABEL:
            return stand_ins(shortlist.neighbors[0], self._k)
        return shortlist.neighbors

    def _start(self, shared_cutoff: np.ndarray) -> Shortlist:
        """Step 1, unless a radius or another thread has given a cutoff."""
        self._candidates.begin(self._query)
        shortlist = Shortlist(self._k, shared_cutoff)
        if shortlist.cutoff() < math.inf:
            return shortlist
        count = self._k + int(self._skipped is not None)
        if not self._defers:
            self._solve(shortlist, self._without_skipped(self._candidates.take(count, math.inf)))
            return shortlist
        batch = self._without_skipped(self._candidates.take(count + self._n_extra, math.inf))
        ceilings = self._solver.find_ceilings(*self._pairs(batch))
        for number, ceiling in zip(batch.tolist(), ceilings.tolist(), strict=True):
            if ceiling < math.inf:
                shortlist.offer_ceiling(number, ceiling)
            else:
                self._screen(shortlist, np.array([number]), defers=False)
        return shortlist

    def _finish(self, shortlist: Shortlist, needs_agreement: bool) -> int:
        """Steps 2 and 3. Return the label that the whole shortlist has in the end, if any."""
        while not self.is_stopped:
            label = self._agreed_label(shortlist, shortlist.k)
            if needs_agreement and label == NO_LABEL:
                break
            self._candidates.set_aside(label)
            batch = self._candidates.take_more(shortlist.cutoff())
            if len(batch) > 0:
                self._screen(shortlist, self._without_skipped(batch), self._defers)
            elif not self._settle(shortlist, label):
                return label
        return NO_LABEL

    def _settle(self, shortlist: Shortlist, label: int) -> bool:
        """Solve or rule out some unsolved curves that lack this label. False if there are none."""
        doubtful = set(shortlist.unsolved)
        if self._ballot is not None:
            doubtful = {i for i in doubtful if self._ballot.labels.item(i) != label}
        if not doubtful:
            return False
        winners = [x.number for x in shortlist.neighbors if x.number in doubtful]
        if winners:  # first, as their distances lower the cutoff for the others
            self._solve(shortlist, np.array(winners))
            return True
        losers = sorted(doubtful, key=shortlist.unsolved.__getitem__)
        for number in losers:
            del shortlist.unsolved[number]
        self._screen(shortlist, np.array(losers), defers=False)
        return True

    def _screen(self, shortlist: Shortlist, batch: np.ndarray, defers: bool) -> None:
        """Offer the shortlist each of these curves that no bound puts past its cutoff."""
        # No bound rules out a tie, so among many copies of the query each would be solved. In
        # the order of their numbers, all that follow the first k can be skipped.
        if shortlist.is_full_of_copies():
            batch = np.sort(batch[batch < shortlist.neighbors[-1].number])
        for at in survivors(self._solver, *self._pairs(batch), shortlist.cutoff):
            survivor = batch[at : at + 1]
            ceiling = math.inf
            if defers:
                ceiling = self._solver.find_ceilings(*self._pairs(survivor)).item()
            if ceiling < shortlist.cutoff():
                shortlist.offer_ceiling(survivor.item(), ceiling)
            else:
                self._solve(shortlist, survivor)
            if shortlist.is_full_of_copies():
                rest = batch[at + 1 :]
                if (rest > shortlist.neighbors[-1].number).any():  # start again without those
                    self._screen(shortlist, rest, defers)
                    return

    def _solve(self, shortlist: Shortlist, batch: np.ndarray) -> None:
        rows = self._solver.solve(*self._pairs(batch))
        for number, row in zip(batch.tolist(), rows.tolist(), strict=True):
            shortlist.offer(number, row[DISTANCE])
            self.n_solved += 1
            if not row[CERTIFIED]:
                self.n_uncertified += 1

    def _agreed_label(self, shortlist: Shortlist, count: int) -> int:
        if self._ballot is None:
            return NO_LABEL
        return self._ballot.agreed_label(shortlist.neighbors, count)

    def _without_skipped(self, batch: np.ndarray) -> np.ndarray:
        return batch if self._skipped is None else batch[batch != self._skipped]

    def _pairs(self, batch: np.ndarray) -> tuple[Side, Side]:
        """The query against each of these fitted curves."""
        return repeated(self._points, len(batch)), self._fitted.take(batch)
