"""Blocks, their order, backends, threads, nesting, progress and Ctrl-C."""

import os
import re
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
from sktdtw._execution import dispatch, runner
from sktdtw._execution.runner import Runner, count_blocks, cut_blocks
from tests.common import (
    ESTIMATORS,
    OTHER_ENTRIES,
    PAIR_ENTRIES,
    answer,
    fit,
    run_python,
    walks,
)


@pytest.mark.parametrize("max_items", [None, 1, 7])
@pytest.mark.parametrize("n_blocks", [1, 3, 500])
@pytest.mark.parametrize("n_items", [0, 1, 200])
def test_blocks_cover_the_items_in_equal_shares(n_items, n_blocks, max_items):
    work = np.random.default_rng(0).lognormal(size=n_items)
    blocks = cut_blocks(work, n_blocks, max_items)
    assert [item for block in blocks for item in block] == list(range(n_items))
    for block in blocks:
        assert 1 <= len(block) <= (max_items or n_items)
        assert work[block].sum() <= work.sum() / n_blocks + work.max()


def test_equal_items_are_cut_evenly():
    assert cut_blocks(np.ones(6), 3) == [range(2), range(2, 4), range(4, 6)]


def test_a_tiny_call_is_one_block():
    assert count_blocks(0.0, 7) == 1


@pytest.mark.parametrize("seconds", [0.02, 3, 1000])
@pytest.mark.parametrize("n_workers", [1, 2, 7])
def test_every_worker_gets_as_many_blocks(seconds, n_workers):
    n_blocks = count_blocks(seconds, n_workers)
    assert n_blocks >= n_workers
    assert n_blocks % n_workers == 0


def root_and_process(block, stop):
    time.sleep(0.05 if block == 0 else 0)  # so that later blocks end first
    return block**0.5, os.getpid()


def assert_runs_in_order(**options):
    """Return the processes that took part."""
    with Runner(root_and_process, 2, verbose=False, total=0) as run:
        roots, processes = zip(*run.run(range(30), seconds=1.0, **options), strict=True)
    assert list(roots) == [block**0.5 for block in range(30)]
    return set(processes)


@pytest.mark.parametrize("most_waiting", [None, 2])
def test_results_come_in_order(most_waiting):
    assert assert_runs_in_order(most_waiting=most_waiting) == {os.getpid()}


def test_workers_wait_for_a_slow_reader():
    begun = []
    with Runner(lambda block, stop: begun.append(block), 2, verbose=False, total=0) as run:
        for n_read, _ in enumerate(run.run(range(30), seconds=1.0, most_waiting=3)):
            time.sleep(0.005)
            assert len(begun) <= n_read + 2 * 3
    assert sorted(begun) == list(range(30))


@pytest.fixture
def pools(monkeypatch):
    """Record the number of jobs of each pool that the package starts."""
    sizes = []

    def record(**parameters):
        sizes.append(parameters["n_jobs"])
        return joblib.Parallel(**parameters)

    monkeypatch.setattr(runner, "Parallel", record)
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
    run_python("from tests.execution.test_runner import use_processes; use_processes()")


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
    with joblib.parallel_config(backend="loky"):
        assert os.getpid() not in assert_runs_in_order(most_waiting=2)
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


@pytest.mark.usefixtures("small_blocks")
def test_the_default_is_silent(capfd):
    tdtw_pairwise(walks(10), n_jobs=2)
    for estimator in ESTIMATORS:
        answer(fit(estimator(), walks(10)), walks(3))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.usefixtures("small_blocks")
def test_a_bar_with_the_time_remaining(estimator, n_jobs, capsys):
    answer(fit(estimator(verbose=True, n_jobs=n_jobs), walks(10)), walks(3))
    out, err = capsys.readouterr()
    assert out == ""
    assert re.search(r"100%.*30/30 \[[\d:]+<[\d:]+", err)


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.usefixtures("small_blocks")
def test_plain_lines_without_tqdm(n_jobs, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    tdtw_pairwise(walks(10), verbose=True, n_jobs=n_jobs)
    first, *_, last = capsys.readouterr().err.splitlines()
    assert re.fullmatch(r"sktdtw: \d+/45 pairs \(\d\d?%\), [\d:]+ elapsed, [\d:]+ remaining", first)
    assert last.startswith("sktdtw: 45/45 pairs (100%)")


def test_lines_are_spaced_and_extrapolate(capsys, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(runner.time, "monotonic", iter([0, 10, 11, 40]).__next__)
        lines = runner._Lines(100, "pair")
        for n_pairs in 10, 1, 14:
            lines.update(n_pairs)
    assert capsys.readouterr().err.splitlines() == [
        "sktdtw: 10/100 pairs (10%), 0:00:10 elapsed, 0:01:30 remaining",
        "sktdtw: 25/100 pairs (25%), 0:00:40 elapsed, 0:02:00 remaining",
    ]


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
