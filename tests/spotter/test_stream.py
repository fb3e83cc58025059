import copy
import io
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import numpy as np
import pytest

from sktdtw import TDTWSpotter, _stream
from sktdtw._algorithms.spotting import live, signals
from sktdtw._execution import series_search
from tests import oracles_for_events
from tests.oracles import walk
from tests.spotter.scenes import KINDS, LABELS, TEMPLATES, fitted, rows, run, scene

each_kind = pytest.mark.parametrize("params", KINDS, ids=str)


def crowded(seed):
    """Events close together, with noise, gaps and pauses, and a loose threshold."""
    rng = np.random.default_rng(seed)
    recording, _ = scene(seed, n_events=5, noise=0.15, between=1, gaps=2)
    repeats = np.where(rng.random(len(recording)) < 0.03, 20, 1)
    return rng, recording.repeat(repeats, axis=0), {"threshold": 0.8, "overlap": 3 * (seed % 2)}


@each_kind
@pytest.mark.parametrize(("seed", "delay"), list(enumerate([0, 3, None, 25, 60])))
def test_cuts_and_pickling_change_nothing_and_each_event_comes_at_its_deadline(params, seed, delay):
    rng, recording, loose = crowded(seed)
    spotter = fitted(**loose, **params)
    stream = spotter.stream(delay)
    expected = []
    for now, point in enumerate(recording, 1):
        for event in stream.push([point]):
            assert now == event.stop + stream.delay
            expected.append(event)
    last = stream.close()
    assert all(event.stop + stream.delay >= len(recording) for event in last)
    expected += last

    assert len(expected) >= 4
    for one, other in combinations(expected, 2):
        assert min(one.stop, other.stop) - max(one.start, other.start) <= loose["overlap"]
    assert not any(np.isnan(recording[e.start : e.stop]).any() for e in expected)

    assert run(spotter.stream(delay), [recording]) == expected
    stream = spotter.stream(delay)
    found = []
    for points in np.split(recording, np.sort(rng.integers(len(recording), size=12))):
        found += stream.push(points)
        stream = pickle.loads(pickle.dumps(stream))
    assert found + stream.close() == expected


@each_kind
@pytest.mark.parametrize("seed", range(3))
def test_well_separated_events_are_those_of_find(params, seed):
    recording, truth = scene(seed, gaps=seed)
    spotter = fitted(0.25, **params)
    expected = spotter.find(recording)
    found = run(spotter.stream([None, 12, 100][seed]), [recording])
    assert len(truth) - seed <= len(expected) <= len(truth)
    assert rows(found) == rows(expected)
    assert [e.score for e in found] == pytest.approx([e.score for e in expected], rel=0.01)


@each_kind
def test_with_an_endless_delay_close_gives_just_what_find_does(params):
    _, recording, loose = crowded(1)
    spotter = fitted(**loose, **params)
    stream = spotter.stream(10**30)
    assert stream.push(recording) == []
    assert stream.close() == spotter.find(recording)


@pytest.mark.parametrize("seed", range(4))
def test_with_no_delay_an_event_is_the_best_free_match_that_ends_on_the_last_point(seed):
    rng = np.random.default_rng(seed)
    templates, recording = [walk(rng, 3), walk(rng, 5)], walk(rng, 80)
    expected = []
    matches = oracles_for_events.all_matches(templates, recording, "points")
    for score, start, stop, k in sorted(matches, key=lambda match: match[2]):
        if score <= 0.7 and (not expected or start >= expected[-1][2]):
            expected.append((k, start, stop))
    stream = TDTWSpotter(0.7, p=1, eps=0).fit(templates).stream(0)
    assert len(expected) > 3
    assert rows(run(stream, [recording])) == expected


@pytest.mark.parametrize("seed", range(40))
def test_events_and_their_times_are_those_of_searching_at_every_point(seed):
    rng = np.random.default_rng(seed)
    templates = [walk(rng, 5), walk(rng, 3)][: 1 + seed % 2]
    recording = np.concatenate([walk(rng, 60), np.full((20, 2), np.nan)])
    delay = [2, 4, 6, 10, 15][seed % 5]
    every = oracles_for_events.all_matches(templates, recording, "points")
    matches = [(*match, match[0], match[2]) for match in every if match[0] <= 0.7]
    expected = oracles_for_events.naive_stream(matches, len(recording), delay, 0.7)
    spotter = TDTWSpotter(0.7, p=1, eps=0).fit(templates)
    stream = spotter.stream(delay)
    assert [(e[1:4], stream.n_pushed) for x in recording for e in stream.push([x])] == expected
    assert rows(spotter.stream(delay).push(recording)) == [row for row, _ in expected]


