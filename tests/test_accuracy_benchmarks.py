"""The accuracy benchmarks, on generated data whose right answers are known."""

import re
import sys

import numpy as np
import pytest
from sklearn.dummy import DummyClassifier

from benchmarks import (
    accuracy,
    channels,
    classifier_accuracy,
    classifier_rivals,
    cluster_accuracy,
    event_accuracy,
    partial_accuracy,
    rotation_accuracy,
    spotter_accuracy,
)
from sktdtw import KMeansTDTW
from tests.common import gestures
from tests.spotter import scenes

EVENTS = "Steps, heartbeats and gestures"


@pytest.fixture
def tables(tmp_path, monkeypatch, capsys):
    def tables(benchmark):
        """Run on the temporary folder, and return the body of each table by its title."""
        monkeypatch.setattr(sys, "argv", ["benchmark", str(tmp_path)])
        benchmark.main()
        without_marks = re.sub("[*†]", "", capsys.readouterr().out)
        sections = without_marks.split("### ")[1:]
        return {
            title: [re.split(r" ?\| ?", line)[1:-1] for line in lines if line.startswith("|")][2:]
            for title, *lines in map(str.splitlines, sections)
        }

    return tables


def packed(curves, prefix=""):
    return {f"{prefix}points": np.concatenate(curves), f"{prefix}lengths": [*map(len, curves)]}


def test_whole_curves(tmp_path, tables):
    curves, labels = gestures(90)
    np.savez(tmp_path / "made.npz", **packed(curves), labels=labels, is_train=np.arange(90) < 60)
    rows = tables(accuracy)["Full training sets"]
    preparations = [name for name, _, _ in rows if name]
    assert preparations[:3] == ["As recorded", "With `normalize`", "+ pauses"]
    assert preparations[3:] == ["Resampled", "+ scaled", "+ directions"]
    plain = [float(cell) for _, method, cell in rows if method == "Plain"]
    translated = [float(cell) for _, method, cell in rows if method == "Translated"]
    # The curves lie far apart, which defeats plain DTW only.
    assert len(plain) == 2
    assert max(plain) < 0.9
    assert translated == [1] * 6
    assert [float(cell) for _, _, cell in rows[-6:]] == [1] * 6  # both methods, once resampled


def test_the_classifier_and_its_rivals(tmp_path, tables, monkeypatch):
    # aeon is not a dependency of the tests.
    monkeypatch.setattr(classifier_rivals, "bare_minirocket", lambda seed: DummyClassifier())
    monkeypatch.setattr(classifier_accuracy, "VOWELS", None)
    monkeypatch.setattr(classifier_accuracy, "SIGNALS", [])
    monkeypatch.setattr(classifier_accuracy, "N_DRAWS", 1)
    curves, labels = gestures(21)
    np.savez(tmp_path / "libras.npz", **packed(curves), labels=labels, is_train=np.arange(21) < 12)
    scores, _, [doubts] = tables(classifier_accuracy).values()
    # There are four examples a class, so the row for ten is left out.
    cells = ["1.000", "1.000", "1.000", "0.333", "1.000"]
    assert scores == [["`libras`", n, *cells] for n in ("1", "3", "All")]
    assert doubts[:3] == ["`libras`", "1.00", "1.00"]


