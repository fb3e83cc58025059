"""A spotter at work on points that keep coming."""

from __future__ import annotations

import copy
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from sktdtw._algorithms.spotting.live import ExactSearch, Live, State, first_state
from sktdtw._algorithms.spotting.matches import Match, Rules
from sktdtw._algorithms.spotting.signals import (
    Resampled,
    bridge_gaps,
    count_open_gap,
    no_points,
    smooth,
)
from sktdtw._event import Event, as_events
from sktdtw._execution.series_search import search_here, solver_here
from sktdtw._execution.spotting import warn_of_uncertified
from sktdtw._input.options import check_integer
from sktdtw._input.recordings import Layout, check_recording
from sktdtw._persistence import SavedStateMixin


class Spotter(Protocol):
    """What a stream needs of the `TDTWSpotter` that makes it."""

    labels_: np.ndarray

    def _rules(self) -> Rules: ...

    def _layout(self) -> Layout: ...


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

    def __init__(self, spotter: Spotter, delay: int) -> None:
        self._spotter = copy.deepcopy(spotter)
        self._delay = check_integer(delay, "delay", 0, "None or ")
        live = self._live()  # this refuses bad parameters and compiles, so that no push has to
        query = live.rules.templates[0].query
        self._state = first_state(len(live.rules.templates), query.shape[1])
        self._waiting: list[np.ndarray] = []  # the pushes since the last search
        self._before = query[:0]  # the last searched points, which bridging and smoothing need
        self._next_time = live.next_time(self._state, after=0)
        self._has_warned = False
        self.n_pushed = 0
        self.closed = False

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
            Any number of points: ``[point]`` for one, or ``[frame]`` for a frame of joints. A
            point that is None, or has a missing value, is a gap. If the templates had names,
            a dict or a pandas Series is read by name.

        Returns
        -------
        events : list of Event
            Those whose stop is `delay` points before one of these, in order of time.
            Positions count from the first point of the stream.
        """
        if self.closed:
            raise ValueError("This stream is closed. Make a new one with spotter.stream().")
        points = check_recording(points, "The push", self._spotter._layout())
        rules = self._rules
        n_pushed = self.n_pushed + len(points)
        if n_pushed < self._next_time + rules.smoothing:
            if len(points):
                self._waiting.append(points.copy())  # the caller may use its array again
                self.n_pushed = n_pushed
            return []

        recent = bridge_gaps(np.concatenate([self._before, *self._waiting, points]), rules.max_gap)
        first = len(self._before)
        # Points to come can still change the last ones.
        end = max(len(recent) - count_open_gap(recent, rules.max_gap) - rules.smoothing, first)
        ready = smooth(recent, rules.smoothing)[first:end]
        state, next_time, final = self._live().advance(self._state, self._next_time, ready)
        has_warned = self._warn_once(final, state)
        searched = first + state.now - self._state.now
        # In one step, which Ctrl-C cannot divide.
        vars(self).update(
            _state=state,
            _before=recent[:searched][-max(rules.smoothing, 1) :].copy(),
            _waiting=[recent[searched:].copy()],
            _next_time=next_time,
            _has_warned=has_warned,
            n_pushed=n_pushed,
        )
        return as_events(final, self._spotter.labels_)

    def close(self) -> list[Event]:
        """End the stream, and return the events that were still waiting for their delay.

        Returns
        -------
        events : list of Event
            In order of time. A second call returns none.
        """
        if self.closed:
            return []
        live = self._live()
        recent = bridge_gaps(np.concatenate([self._before, *self._waiting]), live.rules.max_gap)
        ready = smooth(recent, live.rules.smoothing)[len(self._before) :]
        state, _, final = live.advance(self._state, self._next_time, ready)
        state, last = live.search(state, ready[state.now - self._state.now :])
        final += last + list(filter(live.rules.is_event, state.held))
        self._warn_once(final, state)
        vars(self).update(_state=state._replace(held=[]), _waiting=[], closed=True)
        return as_events(final, self._spotter.labels_)

    def __repr__(self) -> str:
        return f"Stream(delay={self.delay}, n_pushed={self.n_pushed}, closed={self.closed})"

    @cached_property
    def _rules(self) -> Rules:
        return self._spotter._rules()

    def _live(self) -> Live:
        """This is not kept, since each thread has a solver of its own."""
        rules = self._rules
        longest, n_dims = max(template.query.shape for template in rules.templates)
        solver = solver_here(rules.options, longest, n_dims)
        new_search = ExactSearch if rules.compare == "directions" else search_here
        return Live(rules, self._delay, solver, new_search)

    def _warn_once(self, matches: list[Match], state: State) -> bool:
        """Return whether this stream has now given its one warning."""
        return self._has_warned or warn_of_uncertified(matches, state.may_have_missed, self._rules)

    def __getstate__(self) -> dict[str, Any]:
        """Save the state as plain values, so that a file names no class of the core."""
        saved = super().__getstate__()
        saved.pop("_rules", None)
        saved["_waiting"] = list(self._waiting)  # or `copy.copy` would share it
        saved["_state"] = self._state._asdict() | {
            "resampled": [resampled._asdict() for resampled in self._state.resampled],
            "held": [match._asdict() for match in self._state.held],
            "recorded": self._state.recorded._asdict(),
        }
        return saved

    def _upgrade(self, state: dict[str, Any], number: int) -> dict[str, Any]:
        if number != 4:
            return state
        nothing = no_points(state["_spotter"].n_dims_)
        fields = state["_state"] | {"recorded": nothing._asdict(), "may_have_missed": False}
        fields["resampled"] = fields.pop("trails")
        fields["held"] = [match | {"cost": match["score"]} for match in fields["held"]]
        state["_next_time"] = state.pop("_next_look")
        return state | {"_state": fields, "_before": nothing.points, "_has_warned": False}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        super().__setstate__(saved)
        fields = dict(vars(self)["_state"])
        fields["resampled"] = [Resampled(**resampled) for resampled in fields["resampled"]]
        fields["held"] = [Match(**match) for match in fields["held"]]
        fields["recorded"] = Resampled(**fields["recorded"])
        self._state = State(**fields)
