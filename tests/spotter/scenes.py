"""Generated templates, and recordings that hold them."""

import numpy as np

from sktdtw import TDTWSpotter

LABELS = ["loop", "zigzag", "hook"]
_T = np.linspace(0, 1, 24)
TEMPLATES = [
    5 * np.c_[np.sin(2 * np.pi * _T), 1 - np.cos(2 * np.pi * _T)],
    np.c_[9 * _T, 4 * np.sin(4 * np.pi * _T)],
    12 * np.c_[np.sin(4 * _T) * _T, -_T][::2],
]
#: Parameters that cover each kind of track.
KINDS = [
    {},
    {"compare": "steps"},
    {"n_points": 16},
    {"n_points": 16, "compare": "steps"},
]


def fitted(threshold=0.3, **params):
    return TDTWSpotter(threshold, **params).fit(TEMPLATES, LABELS)


def scene(seed, n_events=5, noise=0.02, between=40, gaps=0):
    """A drifting recording with a template every so often, and the true rows."""
    rng = np.random.default_rng(seed)
    steps, truth = [np.zeros((1, 2))], []
    for k in rng.integers(len(TEMPLATES), size=n_events):
        steps.append(np.tile((-0.3, 0.1), (between + rng.integers(8), 1)))
        start = sum(map(len, steps)) - 1
        steps.append(np.diff(TEMPLATES[k], axis=0))
        truth.append((LABELS[k], start, start + len(TEMPLATES[k])))
    steps.append(np.tile((-0.3, 0.1), (between, 1)))
    recording = np.concatenate(steps).cumsum(axis=0) + 100
    recording += rng.normal(0, noise, recording.shape)
    recording[rng.integers(len(recording), size=gaps), 0] = np.nan
    return recording, truth


def rows(events):
    return [(event.label, event.start, event.stop) for event in events]


def run(stream, pushes):
    return [event for points in pushes for event in stream.push(points)] + stream.close()
