"""The F1 of a spotter on mouse gestures, walking steps and heartbeats, whole and live.

Prints a Markdown table for docs/accuracy.md, which also describes the data folder.
"""

from typing import NamedTuple

import numpy as np

from benchmarks.common import data_folder, print_table, unpack
from sktdtw import TDTWSpotter
from sktdtw._event import best_threshold, f1_score, judge

COMPARED = {"Points": {}, "Points, `max_scale=2`": {"max_scale": 2}, "Steps": {"compare": "steps"}}
EVERY_WALK = 6  # only so many walks apart are used
BEAT_SECONDS = 100  # of each electrocardiogram


class Case(NamedTuple):
    """One recording, with templates from the same person that are no part of it."""

    templates: list
    labels: list
    recording: np.ndarray
    truth: list


def events_of(file, k):
    """The rows (label, start, stop) of recording k, in order."""
    events = file["events"]
    return events[events[:, 0] == k][:, [3, 1, 2]]


def mouse_cases(file):
    """Each person's first template of each class."""
    templates = unpack(file, "template_")
    for k, (recording, person) in enumerate(zip(unpack(file), file["groups"], strict=True)):
        (own,) = np.nonzero(file["template_groups"] == person)
        labels, firsts = np.unique(file["template_labels"][own], return_index=True)
        truth = events_of(file, k).tolist()
        yield Case([templates[i] for i in own[firsts]], labels.tolist(), recording, truth)


def walk_cases(file):
    """The second step of a walk is the template for the rest of it, at half the rate."""
    for k, walk in list(enumerate(unpack(file)))[::EVERY_WALK]:
        walk = walk[::2]
        steps = events_of(file, k) // 2
        _, start, stop = steps[1]
        truth = (steps[2:] - [0, stop, stop]).tolist()
        yield Case([walk[start:stop]], [steps[1, 0]], walk[stop:], truth)


def beat_cases(file):
    """The templates are the first beat of each class after the part that is searched."""
    end = round(BEAT_SECONDS * float(file["rate"]))
    for k, series in enumerate(unpack(file)):
        beats = events_of(file, k)
        later = beats[beats[:, 1] >= end]
        labels, firsts = np.unique(later[:, 0], return_index=True)
        templates = [series[start:stop] for _, start, stop in later[firsts]]
        yield Case(templates, labels.tolist(), series[:end], beats[beats[:, 2] <= end].tolist())


def whole(spotter, recording):
    return spotter.find(recording)


def live(spotter, recording, delay=None):
    stream = spotter.stream(delay)
    return stream.push(recording) + stream.close()


def patient(spotter, recording):
    return live(spotter, recording, 2 * spotter.stream().delay)


def judged(cases, spot, **params):
    """The verdicts behind `tune` and `score`, pooled over cases, and the number of true events."""
    verdicts = []
    for case in cases:
        spotter = TDTWSpotter(**params).fit(case.templates, case.labels)
        events = spot(spotter, case.recording)
        verdicts += judge(events, case.truth)
    return verdicts, sum(len(case.truth) for case in cases)


def rows(title, cases, **shared):
    """The threshold is the best on the first half of the cases, and the F1 is on the others."""
    half = len(cases) // 2
    tuning = cases[:half]
    testing = cases[half:]
    delays = [TDTWSpotter().fit(case.templates).stream().delay for case in testing]
    delay = " to ".join(map(str, sorted({min(delays), max(delays)})))
    head = title, delay
    for name, own in COMPARED.items():
        params = shared | own
        threshold = best_threshold(*judged(tuning, whole, threshold=np.inf, **params))
        f1 = [
            f1_score(*judged(testing, way, threshold=threshold, **params))
            for way in (whole, live, patient)
        ]
        yield *head, name, f"{threshold:.2f}", *(f"{value:.3f}" for value in f1)
        head = "", ""


# The title of each group of rows, its file, what reads its cases, and the spotter's parameters.
JOBS = [
    ("Mouse gestures", "mouse_streams", mouse_cases, {"n_points": 32}),
    ("Walks", "gait_steps", walk_cases, {}),
    ("Heartbeats", "mitbih", beat_cases, {}),
]


def main():
    folder = data_folder(__doc__) / "partial"
    print("\n### Spotting events")
    table = []
    for title, name, read_cases, params in JOBS:
        path = folder / f"{name}.npz"
        if not path.exists():
            print(f'\n"{title}" is left out, as there is no {path}.')
            continue
        with np.load(path) as file:
            cases = list(read_cases(file))
        table += rows(title, cases, **params)
    header = ["Recordings", "Delay", "Compared", "Threshold", "`find`", "Live", "Twice the delay"]
    print_table(header, table)


if __name__ == "__main__":
    main()
