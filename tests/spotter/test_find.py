import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError

from sktdtw import Event, TDTWSpotter, tdtw_find
from sktdtw._algorithms.solvers import default
from sktdtw._execution import spotting
from tests import oracles_for_events
from tests.execution.test_runner import assert_stops_on_ctrl_c, needs_signals
from tests.oracles import walk
from tests.spotter.scenes import KINDS, LABELS, TEMPLATES, fitted, rows, run, scene


@pytest.mark.parametrize("overlap", [0, 1, 9])
@pytest.mark.parametrize("compare", ["points", "steps"])
@pytest.mark.parametrize("seed", range(4))
def test_events_are_those_of_trying_every_path(seed, compare, overlap):
    rng = np.random.default_rng(seed)
    # With an odd number of compared points no two paths tie, as a median's own point can make them.
    templates = [walk(rng, n + (compare == "steps")) for n in (3, 5, 5)]
    recording = walk(rng, 90)
    recording[rng.integers(90, size=seed), 1] = np.nan
    threshold = [np.inf, 0.9][seed % 2]
    spotter = TDTWSpotter(threshold, compare=compare, overlap=overlap, p=1, eps=0).fit(templates)
    found = spotter.find(recording)
    expected = oracles_for_events.events(templates, recording, compare, threshold, overlap)
    assert len(expected) > 3
    assert [(e.start, e.stop, e.template) for e in found] == [row[:3] for row in expected]
    assert [e.score for e in found] == pytest.approx([row[3] for row in expected])


@pytest.mark.parametrize("options", [{}, {"max_shift": [np.inf, 0]}, {"max_scale": 2}], ids=str)
def test_one_template_gives_the_matches_of_tdtw_find_over_its_spread(options):
    rng = np.random.default_rng(0)
    template, recording = walk(rng, 12), walk(rng, 300)
    spread = oracles_for_events.spread(template, 2)
    events = TDTWSpotter(np.inf, overlap=2, **options).fit([template]).find(recording)
    matches = tdtw_find(template, recording, n_matches=None, overlap=2, **options)
    matches.sort(key=lambda match: match.start)
    assert rows(events) == [(0, match.start, match.stop) for match in matches]
    assert [e.score * spread for e in events] == pytest.approx([m.distance for m in matches])


@pytest.mark.parametrize("size", [1e-200, 1, 1e200])
@pytest.mark.parametrize("p", [1, 2])
def test_standing_still_scores_one_at_any_size(p, size):
    spotter = TDTWSpotter(1.02, p=p).fit([size * TEMPLATES[1]])
    scores = [event.score for event in spotter.find(np.zeros((40, 2)))]
    assert scores
    assert all(1 - 1e-6 <= score <= 1.01 for score in scores)


@pytest.mark.parametrize("params", KINDS, ids=str)
def test_events_are_where_they_were_put(params):
    recording, truth = scene(0)
    found = fitted(**params).find(recording)
    assert [event.label for event in found] == [label for label, _, _ in truth]
    errors = np.array([row[1:] for row in rows(found)]) - [row[1:] for row in truth]
    assert np.abs(errors).max() <= (2 if "n_points" in params else 0)
    assert [type(field) for field in found[0]] == [str, int, int, int, float]
    assert list(pd.DataFrame(found)) == ["label", "template", "start", "stop", "score"]


@pytest.mark.parametrize("compare", ["points", "steps"])
def test_resampling_is_by_distance_at_the_spacing_of_the_template(compare):
    rng = np.random.default_rng(0)
    template, recording = walk(rng, 30), walk(rng, 400)
    spacing = np.linalg.norm(np.diff(template, axis=0), axis=1).sum() / 11
    query, series = (oracles_for_events.resample(x, spacing) for x in (template, recording))
    assert len(query) == 12
    options = {"threshold": np.inf, "compare": compare, "p": 1, "eps": 0}
    found = TDTWSpotter(n_points=12, **options).fit([template]).find(recording)
    expected = TDTWSpotter(**options).fit([query]).find(series)
    assert min(e.score for e in found) == pytest.approx(min(e.score for e in expected))


