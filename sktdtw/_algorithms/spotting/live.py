"""A stream, as one *look* after another at its latest points.

A look takes matches as `find` does, in as much of each track as can still hold an event. It *holds*
them until `delay` points past their stop, their *deadline*. The next look comes at the first
deadline, that of any match yet to be seen included. So each event is given out exactly at its
deadline, and where the looks fall depends on the points alone, never on the pushes.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ..series import Search, reserved
from .matches import Lookout, Match, take_matches
from .templates import Rules
from .tracks import Trail, empty_trail, extend, track_of

#: It opens the search for the template of this number in the points of a track, or gives None
#: if there is nothing to find.
NewSearch: TypeAlias = Callable[[int, np.ndarray], Search | None]
#: A shortened match is the same event if it keeps this share of the points.
_MOST_OF_IT = 0.75


class State(NamedTuple):
    """All that a stream knows at a look. A look makes a new one, and leaves the last as it was."""

    now: int  # how many points have been looked at
    free_from: int  # the first of them that a fresh match may use
    trails: list[Trail]  # one for each template
    held: list[Match]


def first_state(n_templates: int, n_dims: int) -> State:
    return State(now=0, free_from=0, trails=[empty_trail(n_dims)] * n_templates, held=[])


def points_to_next_look(state: State, delay: int) -> int:
    stops = [state.now + 1]  # of a match that ends on the next point
    stops += [match.stop for match in state.held]
    stops += [trail.next_mark + 1 for trail in state.trails if trail.next_mark is not None]
    next_deadline = min(stop + delay for stop in stops if stop + delay > state.now)
    return next_deadline - state.now


def look(
    state: State, recorded: np.ndarray, rules: Rules, delay: int, new_search: NewSearch
) -> tuple[State, list[Match]]:
    """Take in the points up to the next look, or fewer. Return the matches that are now final."""
    now = state.now + len(recorded)
    due_stop = max(now - delay, 0)  # a match that stops here has its deadline now
    trails = []
    lookouts = {}
    for k, template in enumerate(rules.templates):
        trail = extend(state.trails[k], recorded, state.now, template.spacing)
        trails.append(_still_needed(trail, len(template.query), due_stop))
        n_new = len(trail.points) - len(state.trails[k].points)
        if n_new == 0 and not state.held:
            continue  # nothing has changed for this template, as when the input stands still

        track = track_of(trail, template.spacing, rules.compares_steps)
        # A pause can put a new point long after its mark. Its matches then stop within the pause.
        new_stops = track.stops[max(len(track.stops) - n_new, 0) :]
        np.maximum(new_stops, due_stop, out=new_stops)
        track = track.since(state.free_from)
        search = new_search(k, track.points)
        if search is not None:
            lookouts[k] = Lookout(search, track)

    matches = take_matches(rules, lookouts, state.held)

    # A fresh match can be past its deadline. If it took the place of a held one, that event would
    # be lost. So the held one stands after all, and the look is made again for what follows it.
    late = [match for match in matches if match.stop < due_stop]
    standing = [held for held in state.held if any(_replaces(match, held) for match in late)]
    free_from = _free_from(standing, rules, state.free_from)
    if free_from > state.free_from:
        return look(state._replace(free_from=free_from), recorded, rules, delay, new_search)

    final = [match for match in matches if match.stop == due_stop]
    held = [match for match in matches if match.stop > due_stop]
    return State(now, _free_from(final, rules, state.free_from), trails, held), final


def _replaces(fresh: Match, held: Match) -> bool:
    """Whether a match is a held one solved again, or shortened to make way for a better one."""
    shared = min(fresh.stop, held.stop) - max(fresh.start, held.start)
    if fresh.score <= held.score:
        return shared > 0
    return shared >= _MOST_OF_IT * (held.stop - held.start)


def _free_from(matches: list[Match], rules: Rules, at_least: int) -> int:
    """The first point after all that these matches reserve."""
    for match in matches:
        _, stop = reserved(match.start, match.stop, rules.overlap)
        at_least = max(at_least, stop)
    return at_least


def _still_needed(trail: Trail, n: int, due_stop: int) -> Trail:
    """The part of a trail that matches of n compared points can use, if they stop later."""
    first_end = int(trail.marks.searchsorted(due_stop))
    # A match reaches back by two points a row at most, and its first step by one more.
    return trail.since(max(first_end - 2 * n, 0))
