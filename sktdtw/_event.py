"""What a spotter finds."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from sktdtw._algorithms.spotting.matches import Match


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
        The distance over the template's spread. 0 is a perfect match.
    """

    label: Any
    template: int
    start: int
    stop: int
    score: float


def as_events(matches: Iterable[Match], labels: np.ndarray) -> list[Event]:
    return [
        Event(labels.item(match.template), match.template, match.start, match.stop, match.score)
        for match in matches
    ]