@pytest.mark.parametrize("compare", ["points", "steps"])
def test_resampling_ignores_pauses_and_leaves_those_around_an_event_out(compare):
    repeats = np.full(24, 3)
    repeats[[0, 11, -1]] = 500
    recording = TEMPLATES[1].repeat(repeats, axis=0)
    (event,) = fitted(1e-9, n_points=30, compare=compare).find(recording)
    assert event[:4] == ("zigzag", 1, 499, len(recording) - 499)


@pytest.mark.parametrize("far", [np.nan, 9.97e36, -1e290])
@pytest.mark.parametrize("params", KINDS, ids=str)
def test_no_event_crosses_a_gap_and_one_may_follow_it_at_once(params, far):
    broken = TEMPLATES[0].copy()
    broken[11:13] = far
    recording = np.concatenate([broken, np.full((2, 2), far), TEMPLATES[0], np.full((2, 2), far)])
    assert rows(fitted(1e-9, **params).find(recording)) == [("loop", 26, 50)]


@pytest.mark.parametrize("params", KINDS, ids=str)
def test_a_recording_with_nothing_in_it_has_no_events(params):
    spotter = fitted(np.inf, **params)
    assert spotter.find([]) == spotter.find([(1, 2)]) == []
    for recording in [None] * 30, np.full((30, 2), np.nan):
        with pytest.warns(UserWarning, match="no whole point"):
            assert spotter.find(recording) == []


@pytest.mark.parametrize("params", KINDS, ids=str)
@pytest.mark.parametrize("level", [1, 1e4])
def test_a_threshold_of_zero_finds_shifted_copies_and_nothing_further(params, level):
    rng = np.random.default_rng(0)
    for _ in range(10):
        template = walk(rng, 9)
        copy = template + level * rng.normal(size=2)
        for one, other in (template, copy), (copy, template):
            spotter = TDTWSpotter(0, **params).fit([one])
            assert len(spotter.find(other)) == len(run(spotter.stream(), [other])) == 1
        assert spotter.find(template + rng.normal(0, 1e-7, template.shape)) == []


@pytest.mark.parametrize("params", KINDS, ids=str)
def test_a_threshold_only_filters(params):
    recording, _ = scene(1, n_events=2, noise=0.3, between=20)
    every = fitted(np.inf, eps=0.3, **params).find(recording)
    for threshold in sorted(event.score for event in every)[:5]:
        found = fitted(threshold, eps=0.3, **params).find(recording)
        assert found == [event for event in every if event.score <= threshold]


@pytest.mark.parametrize("compare", ["points", "steps"])
def test_scale_and_rotation_find_a_larger_turned_copy(compare):
    cosine, sine = np.cos(0.4), np.sin(0.4)
    recording = 1.6 * TEMPLATES[2] @ [[cosine, sine], [-sine, cosine]] + 50
    spotter = TDTWSpotter(0.01, compare=compare).fit(TEMPLATES[2:])
    assert spotter.find(recording) == []
    spotter.set_params(max_scale=2, max_rotation=30)
    stream = spotter.stream()
    assert rows(spotter.find(recording)) == [(0, 0, 12)]
    assert rows(stream.push(recording) + stream.close()) == [(0, 0, 12)]


def test_of_equal_templates_the_first_wins():
    with pytest.warns(UserWarning, match="never 'second'"):
        spotter = TDTWSpotter(0.1).fit([TEMPLATES[0]] * 2, ["first", "second"])
    assert rows(spotter.find(TEMPLATES[0])) == [("first", 0, 24)]


def test_frames_are_matched_by_their_columns():
    spotter = TDTWSpotter(0.3).fit([pd.DataFrame(t, columns=["x", "y"]) for t in TEMPLATES], LABELS)
    recording, truth = scene(0)
    swapped = pd.DataFrame(recording[:, ::-1], columns=["y", "x"])
    assert rows(spotter.find(swapped)) == rows(spotter.stream().push(swapped)) == truth


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("params", [{}, {"n_points": 16}], ids=str)
def test_workers_change_nothing_and_progress_ends(params, capsys):
    recording, _ = scene(2, n_events=12, gaps=5)
    expected = fitted(**params).find(recording)
    with joblib.parallel_config(n_jobs=2):
        assert fitted(verbose=True, **params).find(recording) == expected
    assert "100%" in capsys.readouterr().err


