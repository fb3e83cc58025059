"""Workers, progress and Ctrl-C for the three ways to average."""

import re
import sys

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sktdtw import KMeansTDTW, NearestCentroidTDTW, tdtw_barycenter
from tests.common import fit, walks
from tests.execution.test_runner import assert_stops_on_ctrl_c, needs_signals

CALLS = {
    "barycenter": lambda X, **options: [tdtw_barycenter(X, max_iter=3, **options)],
    "k-means": lambda X, **options: (
        KMeansTDTW(3, max_iter=2, random_state=0, **options).fit(X).cluster_centers_
    ),
    "medoids": lambda X, **options: (
        KMeansTDTW(3, center="medoid", random_state=0, **options).fit(X).cluster_centers_
    ),
    "centroids": lambda X, **options: (
        fit(NearestCentroidTDTW(2, random_state=0, **options), X).centroids_
    ),
}
each_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


@each_call
def test_neither_blocks_nor_workers_change_a_bit(call, request, capfd):
    expected = np.concatenate(call(walks(14)))
    request.getfixturevalue("small_blocks")
    for n_jobs in 1, 3:
        assert_array_equal(np.concatenate(call(walks(14), n_jobs=n_jobs)), expected)
    assert capfd.readouterr() == ("", "")


def test_processes_that_get_every_array_read_only(request):
    expected = np.concatenate(CALLS["k-means"](walks(8)))
    request.getfixturevalue("small_blocks")
    with joblib.parallel_config(backend="loky", n_jobs=2, max_nbytes=1):
        assert_array_equal(np.concatenate(CALLS["k-means"](walks(8))), expected)


@each_call
def test_progress_starts_early_and_ends_at_the_total(call, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    call(walks(14), verbose=True)
    lines = re.findall(r"(\d+)/(\d+) pairs", capsys.readouterr().err.replace(",", ""))
    (first, total), *later = np.array(lines, int).tolist()
    assert 0 < first < total
    assert [done for done, of in later if of == total] == [total]


@needs_signals
@each_call
def test_ctrl_c(call):
    before = np.concatenate(call(walks(6)))
    assert_stops_on_ctrl_c(call, walks(6, 20_000, 20_000), n_jobs=2)
    assert_array_equal(np.concatenate(call(walks(6))), before)