def test_an_event_that_a_displaced_match_hid_comes_at_its_deadline():
    stream = TDTWSpotter().fit([[1, 4, 4, 2, 2]]).stream(6)
    recording = [0, 5, 3, 2, 2, 1, 3, 4, 3, 2] + [None] * 12
    found = [(e.start, e.stop, stream.n_pushed) for x in recording for e in stream.push([x])]
    assert found == [(0, 4, 10), (5, 10, 16)]


def test_templates_of_many_lengths_share_one_solver():
    templates = [np.sin(np.arange(1100 + k)) for k in range(14)]
    TDTWSpotter().fit([[0, 1, 0]]).stream(0)  # which compiles
    peaks = []
    for some in templates[-2:-1], templates:
        tracemalloc.start()
        TDTWSpotter().fit(some).stream(0).push([0])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 3 * peaks[0]


def test_a_better_match_wins_just_if_it_comes_within_the_delay():
    short, long = [0, 5, 1, 6], [0, 5, 1, 6.1, -3, 8, 0]
    spotter = TDTWSpotter(0.02).fit([short, long], ["short", "long"])
    assert rows(run(spotter.stream(2), [long])) == [("short", 0, 4)]
    assert rows(run(spotter.stream(3), [long])) == [("long", 0, 7)]


@pytest.mark.parametrize("delay", [5, 19, 20, 23, 30, 60])
def test_no_cycle_is_lost_when_the_next_one_takes_its_last_point(delay):
    cycle = np.sin(np.linspace(0, 2 * np.pi, 20)) + np.sin(np.linspace(0, 4 * np.pi, 20)) / 2
    recording = np.tile(cycle[:-1], 20) + np.random.default_rng(0).normal(0, 0.03, 380)
    assert len(run(TDTWSpotter(0.3).fit([cycle]).stream(delay), [recording])) == 20


@pytest.mark.parametrize("compare", ["points", "steps"])
def test_a_gesture_that_ends_at_rest_is_reported_during_the_rest(compare):
    stream = fitted(0.1, n_points=16, compare=compare).stream()
    assert stream.delay == 6
    assert stream.push(TEMPLATES[0]) == []
    assert rows(stream.push(TEMPLATES[0][[-1] * 6])) == [("loop", 0, 24)]


def test_a_match_that_only_the_end_of_a_pause_completes_is_not_late():
    short_of_the_end = TEMPLATES[0][-1] + 0.2 * (TEMPLATES[0][-2] - TEMPLATES[0][-1])
    recording = [*TEMPLATES[0][:-1], *[short_of_the_end] * 100, *[TEMPLATES[0][-1]] * 9]
    stream = fitted(1e-9, n_points=16).stream(4)
    ((event, now),) = [(e, stream.n_pushed) for point in recording for e in stream.push([point])]
    assert (event.start, event.stop + 4) == (0, now)


@pytest.mark.parametrize("seed", range(5))
def test_resampled_points_are_the_same_however_they_are_extended(seed):
    rng, recording, _ = crowded(seed)
    recording[rng.integers(len(recording), size=6)] = 1e20
    spacing = signals.spacing_for(TEMPLATES[0], 40)
    whole = signals.extend(signals.no_points(2), recording, 0, spacing)
    resampled, first = signals.no_points(2), 0
    for part in np.split(recording, np.sort(rng.integers(len(recording), size=150))):
        resampled = signals.extend(resampled, part, first, spacing)
        first += len(part)
    np.testing.assert_equal(resampled, whole)


