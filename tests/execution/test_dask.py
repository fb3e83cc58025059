"""Matrices and queries on a cluster of two worker processes on loopback."""

import os
import time
from contextlib import nullcontext

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal

from sktdtw import KMeansTDTW, NearestNeighborsTDTW, tdtw_find, tdtw_pairwise
from sktdtw._execution import dispatch, workers
from tests.common import walks

CURVES = walks(60, 100, 140)
COUNTS = {}  # on each worker


@pytest.fixture(scope="module")
def client():
    # Compile first, so that the workers find the kernels in the cache.
    tdtw_pairwise(CURVES[:2])
    NearestNeighborsTDTW(1).fit(CURVES[:2]).kneighbors()
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        client.amm.stop()  # a test runs the memory manager itself, at fixed moments
        client.run(start_counting)
        yield client


def start_counting():
    """Count the jobs that this worker unpickles and the blocks that it runs."""

    def arrive(job, state):
        COUNTS["arrivals"] += 1
        vars(job).update(state)

    def task(*arguments, task=workers._task):
        COUNTS["blocks"] += 1
        return task(*arguments)

    workers.Job.__setstate__, workers._task = arrive, task
    take_counts()


def take_counts():
    counts = dict(COUNTS)
    COUNTS.update(arrivals=0, blocks=0)
    return counts


def after_each_block(monkeypatch, action):
    monkeypatch.setattr(workers, "progress", lambda *_: nullcontext(lambda _: action()))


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
        assert n_blocks < 2 * workers.BLOCKS_PER_WORKER  # fewer than were submitted
        matrix = tdtw_pairwise(CURVES[:16])
    assert_array_equal(matrix, tdtw_pairwise(CURVES[:16]))


def doom_the_first_holder(marker):
    """Make the worker that first holds the curves die in its second block."""

    def hold(job):
        if not marker.exists():
            marker.write_text(str(os.getpid()))
            blocks = [dispatch.solve_pairs, lambda *_: os._exit(1)]
            dispatch.solve_pairs = lambda *arguments: blocks.pop(0)(*arguments)
        return job

    workers._curves_for_workers = hold


def test_a_worker_is_lost_midway(client, tmp_path):
    marker = tmp_path / "victim"
    client.run(doom_the_first_holder, marker)
    with joblib.parallel_config(backend="dask"):
        matrix = tdtw_pairwise(CURVES)
    assert_array_equal(matrix, tdtw_pairwise(CURVES))
    assert int(marker.read_text()) not in client.run(os.getpid).values()
