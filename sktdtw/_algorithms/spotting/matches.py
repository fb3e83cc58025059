"""Templates as they are compared, and their matches, taken best first.

The *cost* of a match is its distance over its template's spread, and matches compete by that. It is
also their score, except when directions are compared. Then the score adds the *misfit* between the
shapes of match and template, and is scaled by what the templates say of chance matches.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from ..averages.medians import Clouds, find_medians
from ..dtw.results import CERTIFIED
from ..dtw.rounding import is_within
from ..options import Options
from ..series import reserved
from ..solvers.segments import Found
from .signals import Compared, Spacing, compare_whole, smooth, spacing_for, step_lengths

#: The descent to a median ends when a step gains no more than this share.
_TOLERANCE = 1e-12
#: Compared points count as equal within this share of the template's largest coordinate, which
#: is a few roundings. Steps also do within this share of their own, as resampling sums many.
_ROUNDING_OF_POINTS = 1e-15
_ROUNDING_OF_STEPS = 1e-9

# The rest is for directions. "Spotting events" in docs/accuracy.md says what it was chosen on.
#: Templates are judged and shapes are compared at so many points. It is the default `n_points`.
SHAPE_POINTS = 33
_SHAPE_WINDOW = 4
#: Templates are rough if one direction is further than this from the next, on average. Positions
#: give 0.3 to 0.7, and accelerometers 0.9 to 1.4.
_ROUGH = 0.8
#: They are then smoothed over one part in so many of their median length, on either side.
_LENGTH_OVER_REACH = 16
#: With more, a stream takes parts of long gestures for short ones.
_LENIENCE_IF_ROUGH = 1.15
#: Among steps that use D dimensions, the tolerance is 0.9 - 1.2 / D: chance fits fewer better.
_TOLERANCE_IN_MANY_DIMS = 0.9
_LOSS_IN_FEW_DIMS = 1.2
#: Unrelated directions cost about 1.3, so a match past this means nothing.
_MOST_COST = 1.1
#: A template rests while it is within this share of its size of an end, if its way there is so many
#: times the straight one, and at least this share of its length.
_NEAR = 1 / 16
_DETOUR = 3
_NOTICED = 1 / 64
#: A template is straight if its mean direction is this long. A step is in line with it if their
#: product is this much, which is about 30 degrees.
_STRAIGHT = 0.97
_IN_LINE = 0.85

#: It gives the recorded points from a start to a stop.
Recorded: TypeAlias = Callable[[int, int], np.ndarray]


class AnySearch(Protocol):
    """What is needed of the search for one template. `series.Search` says what each part does."""

    horizon: float
    may_have_missed: bool

    def find_best(self) -> Found | None: ...

    def settle(self, best: Found) -> Found: ...

    def cut_out(self, start: int, stop: int) -> None: ...


class Template(NamedTuple):
    curve: np.ndarray  # its recorded points, smoothed
    query: np.ndarray  # its compared points
    places: np.ndarray  # the point of the curve that each is, or leads to
    spread: float  # 0 if it has none but for rounding
    spacing: Spacing | None


class Rules(NamedTuple):
    """All that the events of a recording depend on."""

    templates: list[Template]
    compare: str
    options: Options
    threshold: float
    overlap: int
    max_gap: int
    smoothing: int  # the points on either side that are averaged with each
    tolerance: float | None  # for directions: the mean of cost and misfit that scores 0.5

    def radius(self, template: int) -> float:
        """The distance up to which this template has matches."""
        if self.tolerance is None:
            return self.threshold * self.templates[template].spread
        # This ignores the threshold, so that a lower one still only removes events.
        return min(2 * self.tolerance, _MOST_COST) * self.templates[template].spread

    def is_event(self, match: "Match") -> bool:
        return self.tolerance is None or match.score <= self.threshold

    def score_of_rest(self) -> float:
        """The least score in a recording that stands still."""
        if self.templates[0].spacing is not None:
            return math.inf  # resampling leaves no point of it
        if self.compare == "points":
            return 1.0
        return min(_sum_of_norms(t.query, self.options.p) / t.spread for t in self.templates)


class Match(NamedTuple):
    """An event, less its label. The better of two is the lesser, and then the earlier."""

    cost: float
    start: int
    stop: int
    template: int
    certified: bool
    score: float


def prepare_template(curve: np.ndarray, n_points: int | None, compare: str, p: float) -> Template:
    if compare == "directions":
        curve = curve[_count_resting(curve) : len(curve) - _count_resting(curve[::-1])]
    spacing = None if n_points is None else spacing_for(curve, n_points)
    compared = compare_whole(curve, spacing, compare)
    is_point = ~np.isnan(compared.points).any(axis=1)  # resampled points open with a gap
    query = compared.points[is_point]
    template = Template(curve, query, compared.places[is_point], 0.0, spacing)
    if n_points is not None and spacing is None:
        return template
    if compare == "directions":
        return template._replace(spread=float(len(query)))  # each is 1 away from rest

    rounding = _ROUNDING_OF_POINTS * np.abs(curve).max()
    if compare == "steps":
        rounding += _ROUNDING_OF_STEPS * np.abs(query).max(initial=0)
    has_spread = np.abs(query - query[:1]).max(initial=0) > rounding
    return template._replace(spread=_spread(query, p)) if has_spread else template


def _count_resting(curve: np.ndarray) -> int:
    """How many first points only jitter about the start. Their directions would be noise."""
    away = np.hypot.reduce(curve - curve[0], axis=1)
    size = np.hypot.reduce(np.ptp(curve, axis=0))
    last_near = max(int(np.argmax(away > _NEAR * size)) - 1, 0)
    lengths = step_lengths(curve)
    wanders = lengths[:last_near].sum() > max(_DETOUR * away[last_near], _NOTICED * lengths.sum())
    return last_near if wanders else 0


def _spread(points: np.ndarray, p: float) -> float:
    """The least sum of distances from these points to one point."""
    vectors = (points - points[0]).T
    cloud = Clouds(vectors, np.ones(len(points)), np.array([len(points)]))
    return _sum_of_norms((vectors - find_medians(cloud, p, _TOLERANCE)).T, p)


def _sum_of_norms(vectors: np.ndarray, p: float) -> float:
    sizes = np.abs(vectors.T)
    # Each is measured in its largest coordinate, so that no power overflows or vanishes.
    units = sizes.max(axis=0, initial=np.finfo(float).tiny)
    return float((units * np.linalg.norm(sizes / units, p, axis=0)).sum())


def calibrate(curves: Sequence[np.ndarray]) -> tuple[int, float]:
    """The smoothing and the tolerance for comparing directions with these templates."""

    def directions(smoothing: int) -> np.ndarray:
        """[template, step, coordinate]. One that stands still is left for `fit` to refuse."""
        smoothed = (smooth(curve, smoothing) for curve in curves)
        templates = (prepare_template(curve, SHAPE_POINTS, "directions", 2) for curve in smoothed)
        return np.array([template.query for template in templates if template.spread > 0])

    steps = directions(0)
    is_rough = len(steps) > 0 and np.linalg.norm(np.diff(steps, axis=1), axis=2).mean() > _ROUGH
    smoothing = 0
    if is_rough:
        smoothing = int(np.median([len(curve) for curve in curves]) // _LENGTH_OVER_REACH)
        steps = directions(smoothing)

    # How many dimensions the steps really use: the participation ratio of their singular values.
    n_used = 2.0
    if steps.any():
        values = np.linalg.svd(np.concatenate(steps), compute_uv=False)
        n_used = max(n_used, float(values.sum() ** 2 / (values**2).sum()))
    tolerance = _TOLERANCE_IN_MANY_DIMS - _LOSS_IN_FEW_DIMS / n_used
    return smoothing, tolerance * (_LENIENCE_IF_ROUGH if is_rough else 1.0)


def take_matches(
    rules: Rules,
    searches: Mapping[int, tuple[AnySearch, Compared]],
    recorded: Recorded,
    held: Iterable[Match] = (),
) -> list[Match]:
    """The matches, in order of time. Each is the best of any template that is still free.

    Matches just past their radius are taken too, and then left out. So a threshold only filters,
    although costs come in order only to within eps.

    `searches` has each template's by its number, with the points that it runs on. A stream passes
    the matches that it `held` from before, which compete with fresh ones.
    """
    waiting = sorted(held)
    taken: list[Match] = []
    while True:
        match, found = _best_fresh(rules, searches) or (None, None)
        if waiting and (match is None or waiting[0].cost <= match.cost):
            match = waiting.pop(0)
            taken.append(match)
        elif match is None or found is None:
            return sorted(taken, key=lambda match: (match.start, match.stop))
        elif _is_in_radius(rules, match.template, found, searches[match.template][1]):
            if rules.tolerance is not None:
                match = _whole_stroke(rules, match, found, searches[match.template][1], taken)
                misfit = _misfit(rules.templates[match.template], recorded(match.start, match.stop))
                match = match._replace(score=(match.cost + misfit) / (4 * rules.tolerance))
            taken.append(match)

        start, stop = reserved(match.start, match.stop, rules.overlap)
        for search, compared in searches.values():
            search.cut_out(*compared.locate(start, stop))
        waiting = [other for other in waiting if other.stop <= start or other.start >= stop]


def _best_fresh(
    rules: Rules, searches: Mapping[int, tuple[AnySearch, Compared]]
) -> tuple[Match, Found] | None:
    """The best match that the searches have left, if any is within its horizon."""

    def as_match(template: int, found: Found) -> Match:
        _, compared = searches[template]
        cost = found.distance / rules.templates[template].spread
        start = int(compared.starts[found.start])
        stop = int(compared.stops[found.stop - 1])
        return Match(cost, start, stop, template, bool(found.row[CERTIFIED]), score=cost)

    bests = {}
    for template, (search, _) in searches.items():
        best = search.find_best()
        if best is not None and best.distance <= search.horizon:
            bests[template] = best
    if not bests:
        return None
    winner = min(as_match(template, best) for template, best in bests.items()).template
    search, _ = searches[winner]
    found = search.settle(bests[winner])
    # A template whose best is not certified may hold a better match than the winner's.
    are_certified = all(best.row[CERTIFIED] for best in [found, *bests.values()])
    return as_match(winner, found)._replace(certified=are_certified), found


def _is_in_radius(rules: Rules, k: int, found: Found, compared: Compared) -> bool:
    """Whether a match is, but for rounding. Steps are rounded at the size of their points."""
    if rules.tolerance is not None:
        return found.distance <= rules.radius(k)
    met = compared.places[found.start : found.stop]
    return is_within(found.distance, rules.radius(k), rules.templates[k].places, met, rules.options)


def _whole_stroke(
    rules: Rules, match: Match, found: Found, compared: Compared, taken: list[Match]
) -> Match:
    """Grow the match of a straight template over the free steps that are in line with it.

    Any half of a straight stroke matches such a template, so each half would be an event.
    """
    query = rules.templates[match.template].query
    direction = query.mean(axis=0)
    if np.linalg.norm(direction) < _STRAIGHT:
        return match

    def is_in_line(step: int) -> bool:
        if not 0 <= step < len(compared.points) or not compared.points[step] @ direction > _IN_LINE:
            return False
        others = (reserved(other.start, other.stop, rules.overlap) for other in taken)
        return all(b <= compared.starts[step] or a >= compared.stops[step] for a, b in others)

    first = found.start
    end = found.stop
    most_steps = 2 * len(query) - 1  # as for any match
    while end - first < most_steps and is_in_line(first - 1):
        first -= 1
    while end - first < most_steps and is_in_line(end):
        end += 1
    return match._replace(start=int(compared.starts[first]), stop=int(compared.stops[end - 1]))


def _shape(curve: np.ndarray) -> np.ndarray:
    """A curve at even distances, centred, and at a root-mean-square radius of 1."""
    travelled = np.append(0, step_lengths(curve).cumsum())
    if travelled[-1] == 0:
        return np.zeros((SHAPE_POINTS, curve.shape[1]))
    at = np.interp(np.linspace(0, 1, SHAPE_POINTS), travelled / travelled[-1], range(len(curve)))
    before = np.minimum(at.astype(int), len(curve) - 2)
    curve = (curve - curve[0]) / travelled[-1]  # so that no square overflows or vanishes
    points = curve[before] + (at - before)[:, None] * (curve[before + 1] - curve[before])
    points -= points.mean(axis=0)
    radius = np.linalg.norm(points) / math.sqrt(SHAPE_POINTS)
    return points / (radius or 1.0)


def _misfit(template: Template, stretch: np.ndarray) -> float:
    """The DTW of two shapes in a window, for each point. A solver would not repay its compiling."""
    costs = np.linalg.norm(_shape(template.curve)[:, None] - _shape(stretch), axis=2).tolist()
    above = [0.0] + [math.inf] * SHAPE_POINTS  # entry j + 1 is the least sum to column j
    for i in range(SHAPE_POINTS):
        row = [math.inf] * (SHAPE_POINTS + 1)
        for j in range(max(i - _SHAPE_WINDOW, 0), min(i + _SHAPE_WINDOW + 1, SHAPE_POINTS)):
            row[j + 1] = costs[i][j] + min(above[j], above[j + 1], row[j])
        above = row
    return above[-1] / SHAPE_POINTS
