"""Partial matches in a long curve: its segments, the match in each, and which of them wins.

A long curve spans too many translations for one search. So its starts are cut into segments. The
matches from one segment end soon after it, which gives it a small first box, and its own origin.
A *stretch* is the range of the curve that a segment, or what is left of one, covers.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..dtw.descent import tolerance_for
from ..dtw.pair import ROUNDING, divisor_of, fewest_points, segment_points, segment_starts
from ..dtw.results import CERTIFIED, DISTANCE, LOWER_BOUND, NOISE, TRANSLATION, scale_and_turn_as
from .base import Solver, solve_candidates
from .magnifier import exact_difference, subtract
from .workspace import Side, alone, repeated, side_of, tie_share, working_eps

#: A stretch of nothing but far points rounds by more than an ordinary one costs. So between two
#: stretches, rounding excuses no more than so many times that of the finer. Ordinary ones differ
#: by less: a pair loses 16 bits before it is swamped, and 8 are to spare.
_MOST_EXCUSED = 2.0**24


class Stretch(NamedTuple):
    """The points `series[begin:end]`. Its matches start in its first segment."""

    begin: int
    end: int

    def points(self, series: np.ndarray) -> np.ndarray:
        return series[self.begin : self.end]


class Found(NamedTuple):
    """A match in a stretch: its row of results, and the columns of its path in the stretch."""

    stretch: Stretch
    row: np.ndarray
    columns: np.ndarray

    @property
    def distance(self) -> float:
        return float(self.row[DISTANCE])

    @property
    def tied_up_to(self) -> float:
        """The most that the distance could be but for rounding."""
        return float(self.row[DISTANCE] + self.row[NOISE])

    def is_as_good_as(self, other: "Found", margin: float = 0.0) -> bool:
        """Whether it costs no more than the other match, but for rounding and a margin."""
        finer, coarser = sorted([self.row[NOISE], other.row[NOISE]])
        excused = finer + min(coarser, _MOST_EXCUSED * finer)
        return bool(self.distance <= other.distance + excused + margin)

    def with_bound(self, bound: float, is_certified: bool, eps: float) -> "Found":
        """The match with the least bound of several stretches, and their certificate if it fits."""
        row = self.row.copy()
        row[LOWER_BOUND] = min(bound, self.distance)
        is_close = self.distance <= (1 + eps) * bound + _MOST_EXCUSED * row[NOISE]
        row[CERTIFIED] = is_certified and is_close
        return self._replace(row=row)

    @property
    def start(self) -> int:
        """The first point of the series that is matched."""
        return self.stretch.begin + int(self.columns[0])

    @property
    def stop(self) -> int:
        """One past the last point of the series that is matched."""
        return self.stretch.begin + int(self.columns[-1]) + 1

    def path(self) -> np.ndarray:
        """The path in the series."""
        rows = np.arange(len(self.columns))
        return np.column_stack([rows, self.stretch.begin + self.columns.astype(np.int64)])


def last_found(solver: Solver, stretch: Stretch, row: np.ndarray) -> Found:
    """The match whose path the solver holds."""
    # A search may keep one for every segment. The limit on a query's length lets 16 bits do.
    columns = solver.path()[:, 1].astype(np.uint16)
    return Found(stretch, row, columns)


def solve_stretches(
    solver: Solver, query: np.ndarray, stretches: Side, cutoff: Callable[[], float]
) -> Iterator[tuple[int, Found]]:
    """`solve_candidates`, for one query and stretches of one series."""
    queries = repeated(query, stretches.n_curves)
    for at, row in solve_candidates(solver, queries, stretches, cutoff, with_path=True):
        stretch = Stretch(int(stretches.begins[at]), int(stretches.ends[at]))
        yield at, last_found(solver, stretch, row)


class Ties(NamedTuple):
    """Ways to find an earlier match than the best, and as good, since the earliest wins.

    A stretch is solved only to within eps, and the solver returns any of its best translations. So
    the stretches' own results do not settle a tie.

    `candidates` are the matches of the stretches whose bounds allow for one, the best among them.
    """

    solver: Solver
    query: np.ndarray
    series: np.ndarray

    def at_one_translation(self, best: Found, candidates: Sequence[Found]) -> Found:
        """The earliest match that is cheapest at the translation of `best`."""
        stretches = sorted(found.stretch for found in candidates)
        if stretches[0] == best.stretch:
            # A later stretch may cost less here than where its own search ended.
            later = [found for found in candidates if found.stretch != best.stretch]
            if not later or not self._is_beaten(best, later):
                return best
        options = self.solver.options
        margin = tie_share(options) * best.distance

        rows = np.array([self._revisit(stretch, best.row) for stretch in stretches])
        least = (rows[:, DISTANCE] + rows[:, NOISE]).min()
        is_cheapest = rows[:, DISTANCE] - rows[:, NOISE] <= least + margin
        earliest = stretches[np.argmax(is_cheapest)]
        if earliest == best.stretch:
            return best
        # Far from the origin the translation was rounded, which a descent makes good.
        for tolerance in 0.0, tolerance_for(working_eps(options)):
            row = self._revisit(earliest, best.row, tolerance)
            found = last_found(self.solver, earliest, row)
            if found.is_as_good_as(best, margin):
                return found
        return best

    def at_any_translation(self, best: Found, candidates: Sequence[Found]) -> Found:
        """The earliest match that costs what `best` does, but for rounding.

        It is given the distance of `best`, so a caller that wants no path can skip this.
        """
        earliest = best
        for candidate in sorted(candidates, key=lambda found: found.stretch):
            if candidate.start < earliest.start and _are_tied(candidate, best):
                earliest = candidate
            earliest = self._repeat_of(best, candidate.stretch, earliest.start) or earliest
        earliest = self._first_in_stretch(earliest)
        if earliest is best or self._is_beaten(earliest, candidates):
            return best
        row = earliest.row.copy()
        row[DISTANCE] = best.distance
        return earliest._replace(row=row)

    def _is_beaten(self, match: Found, candidates: Sequence[Found]) -> bool:
        """Whether another path is cheaper at the match's own pose, as eps leaves room for."""
        options = self.solver.options
        margin = tie_share(options) * match.distance + self._rounding_of_translation(match)
        least = match.distance - match.row[NOISE] - margin
        for candidate in candidates:
            if candidate.row[LOWER_BOUND] < least:
                there = self._revisit(candidate.stretch, match.row)
                if there[DISTANCE] + there[NOISE] < least:
                    return True
        return False

    def _first_in_stretch(self, best: Found) -> Found:
        """Cut its match off the end of the stretch, for as long as another one ties."""
        # Some match that overlaps the best is nearly always within eps of it, and so takes a whole
        # search to rule out. That pays only where a search is exact, and sure to show a tie.
        is_exact = self.solver.options.eps == 0 or best.distance <= best.row[NOISE]
        begin = best.stretch.begin
        earliest = best
        found: Found | None = best
        while found is not None and _are_tied(found, best):
            if found.start < earliest.start:
                earliest = found._replace(stretch=best.stretch)
            end = found.stop - 1 if is_exact else found.start
            if earliest.start == begin or end - begin < fewest_points(len(self.query)):
                break
            shorter = side_of(self.series, [begin], [end])
            solved = solve_stretches(self.solver, self.query, shorter, lambda: best.tied_up_to)
            _, found = next(solved, (0, None))
        return earliest

    def _repeat_of(self, best: Found, stretch: Stretch, before: int) -> Found | None:
        """The first match in a stretch on the same points as `best`, at any level.

        It ties exactly, which two searches that each end within eps would not show.
        """
        n = len(self.query)
        series = self.series
        span = best.stop - 1 - best.start
        past_starts = min(before, stretch.begin + segment_starts(n), stretch.end - span)
        if past_starts <= stretch.begin:
            return None
        margin = best.row[NOISE] * divisor_of(n, len(series), self.solver.options)

        # The rise from the first point to the last rules out nearly every start.
        rise = series[best.start + span] - series[best.start]
        firsts = series[stretch.begin : past_starts]
        lasts = series[stretch.begin + span : past_starts + span]
        (places,) = (np.abs((lasts - firsts) - rise).sum(axis=1) <= margin).nonzero()
        if len(places) == 0:
            return None

        offsets = best.columns.astype(np.int64) - int(best.columns[0])
        shape = exact_difference(series[best.start + offsets], series[best.start])
        for start in (stretch.begin + places).tolist():
            other = exact_difference(series[start + offsets], series[start])
            if np.abs(subtract(other, shape)).sum() > margin:
                continue
            options = self.solver.options
            drop = scale_and_turn_as(best.row, series[best.start] - series[start], options)
            row = best.row.copy()
            row[TRANSLATION:] += drop
            repeat = Found(stretch, row, start - stretch.begin + offsets)
            if self._may_stand(repeat, drop):
                return repeat
        return None

    def _may_stand(self, repeat: Found, drop: np.ndarray) -> bool:
        """Whether a match that was moved by `drop` is within the limits, and the best there."""
        options = self.solver.options
        translation = repeat.row[TRANSLATION:]
        # A far level may be past the limit by less than the translation was rounded.
        doubt = np.where(drop == 0, 0.0, 4 * ROUNDING * (np.abs(translation) + np.abs(drop)))
        if (np.abs(translation) + doubt > options.limits(len(translation))).any():
            return False
        there = last_found(self.solver, repeat.stretch, self._revisit(repeat.stretch, repeat.row))
        if not np.array_equal(there.columns, repeat.columns):
            return False
        return _are_tied(there, repeat, self._rounding_of_translation(repeat))

    def _rounding_of_translation(self, match: Found) -> float:
        """How far the distance can move, since a translation is rounded at its own size."""
        n = len(self.query)
        size = float(np.abs(match.row[TRANSLATION:]).sum())
        return 2 * ROUNDING * size * n / divisor_of(n, n, self.solver.options)

    def _revisit(self, stretch: Stretch, start: np.ndarray, tolerance: float = 0.0) -> np.ndarray:
        return self.solver.revisit(self.query, stretch.points(self.series), start, tolerance)