def test_clusters_and_templates(tmp_path, tables, monkeypatch):
    def ours(X, n_clusters, seed):
        return KMeansTDTW(n_clusters, random_state=seed).fit(X)

    monkeypatch.setattr(cluster_accuracy, "methods", lambda: {"Ours": ours})
    monkeypatch.setattr(cluster_accuracy, "NAMES", ["made"])
    monkeypatch.setattr(cluster_accuracy, "N_SEEDS", 1)
    monkeypatch.setattr(cluster_accuracy, "N_FOLDS", 2)
    curves, labels = gestures(36)
    made = {"labels": labels, "is_train": np.arange(36) < 24, "groups": np.arange(36) // 12}
    np.savez(tmp_path / "made.npz", **packed(curves), **made)
    clusters, templates = tables(cluster_accuracy).values()
    assert clusters == [["Ours", "1.000 (1.00 to 1.00)"]]
    *accuracies, known_rejected, unknown_rejected = (float(cell) for _, cell in templates)
    assert accuracies == [1, 1, 1]
    assert known_rejected < 0.5
    assert unknown_rejected == 1


def test_many_channels(tmp_path, tables):
    assert tables(channels) == {}
    (tmp_path / "more").mkdir()
    curves, labels = gestures(60)
    rng = np.random.default_rng(0)
    # The third channel is noise in large units.
    curves = [np.c_[curve - curve[0], rng.normal(0, 1000, len(curve))] for curve in curves]
    made = {**packed(curves), "is_train": np.arange(60) < 30}
    np.savez(tmp_path / "more" / "auslan.npz", **made, labels=labels)
    recorded, scaled = tables(channels)["Many channels"]
    assert float(recorded[2]) < 0.7
    assert float(scaled[2]) >= channels.LEAST_ACCURACY
    np.savez(tmp_path / "more" / "auslan.npz", **made, labels=rng.permutation(labels))
    with pytest.raises(SystemExit, match=r"less than 0\.96"):
        tables(channels)


def test_an_empty_folder_is_refused(tables):
    with pytest.raises(SystemExit, match=r"holds no \.npz file"):
        tables(accuracy)


def test_a_draw_keeps_ten_of_each_class_with_their_labels():
    labels = np.arange(90) % 3
    split = accuracy.Split([*range(90)], labels, [], [])
    first, second = split.draw(0, 10), split.draw(1, 10)
    assert np.bincount(first.labels).tolist() == [10, 10, 10]
    assert labels[first.train].tolist() == first.labels.tolist()
    assert first.train == split.draw(0, 10).train != second.train
    assert np.bincount(split.draw(0, n_examples=3).labels).tolist() == [3, 3, 3]


def test_the_sign_test_counts_only_disagreements():
    ours = np.arange(10) < 8
    assert accuracy.sign_test(np.arange(10) < 3, ours) == pytest.approx(2 / 2**5)
    assert accuracy.sign_test(ours, ours) == 1


def test_only_a_gap_beyond_chance_is_marked():
    ours = np.arange(10) < 8
    assert accuracy.marked_scores(np.arange(10) < 3, ours, digits=1) == ["0.3", "**0.8**"]
    assert accuracy.marked_scores(np.arange(10) < 2, ours, digits=1) == ["0.2", "**0.8**†"]


def test_sung_melodies(tmp_path, tables):
    rng = np.random.default_rng(0)
    notes = rng.integers(55, 75, (6, 30, 1))
    # Each is sung in another key: three from the beginning, and three from the middle.
    sung = [tune[at : at + 10] + 30 for tune, at in zip(notes, [0, 0, 0, 9, 13, 17], strict=True)]
    (tmp_path / "partial").mkdir()
    np.savez(
        tmp_path / "partial" / "humming.npz",
        **packed([tune.repeat(16, axis=0) for tune in sung]),
        **packed(notes.repeat(24, axis=1), "melody_"),
        labels=np.arange(6),
    )
    printed = tables(partial_accuracy)
    rows = {name: [*map(float, cells)] for name, *cells in printed["Sung melodies"]}
    assert max(rows.pop("No shift")) <= 0.5
    for from_the_beginning, anywhere in rows.values():
        assert 0.5 <= from_the_beginning < anywhere == 1


def test_mouse_gestures(tmp_path, tables):
    angle = np.linspace(0, 2 * np.pi, 100)
    eight = np.column_stack([np.sin(2 * angle), np.sin(angle)])
    line = np.linspace((0, 0), (20, 0), 100)
    recording = np.concatenate([line, eight + line[-1], line + line[-1], eight + 2 * line[-1]])
    (tmp_path / "partial").mkdir()
    np.savez(
        tmp_path / "partial" / "mouse_streams.npz",
        **packed([recording]),
        **packed([eight], "template_"),
        groups=[7],
        template_groups=[7],
        template_labels=[0],
        # The third event is too short for any match to overlap it enough.
        events=[(0, 100, 200, 0), (0, 300, 400, 0), (0, 245, 247, 0)],
    )
    rows = {name: float(cell) for name, cell in tables(event_accuracy)[EVENTS]}
    assert rows.pop("Searches") == 1
    assert rows.pop("Plain DTW") < 0.6
    assert set(rows.values()) == {0.667}


def test_spotting_events(tmp_path, tables):
    step = np.append(np.sin(np.linspace(0, 2 * np.pi, 40)), np.zeros(40))
    walks = [np.tile(step, 5)[:, None]] * 7  # the first and the last are used
    events = [(k, start, start + 40, 0) for k in (0, 6) for start in range(0, 400, 80)]
    (tmp_path / "partial").mkdir()
    np.savez(tmp_path / "partial" / "gait_steps.npz", **packed(walks), events=events)
    rows = tables(spotter_accuracy)["Spotting with a tuned threshold"]
    assert [row[:2] for row in rows] == [["Walks", "5"], ["", ""], ["", ""]]
    assert [row[2] for row in rows] == [*spotter_accuracy.COMPARED]
    assert [row[4] for row in rows] == ["1.000"] * 3


def test_spotting_with_templates_alone(tmp_path, tables):
    recording, truth = scenes.scene(0)
    events = np.array([(0, a, b, scenes.LABELS.index(label)) for label, a, b in truth])
    made = {**packed([recording]), **packed(scenes.TEMPLATES, "template_"), "groups": [-1]}
    made |= {"template_groups": [0, 0, 0], "template_labels": [0, 1, 2]}
    (tmp_path / "partial").mkdir()
    np.savez(tmp_path / "partial" / "arm_streams.npz", **made, events=events)
    (row,) = tables(spotter_accuracy)["Spotting with templates alone"]
    assert row[2:] == ["1.000"] * 3
    np.savez(tmp_path / "partial" / "arm_streams.npz", **made, events=events[:3])
    with pytest.raises(SystemExit, match="less than promised on: Arm gestures"):
        tables(spotter_accuracy)


def test_absent_files_are_left_out(tables):
    for benchmark in event_accuracy, partial_accuracy, rotation_accuracy:
        assert list(tables(benchmark).values()) == [[]]
    assert list(tables(spotter_accuracy).values()) == [[], []]


def test_steps_and_heartbeats(tmp_path, tables, monkeypatch):
    monkeypatch.setattr(event_accuracy, "N_DRAWS", 1)
    monkeypatch.setattr(event_accuracy, "N_DRAWS_OF_ANOTHERS_BEAT", 1)
    wave = np.sin(np.linspace(0, 2 * np.pi, 40))
    # Five waves, each before a decoy of half the height, whose size suits the other person.
    period = np.concatenate([wave, np.zeros(20), np.abs(wave) * wave / 2, np.zeros(20)])
    tall = np.tile(period, 5)[:, None]
    recordings = [tall, tall, tall, 2 * tall]  # of the walks, the first and the last are used
    events = [(k, start, start + 40, 0) for k in (0, 3) for start in range(0, 600, 120)]
    (tmp_path / "partial").mkdir()
    for name in "gait_steps", "mitbih":
        np.savez(tmp_path / "partial" / name, **packed(recordings), events=events, rate=120)
    rows = {name: [*map(float, cells)] for name, *cells in tables(event_accuracy)[EVENTS]}
    assert rows["Searches"] == [2, 2, 2, 2]
    assert rows["Shift"] == rows["Plain DTW"] == [1, 0.5, 1, 0.5]
    assert rows["Shift and scale to 2"] == rows["Z-normalised windows"] == [1, 1, 1, 1]


@pytest.mark.parametrize("own", [True, False])
def test_a_template_is_an_event_of_the_right_class_and_person(own):
    spans = [(start, start + 2) for start in range(0, 20, 2)]
    events = {0: spans[:5], 1: spans[5:], 2: spans[:4]}  # the last class is too rare
    # A point holds its person and its class.
    recordings = [(np.c_[[person] * 20, np.arange(20) // 10], events) for person in range(3)]
    searches = list(event_accuracy.drawn_searches(recordings, own, n_draws=4))
    assert len(searches) == 3 * 2 * 4
    for search in searches:
        person, label = search.series[search.events[0, 0]]
        assert search.template[:, 1].tolist() == [label, label]
        assert (search.template[0, 0] == person) == own


def test_rotation(tmp_path, tables, monkeypatch):
    monkeypatch.setattr(rotation_accuracy, "N_DRAWS", 1)
    curves, labels = gestures(18)
    is_train = np.arange(18) < 9
    upside_down = curves[:9] + [-curve for curve in curves[9:]]
    np.savez(tmp_path / "libras.npz", **packed(upside_down), labels=labels, is_train=is_train)
    slight, any_angle = tables(rotation_accuracy)["Rotation"]
    assert slight[:2] == ["`libras`", "20"]
    assert max(map(float, slight[2:])) < 0.7
    assert any_angle == ["`libras`", "180", *slight[2:4], "1.000", "1.000"]
