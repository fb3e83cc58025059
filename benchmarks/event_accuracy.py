"""Accuracy of finding events from one template: walking steps, heartbeats and mouse gestures.

Prints a Markdown table for docs/accuracy.md, which also describes the data folder.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks.accuracy import scores
from benchmarks.common import data_folder, print_table, unpack
from benchmarks.rivals import NINE_LENGTHS, spot_by_plain_dtw, spot_by_windows
from sktdtw import tdtw_find
from sktdtw.preprocessing import CurveDirections, CurveResampler

# These three only keep the run short.
WALK_STRIDE = 3  # every third walk
SAMPLE_STRIDE = 2  # every second sample of it, which leaves 50 Hz
ECG_SECONDS = 100  # from the beginning of each electrocardiogram

N_DRAWS = 3  # of a template, for each recording and class
N_DRAWS_OF_ANOTHERS_BEAT = 12  # with three, other draws move a figure by five points
FEWEST_EVENTS = 5  # of a class in a recording; with fewer, finding the template itself is too much
TEMPLATE_STEPS = 32  # of a mouse gesture

# The share of their union that a match and an event must exceed.
MIN_OVERLAP = 0.5
MIN_GESTURE_OVERLAP = 0.4


class Search(NamedTuple):
    """A template, a series, and the (start, stop) of each event that should be found there."""

    template: np.ndarray
    series: np.ndarray
    events: np.ndarray
    min_overlap: float = MIN_OVERLAP

    def hits(self, spot):
        """Return which events are found by as many matches as there are events."""
        spans = spot(self.template, self.series, len(self.events))
        return [
            any(overlap(event, span) > self.min_overlap for span in spans) for event in self.events
        ]


def overlap(first, second):
    """The share of their union that two (start, stop) have in common."""
    starts, stops = zip(first, second, strict=True)
    return max(min(stops) - max(starts), 0) / (max(stops) - min(starts))


def spot_by_match(template, series, count, **options):
    """Return the (start, stop) of the `count` best matches."""
    matches = tdtw_find(template, series, n_matches=count, **options)
    return [(match.start, match.stop) for match in matches]


def spot_by_differences(template, series, count):
    spans = spot_by_plain_dtw(np.diff(template, axis=0), np.diff(series, axis=0), count)
    return [(start, stop + 1) for start, stop in spans]  # n differences join n + 1 points


def spot_by_directions(template, series, count):
    template, series = CurveDirections(keep_points=False).transform([template, series])
    return spot_by_plain_dtw(template, series, count)


SPOTTERS = {
    "Shift": spot_by_match,
    "Shift and scale to 2": partial(spot_by_match, max_scale=2),
    "Plain DTW": spot_by_plain_dtw,
    "Differences": spot_by_differences,
    "Directions": spot_by_directions,
    "Z-normalised windows": partial(spot_by_windows, rungs=[0]),
    "The same, of nine lengths": partial(spot_by_windows, rungs=NINE_LENGTHS),
}


def labelled_recordings(file):
    """Return each recording, with a dictionary from a class to the (start, stop) of its events."""
    recordings = [(series, {}) for series in unpack(file)]
    for recording, start, stop, label in file["events"]:
        _, events = recordings[recording]
        events.setdefault(label, []).append((start, stop))
    return recordings


def drawn_searches(recordings, own, n_draws):
    """Yield searches for a random event, of the same recording if `own` and else of another."""
    rng = np.random.default_rng(0)
    classes = [
        (label, series, np.array(spans))
        for series, events in recordings
        for label, spans in events.items()
        if len(spans) >= FEWEST_EVENTS
    ]
    for label, series, events in classes:
        sources = [
            (source, spans)
            for source_label, source, spans in classes
            if source_label == label and (source is series) == own
        ]
        if not sources:
            continue  # nobody else has this class
        for _ in range(n_draws):
            source, spans = sources[rng.integers(len(sources))]
            start, stop = rng.choice(spans)
            yield Search(source[start:stop], series, events)


def step_searches(file, own):
    recordings = []
    for series, events in labelled_recordings(file)[::WALK_STRIDE]:
        thinned = {label: np.array(spans) // SAMPLE_STRIDE for label, spans in events.items()}
        recordings.append((series[::SAMPLE_STRIDE].copy(), thinned))
    return drawn_searches(recordings, own, N_DRAWS)


def beat_searches(file, own):
    end = round(ECG_SECONDS * float(file["rate"]))
    recordings = []
    for series, events in labelled_recordings(file):
        early = {
            label: [(start, stop) for start, stop in spans if stop <= end]
            for label, spans in events.items()
        }
        recordings.append((series[:end], early))
    return drawn_searches(recordings, own, N_DRAWS if own else N_DRAWS_OF_ANOTHERS_BEAT)


def step_lengths(curve):
    return np.linalg.norm(np.diff(curve, axis=0), axis=1)


def gesture_searches(file):
    """Yield a search for each person's first template of each class, in their recording."""
    templates = unpack(file, "template_")
    labels = file["template_labels"]
    people = file["template_groups"]
    for (recording, events), person in zip(labelled_recordings(file), file["groups"], strict=True):
        travelled = np.append(0, step_lengths(recording).cumsum())
        for label, spans in events.items():
            template = templates[np.flatnonzero((people == person) & (labels == label))[0]]
            spacing = step_lengths(template).sum() / TEMPLATE_STEPS
            template, series = CurveResampler(spacing=spacing).transform([template, recording])
            first_and_last = np.array(spans) - [0, 1]
            resampled = travelled[first_and_last] / spacing + [0, 1]
            yield Search(template, series, resampled, MIN_GESTURE_OVERLAP)


# The title of each column, its file, and what makes its searches.
JOBS = [
    ("Steps, own", "gait_steps", partial(step_searches, own=True)),
    ("Steps, another's", "gait_steps", partial(step_searches, own=False)),
    ("Beats, own", "mitbih", partial(beat_searches, own=True)),
    ("Beats, another's", "mitbih", partial(beat_searches, own=False)),
    ("Mouse gestures", "mouse_streams", gesture_searches),
]


def main():
    folder = data_folder(__doc__) / "partial"
    print("\n### Steps, heartbeats and gestures")
    columns = {}
    for title, name, make_searches in JOBS:
        path = folder / f"{name}.npz"
        if not path.exists():
            print(f'\n"{title}" is left out, as there is no {path}.')
            continue
        with np.load(path) as file:
            searches = list(make_searches(file))
        hits = [
            np.concatenate([search.hits(spot) for search in searches]) for spot in SPOTTERS.values()
        ]
        columns[title] = [*scores(*hits, digits=3), len(searches)]
    if columns:
        rows = zip([*SPOTTERS, "Searches"], *columns.values(), strict=True)
        print_table(["Method", *columns], rows)


if __name__ == "__main__":
    main()
