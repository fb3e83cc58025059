"""Running the searches of a spotter in a whole recording."""

from collections.abc import Sequence

import numpy as np

from sktdtw._algorithms.spotting.matches import Match, Rules, take_matches
from sktdtw._algorithms.spotting.signals import (
    Spacing,
    bridge_gaps,
    compare_whole,
    smooth,
    step_lengths,
)
from sktdtw._execution.dispatch import warn_missed, warn_uncertified
from sktdtw._execution.series_search import Sought, open_searches
from sktdtw._input.limits import MAX_SERIES_POINTS


def prepare_recording(recording: np.ndarray, name: str, rules: Rules) -> np.ndarray:
    """Bridge and smooth a recording, and refuse one that resampling would make too long."""
    recording = smooth(bridge_gaps(recording, rules.max_gap), rules.smoothing)
    if rules.templates[0].spacing is None:
        return recording
    lengths = step_lengths(recording)
    for k, template in enumerate(rules.templates):
        spacing = template.spacing
        assert spacing is not None
        n_points = lengths.sum(where=lengths <= spacing.longest_step) / spacing.distance
        if n_points > MAX_SERIES_POINTS:
            raise ValueError(
                f"{name} would have {n_points:,.0f} points at the spacing of template {k}; the "
                f"limit is {MAX_SERIES_POINTS:,}. Check that both are in the same units, lower "
                "n_points, or push the recording into a stream."
            )
    return recording


def spot(
    recording: np.ndarray, rules: Rules, n_jobs: int | None, verbose: bool
) -> tuple[list[Match], bool]:
    """The events of a prepared recording in order of time, and whether some may be missing."""
    # Templates share their series unless they are resampled.
    numbers: dict[Spacing | None, int] = {}
    sought = []
    for k, template in enumerate(rules.templates):
        number = numbers.setdefault(template.spacing, len(numbers))
        sought.append(Sought(number, rules.radius(k)))
    compared = [compare_whole(recording, spacing, rules.compare) for spacing in numbers]

    queries = [template.query for template in rules.templates]
    series = [each.points for each in compared]
    n_wanted = len(recording)  # each event takes a point at least
    with open_searches(queries, series, sought, rules.options, n_wanted, n_jobs, verbose) as opened:
        searches = {k: (search, compared[sought[k].series]) for k, search in enumerate(opened)}
        matches = take_matches(rules, searches, lambda start, stop: recording[start:stop])
    return list(filter(rules.is_event, matches)), any(search.may_have_missed for search in opened)


def warn_of_uncertified(matches: Sequence[Match], may_have_missed: bool, rules: Rules) -> bool:
    """Give one warning if the searches lack a proof, and tell whether they do."""
    n_uncertified = sum(not match.certified for match in matches)
    n_dims = rules.templates[0].query.shape[1]
    if may_have_missed:
        warn_missed(n_uncertified, n_dims, rules.options, takes_budget=False)
    else:
        warn_uncertified(n_uncertified, len(matches), n_dims, rules.options, takes_budget=False)
    return may_have_missed or n_uncertified > 0
