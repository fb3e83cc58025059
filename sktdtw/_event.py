"""What a spotter finds, and how well that agrees with the true events."""

from bisect import bisect_left
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sktdtw._algorithms.spotting.matches import Match
from sktdtw._input.forms import column_names
from sktdtw._input.recordings import Row, check_events, list_events, warn_of_near_labels

#: A right event shares more than one part in so many of its union with a true one.
_PARTS = 4
#: Scores that differ by no more than this are equal but for rounding.
_ROUNDING = 1e-12


class Event(NamedTuple):
    """One occurrence of a template, as :class:`TDTWSpotter` finds it.

    It is a named tuple, so ``pd.DataFrame(events)`` is a table.

    Attributes
    ----------
    label : object
        The label of the template.
    template : int
        The index of the template among those that were fitted.
    start : int
        The first point of the event in the recording.
    stop : int
        One past its last point, so the event is ``recording[start:stop]``.
    score : float
        What the spotter's `threshold` limits. 0 is a perfect match.
    """

    label: Any
    template: int
    start: int
    stop: int
    score: float


class EventScores(NamedTuple):
    """What :func:`score_events` returns."""

    f1: float
    precision: float
    recall: float
    missed: list[Any]
    false: list[Any]


def score_events(found: "Iterable[Any]", true: "Iterable[Any]") -> "EventScores":
    """Judge the events of one recording, by the rule of :meth:`TDTWSpotter.score`.

    A found event is right if it overlaps a true event of its label by over a quarter of the
    points that the two cover together. Each true event counts for one found event: the one with
    the best score or, where there are no scores, the earliest.

    Parameters
    ----------
    found : list of Event, list of tuple, or frame
        What :meth:`TDTWSpotter.find` or a stream gave. Rows ``(label, start, stop)`` also do, as
        does a frame with those columns.
    true : list of Event, list of tuple, or frame
        The true events, in any of those forms.

    Returns
    -------
    f1, precision, recall : float
        The first three fields of a named tuple. All are 1 if nothing is true and nothing is
        found. Otherwise a share of no events is 0.
    missed : list
        The true events that were not found, in their given order.
    false : list
        The found events that are not right. In both lists an `Event` stays one, and any other
        row becomes a tuple ``(label, start, stop)``.

    Examples
    --------
    >>> from sktdtw import score_events
    >>> scores = score_events([("up", 2, 9), ("up", 30, 35)], [("up", 0, 10), ("down", 28, 36)])
    >>> scores.f1, scores.missed, scores.false
    (0.5, [('down', 28, 36)], [('up', 30, 35)])
    """
    found, found_rows = _read_events(found, "found")
    true, true_rows = _read_events(true, "true")
    warn_of_near_labels([row[0] for row in true_rows], [row[0] for row in found_rows])
    if not found and not true:
        return EventScores(1.0, 1.0, 1.0, missed=[], false=[])

    claims = claim(found_rows, [getattr(event, "score", 0.0) for event in found], true_rows)
    claimed = set(claims.values())
    return EventScores(
        f1=2 * len(claims) / (len(found) + len(true)),
        precision=len(claims) / max(len(found), 1),
        recall=len(claims) / max(len(true), 1),
        missed=[event for k, event in enumerate(true) if k not in claimed],
        false=[event for k, event in enumerate(found) if k not in claims],
    )


def _read_events(given: Any, name: str) -> tuple[list[Any], list[Row]]:
    """Return events as they are to be handed back, and as rows."""
    if set(Event._fields) <= set(column_names(given) or ()):
        given = map(Event, *(given[field] for field in Event._fields))
    given = list_events(given, name)
    rows = check_events(given, name)
    pairs = zip(given, rows, strict=True)
    return [event if isinstance(event, Event) else row for event, row in pairs], rows


def claim(found: Sequence[Row], scores: Sequence[float], true: Sequence[Row]) -> dict[int, int]:
    """By the index of each right event, that of the true event which it shares most with.

    The best score claims first, so whether an event is right does not depend on the threshold.
    """
    unclaimed: dict[Hashable, list[tuple[int, int, int]]] = {}
    for index, (label, start, stop) in enumerate(true):
        unclaimed.setdefault(label, []).append((start, stop, index))
    for spans in unclaimed.values():
        spans.sort()

    claims = {}
    for k in sorted(range(len(found)), key=lambda k: (scores[k], found[k][1:])):
        label, start, stop = found[k]
        spans = unclaimed.get(label, [])
        # One that starts earlier than this is too long to share enough.
        earliest = start - _PARTS * (stop - start)
        first = bisect_left(spans, (earliest,))
        shares = []
        for true_start, true_stop, _ in spans[first : bisect_left(spans, (stop,))]:
            shared = min(stop, true_stop) - max(start, true_start)
            union = max(stop, true_stop) - min(start, true_start)
            shares.append(shared / union)
        if max(shares, default=0) > 1 / _PARTS:
            _, _, claims[k] = spans.pop(first + shares.index(max(shares)))
    return claims


class Verdict(NamedTuple):
    """On one found event."""

    score: float
    is_right: bool


def judge(events: Sequence[Event], true: Sequence[Row]) -> list[Verdict]:
    rows = [(event.label, event.start, event.stop) for event in events]
    claims = claim(rows, [event.score for event in events], true)
    return [Verdict(event.score, k in claims) for k, event in enumerate(events)]


def f1_score(verdicts: Sequence[Verdict], n_true: int) -> float:
    if not verdicts and n_true == 0:
        return 1.0
    n_right = sum(verdict.is_right for verdict in verdicts)
    return 2 * n_right / (len(verdicts) + n_true)


def best_threshold(verdicts: Iterable[Verdict], n_true: int) -> float:
    """The middle of the lowest range of thresholds with the best F1. Some event must be right."""
    scores, are_right = np.array(sorted(verdicts)).T
    n_found = np.arange(len(scores)) + 1
    f1 = 2 * are_right.cumsum() / (n_found + n_true)
    following = np.append(scores[1:], np.inf)
    f1[following - scores <= _ROUNDING] = 0  # no threshold parts equal scores
    best = f1.argmax()
    middle = (scores[best] + following[best]) / 2
    # There may be no score to follow, or no number between the two.
    return float(middle if middle < following[best] else scores[best])


def as_events(matches: Iterable[Match], labels: np.ndarray) -> list[Event]:
    return [
        Event(labels.item(match.template), match.template, match.start, match.stop, match.score)
        for match in matches
    ]
