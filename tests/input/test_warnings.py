"""A call that cannot certify gives one warning, which counts the pairs and says what to change."""

import re

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

from sktdtw import tdtw_alignment, tdtw_decide, tdtw_pairwise
from sktdtw._execution import dispatch
from sktdtw._input.options import check_dims, check_options
from tests.common import ESTIMATORS, PAIR_ENTRIES, answer, fit, seg, walks

STARVED = {"max_boxes": 1, "eps": 1e-9}


def only_warning(call, *arguments, **options):
    with pytest.warns(ConvergenceWarning) as caught:
        call(*arguments, **options)
    assert len(caught) == 1
    assert "tests" in caught[0].filename  # the caller's line, not one of the package
    return str(caught[0].message)


@pytest.mark.parametrize("entry", PAIR_ENTRIES.values(), ids=PAIR_ENTRIES.keys())
def test_one_pair(entry):
    message = only_warning(entry, *walks(2, 20, 30), **STARVED)
    assert re.match(r"1 of 1 pairs.*Raise max_boxes \(now 1\) or eps", message)


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_matrix_counts_its_uncertified_pairs(n_jobs):
    curves = [*walks(5, 20, 30), seg(0), seg(0) + 1]
    with pytest.warns(ConvergenceWarning):
        found = [tdtw_alignment(a, b, **STARVED) for i, a in enumerate(curves) for b in curves[:i]]
    count = sum(not alignment.certified for alignment in found)
    assert 0 < count < 21
    message = only_warning(tdtw_pairwise, curves, n_jobs=n_jobs, **STARVED)
    assert message.startswith(f"{count} of 21 pairs")


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_an_estimator_warns_once_a_call(estimator):
    model = fit(estimator(n_jobs=2, **STARVED), walks(8, 20, 30))
    assert "Raise max_boxes" in only_warning(answer, model, walks(4, 20, 30, seed=1))


def test_in_many_dimensions_no_budget_helps():
    message = only_warning(tdtw_pairwise, walks(4, 7, 29, dims=12))
    assert "In 12 dimensions" in message
    assert "Raise max_boxes" not in message


@pytest.mark.parametrize(
    ("radians", "degrees"),
    [
        (2 * np.pi, 180),
        (np.pi, 180),
        (np.float32(np.pi), 180),
        (3 * np.pi / 4, 135),
        (np.pi / 8, 22.5),
        (np.radians(20), 20),
    ],
)
def test_an_angle_in_radians_is_warned_of(radians, degrees):
    with pytest.warns(UserWarning, match=f"in degrees.* pass max_rotation={degrees}\\.$") as caught:
        tdtw_alignment(seg(1), seg(2), max_rotation=radians)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_small_angle_in_degrees_is_not_warned_of():
    for degrees in [*np.arange(700) / 100, 1 / 3, 1e-9, 22, 180]:
        check_dims(check_options({"max_rotation": degrees}), 2)


def test_an_unproven_decision(monkeypatch):
    monkeypatch.setattr(dispatch, "decide", lambda *_: (False, False))
    assert "Raise max_boxes" in only_warning(tdtw_decide, seg(1), seg(2), 1)
