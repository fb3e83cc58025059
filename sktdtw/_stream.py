"""A spotter at work on points that keep coming."""

from __future__ import annotations

import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sktdtw._algorithms.series import Search
from sktdtw._algorithms.spotting import live
from sktdtw._algorithms.spotting.matches import Match
from sktdtw._algorithms.spotting.templates import Rules
from sktdtw._algorithms.spotting.tracks import Trail, bridge_gaps, count_open_gap
from sktdtw._event import Event, as_events
from sktdtw._execution.series_search import search_here
from sktdtw._execution.spotting import warn_of_uncertified
from sktdtw._input.options import check_integer
from sktdtw._input.recordings import check_recording
from sktdtw._persistence import SavedStateMixin

if TYPE_CHECKING:
    from sktdtw._spotter import TDTWSpotter


class Stream(SavedStateMixin):
    """The events of a recording that is still coming. :meth:`TDTWSpotter.stream` makes one.

    It keeps the spotter as it was then, and only the latest points. It can be pickled,
    and the copy goes on as the original would. Use it from one thread at a time.

    Parameters
    ----------
    spotter : TDTWSpotter
        A fitted one, of which the stream keeps a copy.
    delay : int
        How many points after its stop an event is returned.

    Attributes
    ----------
    delay : int
        As given. Smoothing and an open gap add to it.
    n_pushed : int
        How many points it has taken, the missing ones included.
    closed : bool
        Whether :meth:`close` has been called.
    """

    def __init__(self, spotter: TDTWSpotter, delay: int) -> None:
        spotter._check_fitted()
        self._spotter = copy.deepcopy(spotter)
        self._delay = delay = check_integer(delay, "delay", 0, "None or ")
        self._state = live.first_state(len(spotter.labels_), spotter.n_dims_)
        self._waiting: list[np.ndarray] = []  # the pushes since the last look
        self._before = np.empty((0, spotter.n_dims_))  # the last points that it looked at
        self._next_look = live.points_to_next_look(self._state, delay)
        self.n_pushed = 0
        self.closed = False

        # This refuses bad parameters and compiles, so that no push has to.
        self._new_search(0, np.empty((0, spotter.n_dims_)))

    @property
    def delay(self) -> int:
        return self._delay

    def push(self, points: ArrayLike) -> list[Event]:
        """Take the next points, and return the events that are now final.

        How the points are cut into pushes changes nothing. A push that raises, or is
        interrupted, leaves the stream as it was.

        Parameters
        ----------
        points : array-like of shape (m, n_dims) or (m,)
            Any number of points: ``[point]`` for one. A point that is None, or has a
            missing value, is a gap.

        Returns
        -------
        events : list of Event
            Those whose stop is `delay` points before one of these, in order of time.
            Positions count from the first point of the stream.
        """
        if self.closed:
            raise ValueError("This stream is closed. Make a new one with spotter.stream().")
        points = check_recording(points, "The push", self._spotter._layout)
        n_pushed = self.n_pushed + len(points)
        if n_pushed < self._next_look:
            if len(points):
                self._waiting.append(points.copy())  # the caller may use its array again
                self.n_pushed = n_pushed
            return []

        recent = np.concatenate([self._before, *self._waiting, points])
        recent = bridge_gaps(recent, self._rules.max_gap)
        n_ready = n_pushed - count_open_gap(recent, self._rules.max_gap)
        at = len(self._before)
        state = self._state
        next_look = self._next_look
        final = []
        while next_look <= n_ready:
            count = next_look - state.now
            state, matches = self._look(state, recent[at : at + count])
            final += matches
            at += count
            next_look = state.now + live.points_to_next_look(state, self._delay)
        events = self._report(final)
        # In one step, which Ctrl-C cannot divide.
        vars(self).update(
            _state=state,
            _before=recent[:at][-1:].copy(),
            _waiting=[recent[at:].copy()],
            _next_look=next_look,
            n_pushed=n_pushed,
        )
        return events

    def close(self) -> list[Event]:
        """End the stream, and return the events that were still waiting for their delay.

        Returns
        -------
        events : list of Event
            In order of time. A second call returns none.
        """
        if self.closed:
            return []
        recent = bridge_gaps(np.concatenate([self._before, *self._waiting]), self._rules.max_gap)
        state, at, final = self._state, len(self._before), []
        while True:
            count = min(live.points_to_next_look(state, self._delay), len(recent) - at)
            state, matches = self._look(state, recent[at : at + count])
            final += matches
            at += count
            if at == len(recent):
                break
        events = self._report(final + state.held)
        vars(self).update(_state=state._replace(held=[]), _waiting=[], closed=True)
        return events

    def __repr__(self) -> str:
        return f"Stream(delay={self.delay}, n_pushed={self.n_pushed}, closed={self.closed})"

    @cached_property
    def _rules(self) -> Rules:
        return self._spotter._rules()

    def _look(self, state: live.State, points: np.ndarray) -> tuple[live.State, list[Match]]:
        return live.look(state, points, self._rules, self._delay, self._new_search)

    def _new_search(self, template: int, series: np.ndarray) -> Search | None:
        query = self._rules.templates[template].query
        return search_here(query, series, self._rules.options, self._rules.radius(template))

    def _report(self, matches: list[Match]) -> list[Event]:
        warn_of_uncertified(matches, self._rules)
        return as_events(matches, self._spotter.labels_)

    def __getstate__(self) -> dict[str, Any]:
        """Save the state as plain values, so that a file names no class of the core."""
        saved = super().__getstate__()
        saved.pop("_rules", None)
        saved["_waiting"] = list(self._waiting)  # or `copy.copy` would share it
        saved["_state"] = self._state._asdict() | {
            "trails": [trail._asdict() for trail in self._state.trails],
            "held": [match._asdict() for match in self._state.held],
        }
        return saved

    def _upgrade(self, state: dict[str, Any], number: int) -> dict[str, Any]:
        if number == 4:
            return state | {"_before": np.empty((0, state["_spotter"].n_dims_))}
        return state

    def __setstate__(self, saved: dict[str, Any]) -> None:
        super().__setstate__(saved)
        fields = vars(self)["_state"]
        trails = [Trail(**trail) for trail in fields["trails"]]
        held = [Match(**match) for match in fields["held"]]
        self._state = live.State(**fields | {"trails": trails, "held": held})