@each_kind
@pytest.mark.parametrize("state", ["moving", "still", "lost"])
def test_what_it_keeps_and_searches_does_not_grow(params, state, monkeypatch):
    recording, _ = scene(0, n_events=2)
    stream = fitted(**params).stream(20)
    stream.push(recording[:55])
    searched = []

    def segments_between_gaps(n, series, real=live.segments_between_gaps):
        searched[-1] += len(series)
        return real(n, series)

    for module in live, series_search:
        monkeypatch.setattr(module, "segments_between_gaps", segments_between_gaps)
    still = recording[[54] * len(recording)]
    points = {"moving": recording, "still": still, "lost": still * np.nan}[state]
    sizes = []
    for _ in range(22):
        searched.append(0)
        stream.push(points)
        sizes.append(len(pickle.dumps(stream)))
    assert max(sizes[11:]) <= 1.1 * max(sizes[1:11])
    # Now and then a push makes a few more searches, for an event that may have been hidden.
    assert np.median(searched[12:]) <= 1.1 * np.median(searched[2:12])


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([(1, 2, 3)], "3 coordinates per point, but the templates have 2"),
        ((1, 2), r"pass \[point\]"),
        ([(1, 2)] * 50 + [(1, np.inf)], r"infinite value \(inf\) at point 50"),
        ([(1, 2), (1, "2")], "text, '2', at point 1"),
        ([(1, 2), (1,)], "unequal sizes"),
        ("text", "must be a curve"),
        (None, "must be a curve"),
        ([(1, 1e300)], "the limit is 1e\\+290"),
    ],
)
def test_a_bad_push_is_named_and_leaves_the_stream_as_it_was(points, message):
    recording, truth = scene(0, n_events=1)
    stream = fitted().stream()
    stream.push(recording[:55])
    before = pickle.dumps(stream)
    with pytest.raises(ValueError, match=message):
        stream.push(points)
    assert pickle.dumps(stream) == before
    assert rows(run(stream, [recording[55:]])) == truth


def test_an_interrupted_push_leaves_the_stream_as_it_was(monkeypatch):
    recording, truth = scene(0)
    calls = []

    def search_here(*arguments, search_here=_stream.search_here):
        calls.append(1)
        if len(calls) == 80:
            raise KeyboardInterrupt
        return search_here(*arguments)

    monkeypatch.setattr(_stream, "search_here", search_here)
    stream = fitted(n_points=16).stream()
    stream.push(recording[:50])
    with pytest.raises(KeyboardInterrupt):
        stream.push(recording[50:])
    found = run(stream, [recording[50:]])
    assert len(found) == len(truth)
    assert found == run(fitted(n_points=16).stream(), [recording])


@pytest.mark.parametrize("missing", [None, np.nan, (np.nan, 1), (None, None)])
def test_a_missing_point_is_a_gap_that_counts(missing):
    points = [missing, missing, *TEMPLATES[0], missing]
    for pushes in [points], [[point] for point in points], [[], points[:2], [], points[2:]]:
        stream = fitted().stream()
        assert rows(run(stream, pushes)) == [("loop", 2, 26)]
        assert stream.n_pushed == 27


def test_flattened_points_need_n_dims():
    pushes = [[np.nan, np.nan], [None, None], *TEMPLATES[0]]
    assert rows(run(fitted(n_dims=2).stream(), pushes)) == [("loop", 3, 27)]


def test_the_caller_may_use_its_array_again():
    recording, truth = scene(0, n_events=2)
    frame = np.empty((1, 2))

    def frames():
        for frame[0] in recording:
            yield frame

    assert rows(run(fitted().stream(), frames())) == truth


def test_streams_share_nothing_with_their_spotter_or_each_other():
    spotter = fitted()
    recordings, truths = zip(*(scene(seed) for seed in range(3)), strict=True)
    first = spotter.stream()
    first.push([None])
    streams = [first, copy.copy(first), copy.deepcopy(first)]
    spotter.set_params(threshold=0).fit(TEMPLATES[:1], LABELS[:1])
    with ThreadPoolExecutor(3) as pool:
        found = pool.map(run, streams, [recording[1:, None] for recording in recordings])
    assert tuple(map(rows, found)) == truths


def test_a_saved_stream_names_no_class_of_the_core():
    named = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            named.add("numpy" if module.startswith("numpy") else name)
            return super().find_class(module, name)

    stream = fitted(n_points=16).stream()
    stream.push(np.concatenate([TEMPLATES[0], TEMPLATES[0][[-1] * 5]]))
    assert len(Recorder(io.BytesIO(pickle.dumps(stream))).load().close()) == 1
    assert named == {"Stream", "TDTWSpotter", "numpy"}


def test_a_closed_stream_takes_no_more():
    stream = fitted().stream()
    stream.push(TEMPLATES[0])
    assert (len(stream.close()), stream.close()) == (1, [])
    with pytest.raises(ValueError, match="closed"):
        stream.push(TEMPLATES[0])


@pytest.mark.parametrize("delay", [-1, 2.5, np.inf, "3"])
def test_a_bad_delay_is_named(delay):
    with pytest.raises(ValueError, match="delay must be None or an integer >= 0"):
        fitted().stream(delay)
