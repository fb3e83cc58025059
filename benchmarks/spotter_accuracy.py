"""The F1 of a spotter on gestures, walking steps and heartbeats, whole and live.

Prints Markdown tables for docs/accuracy.md, which also describes the data folder. It fails if
directions, with no tuning, score less than the manual promises.
"""

import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from benchmarks.common import data_folder, print_table, unpack
from sktdtw import TDTWSpotter, score_events
from sktdtw._event import best_threshold, f1_score, judge

COMPARED = {"Points": {}, "Points, `max_scale=2`": {"max_scale": 2}, "Steps": {"compare": "steps"}}
EVERY_WALK = 6  # only so many walks apart are used
BEAT_SECONDS = 100  # of each electrocardiogram
LOST, MAX_GAP = 0.03, 3  # the share of frames that a poor tracker loses, and the remedy
LIVE_MARGIN, LOST_MARGIN = 0.03, 0.04  # by how much a stream may fall short of `find`
BETWEEN = 15  # frames from one gesture to the next in an assembled recording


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


def gesture_cases(file, firsts_only=False):
    """Each recording with the templates of its group. One of group -1 meets those of each group."""
    templates, labels, groups = (
        unpack(file, "template_"),
        file["template_labels"],
        file["template_groups"],
    )
    for k, (recording, own_group) in enumerate(zip(unpack(file), file["groups"], strict=True)):
        for group in np.unique(groups) if own_group == -1 else [own_group]:
            (own,) = np.nonzero(groups == group)
            if firsts_only:
                own = own[np.unique(labels[own], return_index=True)[1]]
            truth = events_of(file, k).tolist()
            yield Case([templates[i] for i in own], labels[own].tolist(), recording, truth)


mouse_cases = partial(gesture_cases, firsts_only=True)


def assemble(curves, labels):
    """A recording of these curves, shuffled and joined by straight moves, and its true events."""
    parts, truth = [], []
    for k in np.random.default_rng(0).permutation(len(curves)):
        if parts:
            parts.append(np.linspace(parts[-1][-1], curves[k][0], BETWEEN + 2)[1:-1])
        start = sum(map(len, parts))
        parts.append(curves[k])
        truth.append((labels[k], start, start + len(curves[k])))
    return np.concatenate(parts), truth


def skeleton_cases(file):
    """Each person's first example of each class, and a recording assembled from the second ones."""
    curves = [curve.reshape(len(curve), -1, 3) for curve in unpack(file)]
    for person in np.unique(file["groups"]):
        (own,) = np.nonzero(file["groups"] == person)
        firsts = own[np.unique(file["labels"][own], return_index=True)[1]]
        templates, others = (
            ([curves[i] for i in part], file["labels"][part].tolist())
            for part in (firsts, np.setdiff1d(own, firsts))
        )
        yield Case(*templates, *assemble(*others))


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


def lossy(spotter, recording):
    recording = recording.copy()
    recording[np.random.default_rng(0).random(len(recording)) < LOST] = np.nan
    return live(spotter.set_params(max_gap=MAX_GAP), recording)


def mean_f1(cases, spot, **params):
    spotters = (TDTWSpotter(**params).fit(case.templates, case.labels) for case in cases)
    pairs = zip(spotters, cases, strict=True)
    return np.mean([score_events(spot(s, case.recording), case.truth).f1 for s, case in pairs])


def untuned_row(cases):
    """The F1 of the default, and of directions: whole, live, and live with lost frames."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the default, in many coordinates
        default = mean_f1(cases, whole)
    return default, *(mean_f1(cases, way, compare="directions") for way in (whole, live, lossy))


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


# The title of each row, its file, what reads its cases, and the least F1 of directions, if any.
UNTUNED = [
    ("Mouse gestures", "partial/mouse_streams", mouse_cases, 0.88),
    ("Arm gestures", "partial/arm_streams", gesture_cases, 0.92),
    ("Fingertip gestures", "partial/fingertip_streams", gesture_cases, 0.66),
    ("Skeletons, assembled", "more/kinect", skeleton_cases, None),
]
# The same for each group of rows, with the spotter's parameters in place of that F1.
TUNED = [
    ("Mouse gestures", "partial/mouse_streams", mouse_cases, {"n_points": 32}),
    ("Walks", "partial/gait_steps", walk_cases, {}),
    ("Heartbeats", "partial/mitbih", beat_cases, {}),
]


def present(folder, jobs):
    """The title, the cases and the last field of each job whose file is there."""
    for title, name, read_cases, last in jobs:
        path = folder / f"{name}.npz"
        if not path.exists():
            print(f'\n"{title}" is left out, as there is no {path}.')
            continue
        with np.load(path) as file:
            yield title, list(read_cases(file)), last


def main():
    folder = data_folder(__doc__)
    print("\n### Spotting with templates alone")
    table, short = [], []
    for title, cases, least in present(folder, UNTUNED):
        _, found, streamed, with_losses = f1 = untuned_row(cases)
        table.append([title, *(f"{value:.3f}" for value in f1)])
        keeps_up = streamed >= found - LIVE_MARGIN and with_losses >= found - LOST_MARGIN
        if least is not None and (found < least or not keeps_up):
            short.append(title)
    print_table(["Recordings", "Default", "Directions", "Live", "Live, 3% lost"], table)

    print("\n### Spotting with a tuned threshold")
    table = []
    for title, cases, params in present(folder, TUNED):
        table += rows(title, cases, **params)
    header = ["Recordings", "Delay", "Compared", "Threshold", "`find`", "Live", "Twice the delay"]
    print_table(header, table)
    if short:
        raise SystemExit(f"Directions score less than promised on: {', '.join(short)}.")


if __name__ == "__main__":
    main()
