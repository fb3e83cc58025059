import numba
import pytest

from sktdtw._algorithms.compiler import cache as disk


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty folder that is this process's NUMBA_CACHE_DIR too."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    disk.folders.cache_clear()
    yield tmp_path / "cache"
    disk.folders.cache_clear()
