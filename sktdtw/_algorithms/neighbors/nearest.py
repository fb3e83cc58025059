"""The nearest curves to one query: screen the candidates, and solve only the winners.

1. The likeliest candidates each get a descent, which gives an upper bound on their distance. The
   k-th least is the first cutoff.
2. All other candidates are screened. One that passes gets a descent too, and may lower the cutoff.
3. The k that are left, the *shortlist*, are solved. Those that lost their place on it unsolved are
   screened again.

If the nearest few curves all have one label, more curves of that label cannot change a vote. So
while they agree, a vote sets those aside, and skips steps 2 and 3 for them. The *ballot* gives
the labels, and its *quorum* says how many must agree.
"""

import bisect
import math
from typing import NamedTuple

import numpy as np

from ..compiler.arrays import read_only
from ..dtw.results import CERTIFIED, DISTANCE
from ..options import Options
from ..solvers.base import Solver, candidates
from ..solvers.workspace import Side, repeated
from .index import (
    NO_LABEL,
    Index,
    PosedSketches,
    Query,
    squared_lengths,
)
from .walk import Walk

#: Step 1 takes k candidates, and one more each time that their number doubles from this. A larger
#: search gains more from a tight cutoff.
_FEW_CANDIDATES = 16

#: Many candidates share a call of the solver, but each survivor has the rest listed again.
_BATCH = 256


class Scan:
    """The candidates of a small search: all curves, the likeliest first. It needs no sieve.

    It hands out those of one part of a collection, query after query, as `Walk` does.
    """

    def __init__(
        self, index: Index, options: Options, part: range, labels: np.ndarray | None = None
    ) -> None:
        some = slice(part.start, None, part.step)
        self._curves = np.arange(len(index.sketches))[some]
        self._sketches = index.sketches[some]
        self._lengths = np.diff(index.offsets)[some]
        self._grows_with_length = not (options.normalize or options.is_partial)
        self._labels = labels
        is_posed = options.scales or options.turns
        self._posed = PosedSketches(index, options, self._sketches) if is_posed else None

    def begin(self, query: Query) -> None:
        if self._posed is not None:
            guesses = self._posed.gaps(query.sketch)
        else:
            with np.errstate(under="ignore"):
                guesses = np.sqrt(squared_lengths(self._sketches - query.sketch))
        if self._grows_with_length:
            guesses = guesses * np.maximum(self._lengths, len(query.points))
        self._waiting = self._curves[guesses.argsort(kind="stable")]
        self._aside = self._waiting[:0]
        self._label_aside = NO_LABEL

    def set_aside(self, label: int) -> None:
        """Hold back the curves of this label, and no longer those of any other."""
        if label == self._label_aside or self._labels is None:
            return
        left = np.concatenate([self._aside, self._waiting])
        is_aside = self._labels[left, 0] == label
        self._aside = left[is_aside]
        self._waiting = left[~is_aside]
        self._label_aside = label

    def take(self, count: int, cutoff: float) -> np.ndarray:
        """Up to `count` more curves. None is ruled out, whatever the cutoff."""
        taken = self._waiting[:count]
        self._waiting = self._waiting[count:]
        return taken

    def take_more(self, cutoff: float) -> np.ndarray:
        """The next batch of curves. It is empty only if none is left."""
        return self.take(_BATCH, cutoff)


class Neighbor(NamedTuple):
    """A fitted curve. These sort as the results do: by distance, and then by number."""

    distance: float  # or, while the curve is unsolved, its upper bound
    number: int


