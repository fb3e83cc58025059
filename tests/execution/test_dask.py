"""Matrices and queries on a cluster of two worker processes on loopback."""

import os
import time
from contextlib import nullcontext

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.model_selection import cross_val_predict

from sktdtw import (
    KMeansTDTW,
    KNeighborsTDTWClassifier,
    NearestNeighborsTDTW,
    TDTWSpotter,
    tdtw_find,
    tdtw_pairwise,
)
from sktdtw._execution import dispatch, runner
from sktdtw._execution.runner import BLOCKS_PER_WORKER
from tests.common import walks
from tests.execution.clusters import local_client
from tests.execution.test_runner import assert_runs_in_order

CURVES = walks(60, 100, 140)
SEEN = []  # on each worker, the points that each block was given


@pytest.fixture(scope="module")
def client():
    # Compile first, so that the workers find the kernels in the cache.
    tdtw_pairwise(CURVES[:2])
    NearestNeighborsTDTW(1).fit(CURVES[:2]).kneighbors()
    with local_client(n_workers=2, threads_per_worker=1) as client:
        client.amm.stop()  # a test runs the memory manager itself, at fixed moments
        client.run(start_counting)
        yield client


def run_and_count(work, run_block=runner._run_block, **arguments):
    curves = work.__self__.X if hasattr(work, "__self__") else getattr(work, "args", [None])[0]
    # Kept alive, so that no later copy gets the same address.
    SEEN.append(getattr(curves, "points", np.empty(0)))
    return run_block(work, **arguments)


def start_counting():
    """Count the blocks that this worker runs, and the copies of the curves that they see."""
    runner._run_block = run_and_count


def take_counts():
    counts = {"blocks": len(SEEN), "arrivals": len({points.ctypes.data for points in SEEN})}
    SEEN.clear()
    return counts


def after_each_block(monkeypatch, action):
    monkeypatch.setattr(runner, "progress", lambda *_: nullcontext(lambda _: action()))


@pytest.mark.parametrize(
    "call",
    [lambda: tdtw_pairwise(CURVES), lambda: NearestNeighborsTDTW().fit(CURVES).kneighbors()],
    ids=["matrix", "queries"],
)
def test_both_workers_share_the_blocks_and_get_the_data_once(client, call, monkeypatch):
    expected = call()
    client.run(take_counts)
    sweeps = [client.amm.run_once] * 5  # each drops the copies that Dask thinks are spare
    after_each_block(monkeypatch, lambda: sweeps and sweeps.pop()())
    with joblib.parallel_config(backend="dask"):
        assert_array_equal(call(), expected)
    first, second = client.run(take_counts).values()
    assert first["blocks"] > 1
    assert second["blocks"] > 1
    assert first["arrivals"] == second["arrivals"] == 1


@pytest.mark.parametrize("most_waiting", [None, 2])
def test_results_come_in_order(client, most_waiting):
    with joblib.parallel_config(backend="dask"):
        assert os.getpid() not in assert_runs_in_order(most_waiting=most_waiting)


def test_the_curves_travel_once_for_all_rounds_of_k_means(client):
    model = KMeansTDTW(3, max_iter=2, random_state=0)
    expected = model.fit(CURVES).cluster_centers_
    client.run(take_counts)
    with joblib.parallel_config(backend="dask"):
        assert all(map(np.array_equal, model.fit(CURVES).cluster_centers_, expected))
    for counts in client.run(take_counts).values():
        assert counts["blocks"] > 4
        assert counts["arrivals"] in (1, 2)  # the search for `labels_` is a job of its own


def test_a_series_is_searched_on_the_workers_with_the_serial_result(client):
    (query,), (series,) = walks(1, 60, 60), walks(1, 150_000, 150_000, seed=1)
    expected = tdtw_find(query, series, n_matches=5)
    client.run(take_counts)
    with joblib.parallel_config(backend="dask"):
        found = tdtw_find(query, series, n_matches=5)
    assert sum(counts["blocks"] for counts in client.run(take_counts).values()) > 1
    for one, other in zip(found, expected, strict=True):
        assert (one.distance, one.lower_bound) == (other.distance, other.lower_bound)
        assert_array_equal(one.path, other.path)


def test_a_spotter_runs_on_the_workers_with_the_serial_result(client):
    spotter = TDTWSpotter(0.2, n_points=80).fit(CURVES[:2])
    recording = np.concatenate([*walks(1, 100_000, 100_000), [(np.nan, 0)], CURVES[1]])
    expected = spotter.find(recording)
    client.run(take_counts)
    with joblib.parallel_config(backend="dask"):
        assert spotter.find(recording) == expected
    assert sum(counts["blocks"] for counts in client.run(take_counts).values()) > 1
    assert expected[-1].template == 1


