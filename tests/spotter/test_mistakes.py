"""Input that is legal but cannot be meant gets a warning, and ordinary input gets none."""

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning

from sktdtw import TDTWSpotter
from tests.spotter.scenes import LABELS, TEMPLATES, rows, run, scene

A = np.array([0, 3, 1, 5, 2.0])


@pytest.mark.parametrize(
    "template",
    [
        pd.DataFrame({"time": [0, 33, 66], "x": [0, 1, 0]}),
        pd.DataFrame({"x": [0, 1, 0], "Timestamp (s)": [0, 0, 0.1]}),
        np.c_[[0, 33, 67, 100, 166], A / 5],
    ],
)
def test_a_clock_among_the_coordinates(template):
    with pytest.warns(UserWarning, match="looks like a time"):
        TDTWSpotter().fit([template])


@pytest.mark.parametrize(
    "templates",
    [
        [np.linspace((0, 0), (500, 0), 9)],
        [np.c_[[0, 0, 40, 300, 480, 500], np.arange(6) % 2]],
        [np.c_[[0, 5, 40, 300, 480, 500], [0, 1, 4, 9, 11, 12]]],
        [np.c_[np.arange(5) * 500, A], np.c_[np.arange(5) * -500, A]],
        [pd.DataFrame({"T": A, "x": A[::-1]})],
        [pd.DataFrame({"time": [0, 1, 3]})],
    ],
)
def test_swipes_and_temperatures_are_no_clocks(templates):
    assert TDTWSpotter().fit(templates).n_samples_fit_ == len(templates)


def test_a_copy_counts_only_under_another_label_and_where_it_is_the_same():
    with pytest.warns(UserWarning, match="copy of template 0.* never 'b'"):
        TDTWSpotter().fit([A, A + 8], ["a", "b"])
    TDTWSpotter().fit([A, A], ["a", "a"])
    spotter = TDTWSpotter(max_shift=0).fit([A, A + 8], ["a", "b"])
    assert rows(spotter.find(A + 8)) == [("b", 0, 5)]


@pytest.mark.parametrize(
    ("template", "recording", "message"),
    [
        (A / 640, A, "same units"),
        (A, [np.nan] * 9, "no whole point"),
        (np.c_[A, A], np.c_[A, A * np.nan], r"coordinates \[1\] are always missing"),
    ],
)
def test_a_recording_that_can_have_no_event(template, recording, message):
    with pytest.warns(UserWarning, match=message):
        assert TDTWSpotter().fit([template]).find(recording) == []


def test_rest_is_silent_also_with_a_glitch():
    spotter = TDTWSpotter().fit([A])
    jitter = np.random.default_rng(0).normal(0, 0.01, 99)
    jitter[50] = 1e6
    assert spotter.find(np.zeros(99)) == spotter.find(jitter) == []


@pytest.mark.parametrize("compare", ["points", "steps"])
def test_a_tuned_threshold_that_lets_rest_in(compare):
    with pytest.warns(UserWarning, match="lets rest in"):
        spotter = TDTWSpotter(compare=compare).fit([A]).tune([100 * A], [[(0, 0, 5)]])
    assert spotter.find(np.zeros(9))


@pytest.mark.parametrize(
    ("labels", "message"),
    [(["Up"], "same case and type"), (["up", "1"], "same case and type"), ([7], "No true event")],
)
def test_true_labels_that_cannot_be_found(labels, message):
    spotter = TDTWSpotter().fit([A, -A], np.array(["up", 1], object))
    with pytest.warns(UserWarning, match=message) as warned:
        spotter.score([A], [[(label, 0, 5) for label in labels]])
    assert len(warned) == 1


def test_rows_are_read_by_name():
    spotter = TDTWSpotter(0.3).fit([pd.DataFrame(t, columns=["x", "y"]) for t in TEMPLATES], LABELS)
    recording, truth = scene(0, n_events=2)
    swapped = pd.DataFrame(recording[:, ::-1], columns=["y", "x"])
    for points in (
        [row for _, row in swapped.iterrows()],
        list(swapped.itertuples()),
        swapped.assign(time=0).to_dict("records"),
    ):
        assert rows(run(spotter.stream(), [[point] for point in points])) == truth
        assert rows(spotter.find(points)) == truth
    assert rows(spotter.find([pd.Series(point) for point in recording])) == truth
    with pytest.raises(ValueError, match=r"keys \['x', 'z'\].*\['x', 'y'\]"):
        spotter.stream().push([{"x": 0, "z": 1}])


def test_many_coordinates_give_a_stream_one_warning_that_names_directions():
    rng = np.random.default_rng(0)
    template = rng.normal(size=(20, 7)).cumsum(axis=0)
    recording = np.tile(template, (3, 1)) + rng.normal(0, 0.1, (60, 7))
    with pytest.warns(ConvergenceWarning, match='compare="directions"') as warned:
        events = run(TDTWSpotter().fit([template]).stream(), recording[:, None])
    assert (len(events), len(warned)) == (3, 1)
    assert "max_boxes" not in str(warned[0].message)


def test_a_stretch_that_is_left_out_with_no_proof():
    rng = np.random.default_rng(0)
    template = rng.normal(size=(20, 7)).cumsum(axis=0)
    recording = template + rng.normal(0, 0.1, template.shape)
    with pytest.warns(ConvergenceWarning):
        (event,) = TDTWSpotter().fit([template]).find(recording)
    spotter = TDTWSpotter(0.9 * event.score).fit([template])
    for call in spotter.find, lambda points: run(spotter.stream(), [points]):
        with pytest.warns(ConvergenceWarning, match="may be missing"):
            assert call(recording) == []