class Shortlist:
    """The `k` nearest curves so far, among those within `shared_cutoff[0]`.

    A curve may stand on it unsolved, by its upper bound: a value that its distance will not exceed.
    Whatever it has pushed off the list is then truly behind it. But an unsolved curve that is
    pushed off may yet be nearer than its upper bound, so it stays in `unsolved` until settled.

    The shared cutoff is lowered to the k-th distance. Threads that search other candidates for the
    same query may share it, unlocked. It can then rise, when one overwrites a lower value of
    another's, but whichever write wins, k curves are known to lie within it.
    """

    def __init__(self, k: int, shared_cutoff: np.ndarray) -> None:
        self.k = k
        self.neighbors: list[Neighbor] = []
        self.unsolved: dict[int, float] = {}  # the upper bound of each, by its number
        self._shared_cutoff = shared_cutoff
        self._cutoff = math.inf

    def cutoff(self) -> float:
        """The distance past which no curve gets in. It never rises, unlike the shared one."""
        self._cutoff = min(self._cutoff, self._shared_cutoff.item())
        return self._cutoff

    def offer(self, number: int, distance: float) -> None:
        """Take note of a solved curve. If it is listed by its upper bound, it keeps a place."""
        was_listed = number in self.unsolved and self._unlist(number)
        if was_listed or distance <= self.cutoff():
            self._list(Neighbor(distance, number))

    def offer_upper_bound(self, number: int, upper_bound: float) -> None:
        """Take note of a curve that is left unsolved for now."""
        self.unsolved[number] = upper_bound
        if upper_bound <= self.cutoff():
            self._list(Neighbor(upper_bound, number))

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


class Ballot(NamedTuple):
    """What a classifier wants to know of the neighbours."""

    labels: np.ndarray  # [curve, 0]: a number from 0 for each class
    quorum: int  # if so many nearest curves agree, the others do not matter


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
        has_many = self._n_extra > 0 and 2 * k < n_curves
        self._defers = solver.has_upper_bounds and (ballot is not None or has_many)

    @property
    def is_stopped(self) -> bool:
        return bool(self._solver.pair.stop[0])

    def find(self, query: Query, shared_cutoff: np.ndarray, skipped: int | None) -> list[Neighbor]:
        """The k nearest curves but `skipped`.

        If a vote is clear, k copies of one curve stand in for them. Those give its label the whole
        vote, under any weights of ours.
        """
        self._query = query
        self._points = read_only(query.points)
        self._skipped = skipped
        shortlist = self._start(shared_cutoff)

        quorum = self._k if self._ballot is None else self._ballot.quorum
        if quorum < self._k and self._agreed_label(shortlist, quorum) != NO_LABEL:
            majority = shortlist.first(quorum)
            if self._finish(majority, needs_agreement=True) != NO_LABEL:
                return [Neighbor(1.0, majority.neighbors[0].number)] * self._k
            # What was ruled out past the majority may still be among the k.
            shortlist = self._start(np.array([math.inf]))

        if self._finish(shortlist, needs_agreement=False) != NO_LABEL:
            return [Neighbor(1.0, shortlist.neighbors[0].number)] * self._k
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
        upper_bounds = self._solver.find_upper_bounds(*self._pairs(batch))
        for number, upper_bound in zip(batch.tolist(), upper_bounds.tolist(), strict=True):
            if upper_bound < math.inf:
                shortlist.offer_upper_bound(number, upper_bound)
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
        for at in candidates(self._solver, *self._pairs(batch), shortlist.cutoff):
            survivor = batch[at : at + 1]
            upper_bound = math.inf
            if defers:
                upper_bound = self._solver.find_upper_bounds(*self._pairs(survivor)).item()
            if upper_bound < shortlist.cutoff():
                shortlist.offer_upper_bound(survivor.item(), upper_bound)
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
        """The label of the first so many, if they all have it and are all at a finite distance."""
        first = shortlist.neighbors[:count]
        if self._ballot is None or len(first) < count or first[-1].distance == math.inf:
            return NO_LABEL
        labels = {self._ballot.labels.item(neighbor.number) for neighbor in first}
        return labels.pop() if len(labels) == 1 else NO_LABEL

    def _without_skipped(self, batch: np.ndarray) -> np.ndarray:
        return batch if self._skipped is None else batch[batch != self._skipped]

    def _pairs(self, batch: np.ndarray) -> tuple[Side, Side]:
        """The query against each of these fitted curves."""
        return repeated(self._points, len(batch)), self._fitted.take(batch)
