"""`compare="directions"`, whole and live, and landmarks."""

import pickle
from functools import cache

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from sktdtw import TDTWSpotter
from tests import oracles_for_events
from tests.oracles import walk
from tests.spotter.scenes import LABELS, TEMPLATES, fitted, rows, run, scene

ARCH = np.array([(0, 0), (0, 2), (2, 2), (2, 0)], float)


def directions(templates, labels=None, **params):
    return TDTWSpotter(compare="directions", **params).fit(templates, labels)


@cache
def random_case(seed):
    """Rough templates for an odd seed, and the oracle's matches of them."""
    rng = np.random.default_rng(seed)
    if seed % 2:
        templates = [walk(rng, 20), walk(rng, 34)]
        steps = np.concatenate([np.diff(templates[k], axis=0) for k in (0, 1, 1, 0, 0, 1)])
        recording = (steps + rng.normal(0, 0.6, steps.shape)).cumsum(axis=0)
    else:
        turns = (gaussian_filter1d(rng.normal(0, 1, n), 2).cumsum() for n in (20, 26, 200))
        *templates, recording = (np.c_[np.cos(t), np.sin(t)].cumsum(axis=0) for t in turns)
    matches, smoothing = oracles_for_events.direction_matches(templates, recording, 7)
    assert smoothing == seed % 2
    return templates, recording, matches, smoothing


@pytest.mark.parametrize("threshold", [0.66, np.inf])
@pytest.mark.parametrize("seed", range(4))
def test_events_are_those_of_trying_every_path(seed, threshold):
    templates, recording, matches, _ = random_case(seed)
    taken = []
    for _, start, stop, k, score, _ in matches:
        if all(stop <= other[0] or start >= other[1] for other in taken):
            taken.append((start, stop, k, score))
    expected = sorted(row for row in taken if row[3] <= threshold)
    found = directions(templates, threshold=threshold, n_points=7).find(recording)
    assert expected
    assert [(e.start, e.stop, e.template) for e in found] == [row[:3] for row in expected]
    assert [e.score for e in found] == pytest.approx([row[3] for row in expected])


@pytest.mark.parametrize("delay", [6, 15, 40])
@pytest.mark.parametrize("seed", range(4))
def test_a_stream_reports_what_searching_at_every_point_does(seed, delay):
    templates, recording, matches, smoothing = random_case(seed)
    expected = oracles_for_events.naive_stream(matches, len(recording) - smoothing, delay, 0.76)
    stream = directions(templates, threshold=0.76, n_points=7).stream(delay)
    found = [(e[1:4], stream.n_pushed - smoothing) for x in recording for e in stream.push([x])]
    assert expected
    assert found == expected


@pytest.mark.parametrize("size", [1e-200, 1, 1e200])
def test_the_default_threshold_finds_just_the_events_at_any_size(size):
    recording, truth = scene(0)
    spotter = directions([size * template for template in TEMPLATES], LABELS)
    for found in spotter.find(size * recording), run(spotter.stream(), [size * recording]):
        assert [event.label for event in found] == [label for label, _, _ in truth]
        assert np.abs(np.array([e[2:4] for e in found]) - [row[1:] for row in truth]).max() <= 6


@pytest.mark.parametrize("delay", [0, None, 70])
@pytest.mark.parametrize("noise", [0, 1.5], ids=["smooth", "rough"])
def test_cuts_and_pickling_change_nothing_with_smoothing_and_gaps(noise, delay):
    rng = np.random.default_rng(0)
    recording, _ = scene(0, between=5)
    *templates, recording = (x.repeat(2, axis=0) for x in (*TEMPLATES, recording))
    *templates, recording = (x + rng.normal(0, noise, x.shape) for x in (*templates, recording))
    recording[rng.random(len(recording)) < 0.1] = np.nan
    recording[100:106] = np.nan
    spotter = directions(templates, max_gap=3)
    assert spotter._rules().smoothing == (3 if noise else 0)
    expected = run(spotter.stream(delay), [recording])
    assert len(expected) >= 3

    stream = spotter.stream(delay)
    found = []
    for points in np.split(recording, np.sort(rng.integers(len(recording), size=40))):
        found += stream.push(points)
        stream = pickle.loads(pickle.dumps(stream))
    assert found + stream.close() == expected == run(spotter.stream(delay), recording[:, None])

    whole = spotter.find(recording)
    patient = run(spotter.stream(10**9), [recording])
    assert rows(patient) == rows(whole)
    assert [e.score for e in patient] == pytest.approx([e.score for e in whole])


