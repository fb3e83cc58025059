import os
from collections import defaultdict

import pytest
from threadpoolctl import threadpool_limits

from sktdtw._execution import costs, neighbor_search, runner

# Whichever test happens to compile would find the notice of that on its standard error.
os.environ["SKTDTW_QUIET"] = "1"


@pytest.fixture(autouse=True)
def no_earlier_searches(monkeypatch):
    """Whether a test meets the sieve must not depend on what the process has searched before."""
    monkeypatch.setattr(costs, "_seconds_searched", defaultdict(float))


@pytest.fixture
def small_blocks(monkeypatch):
    """Treat small calls as large ones: many blocks, and a pool if there are jobs for one."""
    monkeypatch.setattr(runner, "_MIN_POOL_SECONDS", 0.0)
    monkeypatch.setattr(neighbor_search, "_BRIEF_SECONDS", 0.0)
    monkeypatch.setattr(runner, "_MIN_BLOCK_SECONDS", 1e-9)
    monkeypatch.setattr(runner, "_MAX_BLOCK_SECONDS", 1e-4)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """Let a script write files and open figures, and clear both away afterwards."""
    from matplotlib import pyplot  # here, so that only the tests that draw need it

    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    with threadpool_limits(1):  # t-SNE's OpenMP threads spin for long when the cores are shared
        yield
    pyplot.close("all")


@pytest.fixture(params=["scan", "walk"])
def scan_or_walk(request, monkeypatch):
    """Run a test as a small neighbour search would go, and again as a large one would."""
    seconds = {"scan": float("inf"), "walk": 0.0}[request.param]
    monkeypatch.setattr(costs, "SECONDS_TO_SIFT", seconds)
