"""One match after another in a long series: what is left of it, and which match is next.

A piece is a segment, or what is left of one after matches were cut out. It has one value, that of
solving it on its own.
"""

import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from .dtw.pair import fewest_points, segment_points, segment_starts
from .dtw.results import CERTIFIED, LOWER_BOUND
from .dtw.rounding import is_within, widest
from .options import Options
from .solvers.base import Solver
from .solvers.segments import Found, Stretch, Ties, cut_segments
from .solvers.workspace import Side, side_of

#: The children of a node. numpy reads so many values in about the time that a call takes.
_FAN_OUT = 512

#: So many of the earliest pieces that may tie with a match are tried in its place. There can be
#: as many as the series has segments.
_TIED_PIECES = 3
#: The bound of a piece that was never screened. It is under every cutoff.
_UNSEEN = -1.0
_NO_PIECE = -1
#: A full table grows by one part in so many. A share keeps the copying linear, and a small one
#: keeps the memory low.
_SIZE_OVER_GROWTH = 8

_PIECE = np.dtype(
    [
        ("begin", np.int64),
        ("end", np.int64),
        ("next", np.int64),  # the number of the next piece of the same segment, or `_NO_PIECE`
        ("bound", np.float64),  # on every match of the piece; inf once it is used up
        ("distance", np.float64),  # inf until it is solved
    ]
)

_GROWTH = 4  # each round of a survey takes so many times as many pieces as the one before
_PIECES_PER_MATCH = 1.6  # a match often spans two pieces, and then both have a low distance
_DEVIATIONS = 1.5  # to spare on a sample's count: a cutoff that is too low costs another survey

#: It solves the pieces of these numbers, or proves them past a cutoff, and has that recorded.
RunRound: TypeAlias = Callable[["Pieces", np.ndarray, float], None]