@needs_signals
def test_ctrl_c():
    rng = np.random.default_rng(0)
    fitted().find(TEMPLATES[0])
    spotter = TDTWSpotter(np.inf).fit([walk(rng, 3000), walk(rng, 3000)])
    assert_stops_on_ctrl_c(spotter.find, walk(rng, 500_000))


def test_a_spent_budget_gives_one_warning(monkeypatch):
    monkeypatch.setattr(default, "_BOXES_FOR_FEW_AXES", 16)
    spotter = fitted(eps=1.25e-9)  # which no kept solver has
    recording, _ = scene(0, noise=0.2)
    for call in spotter.find, spotter.stream().push:
        with pytest.warns(ConvergenceWarning, match="Raise eps") as warned:
            call(recording)
        assert len(warned) == 1


def test_parameters_take_effect_without_a_new_fit_and_survive_cloning():
    recording, _ = scene(0)
    spotter = fitted().set_params(compare="steps", n_points=16)
    assert spotter.find(recording) == clone(spotter).fit(TEMPLATES, LABELS).find(recording)
    assert spotter.find(recording) != fitted().find(recording)


@pytest.mark.parametrize(
    ("params", "second", "message"),
    [
        ({}, [(3, 4)] * 5, "Template 1 has no spread.*stands still"),
        ({}, [(3, 4)], "Template 1 has no spread.*single point"),
        ({"n_points": 8}, [(3, 4)] * 5, "Template 1 .*stands still"),
        ({"compare": "steps"}, [(3, 4)], "Template 1 .*single point"),
        ({"compare": "steps"}, np.linspace((0, 1e6), (1, 1e6 + 7), 30), "Template 1 .*straight"),
        ({"compare": "steps", "n_points": 9}, [(0, 0), (1, 3), (7, 21)], "Template 1 .*straight"),
        ({}, [(0, 0), (np.nan, 1), (2, 2)], "Curve 1 of X has NaN"),
        ({}, np.arange(40_002).reshape(-1, 2), "20,001 points.*20,000"),
        ({"n_points": 20_001}, TEMPLATES[1], "20,001 points.*20,000"),
        ({"n_points": 2}, TEMPLATES[1], "n_points must be None or an integer >= 3"),
        ({"threshold": -1}, TEMPLATES[1], "threshold must be"),
        ({"threshold": np.nan}, TEMPLATES[1], "threshold must be"),
        ({"overlap": 0.5}, TEMPLATES[1], "overlap must be"),
        ({"compare": "sizes"}, TEMPLATES[1], "compare must be one of 'points', 'steps'"),
        ({"eps": 0}, TEMPLATES[1], "eps=0"),
        ({"max_shift": [1, 2, 3]}, TEMPLATES[1], "max_shift has 3 values"),
    ],
)
def test_a_bad_fit_is_named_and_leaves_the_last(params, second, message):
    spotter = fitted().set_params(**params)
    with pytest.raises(ValueError, match=message):
        spotter.fit([TEMPLATES[0], second], ["a", "b"])
    assert spotter.labels_.tolist() == LABELS


def test_a_bad_recording_is_named(monkeypatch):
    with pytest.raises(ValueError, match="3 coordinates per point, but the templates have 2"):
        fitted().find(np.zeros((50, 3)))
    with pytest.raises(ValueError, match="axis order"):
        fitted().find(np.zeros((2, 50)))
    monkeypatch.setattr(spotting, "MAX_SERIES_POINTS", 50)
    with pytest.raises(ValueError, match="at the spacing of template 0; the limit is 50"):
        fitted(n_points=16).find(scene(0)[0])


def test_nothing_works_before_fit():
    spotter = TDTWSpotter()
    for call in spotter.stream, lambda: spotter.find([0]), lambda: spotter.score([[0]], [[]]):
        with pytest.raises(NotFittedError):
            call()


