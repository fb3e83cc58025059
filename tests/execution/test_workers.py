"""Backends, threads, nesting and Ctrl-C."""

import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.model_selection import GridSearchCV

from sktdtw import KNeighborsTDTWClassifier, NearestNeighborsTDTW, tdtw_pairwise
from sktdtw._execution import dispatch, workers
from tests.common import (
    ESTIMATORS,
    OTHER_ENTRIES,
    PAIR_ENTRIES,
    answer,
    fit,
    run_python,
    walks,
)


@pytest.fixture
def pools(monkeypatch):
    """Record the number of jobs of each pool that the package starts."""
    sizes = []

    def record(**parameters):
        sizes.append(parameters["n_jobs"])
        return joblib.Parallel(**parameters)

    monkeypatch.setattr(workers, "Parallel", record)
    return sizes


def test_a_tiny_call_starts_no_pool(pools):
    tdtw_pairwise(walks(6), n_jobs=2)
    for estimator in ESTIMATORS:
        answer(fit(estimator(n_jobs=2), walks(8)), walks(2))
    assert pools == []


def test_the_configured_number_of_jobs_is_the_default(pools):
    curves = walks(30, 90, 110)
    tdtw_pairwise(curves)
    with joblib.parallel_config(n_jobs=3):
        for n_jobs in None, 1, 2:
            tdtw_pairwise(curves, n_jobs=n_jobs)
    with joblib.parallel_config(backend="sequential"):
        tdtw_pairwise(curves, n_jobs=4)
    assert pools == [3, 2]


@pytest.mark.usefixtures("small_blocks")
def test_workers_are_threads_that_run_together(monkeypatch):
    meeting = threading.Barrier(2, timeout=30)
    threads = set()

    def meet(*arguments, solve_pairs=dispatch.solve_pairs):
        if threading.get_ident() not in threads:
            threads.add(threading.get_ident())
            meeting.wait()
        return solve_pairs(*arguments)

    monkeypatch.setattr(dispatch, "solve_pairs", meet)
    tdtw_pairwise(walks(10), n_jobs=2)
    assert len(threads) == 2


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("where", ["worker", "caller"])
def test_an_error_reaches_the_caller_without_warnings(where, monkeypatch):
    def fail(*_):
        if where == "worker":
            raise ZeroDivisionError
        return np.ones((9, 9)), 0  # cannot be stored

    monkeypatch.setattr(dispatch, "solve_pairs", fail)
    with pytest.raises(ZeroDivisionError if where == "worker" else ValueError):
        tdtw_pairwise(walks(20), n_jobs=2)


def test_process_backends_and_nested_jobs():
    # In a process of its own, since joblib keeps its worker processes for later.
    run_python("from tests.execution.test_workers import use_processes; use_processes()")


def use_processes():
    X, y = walks(36, 90, 110), np.arange(36) % 2
    model = KNeighborsTDTWClassifier(3).fit(X, y)
    matrix, neighbors = tdtw_pairwise(X), model.kneighbors()
    grid = {"n_neighbors": [1, 3]}
    serial = GridSearchCV(model, grid, cv=2).fit(X, y).cv_results_["mean_test_score"]
    nested = GridSearchCV(KNeighborsTDTWClassifier(n_jobs=2), grid, cv=2, n_jobs=2)
    for backend in "loky", "threading":
        with joblib.parallel_config(backend=backend):
            assert_array_equal(nested.fit(X, y).cv_results_["mean_test_score"], serial)
    search = NearestNeighborsTDTW(radius=np.median(matrix)).fit(X)
    within = search.radius_neighbors_graph(mode="distance").toarray()
    dispatch.new_solver = None  # only another process can solve now
    for max_nbytes in "1M", 0:  # with 0, every array arrives as a read-only map
        with joblib.parallel_config(backend="loky", n_jobs=2, max_nbytes=max_nbytes):
            assert_array_equal(tdtw_pairwise(X), matrix)
            assert_array_equal(model.kneighbors(), neighbors)
            assert_array_equal(search.radius_neighbors_graph(mode="distance").toarray(), within)


@pytest.mark.usefixtures("small_blocks")
def test_a_backend_that_cannot_stream_results():
    class Batched(joblib.parallel.ThreadingBackend):
        supports_return_generator = False

    expected = tdtw_pairwise(walks(9))
    with joblib.parallel_config(backend=Batched(nesting_level=0), n_jobs=2):
        assert_array_equal(tdtw_pairwise(walks(9)), expected)


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("n_jobs", [None, 2])
def test_four_threads_on_one_model(estimator, n_jobs):
    model = fit(estimator(), walks(20))
    batches = [walks(6, seed=seed) for seed in range(1, 9)]
    expected = [answer(model, batch) for batch in batches]
    model.set_params(n_jobs=n_jobs)
    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(lambda batch: answer(model, batch), batches)), expected)


def assert_stops_on_ctrl_c(call, *arguments, **options):
    sent = []

    def press():
        sent.append(time.monotonic())
        os.kill(os.getpid(), signal.SIGINT)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.2, press)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            call(*arguments, **options)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    while time.monotonic() < sent[0] + 2:
        used = time.process_time()
        time.sleep(0.1)
        if time.process_time() - used < 0.005:
            return
    pytest.fail("still computing 2 s after Ctrl-C")


needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="os.kill ends the process")
LONG = walks(8, 40_000, 40_000)


@needs_signals
@pytest.mark.parametrize("name", [*PAIR_ENTRIES, *OTHER_ENTRIES])
def test_ctrl_c_during_one_long_pair(name):
    entry = (PAIR_ENTRIES | OTHER_ENTRIES)[name]
    scale = 1e-9 if name == "tdtw_decide" else 1  # near the threshold, so that bounds do not decide
    before = entry(*walks(2))
    assert_stops_on_ctrl_c(entry, *(scale * curve for curve in walks(2, 90_000, 90_000)))
    assert entry(*walks(2)) == before


@needs_signals
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_during_a_matrix_of_many_short_pairs(n_jobs):
    before = tdtw_pairwise(walks(3))
    assert_stops_on_ctrl_c(tdtw_pairwise, walks(2_000, 50, 60), n_jobs=n_jobs)
    assert_array_equal(tdtw_pairwise(walks(3)), before)


@needs_signals
@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_leaves_a_model_usable(estimator, n_jobs):
    model = fit(estimator(n_jobs=n_jobs), walks(6, 5_000, 5_000))
    before = answer(model, walks(1))
    assert_stops_on_ctrl_c(answer, model, LONG)
    assert_array_equal(answer(model, walks(1)), before)