def find_runs(is_set: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of set flags begins, and where it ends."""
    padded = np.concatenate([[False], is_set, [False]])
    (changes,) = (padded[1:] != padded[:-1]).nonzero()
    return changes[::2], changes[1::2]


def segments_between_gaps(n: int, series: np.ndarray) -> Side:
    """The segments for a query of n points. Each run of points is cut as if it stood alone.

    A gap is a point that holds a NaN. No match includes or crosses one.
    """
    if not np.isnan(series.min(initial=0)):  # for speed: a stream asks this for each template
        begins = np.arange(0, len(series) - fewest_points(n) + 1, segment_starts(n))
        return side_of(series, begins, np.minimum(begins + segment_points(n), len(series)))
    segments, _ = cut_segments(n, side_of(series, *find_runs(~np.isnan(series).any(axis=1))))
    return segments


class Minima:
    """So many values, at first all infinite, under a tree whose nodes hold their children's least.

    It finds the small values without reading them all: a call takes time in proportion to the
    places that it is given or returns.
    """

    def __init__(self, size: int) -> None:
        # Row k of a layer holds the children of place k in the next. The last layer has one row.
        self._layers: list[np.ndarray] = []
        while size > 1 or not self._layers:
            size = max(math.ceil(size / _FAN_OUT), 1)
            self._layers.append(np.full((size, _FAN_OUT), np.inf))

    def least(self) -> float:
        return float(self._layers[-1].min())

    def set(self, places: np.ndarray, values: np.ndarray) -> None:
        """Write the values at these places, which are in order."""
        for layer in self._layers[:-1]:
            layer.ravel()[places] = values
            parents = places // _FAN_OUT
            is_new = parents[1:] != parents[:-1]
            places = np.concatenate([parents[:1], parents[1:][is_new]])
            values = layer[places].min(axis=1)
        self._layers[-1].ravel()[places] = values

    def at_most(self, limit: float, count: int | None = None) -> np.ndarray:
        """The places of the finite values up to `limit`, in order: all, or the first `count`."""
        limit = min(limit, np.finfo(float).max)
        places = np.zeros(1, np.int64)
        for layer in reversed(self._layers):
            parents, children = np.nonzero(layer[places] <= limit)
            # Each node that is kept has such a value below it, so `count` nodes are enough.
            places = (places[parents] * _FAN_OUT + children)[:count]
        return places


class Pieces:
    """The pieces of a series, by number. The first piece of segment k has the number k.

    No call reads more pieces than it concerns, so the time for one match does not grow with the
    series.
    """

    def __init__(self, solver: Solver, query: np.ndarray, series: np.ndarray) -> None:
        self.solver = solver
        self.query = query
        self.series = series
        segments = segments_between_gaps(len(query), series)
        self.n_segments = segments.n_curves
        self._segment_begins = segments.begins

        self._table = np.empty(self.n_segments, _PIECE)
        self._table["begin"] = segments.begins
        self._table["end"] = segments.ends
        self._table["next"] = _NO_PIECE
        self._table["bound"] = _UNSEEN
        self._table["distance"] = np.inf
        self._n_pieces = self.n_segments  # the table may have room for more
        self._found: dict[int, Found] = {}

        # For each segment, the least value among its pieces.
        self._bounds = Minima(self.n_segments)
        self._unsolved_bounds = Minima(self.n_segments)
        self._distances = Minima(self.n_segments)
        self._refresh(np.arange(self.n_segments))

    def best(self) -> Found | None:
        """The best match among the solved pieces, if there is one."""
        if self._distances.least() == np.inf:
            return None
        return self._found[self._first_with_least(self._distances, "distance")]

    def least_bound(self) -> float:
        """A bound on every match that is left."""
        return self._bounds.least()

    def weakest(self) -> Found | None:
        """The match of the piece that has the least bound, if that piece is solved."""
        if self.least_bound() == np.inf:
            return None
        return self._found.get(self._first_with_least(self._bounds, "bound"))

    def distance_of_rank(self, rank: int) -> float:
        """The distance that `rank` solved pieces come before, or inf. This reads every piece."""
        if rank >= self._n_pieces:
            return np.inf
        distances = self._table["distance"][: self._n_pieces]
        return float(np.partition(distances, rank)[rank])

    def candidates(self, level: float) -> np.ndarray:
        """The numbers of the unsolved pieces that no bound puts past `level`."""
        numbers = self._pieces_of(self._unsolved_bounds.at_most(level))
        bounds = self._table["bound"][numbers]
        is_unsolved = (self._table["distance"][numbers] == np.inf) & (bounds < np.inf)
        return numbers[is_unsolved & (bounds <= level)]

    def limits(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where these pieces begin and end."""
        return self._table["begin"][numbers], self._table["end"][numbers]

    def count_unseen(self, numbers: np.ndarray) -> int:
        return int(np.count_nonzero(self._table["bound"][numbers] == _UNSEEN))

    def record(self, numbers: np.ndarray, cutoff: float, solved: dict[int, Found]) -> None:
        """Note the matches of the solved pieces. The other `numbers` are proven past the cutoff."""
        self._table["bound"][numbers] = np.nextafter(cutoff, np.inf)
        for number, found in solved.items():
            self._table["bound"][number] = found.row[LOWER_BOUND]
            self._table["distance"][number] = found.distance
            self._found[number] = found
        self._refresh(np.unique(self._segment_of(numbers)))

    def settle(self, best: Found) -> Found:
        """The best match, or an earlier one that ties. No unsolved piece may be as good."""
        ties = Ties(self.solver, self.query, self.series)
        candidates = [*self._earlier_ties(best), best]
        match = ties.at_one_translation(best, candidates)
        match = ties.at_any_translation(match, candidates)

        # The piece with the least bound is solved, and its distance is no less than the best. So
        # if it is certified, the match is.
        weakest = self._found[self._first_with_least(self._bounds, "bound")]
        is_certified = bool(weakest.row[CERTIFIED])
        return match.with_bound(self.least_bound(), is_certified, self.solver.options.eps)

    def cut_out(self, start: int, stop: int) -> None:
        """Leave only the matches that end before point `start`, or begin at `stop` or later."""
        reach = segment_points(len(self.query))
        segments = np.arange(*self._segment_begins.searchsorted([start - reach, stop]))
        numbers = self._pieces_of(segments)
        begins, ends = self.limits(numbers)
        for number in numbers[(begins < stop) & (ends > start)].tolist():
            self._cut_piece(number, start, stop)
        self._refresh(segments)

    def _first_with_least(self, minima: Minima, field: str) -> int:
        numbers = self._pieces_of(minima.at_most(minima.least(), count=1))
        return int(numbers[self._table[field][numbers].argmin()])

    def _earlier_ties(self, best: Found) -> list[Found]:
        """The matches of the first pieces before that of `best` that may hold one as good."""
        numbers = self._pieces_of(self._bounds.at_most(best.tied_up_to, count=_TIED_PIECES))
        close = numbers[self._table["bound"][numbers] <= best.tied_up_to]
        # One may be unsolved, if it is past the radius of the search.
        solved = [self._found[number] for number in close.tolist() if number in self._found]
        earlier = [found for found in solved if found.stretch.begin < best.stretch.begin]
        return sorted(earlier, key=lambda found: found.stretch)[:_TIED_PIECES]

    def _cut_piece(self, number: int, start: int, stop: int) -> None:
        """Leave what lies before and after a match. That only removes paths: the bound holds."""
        n = len(self.query)
        piece = self._table[number]
        before = Stretch(int(piece["begin"]), start)
        after = Stretch(stop, int(piece["end"]))
        parts = [before]
        # Later starts are another segment's to cover.
        if stop < self._segment_begins[self._segment_of(number)] + segment_starts(n):
            parts.append(after)
        parts = [part for part in parts if part.end - part.begin >= fewest_points(n)]

        found = self._found.pop(number, None)
        if found is not None and found.stop <= start:
            self._found[number] = found._replace(stretch=before)
        else:
            piece["distance"] = np.inf
        if not parts:
            piece["bound"] = np.inf
            piece["end"] = 0  # so that no later match meets it
            return
        piece["begin"], piece["end"] = parts[0]
        if len(parts) == 2:
            self._add_after(number, after)

    def _add_after(self, number: int, stretch: Stretch) -> None:
        """Add an unsolved piece to the segment of another, with that one's bound."""
        if self._n_pieces == len(self._table):
            room = np.empty(len(self._table) // _SIZE_OVER_GROWTH + 1, _PIECE)
            self._table = np.concatenate([self._table, room])
        piece = self._table[number]
        added = self._table[self._n_pieces]
        added["begin"], added["end"] = stretch
        added["bound"] = piece["bound"]
        added["distance"] = np.inf
        added["next"] = piece["next"]
        piece["next"] = self._n_pieces
        self._n_pieces += 1

    def _segment_of(self, numbers: int | np.ndarray) -> np.ndarray:
        return self._segment_begins.searchsorted(self._table["begin"][numbers], side="right") - 1

    def _pieces_of(self, segments: np.ndarray) -> np.ndarray:
        """The numbers of all pieces of these segments."""
        numbers = [segments]
        while len(numbers[-1]):
            following = self._table["next"][numbers[-1]]
            numbers.append(following[following != _NO_PIECE])
        return np.concatenate(numbers)

    def _refresh(self, segments: np.ndarray) -> None:
        """Bring the minima up to date for these segments, which are in order."""
        numbers = self._pieces_of(segments)
        owners = np.searchsorted(segments, self._segment_of(numbers))
        bounds = self._table["bound"][numbers]
        distances = self._table["distance"][numbers]
        for minima, values in (
            (self._bounds, bounds),
            (self._unsolved_bounds, np.where(distances == np.inf, bounds, np.inf)),
            (self._distances, distances),
        ):
            least = np.full(len(segments), np.inf)
            np.minimum.at(least, owners, values)
            minima.set(segments, least)


def reserved(start: int, stop: int, overlap: int) -> tuple[int, int]:
    """The part of a match that no later one may use. It holds the middle point, or both."""
    shared = min(overlap, (stop - start - 1) // 2)
    return start + shared, stop - shared


def widest_radius(query: np.ndarray, radius: float, options: Options) -> float:
    """No match of this query that is further counts as within the radius."""
    return widest(radius, len(query), float(np.ptp(query, axis=0).max()), options)


class Search:
    """For one query in one series: which pieces to solve, and under what cutoff.

    A piece is left unsolved only while a bound puts it past the match to be taken, so cutoffs
    affect the time alone. They are fixed before each round, which makes all the work the same
    however a round is spread over workers.
    """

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
            candidates = self.pieces.candidates(level)
            if len(candidates) == 0:
                self._note_doubt(best)
                return best
            if level > self._surveyed:
                self._survey(candidates, level)
            else:  # these are only the few that the last matches cut into
                self._run_round(self.pieces, candidates, self._surveyed)

    def settle(self, best: Found) -> Found:
        return self.pieces.settle(best)

    def cut_out(self, start: int, stop: int) -> None:
        self.pieces.cut_out(start, stop)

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

    def _survey(self, candidates: np.ndarray, level: float) -> None:
        """Solve or rule out these pieces, in ever denser samples. Each sets the next's cutoff."""
        places = np.arange(len(candidates))
        is_waiting = np.ones(len(candidates), bool)
        # The first sample is solved with no cutoff, so it has only a few pieces.
        n_later_rounds = int(math.log(max(len(candidates) / 2, 1), _GROWTH))
        cutoff = self.horizon
        if level > cutoff:  # only ever by rounding; going twice as far keeps such surveys few
            cutoff = level + (level - cutoff)
        for power in range(n_later_rounds, -1, -1):
            cutoff = min(cutoff, self._guess_cutoff(int(is_waiting.sum())))
            in_sample = is_waiting & (places % _GROWTH**power == 0)
            self._run_round(self.pieces, candidates[in_sample], cutoff)
            is_waiting &= ~in_sample
        self._surveyed = cutoff

    def _guess_cutoff(self, n_waiting: int) -> float:
        """A distance that all wanted matches are likely within, judging by the pieces seen."""
        share_seen = max(1 - n_waiting / self.pieces.n_segments, 0)
        expected = _PIECES_PER_MATCH * (self._n_wanted - 1) * share_seen
        rank = expected + _DEVIATIONS * math.sqrt(expected)
        return max(self.pieces.distance_of_rank(int(rank)), self._level(self.pieces.best()))