def test_plain_dtw_runs_on_the_workers_with_the_serial_result(client):
    expected = tdtw_pairwise(CURVES, max_shift=0)
    client.run(take_counts)
    with joblib.parallel_config(backend="dask"):
        assert_array_equal(tdtw_pairwise(CURVES, max_shift=0), expected)
    assert sum(counts["blocks"] for counts in client.run(take_counts).values()) > 1


def test_large_data_travels_without_a_warning(client):
    search = NearestNeighborsTDTW(1).fit(walks(3_000, 250, 250))
    query = walks(1, 250, 250)
    with joblib.parallel_config(backend="dask"):
        assert search.kneighbors(query)[1].tolist() == [[0]]


def test_an_interrupt_clears_the_cluster(client, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    client.run(take_counts)
    with joblib.parallel_config(backend="dask"):
        with monkeypatch.context() as patch:
            after_each_block(patch, interrupt)
            with pytest.raises(KeyboardInterrupt):
                tdtw_pairwise(CURVES * 8)
        while any(client.processing().values()):
            time.sleep(0.05)
        n_blocks = sum(counts["blocks"] for counts in client.run(take_counts).values())
        assert n_blocks < 2 * BLOCKS_PER_WORKER  # fewer than were submitted
        matrix = tdtw_pairwise(CURVES[:16])
    assert_array_equal(matrix, tdtw_pairwise(CURVES[:16]))


def test_an_error_in_a_block_reaches_the_caller_as_it_is(client, monkeypatch):
    def fail(work, **_):
        raise MemoryError("no room for the table")

    monkeypatch.setattr(runner, "_run_block", fail)
    with joblib.parallel_config(backend="dask"), pytest.raises(MemoryError, match="no room"):
        tdtw_pairwise(CURVES)


def test_calls_inside_tasks_that_fill_the_cluster(client):
    arguments = KNeighborsTDTWClassifier(), CURVES, np.arange(len(CURVES)) % 2
    expected = cross_val_predict(*arguments, cv=2)
    client.run(take_counts)
    with joblib.parallel_config(backend="dask"):
        assert_array_equal(cross_val_predict(*arguments, cv=2, n_jobs=2), expected)
    assert sum(counts["blocks"] for counts in client.run(take_counts).values()) > 2


def test_one_worker_of_two_cannot_import_the_package(client):
    _, second = client.nthreads()
    client.run(exec, "import sys; sys.kept = sys.modules['sktdtw']", {})
    client.run(exec, "import sys; sys.modules['sktdtw'] = None", {}, workers=[second])
    try:
        with joblib.parallel_config(backend="dask"), pytest.raises(ImportError, match="Dask"):
            tdtw_pairwise(CURVES * 2)
    finally:
        client.run(exec, "import sys; sys.modules['sktdtw'] = sys.kept", {})


def doom_the_first_holder(marker):
    """Make the worker that runs the first block, and so holds the curves, die in its second."""

    def solve_pairs(*arguments, solve_pairs=dispatch.solve_pairs):
        if not marker.exists():
            marker.write_text(str(os.getpid()))
        elif marker.read_text() == str(os.getpid()):
            os._exit(1)
        return solve_pairs(*arguments)

    dispatch.solve_pairs = solve_pairs


def test_a_worker_is_lost_midway(client, tmp_path):
    marker = tmp_path / "victim"
    client.run(doom_the_first_holder, marker)
    with joblib.parallel_config(backend="dask"):
        matrix = tdtw_pairwise(CURVES)
    assert_array_equal(matrix, tdtw_pairwise(CURVES))
    assert int(marker.read_text()) not in client.run(os.getpid).values()


def test_a_scale_and_a_rotation_give_the_same_bits(client, small_blocks):
    curves = walks(12)
    series = np.concatenate(CURVES[:8])

    def compute():
        options = {"max_scale": 2, "max_rotation": 40}
        matches = tdtw_find(curves[0], series, n_matches=3, **options)
        return [
            tdtw_pairwise(curves, **options),
            *NearestNeighborsTDTW(2, **options).fit(curves).kneighbors(),
            [(match.start, match.distance, match.scale, match.rotation) for match in matches],
        ]

    expected = compute()
    client.run(take_counts)
    with joblib.parallel_config("dask", n_jobs=-1):
        found = compute()
    assert sum(counts["blocks"] for counts in client.run(take_counts).values()) > 0
    for on_cluster, here in zip(found, expected, strict=True):
        assert_array_equal(on_cluster, here)