def _are_tied(one: Found, other: Found, more_noise: float = 0.0) -> bool:
    return one.is_as_good_as(other, more_noise) and other.is_as_good_as(one, more_noise)


def count_segments(n: int | np.ndarray, m: np.ndarray) -> np.ndarray:
    """How many segments a query of n points has in a curve of m: none if it has no match."""
    lengths = np.asarray(n)
    last_start = m - fewest_points(lengths)
    return last_start // segment_starts(lengths) + 1


def cut_segments(n: int | np.ndarray, curves: Side) -> tuple[Side, np.ndarray]:
    """The segments of all curves end to end, and the number of the curve that each is in.

    `n` is the length of the query, or of each curve's own query.
    """
    counts = count_segments(n, curves.lengths)
    owners = np.repeat(np.arange(curves.n_curves), counts)
    first_of_owner = counts.cumsum() - counts
    ranks = np.arange(len(owners)) - first_of_owner[owners]
    lengths = n[owners] if isinstance(n, np.ndarray) else np.asarray(n)
    begins = curves.begins[owners] + ranks * segment_starts(lengths)
    ends = np.minimum(begins + segment_points(lengths), curves.ends[owners])
    return Side(curves.points, begins, ends), owners


class Segments(Solver):
    """The solver for `match="part"`. It wraps one for `match="segment"`."""

    def __init__(self, solver: Solver) -> None:
        self.options = solver.options
        self.pair = solver.pair
        self._solver = solver
        self._last: Found | None = None  # the match of the last pair

    def solve(self, first: Side, second: Side, with_path: bool = False) -> np.ndarray:
        self._last = None
        # One segment is one pair. But which of its tied paths is given is settled here.
        if not with_path and (count_segments(first.lengths, second.lengths) <= 1).all():
            return self._solver.solve(first, second)
        results = self._new_results(first)
        for out, (query, series) in zip(results, self._curves(first, second), strict=False):
            self._solve_in_turn(query, series, with_path, out)
        return results

    def screen(self, first: Side, second: Side, cutoff: float) -> int:
        if cutoff == np.inf:
            return 0
        # One compiled call screens the segments of all pairs.
        segments, owners = cut_segments(first.lengths, second)
        n_ruled_out = self._solver.screen(first.take(owners), segments, cutoff)
        if n_ruled_out == len(owners):
            return first.n_curves
        return int(owners[n_ruled_out])

    def path(self) -> np.ndarray:
        if self._last is None:  # the work was stopped
            return self._solver.path()
        return self._last.path()

    def _solve_in_turn(
        self, query: np.ndarray, series: np.ndarray, with_path: bool, out: np.ndarray
    ) -> None:
        """Write the best match of all segments, with a lower bound that holds for all of them."""
        # Solve each segment that no bound puts past the best of those before it.
        segments = cut_segments(len(query), alone(series))[0]
        solved: list[Found] = []
        least = np.inf
        matches = solve_stretches(self._solver, query, segments, lambda: least)
        for _, found in matches:
            solved.append(found)
            least = min(least, found.distance)
            if least == 0:
                break
        if not solved:
            return

        best = min(solved, key=lambda found: found.distance)
        candidates = [found for found in solved if found.row[LOWER_BOUND] <= best.tied_up_to]
        ties = Ties(self._solver, query, series)
        best = ties.at_one_translation(best, candidates)
        if with_path:
            best = ties.at_any_translation(best, candidates)
        self._last = best
        bound = min(found.row[LOWER_BOUND] for found in candidates)
        are_certified = all(found.row[CERTIFIED] for found in candidates)
        out[:] = best.with_bound(bound, are_certified, self.options.eps).row