SPIKES = np.zeros(100)
SPIKES[[11, 31, 51, 71]] = 4, 5, 6, 7  # which score 0, 1/4, 1/2 and 3/4


def spike_spotter(threshold):
    return TDTWSpotter(threshold).fit([[0, 4, 0]], ["spike"])


@pytest.mark.parametrize(
    ("truth", "f1"),
    [
        ([("spike", 10, 13), ("spike", 30, 33)], 1),
        ([("spike", 10, 13)], 2 / 3),
        ([("spike", 10, 13), ("other", 30, 33), ("spike", 90, 93)], 2 / 5),
        ([("spike", 2, 13)], 2 / 3),  # 3 of 11 is over a quarter
        ([("spike", 1, 13)], 0),
        ([("spike", 10, 13)] * 2, 1 / 2),
        ([], 0),
        (pd.DataFrame({"stop": [13], "start": [10.0], "label": ["spike"]}), 2 / 3),
        ([Event("spike", 0, 10, 13, 0.0)], 2 / 3),
    ],
)
def test_score_is_the_f1(truth, f1):
    assert spike_spotter(0.3).score([SPIKES], [truth]) == pytest.approx(f1)


def test_score_pools_recordings_and_a_true_event_is_claimed_once():
    spotter = spike_spotter(0.3)
    assert spotter.score([[0, 4, 0, 0, 4, 0]], [[("spike", 0, 6)]]) == pytest.approx(2 / 3)
    assert spotter.score([SPIKES, np.zeros(9)], [[("spike", 10, 13)], [("spike", 0, 3)]]) == 1 / 2
    assert spotter.score([np.zeros(9)], [[]]) == 1


def test_tune_puts_the_threshold_between_two_scores():
    spotter = spike_spotter(0.01)
    truth = [("spike", 10, 13), ("spike", 50, 53)]
    assert spotter.tune([SPIKES], [truth]) is spotter
    assert spotter.threshold == pytest.approx(5 / 8)


@pytest.mark.parametrize("params", [{}, {"compare": "steps", "n_points": 16}], ids=str)
def test_no_threshold_beats_the_tuned_one(params):
    recordings, truths = zip(*(scene(seed, 3, 0.5, 10) for seed in range(2)), strict=True)
    spotter = fitted(np.inf, **params)
    scores = sorted(event.score for recording in recordings for event in spotter.find(recording))
    f1 = [spotter.set_params(threshold=score).score(recordings, truths) for score in scores[:10]]
    assert spotter.set_params(threshold=0).tune(recordings, truths).score(
        recordings, truths
    ) == max(f1)


@pytest.mark.parametrize(
    ("recordings", "events", "message"),
    [
        (SPIKES, [("spike", 10, 13)], r"1 items, and recordings has 100.*\[recording\]"),
        ([], [], "recordings is empty"),
        ([SPIKES], [("spike", 10, 13)], r"Row 0 of events\[0\] must be \(label, start, stop\)"),
        ([SPIKES], [[(10, 13, "spike")]], "whole numbers"),
        ([SPIKES], [[("spike", 0.1, 0.13)]], "whole numbers"),
        ([SPIKES], [[("spike", 13, 10)]], r"must stop after it starts.* \(label, start, stop\)"),
        ([SPIKES], [[("spike", 100, 103)]], "outside the recording's 100 points"),
        ([SPIKES], [pd.DataFrame({"start": [1]})], "must have the columns"),
        ([SPIKES, [0, np.inf]], [[], []], "Recording 1 has an infinite value"),
        ([SPIKES], [[(0, 10, 13)]], "no true event has the label of a template"),
        ([SPIKES], [[("spike", 0, 100)]], "No threshold finds any"),
    ],
)
def test_bad_examples_are_named_and_leave_the_threshold(recordings, events, message):
    spotter = spike_spotter(0.3)
    with pytest.raises(ValueError, match=message):
        spotter.tune(recordings, events)
    assert spotter.threshold == 0.3
