"""Small copies of a pair whose detail is swamped by far points, such as fill values.

A close-up stands for the pair at the translations near one *anchor*, and for costs up to a
*ceiling*. It is the pair laid together at the anchor, with every wide gap among the values of a
coordinate made narrow. A cell within a group of values keeps its cost, and a cell across a gap
stays over the ceiling. "Far points" in docs/default-solver.md has the proof.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..dtw.pair import ROUNDING, count_steps, divisor_of, segment_starts
from ..dtw.results import DISTANCE, LOWER_BOUND, NOISE, TRANSLATION
from ..options import Options
from .exact import Exact, exact_difference, subtract

# Lengths, in ceilings. They are powers of two, as a ceiling is, so that integers stay exact.
#: An anchor serves the starts within 1 of its own, and their translations lie within 1 of them.
_RADIUS = 2
#: A limit can put the box of translations 3 radii from the anchor. That leaves 2 across a gap.
_GAP = 8
#: Making a close-up moves a cell's difference by fewer roundings of the close-up's size.
_ROUNDINGS = 16

#: From a point to its coordinates along the diagonals, and back.
_TO_DIAGONALS = np.array([[0.5, 0.5], [0.5, -0.5]])
_FROM_DIAGONALS = np.array([[1.0, 1.0], [1.0, -1.0]])


class CloseUp(NamedTuple):
    """Two curves, to be solved under the options of `closeup_options`."""

    a: np.ndarray
    b: np.ndarray
    origin: Exact  # the caller's translation for which one of 0 stands
    anchor: np.ndarray  # as a translation of the close-up
    error: float  # rounding has moved the cost of a cell by no more

    def restore(self, row: np.ndarray, options: Options) -> np.ndarray:
        """Turn a row of results for the close-up into one for the pair, under its own options."""
        n = len(self.a)
        m = len(self.b)
        error = self.error * count_steps(n, m, options)
        restored = row.copy()
        restored[LOWER_BOUND] = max(row[LOWER_BOUND] - error, 0.0)
        restored[NOISE] += error
        restored[[DISTANCE, LOWER_BOUND, NOISE]] /= divisor_of(n, m, options)

        shift = row[TRANSLATION:]
        if _is_on_diagonals(options, len(shift)):
            shift = shift @ _FROM_DIAGONALS
        translation = self.origin.rounded + (self.origin.lost + shift)
        limits = np.array(options.limits(len(shift)))
        restored[TRANSLATION:] = np.clip(translation, -limits, limits) + 0.0  # never -0
        return restored


def closeup_options(options: Options, dims: int, ceiling: float) -> Options:
    """The options for the close-ups of a pair. Half of eps is left for the rounding."""
    limits = np.array(options.limits(dims))
    confined = np.minimum(limits, _RADIUS * ceiling)
    # The first cell keeps a path near the anchor, unless the path may start anywhere. Where it
    # does, a free coordinate stays free, since not every method takes a limit.
    if options.match != "segment":
        confined[limits == np.inf] = np.inf
    return replace(
        options,
        p=1.0 if _is_on_diagonals(options, dims) else options.p,
        eps=options.eps / 2,
        max_shift=tuple(confined.tolist()),
        normalize=False,
    )


def closeups(a: np.ndarray, b: np.ndarray, options: Options, ceiling: float) -> Iterator[CloseUp]:
    """Close-ups that between them hold every match of a cost up to the ceiling."""
    starts = b[: segment_starts(len(a))] if options.match == "segment" else b[:1]
    limits = np.array(options.limits(a.shape[1]))
    past_limits = _past_limits(exact_difference(a[0], starts), limits)
    starts = starts[(past_limits <= ceiling).all(axis=1)]
    while len(starts):
        yield closeup_at(a, b, a[0], starts[0], options, ceiling)
        is_served = (np.abs(starts - starts[0]) <= ceiling).all(axis=1)
        starts = starts[~is_served]


def closeup_at(
    a: np.ndarray,
    b: np.ndarray,
    on_a: np.ndarray,
    on_b: np.ndarray,
    options: Options,
    ceiling: float,
) -> CloseUp:
    """The close-up whose anchor is the translation that takes the point `on_b` to `on_a`."""
    from_a = exact_difference(a, on_a)
    from_b = exact_difference(b, on_b)
    together = Exact(
        rounded=np.concatenate([from_a.rounded, from_b.rounded]),
        lost=np.concatenate([from_a.lost, from_b.lost]),
    )
    points = narrow_gaps(together, _GAP * ceiling)
    radius = _RADIUS * ceiling
    error = _ROUNDINGS * ROUNDING * float((points.max(axis=0) + 3 * radius).sum())

    limits = np.array(options.limits(a.shape[1]))
    centre, origin = _centre_box(exact_difference(on_a, on_b), limits, radius)
    # Each curve moves half of the way, so that their order changes no bit.
    close_a = points[: len(a)] - centre / 2
    close_b = points[len(a) :] + centre / 2
    if _is_on_diagonals(options, a.shape[1]):
        close_a = close_a @ _TO_DIAGONALS
        close_b = close_b @ _TO_DIAGONALS
    return CloseUp(close_a, close_b, origin, -centre, error)


def _is_on_diagonals(options: Options, dims: int) -> bool:
    """Whether a close-up is put on the diagonals here. Its limit keeps the solver from that."""
    return options.match == "segment" and options.uses_diagonals(dims)


def narrow_gaps(values: Exact, gap: float) -> np.ndarray:
    """Along each coordinate, start at 0 and narrow every wider gap between the values to `gap`."""
    points = np.empty_like(values.rounded)
    for k in range(points.shape[1]):
        order = np.lexsort((values.lost[:, k], values.rounded[:, k]))
        rounded = values.rounded[order, k]
        lost = values.lost[order, k]
        gaps = subtract(Exact(rounded[1:], lost[1:]), Exact(rounded[:-1], lost[:-1]))
        opens_group = np.append(True, gaps > gap)
        firsts = np.flatnonzero(opens_group)
        groups = opens_group.cumsum() - 1

        # Measured from the first of their group, values keep their differences to a few roundings.
        own_first = firsts[groups]
        in_group = subtract(Exact(rounded, lost), Exact(rounded[own_first], lost[own_first]))
        widths = in_group[firsts[1:] - 1]
        bases = np.append(0.0, np.cumsum(widths + gap))
        points[order, k] = bases[groups] + in_group
    return points


def _centre_box(anchor: Exact, limits: np.ndarray, radius: float) -> tuple[np.ndarray, Exact]:
    """The centre of the box of translations: measured from the anchor, and in the caller's terms.

    The box is as near to the anchor as the limits let it be. So it holds every allowed
    translation within the radius of the anchor, and none that is not allowed.
    """
    half_side = np.minimum(limits, radius)
    side = np.sign(anchor.rounded)
    push = np.maximum(_past_limits(anchor, limits) + half_side, 0.0)
    is_pushed = push > 0
    limit_met = side * np.where(is_pushed, limits, 0.0)
    origin = Exact(
        np.where(is_pushed, limit_met, anchor.rounded),
        np.where(is_pushed, -side * half_side, anchor.lost),
    )
    return -side * push, origin


def _past_limits(translation: Exact, limits: np.ndarray) -> np.ndarray:
    """By how much each coordinate exceeds its limit."""
    side = np.sign(translation.rounded)
    return (np.abs(translation.rounded) - limits) + side * translation.lost
