import numpy as np
import pandas as pd
import polars as pl
import pytest

from sktdtw import Event, score_events
from tests.spotter.scenes import fitted, rows, scene

TRUE = [("a", 0, 10), ("b", 20, 30), ("a", 40, 50)]
FOUND = [Event("a", 0, 2, 9, 0.1), Event("a", 0, 21, 30, 0.2)]


@pytest.mark.parametrize(
    "form", [list, iter, lambda events: pd.DataFrame(events, columns=["label", "start", "stop"])]
)
def test_rows_in_any_form(form):
    scores = score_events(form(rows(FOUND)), form(TRUE))
    assert scores._fields == ("f1", "precision", "recall", "missed", "false")
    assert scores == (2 / 5, 1 / 2, 1 / 3, TRUE[1:], [("a", 21, 30)])


@pytest.mark.parametrize("form", [list, pd.DataFrame, pl.DataFrame])
def test_events_are_handed_back_as_events(form):
    assert score_events(form(FOUND), TRUE).false == FOUND[1:]
    assert score_events(TRUE, form(FOUND)).missed[0].template == 0


def test_the_best_score_claims_a_true_event_or_else_the_earliest():
    halves = [Event("a", 0, 0, 5, 0.3), Event("a", 0, 5, 10, 0.1)]
    assert score_events(halves, TRUE).false == halves[:1]
    assert score_events(rows(halves)[::-1], TRUE).false == [("a", 5, 10)]


@pytest.mark.parametrize("none", [[], pd.DataFrame([])], ids=["list", "frame"])
def test_no_events(none):
    assert score_events(none, none) == (1, 1, 1, [], [])
    assert score_events(none, TRUE) == (0, 0, 0, TRUE, [])
    assert score_events(FOUND, none) == (0, 0, 0, [], FOUND)


def test_it_agrees_with_the_score_of_a_spotter():
    recording, truth = scene(3, n_events=8, noise=0.6, between=10)
    truth = truth[1:]
    spotter = fitted(0.9)
    f1 = score_events(spotter.find(recording), truth).f1
    assert 0 < f1 < 1
    assert f1 == spotter.score([recording], [truth])


@pytest.mark.parametrize(("label", "true_label"), [("up", "Up"), (1, "1"), ("1", np.float64(1))])
def test_a_label_that_differs_only_in_case_or_type_warns(label, true_label):
    with pytest.warns(UserWarning, match="same case and type"):
        assert score_events([(label, 0, 5)], [(true_label, 0, 5)]).f1 == 0


def test_labels_that_are_classes_of_their_own_do_not_warn():
    assert score_events([("a", 0, 5)], [("a", 0, 5), ("A", 9, 12)]).missed == [("A", 9, 12)]


def test_a_bad_row_is_named():
    with pytest.raises(ValueError, match=r"Row 1 of true must be \(label, start, stop\)"):
        score_events(FOUND, [("a", 0, 5), (0, 5)])
