"""Running the searches of a spotter in a whole recording."""

from collections.abc import Sequence

import numpy as np

from sktdtw._algorithms.spotting.matches import Lookout, Match, take_matches
from sktdtw._algorithms.spotting.templates import Rules
from sktdtw._algorithms.spotting.tracks import Spacing, step_lengths, whole_track
from sktdtw._execution.series_search import Sought, open_searches
from sktdtw._execution.uncertified import warn_uncertified
from sktdtw._input.limits import MAX_SERIES_POINTS


def spot(recording: np.ndarray, rules: Rules, n_jobs: int | None, verbose: bool) -> list[Match]:
    """The events of a whole recording, in order of time."""
    # Templates share a track unless they are resampled.
    numbers: dict[Spacing | None, int] = {}
    sought = []
    for k, template in enumerate(rules.templates):
        number = numbers.setdefault(template.spacing, len(numbers))
        sought.append(Sought(number, rules.radius(k)))
    tracks = [whole_track(recording, spacing, rules.compares_steps) for spacing in numbers]

    queries = [template.query for template in rules.templates]
    series = [track.points for track in tracks]
    n_wanted = len(recording)  # each event takes a point at least
    with open_searches(queries, series, sought, rules.options, n_wanted, n_jobs, verbose) as found:
        lookouts = {k: Lookout(search, tracks[sought[k].series]) for k, search in enumerate(found)}
        return take_matches(rules, lookouts)


def refuse_long_tracks(recording: np.ndarray, name: str, rules: Rules) -> None:
    """Refuse a recording that resampling would make too long for a search."""
    if rules.templates[0].spacing is None:
        return
    lengths = step_lengths(recording)
    for k, (_, _, spacing) in enumerate(rules.templates):
        assert spacing is not None
        n_points = lengths.sum(where=lengths <= spacing.longest_step) / spacing.distance
        if n_points > MAX_SERIES_POINTS:
            raise ValueError(
                f"{name} would have {n_points:,.0f} points at the spacing of template {k}; the "
                f"limit is {MAX_SERIES_POINTS:,}. Check that both are in the same units, lower "
                "n_points, or push the recording into a stream."
            )


def warn_of_uncertified(matches: Sequence[Match], rules: Rules) -> None:
    n_uncertified = sum(not match.certified for match in matches)
    n_dims = rules.templates[0].query.shape[1]
    warn_uncertified(n_uncertified, len(matches), n_dims, rules.options, takes_budget=False)
