"""Which pieces to solve, and under what cutoff, until the best match that is left is known.

A piece is left unsolved only while a bound puts it past the match to be taken, so cutoffs affect
the time alone. They are fixed before each round, which makes all the work the same however a round
is spread over workers.
"""

import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from ..dtw.results import CERTIFIED, LOWER_BOUND
from ..dtw.rounding import is_within, widest
from ..options import Options
from ..solvers.stretches import Found
from .pieces import Pieces

_GROWTH = 4  # each round of a survey looks at so many times as many pieces as the one before
_PIECES_PER_MATCH = 1.6  # a match often spans two pieces, and then both have a low distance
_DEVIATIONS = 1.5  # to spare on a sample's count: a cutoff that is too low costs another survey

#: It solves the pieces of these numbers, or proves them past a cutoff, and has that recorded.
RunRound: TypeAlias = Callable[[Pieces, np.ndarray, float], None]


def reserved(start: int, stop: int, overlap: int) -> tuple[int, int]:
    """The part of a match that no later one may use. It holds the middle point, or both."""
    shared = min(overlap, (stop - start - 1) // 2)
    return start + shared, stop - shared


def widest_radius(query: np.ndarray, radius: float, options: Options) -> float:
    """No match of this query that is further counts as within the radius."""
    return widest(radius, len(query), float(np.ptp(query, axis=0).max()), options)


class Search:
    """The search for one query in one series."""

    def __init__(self, pieces: Pieces, run_round: RunRound, radius: float, n_wanted: int) -> None:
        self.pieces = pieces
        self._run_round = run_round
        self._radius = radius
        self._n_wanted = n_wanted
        self._options = pieces.solver.options
        self._widest = widest_radius(pieces.query, radius, self._options)
        self._surveyed = -math.inf  # the cutoff at which the last survey ended
        #: A match within the radius can come after one that is up to this far.
        self.horizon = (1 + self._options.eps) * self._widest
        #: Whether an uncertified piece has ended past the radius, yet may hold a match within it.
        self.may_have_missed = False

    def is_within(self, found: Found) -> bool:
        """Whether a match is within the radius, but for rounding."""
        if found.distance > self._widest:
            return False
        pieces = self.pieces
        met = found.stretch.points(pieces.series)[found.columns]
        return is_within(found.distance, self._radius, pieces.query, met, self._options)

    def matches(self, overlap: int) -> Iterator[Found]:
        """Those matches of a search with no radius that lie within the radius."""
        passed_over: Found | None = None  # of the others so far, the one with the least bound
        while True:
            best = self.find_best()
            if best is None or self.pieces.least_bound() > self._widest:
                return
            if best.distance > self.horizon and not best.row[CERTIFIED]:
                return  # its bound may be too weak ever to end the search
            found = self.pieces.settle(best)
            self.pieces.cut_out(*reserved(found.start, found.stop, overlap))
            # What was passed over is not among the caller's matches, so bounds must cover it.
            if passed_over is not None and passed_over.row[LOWER_BOUND] < found.row[LOWER_BOUND]:
                bound = passed_over.row[LOWER_BOUND]
                found = found.with_bound(bound, bool(passed_over.row[CERTIFIED]), self._options.eps)
            if self.is_within(found):
                yield found
            else:
                passed_over = found

    def find_best(self) -> Found | None:
        """Solve pieces until no other can hold a match as good as the best, within the horizon."""
        while True:
            best = self.pieces.best()
            level = self._level(best)
            doubtful = self.pieces.doubtful(level)
            if len(doubtful) == 0:
                self._note_doubt(best)
                return best
            if level > self._surveyed:
                self._survey(doubtful, level)
            else:  # these are only the few that the last matches cut into
                self._run_round(self.pieces, doubtful, self._surveyed)

    def _note_doubt(self, best: Found | None) -> None:
        """A place that costs at most radius / (1 + eps) is promised to be found."""
        if best is None or (1 + self._options.eps) * self.pieces.least_bound() > self._radius:
            return
        weakest = self.pieces.weakest()
        if weakest is not None and not weakest.row[CERTIFIED] and not self.is_within(best):
            self.may_have_missed = True

    def _level(self, best: Found | None) -> float:
        """What a bound must pass, to rule a piece out for now."""
        if best is None:
            return self.horizon
        if best.distance <= self._widest:
            # An earlier tie is given the distance of the best, though its own may be past that.
            return best.tied_up_to
        return min(best.tied_up_to, self.horizon)

    def _survey(self, doubtful: np.ndarray, level: float) -> None:
        """Solve or rule out these pieces, in ever denser samples. Each sets the next's cutoff."""
        places = np.arange(len(doubtful))
        is_waiting = np.ones(len(doubtful), bool)
        # The first sample is solved with no cutoff, so it has only a few pieces.
        n_later_rounds = int(math.log(max(len(doubtful) / 2, 1), _GROWTH))
        cutoff = self.horizon
        if level > cutoff:  # only ever by rounding; going twice as far keeps such surveys few
            cutoff = level + (level - cutoff)
        for power in range(n_later_rounds, -1, -1):
            cutoff = min(cutoff, self._guess_cutoff(int(is_waiting.sum())))
            in_sample = is_waiting & (places % _GROWTH**power == 0)
            self._run_round(self.pieces, doubtful[in_sample], cutoff)
            is_waiting &= ~in_sample
        self._surveyed = cutoff

    def _guess_cutoff(self, n_waiting: int) -> float:
        """A distance that all wanted matches are likely within, judging by the pieces seen."""
        share_seen = max(1 - n_waiting / self.pieces.n_segments, 0)
        expected = _PIECES_PER_MATCH * (self._n_wanted - 1) * share_seen
        rank = expected + _DEVIATIONS * math.sqrt(expected)
        return max(self.pieces.distance_of_rank(int(rank)), self._level(self.pieces.best()))
