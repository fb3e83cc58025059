"""What is left of a series, and what is known of each piece of it.

A piece is a segment, or what is left of one after matches were cut out. It has one value, that of
solving it on its own. No call reads more pieces than it concerns, so the time for one match does
not grow with the series.
"""

import numpy as np

from ..dtw.pair import fewest_points, segment_points, segment_starts
from ..dtw.results import CERTIFIED, LOWER_BOUND
from ..solvers.base import Solver
from ..solvers.stretches import Found, Stretch
from ..solvers.ties import Ties
from .gaps import segments_between_gaps
from .minima import Minima

#: So many of the earliest pieces that may tie with a match are tried in its place. There can be
#: as many as the series has segments.
_RIVALS = 3
#: The bound of a piece that was never looked at. It is under every cutoff.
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


class Pieces:
    """The pieces of a series, by number. The first piece of segment k has the number k."""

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

    def doubtful(self, level: float) -> np.ndarray:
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
        """The best match, or an earlier one that ties. No piece may be doubtful at it."""
        ties = Ties(self.solver, self.query, self.series)
        rivals = [*self._earliest_rivals(best), best]
        match = ties.at_one_translation(best, rivals)
        match = ties.at_any_translation(match, rivals)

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

    def _earliest_rivals(self, best: Found) -> list[Found]:
        """The matches of the first pieces before that of `best` that may hold one as good."""
        numbers = self._pieces_of(self._bounds.at_most(best.tied_up_to, count=_RIVALS))
        close = numbers[self._table["bound"][numbers] <= best.tied_up_to]
        # One may be unsolved, if it is past the radius of the search.
        rivals = [self._found[number] for number in close.tolist() if number in self._found]
        earlier = [found for found in rivals if found.stretch.begin < best.stretch.begin]
        return sorted(earlier, key=lambda found: found.stretch)[:_RIVALS]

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