@pytest.mark.parametrize("jitter", [0, 1e-9, 1e-4, 0.3, np.nan])
def test_memory_stays_flat_in_a_pause_and_the_event_goes_on_after_a_quiet_one(jitter):
    rng = np.random.default_rng(0)
    stream = fitted(0.5, compare="directions").stream(50)
    stream.push(TEMPLATES[0][:12])
    sizes = []
    for _ in range(8):
        stream.push(TEMPLATES[0][11] + jitter * rng.normal(size=(300, 2)))
        sizes.append(len(pickle.dumps(stream)))
    assert max(sizes[4:]) <= 1.1 * max(sizes[:4])
    if jitter <= 1e-4:
        assert rows(run(stream, [TEMPLATES[0][12:]])) == [("loop", 0, 2424)]


@pytest.mark.parametrize("jitter", [0, 0.01, 0.03, 0.05])
def test_rest_at_the_ends_of_a_template_costs_no_event(jitter):
    rng = np.random.default_rng(0)
    template = ARCH.repeat([10, 1, 1, 10], axis=0)
    recording = np.concatenate(
        [np.add(ARCH, (x, 0)).repeat([3, 1, 1, 3], axis=0) for x in (0, 2, 4, 6)]
    )
    template, recording = (x + rng.normal(0, jitter, x.shape) for x in (template, recording))
    spotter = directions([template])
    assert len(spotter.find(recording)) == len(run(spotter.stream(), [recording])) == 4


@pytest.mark.parametrize("noise", [0, 0.003])
@pytest.mark.parametrize("length", [0.7, 1, 1.6])
def test_a_straight_swipe_is_one_event(length, noise):
    right = np.linspace((0, 0), (1, 0), 20)
    swipe = length * right.repeat([15, *[1] * 18, 15], axis=0)
    recording = np.concatenate([swipe, swipe[::-1], swipe])
    recording += np.random.default_rng(0).normal(0, noise, recording.shape)
    spotter = directions([right, right[::-1]], ["right", "left"])
    for found in spotter.find(recording), run(spotter.stream(), [recording]):
        assert [event.label for event in found] == ["right", "left", "right"]


def test_a_threshold_only_filters_and_tune_finds_the_best():
    recording, truth = scene(1, noise=0.3, between=20)
    spotter = fitted(np.inf, compare="directions")
    every = spotter.find(recording)
    f1 = []
    for threshold in sorted(event.score for event in every):
        spotter.set_params(threshold=threshold)
        assert spotter.find(recording) == [event for event in every if event.score <= threshold]
        f1.append(spotter.score([recording], [truth]))
    spotter.set_params(threshold=0).tune([recording], [truth])
    assert spotter.score([recording], [truth]) == max(f1) > min(f1)


@pytest.mark.parametrize(
    "params",
    [{"p": 1}, {"max_shift": 0}, {"max_shift": [1, 2]}, {"max_scale": 2}, {"max_rotation": 9}],
)
def test_other_options_are_refused_by_name(params):
    with pytest.raises(ValueError, match=f"'directions' takes only {next(iter(params))}="):
        directions(TEMPLATES, **params)


@pytest.mark.parametrize(
    ("templates", "message"),
    [
        ([[0, 1, 0]], "two coordinates or more"),
        ([[(1, 2)] * 3], "Template 0 .*stands still"),
        ([ARCH, [(1, 2)]], "Template 1 .*single point"),
    ],
)
def test_templates_with_no_directions_are_refused(templates, message):
    with pytest.raises(ValueError, match=message):
        directions(templates)


def skeletons():
    rng = np.random.default_rng(0)
    templates = gaussian_filter1d(rng.normal(size=(2, 12, 5, 3)), 2, axis=1).cumsum(axis=1)
    rest = np.zeros((9, 5, 3))
    steps = np.concatenate([rest, np.diff(templates[1], axis=0), rest])
    return templates, steps.cumsum(axis=0)


def test_landmarks_and_flat_frames_are_interchangeable():
    templates, recording = skeletons()
    flat = recording.reshape(-1, 15)
    expected = directions(list(templates.reshape(2, 12, 15)), n_dims=15).find(flat)
    assert rows(expected) == [(1, 8, 20)]
    for X in templates, list(templates), templates.tolist():
        spotter = directions(X)
        assert spotter.n_dims_ == 15
        assert spotter.find(recording) == spotter.find(flat) == expected
    assert spotter.score([recording], [rows(expected)]) == 1
    pushes = [[frame] for frame in recording]
    pushes[2:4] = [None], [[]]
    assert rows(run(spotter.stream(), pushes)) == rows(expected)


def test_a_bare_frame_and_a_visibility_get_a_hint():
    templates, recording = skeletons()
    with pytest.raises(ValueError, match=r"pass \[frame\]"):
        directions(templates).stream().push(recording[0])
    with pytest.raises(ValueError, match=r"\[\.\.\., :3\]"):
        directions([walk(np.random.default_rng(0), 330).reshape(5, 33, 4)])
    with pytest.raises(ValueError, match="pass the recording itself"):
        fitted().find([TEMPLATES[0]])
