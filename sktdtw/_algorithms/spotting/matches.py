"""The matches of several templates, taken best first."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..dtw.results import CERTIFIED
from ..series import Search, reserved
from ..solvers.segments import Found
from .templates import Rules
from .tracks import Track


class Match(NamedTuple):
    """An event, less its label. The better of two is the lesser, and then the earlier."""

    score: float
    start: int
    stop: int
    template: int
    certified: bool


class Lookout(NamedTuple):
    """The search for one template, and the track that it runs on."""

    search: Search
    track: Track


def take_matches(
    rules: Rules, lookouts: Mapping[int, Lookout], held: Iterable[Match] = ()
) -> list[Match]:
    """The events, in order of time. Each is the best match of any template that is still free.

    Matches just past the threshold are taken too, and then left out. So a threshold only filters,
    although scores come in order only to within eps.

    A stream passes the matches that it `held` from its last look, which compete with fresh ones.
    """
    waiting = sorted(held)
    taken: list[Match] = []
    while True:
        match = _best_fresh(rules, lookouts)
        if waiting and (match is None or waiting[0].score <= match.score):
            match = waiting.pop(0)
        if match is None:
            return sorted(taken, key=lambda match: (match.start, match.stop))

        start, stop = reserved(match.start, match.stop, rules.overlap)
        for search, track in lookouts.values():
            search.pieces.cut_out(*track.locate(start, stop))
        waiting = [other for other in waiting if other.stop <= start or other.start >= stop]
        if match.score <= rules.threshold:
            taken.append(match)


def _best_fresh(rules: Rules, lookouts: Mapping[int, Lookout]) -> Match | None:
    """The best match that the searches have left, if any is within its horizon."""

    def as_match(template: int, found: Found) -> Match:
        track = lookouts[template].track
        return Match(
            score=found.distance / rules.templates[template].spread,
            start=int(track.starts[found.start]),
            stop=int(track.stops[found.stop - 1]),
            template=template,
            certified=bool(found.row[CERTIFIED]),
        )

    bests = {}
    for template, (search, _) in lookouts.items():
        best = search.find_best()
        if best is not None and best.distance <= search.horizon:
            bests[template] = best
    if not bests:
        return None
    winner = min(as_match(template, best) for template, best in bests.items()).template
    match = as_match(winner, lookouts[winner].search.pieces.settle(bests[winner]))
    # A template whose best is not certified may hold a better match than the winner's.
    are_certified = all(best.row[CERTIFIED] for best in bests.values())
    return match._replace(certified=match.certified and are_certified)
