"""Templates as they are compared, and the rules of a spotter."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..averages.medians import Clouds, find_medians
from ..options import Options
from .tracks import Spacing, spacing_for, whole_track

#: The descent to a median ends when a step gains no more than this share.
_TOLERANCE = 1e-12
#: Compared points count as equal within this share of the template's largest coordinate, which
#: is a few roundings. Steps also do within this share of their own, as resampling sums many.
_ROUNDING_OF_POINTS = 1e-15
_ROUNDING_OF_STEPS = 1e-9
#: A radius is widened by this share, so that rounding cannot lose a score on the threshold.
_SPARE = 1e-12


class Template(NamedTuple):
    query: np.ndarray  # its compared points
    spread: float  # 0 if it has none but for rounding
    spacing: Spacing | None


class Rules(NamedTuple):
    """All that the events of a recording depend on."""

    templates: list[Template]
    compares_steps: bool
    options: Options
    threshold: float
    overlap: int
    max_gap: int

    def radius(self, template: int) -> float:
        """The distance up to which a match of this template may be an event."""
        return self.threshold * self.templates[template].spread * (1 + _SPARE)


def prepare_templates(
    curves: Sequence[np.ndarray], n_points: int | None, compares_steps: bool, p: float
) -> list[Template]:
    templates = []
    for curve in curves:
        spacing = None if n_points is None else spacing_for(curve, n_points)
        points = whole_track(curve, spacing, compares_steps).points
        query = points[~np.isnan(points).any(axis=1)]  # a resampled trail opens with a gap

        rounding = _ROUNDING_OF_POINTS * np.abs(curve).max()
        if compares_steps:
            rounding += _ROUNDING_OF_STEPS * np.abs(query).max(initial=0)
        is_lost = n_points is not None and spacing is None
        has_spread = not is_lost and np.abs(query - query[:1]).max(initial=0) > rounding
        templates.append(Template(query, _spread(query, p) if has_spread else 0.0, spacing))
    return templates


def _spread(points: np.ndarray, p: float) -> float:
    """The least sum of distances from these points to one point."""
    vectors = (points - points[0]).T
    cloud = Clouds(vectors, np.ones(len(points)), np.array([len(points)]))
    residuals = np.abs(vectors - find_medians(cloud, p, _TOLERANCE))
    # Each is measured in its largest coordinate, so that no power overflows or vanishes.
    units = residuals.max(axis=0, initial=np.finfo(float).tiny)
    return float((units * np.linalg.norm(residuals / units, p, axis=0)).sum())
