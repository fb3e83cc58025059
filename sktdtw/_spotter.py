"""Labelled events in a recording or a live stream, from templates."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from sktdtw._algorithms.options import Options
from sktdtw._algorithms.spotting.matches import (
    SHAPE_POINTS,
    Match,
    Rules,
    calibrate,
    prepare_template,
)
from sktdtw._algorithms.spotting.signals import bridge_gaps, smooth
from sktdtw._base import TDTWEstimator
from sktdtw._docstrings import fill_docstring
from sktdtw._event import Event, Verdict, as_events, best_threshold, f1_score, judge
from sktdtw._execution.spotting import prepare_recording, spot, warn_of_uncertified
from sktdtw._input.curves import Curves
from sktdtw._input.forms import GivenCurves
from sktdtw._input.landmarks import flatten_collection
from sktdtw._input.options import (
    check_choice,
    check_dims,
    check_integer,
    check_n_dims,
    check_query_length,
    check_real,
)
from sktdtw._input.recordings import (
    Layout,
    check_labelled,
    check_recording,
    doubt_labels,
    doubt_recording,
    doubt_templates,
)
from sktdtw._input.warnings import warn
from sktdtw._persistence import NewParams
from sktdtw._stream import Stream

#: With fewer, a match could lie on one resampled point, which spans none of the recording.
_FEWEST_POINTS = 3
#: The default delay is this share of the median template's length.
_DELAY_SHARE = 0.25
#: Scores of directions are calibrated for these values alone.
_FIXED_FOR_DIRECTIONS: dict[str, Any] = {
    "p": 2,
    "max_shift": None,
    "max_scale": 1,
    "max_rotation": 0,
}


@fill_docstring
class TDTWSpotter(TDTWEstimator):
    """Find labelled events in a recording or a live stream, from templates of each.

    For gestures, skeletons and motion sensors, use ``compare="directions"``, which needs no
    tuning. For a signal with one coordinate, keep the default and call :meth:`tune`.

    Each template is sought as by :func:`tdtw_find`. For points and steps, the *score* of a match
    is its distance over the template's *spread*, the least sum of distances from its compared
    points to one point. So small and large templates share one threshold: 0 is a perfect match
    and, when points are compared, 1 is what a recording that stands still gets.

    Parameters
    ----------
    threshold : float, default=0.5
        The greatest score that is still an event. :meth:`tune` chooses it from examples.
    compare : {"points", "steps", "directions"}, default="points"
        "steps" compares the differences between successive points, which ignores place
        and slow drift. They are never shifted, whatever `max_shift` is.
        "directions" compares the direction of travel, and checks each match's shape. Its
        scores are scaled from the templates, so that 0.5 is a good threshold. It needs two
        coordinates or more, and the default `p`, `max_shift`, `max_scale` and `max_rotation`.
    n_points : int, default=None
        Resample each template to this many points, at least 3, by distance travelled, and
        the recording at that template's spacing. That ignores speed and pauses. A single
        step of over twice the template's length is then a gap. For directions, None means 33.
    overlap : int, default=0
        How many points of the recording at each end of an event a worse one may use
        again. Its middle is never used again.
    max_gap : int, default=0
        A run of up to this many missing points is bridged by a straight line, unless it is at
        an end of the recording. Positions stay those of the recording. `fit` bridges the
        templates likewise.
    $p
    $eps
    $max_shift
    $max_scale
    $max_rotation
    $n_dims
    $execution

    Attributes
    ----------
    labels_ : ndarray of shape (n_templates,)
        The label of each template.
    n_samples_fit_ : int
        The number of templates.
    $fitted

    See Also
    --------
    sktdtw.plotting.plot_events : Draw the result.

    Examples
    --------
    >>> from sktdtw import TDTWSpotter
    >>> spotter = TDTWSpotter(threshold=0.2).fit([[0, 2, 5, 0], [0, -3, -1, 0]], ["up", "down"])
    >>> recording = [7, 7, 9, 12, 7, 8, 8, 5, 7, 8, 8]
    >>> for event in spotter.find(recording):
    ...     print(event)
    Event(label='up', template=0, start=1, stop=5, score=0.0)
    Event(label='down', template=1, start=6, stop=10, score=0.0)
    >>> stream = spotter.stream(delay=2)
    >>> [len(stream.push([point])) for point in recording], len(stream.close())
    ([0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0], 1)
    """

    _NEW_PARAMS: ClassVar[NewParams] = {4: {"max_gap": 0}}

    threshold: float
    compare: str
    n_points: int | None
    overlap: int
    max_gap: int
    n_dims: int | None

    def __init__(
        self,
        threshold: float = 0.5,
        *,
        compare: str = "points",
        n_points: int | None = None,
        overlap: int = 0,
        max_gap: int = 0,
        p: float = 2,
        eps: float = 0.01,
        max_shift: ArrayLike | None = None,
        max_scale: float = 1.0,
        max_rotation: float = 0.0,
        n_dims: int | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self._store_params(locals())

    def fit(self, X: GivenCurves, y: ArrayLike | None = None) -> TDTWSpotter:
        """Keep the templates and their labels.

        Parameters
        ----------
        X : collection of curves
            The templates, each cut to just its event. A template of landmarks has the shape
            (frames, joints, 2 or 3).
        $collection
        y : array-like of shape (n_templates,), default=None
            Their labels. Several may share one. None labels each by its index.

        Returns
        -------
        self : TDTWSpotter
        """
        with self._fitting():
            if y is None:
                templates = self._read_training_curves(X)
                labels = np.arange(templates.n_curves)
            else:
                templates, labels = self._read_curves_and_targets(X, y, "labels")
            self._keep(templates)
            self.labels_ = labels.copy()
            rules = self._rules()  # which refuses a template that cannot be used
            curves = [templates.curve(k) for k in range(templates.n_curves)]
            ignores_place = rules.compare != "points" or rules.options.is_free
            doubt_templates(curves, labels.tolist(), self._layout().names, ignores_place)
        return self

    def find(self, recording: ArrayLike) -> list[Event]:
        """Find the events of a whole recording.

        The best match of any template is taken first, then the best that does not overlap
        it, and so on up to the threshold. Each score is within ``1 + eps`` of the best left.

        Parameters
        ----------
        recording : array-like of shape (m, n_dims), (m,) or (m, joints, 2 or 3)
            Up to 50 million points. A point with a missing value is a gap, which no event
            includes or crosses.

        Returns
        -------
        events : list of Event
            In order of time.
        """
        rules = self._rules()
        points = check_recording(recording, "The recording", self._layout())
        points = prepare_recording(points, "The recording", rules)
        matches, may_have_missed = spot(points, rules, self.n_jobs, self.verbose)
        if not matches:
            doubt_recording(points, [template.curve for template in rules.templates])
        warn_of_uncertified(matches, may_have_missed, rules)
        return as_events(matches, self.labels_)

    def score(self, recordings: Iterable[ArrayLike], events: Iterable[Any]) -> float:
        """Return the F1 of the events that :meth:`find` gives, against the true ones.

        A found event is right if it overlaps a true event of its label by over a quarter of
        the points that the two cover together. Each true event counts for one found event.

        Parameters
        ----------
        recordings : list of array-like
            Recordings, as :meth:`find` takes them.
        events : list of list of tuple
            For each recording, its true events as rows ``(label, start, stop)``, or as a
            frame with those columns.

        Returns
        -------
        f1 : float
            Over all recordings together. It is 1 if nothing is true and nothing is found.
        """
        rules = self._rules()
        checked, truths = check_labelled(recordings, events, self._layout())
        doubt_labels([row[0] for truth in truths for row in truth], self.labels_.tolist())
        return f1_score(self._judge(checked, truths, rules), n_true=sum(map(len, truths)))

    def tune(self, recordings: Iterable[ArrayLike], events: Iterable[Any]) -> TDTWSpotter:
        """Set `threshold` to the value with the best :meth:`score`, from one search.

        It lies midway between the scores of the last event to keep and the first to drop.

        Parameters
        ----------
        recordings : list of array-like
            Recordings, as :meth:`find` takes them.
        events : list of list of tuple
            Their true events, as :meth:`score` takes them. They must be complete.

        Returns
        -------
        self : TDTWSpotter
        """
        rules = self._rules()._replace(threshold=math.inf)
        checked, truths = check_labelled(recordings, events, self._layout())
        labels = self.labels_.tolist()
        true_labels = [row[0] for truth in truths for row in truth]
        if set(true_labels).isdisjoint(labels):
            raise ValueError(
                "There is nothing to tune on: no true event has the label of a template, such as "
                f"{labels[0]!r}."
            )
        doubt_labels(true_labels, labels)
        verdicts = self._judge(checked, truths, rules)
        if not any(verdict.is_right for verdict in verdicts):
            raise ValueError(
                "No threshold finds any of the true events. Check that their start and stop count "
                "points of the recording, and that templates and recording have the same pace, or "
                "set n_points."
            )
        threshold = best_threshold(verdicts, n_true=len(true_labels))
        if threshold >= rules.score_of_rest():
            warn(
                f"The best threshold, {threshold:.3g}, lets rest in: standing still scores "
                f"{rules.score_of_rest():.3g}. Check that templates and recordings are in the same "
                "units, and that the recordings hold some rest.",
                UserWarning,
            )
        self.threshold = threshold
        return self

    def stream(self, delay: int | None = None) -> Stream:
        """Start a stream, whose ``push(points)`` returns events as they become final.

        One spotter serves any number of streams, and later changes to it reach none of
        them. A stream works on the calling thread, whatever `n_jobs` is.

        Parameters
        ----------
        delay : int, default=None
            An event is final once this many more points have come, with no better match
            overlapping it. None is a quarter of the median template's length, as recorded.

        Returns
        -------
        stream : Stream
        """
        self._check_fitted()
        if delay is None:
            delay = int(_DELAY_SHARE * np.median(self._kept.lengths))
        return Stream(self, delay)

    def _judge(
        self, recordings: list[np.ndarray], truths: list[list[Any]], rules: Rules
    ) -> list[Verdict]:
        prepared = [
            prepare_recording(recording, f"Recording {i}", rules)
            for i, recording in enumerate(recordings)
        ]
        all_matches: list[Match] = []
        may_have_missed = False
        verdicts = []
        for recording, truth in zip(prepared, truths, strict=True):
            matches, has_doubt = spot(recording, rules, self.n_jobs, self.verbose)
            all_matches += matches
            may_have_missed |= has_doubt
            verdicts += judge(as_events(matches, self.labels_), truth)
        warn_of_uncertified(all_matches, may_have_missed, rules)
        return verdicts

    def _read_curves(self, X: GivenCurves, **how: Any) -> Curves:
        X, frame_shape = flatten_collection(X, "X")
        has_gaps = self.max_gap > 0
        curves = super()._read_curves(X, frame_shape=frame_shape, allow_missing=has_gaps, **how)
        for k in range(curves.n_curves):
            curve = curves.curve(k)
            curve[:] = bridge_gaps(curve, self.max_gap)
            is_missing = np.isnan(curve).any(axis=1)
            if is_missing.any():
                raise ValueError(
                    f"Template {k} has a gap at point {is_missing.argmax()} that is at an end, or "
                    f"longer than max_gap={self.max_gap}. Leave out its missing points."
                )
        return curves

    def _check_params(self) -> Options:
        options = replace(super()._check_params(), match="part")
        check_real(self.threshold, "threshold", 0, allow_inf=True)
        check_integer(self.overlap, "overlap", 0)
        check_integer(self.max_gap, "max_gap", 0)
        if self.n_points is not None:
            check_integer(self.n_points, "n_points", _FEWEST_POINTS, "None or ")
            check_query_length(options, self.n_points)
        if check_choice(self.compare, "compare", ("points", "steps", "directions")) == "points":
            return options
        if self.compare == "directions":
            for name, default in _FIXED_FOR_DIRECTIONS.items():
                if not np.array_equal(getattr(self, name), default):
                    raise ValueError(
                        f"compare='directions' takes only {name}={default}; got "
                        f"{getattr(self, name)!r}. Leave it out, or compare points or steps."
                    )
        return replace(options, max_shift=0.0)

    def _rules(self) -> Rules:
        """Prepare the templates under the parameters as they are now."""
        self._check_fitted()
        options = self._check_params()
        check_dims(options, self.n_dims_)
        kept = self._kept
        curves = [kept.curve(k) for k in range(kept.n_curves)]
        n_points = self.n_points
        smoothing = 0
        tolerance = None
        if self.compare == "directions":
            if self.n_dims_ == 1:
                raise ValueError(
                    "compare='directions' needs two coordinates or more, but the templates have "
                    "one. Use compare='points'."
                )
            n_points = n_points or SHAPE_POINTS
            smoothing, tolerance = calibrate(curves)
        if n_points is None:
            check_query_length(options, int(kept.lengths.max()))

        templates = []
        for k, curve in enumerate(curves):
            template = prepare_template(smooth(curve, smoothing), n_points, self.compare, options.p)
            if template.spread == 0:
                raise ValueError(_explain_no_spread(k, curve, self.compare))
            templates.append(template)
        return Rules(
            templates,
            self.compare,
            options,
            float(self.threshold),
            int(self.overlap),
            int(self.max_gap),
            smoothing,
            tolerance,
        )

    def _layout(self) -> Layout:
        names = getattr(self, "coordinate_names_in_", None)
        return Layout(self.n_dims_, names, check_n_dims(self.n_dims))


def _explain_no_spread(index: int, curve: np.ndarray, compare: str) -> str:
    if len(curve) == 1:
        cause = "it is a single point. If X is one template, pass [X]"
    elif compare == "steps" and (curve != curve[0]).any():
        cause = (
            "all its steps are the same, as on a straight line. Use compare='points' or "
            "'directions'"
        )
    else:
        cause = "it stands still. Leave it out"
    return f"Template {index} has no spread to measure a score by: {cause}."
