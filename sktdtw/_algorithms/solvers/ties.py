"""Of partial matches that are equally good, the earliest wins.

A stretch is solved only to within eps, and the solver returns any of its best translations. So
the stretches' own results do not settle a tie.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..dtw.descent import tolerance_for
from ..dtw.pair import ROUNDING, divisor_of, fewest_points, segment_starts
from ..dtw.results import DISTANCE, LOWER_BOUND, NOISE, TRANSLATION, scale_and_turn_as
from .base import Solver
from .exact import exact_difference, subtract
from .sides import side_of
from .stretches import Found, Stretch, last_found, solve_stretches
from .workspace import tie_share, working_eps


class Ties(NamedTuple):
    """Ways to find an earlier match than the best, and as good.

    `rivals` are the matches of the stretches whose bounds allow for one, the best among them.
    """

    solver: Solver
    query: np.ndarray
    series: np.ndarray

    def at_one_translation(self, best: Found, rivals: Sequence[Found]) -> Found:
        """The earliest match that is cheapest at the translation of `best`."""
        stretches = sorted(found.stretch for found in rivals)
        if stretches[0] == best.stretch:
            # A later stretch may cost less here than where its own search ended.
            later = [found for found in rivals if found.stretch != best.stretch]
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

    def at_any_translation(self, best: Found, rivals: Sequence[Found]) -> Found:
        """The earliest match that costs what `best` does, but for rounding.

        It is given the distance of `best`, so a caller that wants no path can skip this.
        """
        earliest = best
        for rival in sorted(rivals, key=lambda found: found.stretch):
            if rival.start < earliest.start and _are_tied(rival, best):
                earliest = rival
            earliest = self._repeat_of(best, rival.stretch, earliest.start) or earliest
        earliest = self._first_in_stretch(earliest)
        if earliest is best or self._is_beaten(earliest, rivals):
            return best
        row = earliest.row.copy()
        row[DISTANCE] = best.distance
        return earliest._replace(row=row)

    def _is_beaten(self, match: Found, rivals: Sequence[Found]) -> bool:
        """Whether another path is cheaper at the match's own pose, as eps leaves room for."""
        options = self.solver.options
        margin = tie_share(options) * match.distance + self._rounding_of_translation(match)
        least = match.distance - match.row[NOISE] - margin
        for rival in rivals:
            if rival.row[LOWER_BOUND] < least:
                there = self._revisit(rival.stretch, match.row)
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
