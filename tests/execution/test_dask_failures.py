"""A cluster on loopback that cannot do the work gives an error, and never a hang."""

import logging
import threading
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager

import dask
import joblib
import pytest
from distributed import KilledWorker

from sktdtw import (
    KMeansTDTW,
    NearestCentroidTDTW,
    NearestNeighborsTDTW,
    PairwiseTDTWTransformer,
    tdtw_barycenter,
    tdtw_find,
    tdtw_pairwise,
)
from tests.common import fit, walks
from tests.execution.clusters import local_client

pytestmark = pytest.mark.usefixtures("small_blocks")

CURVES = walks(12)
(SERIES,) = walks(1, 5_000, 5_000)
# One call for each kind of job, and then the other ways to them.
JOBS = {
    "matrix": lambda: tdtw_pairwise(CURVES),
    "neighbours": lambda: NearestNeighborsTDTW().fit(CURVES).kneighbors(),
    "series": lambda: tdtw_find(CURVES[0], SERIES),
    "k-means": lambda: KMeansTDTW(2).fit(CURVES),
}
CALLS = JOBS | {
    "transformer": lambda: PairwiseTDTWTransformer().fit_transform(CURVES),
    "radius": lambda: NearestNeighborsTDTW().fit(CURVES).radius_neighbors(),
    "barycenter": lambda: tdtw_barycenter(CURVES),
    "centroids": lambda: fit(NearestCentroidTDTW(), CURVES),
}

# Scripts that a worker runs as it starts.
NOT_INSTALLED = """
import sys
sys.modules["sktdtw"] = None
"""
DIES_IN_EVERY_BLOCK = """
import os, sys

class Fatal:
    def find_spec(self, name, *_):
        if name == "sktdtw":
            os._exit(1)

sys.meta_path.insert(0, Fatal())
"""


@contextmanager
def cluster_that_runs(script):
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        local_client(
            n_workers=1, threads_per_worker=2, preload=[script], silence_logs=logging.CRITICAL
        ) as client,
    ):
        yield client


def run_on(client, call, **submit_options):
    """Make a call on a thread that can be left behind, so that a hang fails only this test."""
    outcome = Future()

    def run():
        try:
            with joblib.parallel_config(backend="dask", client=client, **submit_options):
                outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    client.wait_for_workers(1)
    threading.Thread(target=run, daemon=True).start()
    return outcome.result(timeout=300)


@pytest.fixture(scope="module")
def bare():
    with cluster_that_runs(NOT_INSTALLED) as client:
        yield client


@pytest.fixture(scope="module")
def dying():
    with cluster_that_runs(DIES_IN_EVERY_BLOCK) as client:
        yield client


@pytest.mark.parametrize("name", CALLS)
def test_workers_that_cannot_import_the_package(bare, name):
    with pytest.raises(ImportError, match=r"Dask worker could not import sktdtw.*every worker"):
        run_on(bare, CALLS[name])
    assert bare.submit(abs, -1).result() == 1  # the worker is unharmed


def test_tasks_that_someone_cancels(bare, monkeypatch):
    def submit_and_cancel(*arguments, submit=bare.submit, **options):
        future = submit(*arguments, **options)
        if "block" in future.key:
            bare.cancel(future)
        return future

    monkeypatch.setattr(bare, "submit", submit_and_cancel)
    with pytest.raises(CancelledError):
        run_on(bare, JOBS["matrix"], resources={"what no worker has": 1})


@pytest.mark.parametrize("name", JOBS)
def test_a_task_that_fails_for_good(dying, name):
    with pytest.raises(KilledWorker, match="sktdtw_block"):
        run_on(dying, JOBS[name])
