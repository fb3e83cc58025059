import pytest

from sktdtw import _parallel


@pytest.fixture
def small_blocks(monkeypatch):
    """Treat small calls as large ones: many blocks, and a pool if there are jobs for one."""
    monkeypatch.setattr(_parallel, "_MIN_POOL_SECONDS", 0.0)
    monkeypatch.setattr(_parallel, "_MIN_BLOCK_SECONDS", 1e-9)
    monkeypatch.setattr(_parallel, "_MAX_BLOCK_SECONDS", 1e-4)
