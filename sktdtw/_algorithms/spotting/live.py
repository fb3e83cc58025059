"""A stream, as one search after another in its latest points.

A search takes matches as `find` does, among the points that can still be part of an event. It holds
them until `delay` points past their stop, their *deadline*, and gives each event out just then.

Searching at every point would be slow, and there are only two reasons to. One is a deadline: that
of a held match, or of the first match that may have come since the last search. The other is that a
better match has taken the end of a held one, whose shortened form has an earlier deadline. Both
depend on the points alone, so the events do not depend on the pushes.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ..dtw.pair import fewest_points, segment_starts
from ..series import reserved, segments_between_gaps
from ..solvers.base import Solver
from ..solvers.segments import Found, Stretch, solve_stretches
from ..solvers.workspace import repeated, side_of
from .matches import AnySearch, Match, Rules, take_matches
from .signals import Resampled, compared_of, extend, no_points, step_lengths

#: It opens a search for a query in a series, up to a radius. None says that there is no match.
NewSearch: TypeAlias = Callable[[Solver, np.ndarray, np.ndarray, float], AnySearch | None]
#: A shortened match is the same event if it keeps this share of the points.
_MOST_OF_IT = 0.75
#: A radius is widened by this share, so that rounding cannot hide a match on it.
_SPARE = 1e-12
#: A stream forgets movements under this share of the finest spacing when it checks a shape.
_FINEST_DETAIL = 1 / 64


class ExactSearch:
    """The search for directions in a few segments, where the solver has no pose to look for.

    Nearly every template has some poor match at any time, and `series.Search` would spend ten times
    as long on its books as on solving.
    """

    may_have_missed = False

    def __init__(
        self, solver: Solver, query: np.ndarray, series: np.ndarray, radius: float
    ) -> None:
        self.horizon = (1 + solver.options.eps) * radius
        self._solver = solver
        self._query = query
        self._series = series
        segments = segments_between_gaps(len(query), series)
        self._unsolved = list(map(Stretch, segments.begins.tolist(), segments.ends.tolist()))
        self._solved: list[Found] = []

    def find_best(self) -> Found | None:
        if self._unsolved:
            stretches = side_of(self._series, *zip(*self._unsolved, strict=True))
            solved = solve_stretches(self._solver, self._query, stretches, lambda: self.horizon)
            self._solved += [found for _, found in solved if found.distance <= self.horizon]
            self._unsolved = []
        return min(self._solved, key=lambda found: (found.distance, found.start), default=None)

    def settle(self, best: Found) -> Found:
        return best

    def cut_out(self, start: int, stop: int) -> None:
        """Call it after `find_best`, which has dropped the stretches that hold no match."""
        stretches = [found.stretch for found in self._solved]
        cut = [stretch for stretch in stretches if stretch.begin < stop and stretch.end > start]
        self._solved = [found for found in self._solved if found.stretch not in cut]
        before = [Stretch(begin, start) for begin, _ in cut]
        after = [Stretch(stop, end) for _, end in cut]
        fewest = fewest_points(len(self._query))
        self._unsolved = [part for part in before + after if part.end - part.begin >= fewest]


class State(NamedTuple):
    """All that a stream knows after a search, which leaves the state before it as it was."""

    now: int  # how many points have been searched
    free_from: int  # the first of them that a fresh match may use
    resampled: list[Resampled]  # for each template
    held: list[Match]
    recorded: Resampled  # for directions: the points that shapes are read from, less the pauses
    may_have_missed: bool  # whether any search has left out a stretch that it had no proof on


def first_state(n_templates: int, n_dims: int) -> State:
    empty = no_points(n_dims)
    return State(0, 0, [empty] * n_templates, held=[], recorded=empty, may_have_missed=False)


class Live(NamedTuple):
    """What never changes in a stream. Times count its points, and `points` follow `state.now`."""

    rules: Rules
    delay: int
    solver: Solver
    new_search: NewSearch

    def advance(
        self, state: State, time: int, points: np.ndarray
    ) -> tuple[State, int, list[Match]]:
        """Search where needed, from `time` on. Return the next such time, and the final matches."""
        first = state.now
        end = first + len(points)
        final = []
        n_to_skip = len(points)  # halved where that fails, and doubled where it works
        while time <= end:
            deadline = self._next_deadline(state)
            fresh = points[state.now - first :]
            last = min(time + n_to_skip - 1, deadline - 1, end)
            if last >= time and not self._may_be_displaced(state, time, last, fresh):
                time = self.next_time(state, after=last)
                n_to_skip = min(2 * n_to_skip, len(points))
            elif last > time:
                n_to_skip = (last - time + 1) // 2
            else:
                searched, matches = self.search(state, fresh[: time - state.now])
                # Any other search is forgotten, so it makes no difference whether it was skipped.
                if time == deadline or self._has_displaced(state, searched):
                    state = searched
                    final += matches
                time = self.next_time(state, after=time)
        return state, time, final

    def next_time(self, state: State, after: int) -> int:
        """The next time at which an event may be due."""
        # A match that is hidden by a held one stops after that one's start.
        hidden = [max(match.start + self.delay, after) + 1 for match in state.held]
        return min([self._next_deadline(state), *hidden])

    def _next_deadline(self, state: State) -> int:
        stops = [state.now + 1]  # of a match that ends on the next point
        stops += [match.stop for match in state.held]
        marks = [resampled.next_mark for resampled in state.resampled]
        stops += [mark + 1 for mark in marks if mark is not None]
        return min(stop + self.delay for stop in stops if stop + self.delay > state.now)

    def search(self, state: State, points: np.ndarray) -> tuple[State, list[Match]]:
        """Take in points up to the next deadline at most. Return the matches that are now final."""
        rules = self.rules
        now = state.now + len(points)
        due_stop = max(now - self.delay, 0)  # a match that stops here has its deadline now
        kept = []
        searches = {}
        for k, template in enumerate(rules.templates):
            resampled = extend(state.resampled[k], points, state.now, template.spacing)
            kept.append(_still_needed(resampled, len(template.query), due_stop))
            n_new = len(resampled.points) - len(state.resampled[k].points)
            if n_new == 0 and not state.held:
                continue  # nothing has changed for this template, as when the input stands still

            resampled = resampled.since(resampled.index_at(state.free_from - 1))
            if len(resampled.marks) < fewest_points(len(template.query)):
                continue
            compared = compared_of(resampled, template.spacing, rules.compare)
            # A pause can put a new point long after its mark. Its matches then stop in the pause.
            new_stops = compared.stops[max(len(compared.stops) - n_new, 0) :]
            np.maximum(new_stops, due_stop, out=new_stops)
            compared = compared.since(state.free_from)
            search = self.new_search(self.solver, template.query, compared.points, rules.radius(k))
            if search is not None:
                searches[k] = search, compared

        recorded = state.recorded
        candidates = state.held
        if rules.tolerance is not None:
            recorded = extend(recorded, points, state.now, spacing=None)
            candidates = []  # an exact search finds them again, and a straight one may have grown
        matches = take_matches(rules, searches, recorded.between, candidates)

        # A fresh match can be past its deadline. If it took the place of a held event, that would
        # be lost. So the held one stands after all, and what follows it is searched again.
        late = [match for match in matches if match.stop < due_stop and rules.is_event(match)]
        standing = [held for held in state.held if any(_replaces(match, held) for match in late)]
        free_from = self._free_from(standing, state.free_from)
        if free_from > state.free_from:
            return self.search(state._replace(free_from=free_from), points)

        final = [match for match in matches if match.stop == due_stop]
        has_doubt = any(search.may_have_missed for search, _ in searches.values())
        return State(
            now=now,
            free_from=self._free_from(final, state.free_from),
            resampled=kept,
            held=[match for match in matches if match.stop > due_stop],
            recorded=self._without_pauses(recorded, kept),
            may_have_missed=state.may_have_missed or has_doubt,
        ), [match for match in final if rules.is_event(match)]

    def _free_from(self, matches: list[Match], at_least: int) -> int:
        """The first point after all that the events among these matches reserve."""
        for match in filter(self.rules.is_event, matches):
            _, stop = reserved(match.start, match.stop, self.rules.overlap)
            at_least = max(at_least, stop)
        return at_least

    def _has_displaced(self, before: State, after: State) -> bool:
        """Whether a better match that starts after the due stop has taken a held one's end."""
        first = after.now - self.delay - self.rules.overlap
        return any(
            fresh.cost < held.cost and max(first, held.start) <= fresh.start < held.stop
            for held in before.held
            for fresh in after.held
            if held.start < after.now - self.delay
        )

    def _may_be_displaced(self, state: State, time: int, last: int, points: np.ndarray) -> bool:
        """For speed: False proves that `_has_displaced` holds at no time from `time` to `last`."""
        first = time - self.delay - self.rules.overlap
        exposed = [held for held in state.held if held.start < last - self.delay]
        points = points[: last - state.now]
        travelled = np.nansum(step_lengths(np.vstack([state.resampled[0].last_recorded, points])))
        for template, resampled in zip(self.rules.templates, state.resampled, strict=True):
            # At the default delay there are seldom enough points for a match.
            n = len(template.query)
            spacing = template.spacing
            n_old = len(resampled.marks) - resampled.marks.searchsorted(first)
            n_new = len(points) if spacing is None else travelled / spacing.distance + 2
            if n_old + n_new < fewest_points(n):
                continue
            resampled = resampled.since(resampled.index_at(first - 1))
            resampled = extend(resampled, points, state.now, spacing)
            compared = compared_of(resampled, spacing, self.rules.compare)
            for held in exposed:
                begin, end = compared.starts.searchsorted([max(first, held.start), held.stop])
                radius = held.cost * template.spread * (1 + _SPARE)
                if self._may_start(template.query, compared.points[begin:], end - begin, radius):
                    return True
        return False

    def _may_start(self, query: np.ndarray, series: np.ndarray, count: int, radius: float) -> bool:
        """False proves that no match within the radius starts at one of the first points."""
        if count <= 0 or len(series) < fewest_points(len(query)):
            return False
        # Copies of the first point only add matches. They make a segment's starts end at `count`.
        n_copies = -count % segment_starts(len(query))
        padded = np.concatenate([series[:1].repeat(n_copies, axis=0), series])
        segments = segments_between_gaps(len(query), padded)
        segments = segments.take(segments.begins < n_copies + count)
        n_far = self.solver.screen(repeated(query, segments.n_curves), segments, radius)
        return n_far < segments.n_curves

    def _without_pauses(self, recorded: Resampled, kept: list[Resampled]) -> Resampled:
        """The recorded points that later matches can use. A pause of any length leaves only one."""
        if len(recorded.marks) == 0:
            return recorded
        starts = [resampled.marks[0] for resampled in kept if len(resampled.marks)]
        recorded = recorded.since(recorded.index_at(min(starts, default=recorded.marks[-1]) - 1))
        (known,) = np.nonzero(~np.isnan(recorded.points).any(axis=1))
        detail = _FINEST_DETAIL * min(t.spacing.distance for t in self.rules.templates if t.spacing)
        details = np.minimum(step_lengths(recorded.points[known]), detail) / detail
        has_moved = np.diff(np.floor(details.cumsum()), prepend=[-1, 0]) > 0
        known = known[has_moved[: len(known)]]
        return recorded._replace(points=recorded.points[known], marks=recorded.marks[known])


def _replaces(fresh: Match, held: Match) -> bool:
    """Whether a match is a held one solved again, or shortened to make way for a better one."""
    shared = min(fresh.stop, held.stop) - max(fresh.start, held.start)
    if fresh.cost <= held.cost:
        return shared > 0
    return shared >= _MOST_OF_IT * (held.stop - held.start)


def _still_needed(resampled: Resampled, n: int, due_stop: int) -> Resampled:
    """The points that matches of n compared points can use, if they stop later."""
    first_end = int(resampled.marks.searchsorted(due_stop))
    # A match reaches back by two points a row at most, and its first step by one more.
    return resampled.since(max(first_end - 2 * n, 0))
