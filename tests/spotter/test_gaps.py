"""`max_gap`, against a recording whose short gaps were filled beforehand."""

import pickle

import numpy as np
import pytest

from sktdtw import TDTWSpotter
from tests import oracles_for_events
from tests.spotter.scenes import KINDS, fitted, rows, run, scene

A = [0, 3, 1, 5, 2]


def with_lost_frames(seed, share):
    recording, truth = scene(seed)
    recording[np.random.default_rng(seed).random(len(recording)) < share] = np.nan
    return recording, truth


def test_a_lost_point_no_longer_hides_an_event():
    recording = [0, 3, np.nan, 5, 2]
    assert TDTWSpotter().fit([A]).find(recording) == []
    spotter = TDTWSpotter(max_gap=1).fit([A])
    assert rows(spotter.find(recording)) == rows(run(spotter.stream(), [recording])) == [(0, 0, 5)]


@pytest.mark.parametrize("params", KINDS, ids=str)
@pytest.mark.parametrize("max_gap", [1, 3, 10**30])
def test_just_the_short_inner_gaps_are_bridged(params, max_gap):
    recording, _ = with_lost_frames(0, 0.3)
    recording[[0, -1]] = np.nan
    given = recording.copy()
    found = fitted(0.9, max_gap=max_gap, **params).find(recording)
    expected = fitted(0.9, **params).find(oracles_for_events.bridge(recording, max_gap))
    assert expected
    assert rows(found) == rows(expected)
    assert [e.score for e in found] == pytest.approx([e.score for e in expected], rel=0.01)
    np.testing.assert_array_equal(recording, given)


@pytest.mark.parametrize("params", KINDS, ids=str)
@pytest.mark.parametrize(("seed", "delay"), list(enumerate([0, 2, None, 30])))
def test_a_stream_bridges_the_same_gaps_however_it_is_pushed(params, seed, delay):
    recording, truth = with_lost_frames(seed, 0.25)
    recording = recording[: truth[-1][2] + 2]
    recording[-2:] = np.nan  # so that it closes on an open gap
    filled = oracles_for_events.bridge(recording, 3)
    spotter = fitted(0.6, max_gap=3, **params)
    expected = run(spotter.stream(delay), [recording])
    assert len(expected) >= 2
    assert rows(expected) == rows(run(fitted(0.6, **params).stream(delay), [filled]))

    stream = spotter.stream(delay)
    found = []
    for point in recording:
        found += stream.push([point])
        stream = pickle.loads(pickle.dumps(stream))
    assert found + stream.close() == expected


@pytest.mark.parametrize(("after", "reported_at"), [([None, None, 2], 8), ([None] * 9, 9)])
def test_an_open_gap_delays_an_event_until_it_is_bridged_or_too_long(after, reported_at):
    stream = TDTWSpotter(0.01, max_gap=3).fit([A]).stream(1)
    assert [stream.n_pushed for point in A + after if stream.push([point])] == [reported_at]


def test_fit_bridges_the_short_inner_gaps_of_templates():
    template = np.array([0, 3, np.nan, 5, 2])
    assert rows(TDTWSpotter(0, max_gap=1).fit([template]).find([0, 3, 4, 5, 2])) == [(0, 0, 5)]
    assert np.isnan(template[2])
    for gappy, point in ([None, *A], 0), ([0, None, None, 5, 2], 1):
        with pytest.raises(ValueError, match=f"Template 1 has a gap at point {point} .*max_gap=1"):
            TDTWSpotter(max_gap=1).fit([A, gappy])


@pytest.mark.parametrize("max_gap", [-1, 1.5, None])
def test_a_bad_max_gap_is_named(max_gap):
    with pytest.raises(ValueError, match="max_gap must be an integer >= 0"):
        fitted(max_gap=max_gap)
