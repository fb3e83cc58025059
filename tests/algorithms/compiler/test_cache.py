"""A fault of the cache costs a compilation, and nothing else.

The compiler imports nothing else of the package, so most tests put it beside a core of a few
lines, which compiles in a moment.
"""

import compileall
import os
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import pytest

import sktdtw
from sktdtw._algorithms.compiler import cache as disk
from sktdtw._algorithms.compiler.jit import entry
from tests.algorithms.compiler.common import as_routine, compilations
from tests.common import run_python

SOURCE = Path(sktdtw.__file__).parent
NO_BYTECODE = shutil.ignore_patterns("__pycache__")

CALLEE = """
from .compiler.jit import inner

@inner
def offset():
    return {}
"""
CALLERS = """
from types import SimpleNamespace
from numba import int64
from .callee import offset
from .compiler import routines
from .compiler.jit import entry
from .common import calling, compilations

@entry
def add(x):
    return x + offset()

@routines.routine(int64, int64)
def subtract(x):
    return x - offset()

@routines.kernel(int64, int64, by="factor")
def multiply(code, variant, x):
    return x * variant.factor

def report():
    variants = (subtract, 0), (multiply, 2), (multiply, 3)
    with compilations() as names:
        built = [routines._declarations[f].build(SimpleNamespace(factor=k)) for f, k in variants]
        print(add(10), *(calling(address)(10) for address, _ in built))
    print(len({"add", "subtract", "multiply_2", "multiply_3"} - set(names)))
"""
RIGHT, UPGRADED, FUNCTIONS = "11 9 20 30", "12 8 20 30", 4


def install(site, offset=1, form="source"):
    """Install the small core, or upgrade it in place, and return what to put on the path."""
    shutil.copytree(
        SOURCE / "_algorithms" / "compiler",
        site / "core" / "compiler",
        ignore=NO_BYTECODE,
        dirs_exist_ok=True,
    )
    common = Path(__file__).with_name("common.py").read_text().replace("sktdtw._algorithms", "")
    modules = {
        "__init__": "",
        "common": common,
        "callee": CALLEE.format(offset),
        "callers": CALLERS,
    }
    for name, text in modules.items():
        (site / "core" / f"{name}.py").write_text(text)
    if "bytecode" in form:
        compileall.compile_dir(site, legacy=True, force=True, quiet=1)
        for file in [*site.rglob("*.py")]:
            file.unlink()
    return shutil.make_archive(site, "zip", site) if "zip" in form else site


def run(site, cache, first="", **environment):
    """The results of the small core in a new process, and how many functions it did not compile."""
    results, loaded = run_python(
        f"from core.callers import report\n{first}\nreport()",
        PYTHONPATH=str(site),
        PYTHONDONTWRITEBYTECODE="1",
        NUMBA_CACHE_DIR=cache and str(cache),
        **environment,
    ).splitlines()
    return results, int(loaded)


def stored(folder):
    return sorted(folder.rglob("*.bin"))


@pytest.fixture
def homeless(tmp_path):
    """Permissions do not stop root, but nobody can make a folder where a file stands."""
    (tmp_path / "home").touch()
    return {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": None}


def double(x):
    return 2 * x


def as_entry():
    with compilations() as names:
        result = entry(double)(21)
    return result, names


def as_a_routine():
    with compilations() as names:
        result = as_routine(double)(21)
    return result, names


each_kind = pytest.mark.parametrize("call", [as_entry, as_a_routine])
COMPILED, LOADED = (42, ["double"]), (42, [])


def flip_machine_code(content):
    """It still unpickles, so only a checksum can tell."""
    at = content.index(b"double", content.index(b"object")) + 1
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


@each_kind
@pytest.mark.parametrize(
    "damage",
    [lambda x: b"", lambda x: x[:9], lambda x: x[:-1], lambda x: bytes(len(x)), flip_machine_code],
    ids=["empty", "cut early", "cut late", "zeros", "one bit"],
)
def test_a_damaged_file_is_compiled_again_and_replaced(cache, call, damage):
    assert call() == COMPILED
    (file,) = stored(cache)
    file.write_bytes(damage(file.read_bytes()))
    assert [call(), call()] == [COMPILED, LOADED]


def test_a_file_under_the_name_of_another_is_not_run(cache):
    def triple(x):
        return 3 * x

    assert (entry(double)(1), entry(triple)(1)) == (2, 3)
    shutil.copy(*stored(cache))
    assert (entry(double)(1), entry(triple)(1)) == (2, 3)


@each_kind
def test_a_file_that_can_be_neither_read_nor_replaced(cache, call):
    call()
    (file,) = stored(cache)
    file.unlink()
    file.mkdir()
    assert call() == COMPILED
    assert [*file.parent.iterdir()] == [file]


@each_kind
def test_a_cache_that_is_removed_while_in_use_fills_again(cache, call):
    call()
    shutil.rmtree(cache)
    assert [call(), call()] == [COMPILED, LOADED]


def test_types_closures_and_bounds_checks_have_files_of_their_own(cache, monkeypatch):
    def adding(k):
        return entry(lambda x: x + k)

    for _ in range(2):
        assert [adding(1)(1), adding(2)(1), adding(1)(0.5)] == [2, 3, 1.5]
    assert len(stored(cache)) == 3
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", not numba.config.BOUNDSCHECK)
    adding(1)(1)
    assert len(stored(cache)) == 4


@pytest.mark.parametrize(
    ("name", "value", "changes_code"),
    [
        ("NUMBA_OPT", "0", True),
        ("NUMBA_OPT", "max", True),
        ("NUMBA_LOOP_VECTORIZE", "0", True),
        ("NUMBA_SLP_VECTORIZE", "1", True),
        ("NUMBA_DEBUGINFO", "1", True),
        ("NUMBA_DEBUG_JIT", "1", True),
        ("NUMBA_THREADING_LAYER", "workqueue", False),
        ("NUMBA_FULL_TRACEBACKS", "1", False),
        ("NUMBA_DISABLE_CUDA", "1", False),
    ],
)
def test_a_setting_that_changes_the_code_is_in_the_key(cache, name, value, changes_code):
    as_entry()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(name, value)
        under_setting = as_entry()
    assert under_setting == (COMPILED if changes_code else LOADED)
    assert as_entry() == LOADED


def test_unoptimised_code_does_not_reach_a_plain_process(tmp_path, cache):
    site = install(tmp_path / "site")
    assert run(site, cache, NUMBA_OPT="0") == (RIGHT, 0)
    assert run(site, cache) == (RIGHT, 0)
    assert run(site, cache, NUMBA_NUM_THREADS="7") == (RIGHT, FUNCTIONS)


def test_code_that_holds_an_address_is_not_kept(cache):
    table = np.arange(10**6)  # too large for numba to copy into the code
    with pytest.warns(numba.NumbaWarning, match="holds an address"):
        assert entry(lambda k: table[k])(7) == 7
    assert stored(cache) == []


def test_code_that_cannot_be_read_is_not_cached(cache, tmp_path, monkeypatch):
    for folder in tmp_path, tmp_path / "missing":
        monkeypatch.setattr(disk.resources, "files", lambda name, folder=folder: folder)
        assert disk._digest() is None
    monkeypatch.setattr(disk, "_DIGEST", None)
    assert [as_entry(), as_entry()] == [COMPILED, COMPILED]


def test_a_claim_lapses_after_a_month_and_other_files_stay(cache):
    root = cache / "sktdtw-compiled"
    for digest, days in ("a" * 16, 29), ("b" * 16, 31):
        (root / digest).mkdir(parents=True)
        (claim := root / f"{digest}.{'0' * 16}").touch()
        os.utime(claim, (time.time() - days * 86400,) * 2)
    (root / "notes").mkdir()
    before = {path.name for path in root.iterdir()}
    as_entry()
    assert before - {path.name for path in root.iterdir()} == {"b" * 16, claim.name}


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_failed_write_leaves_nothing_behind(tmp_path, cache):
    site = install(tmp_path / "site")
    quota = "from resource import *; setrlimit(RLIMIT_FSIZE, (100, 100))"
    assert run(site, cache, quota) == (RIGHT, 0)
    assert [file for file in cache.rglob("*") if file.is_file() and file.stat().st_size] == []


def test_numbas_own_cache_follows_callees_and_settings_too(tmp_path, cache):
    def run_fallback(**environment):
        first = "from core.compiler import jit; jit._state.failure = OSError(); "
        return run(site, cache, first + "jit._state.has_warned = True", **environment)

    site = install(tmp_path / "site")
    assert run_fallback(NUMBA_OPT="0") == (RIGHT, 0)
    assert [run_fallback(), run_fallback()] == [(RIGHT, 0), (RIGHT, FUNCTIONS)]
    install(site, 2)
    assert run_fallback() == (UPGRADED, 0)
    assert stored(cache) == []


@pytest.mark.parametrize("form", ["source", "bytecode", "zip", "zip of bytecode"])
def test_an_upgrade_of_a_callee_retires_and_removes_the_old_code(tmp_path, cache, homeless, form):
    site = install(tmp_path / "site", 1, form)
    assert run(site, cache, **homeless) == (RIGHT, 0)
    install(tmp_path / "site", 2, form)
    assert run(site, cache, **homeless) == (UPGRADED, 0)
    assert run(site, cache, **homeless) == (UPGRADED, FUNCTIONS)
    assert len(stored(cache)) == len(stored(tmp_path)) == FUNCTIONS


def test_an_upgrade_under_a_running_process_does_not_inherit_its_code(tmp_path, cache):
    site = install(tmp_path / "site")
    upgrade = f"import core.callee as c, pathlib; pathlib.Path(c.__file__).write_text({CALLEE!r}"
    assert run(site, cache, upgrade + ".format(2))") == (RIGHT, 0)
    assert run(site, cache) == (UPGRADED, 0)


def test_a_process_from_before_an_upgrade_leaves_the_new_code_in_the_cache(tmp_path, cache):
    site = install(tmp_path / "site")
    upgrade_and_run = f"""
import core.callee, pathlib, subprocess, sys, time
time.sleep(0.05)  # the clock of files ticks more coarsely than time.time
pathlib.Path(core.callee.__file__).write_text({CALLEE.format(2)!r})
command = [sys.executable, "-c", "from core.callers import report; report()"]
subprocess.run(command, check=True, capture_output=True)
"""
    assert run(site, cache, upgrade_and_run) == (RIGHT, 0)
    assert run(site, cache) == (UPGRADED, FUNCTIONS)
    assert len(stored(cache)) == FUNCTIONS


def test_code_for_a_named_processor_is_kept_apart_from_the_hosts(tmp_path, cache):
    site = install(tmp_path / "site")
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": None}
    assert run(site, cache, **generic) == (RIGHT, 0)
    assert run(site, cache, **generic) == (RIGHT, FUNCTIONS)
    assert run(site, cache, NUMBA_CPU_NAME=None, NUMBA_CPU_FEATURES=None) == (RIGHT, 0)


def test_paths_fit_windows_limit_under_the_microsoft_stores_python(cache):
    def a_function_with_a_name_that_is_as_long_as_a_kernels(x):
        return x

    entry(a_function_with_a_name_that_is_as_long_as_a_kernels)(1)
    place = (
        "C:/Users/twenty_letters_a_name/AppData/Local/Packages/"
        "PythonSoftwareFoundation.Python.3.11_qbz5n2kfra8p0/LocalCache/local-packages/Python311/"
        "site-packages/sktdtw/_algorithms/compiler/__pycache__"
    )
    assert len(stored(cache)) == 1
    assert max(len(f"{place}/{path.relative_to(cache)}") for path in cache.rglob("*")) < 260


def test_installs_share_equal_code_and_leave_each_other_alone(tmp_path, cache):
    one, other = install(tmp_path / "one"), install(tmp_path / "other")
    assert [run(one, cache), run(other, cache)] == [(RIGHT, 0), (RIGHT, FUNCTIONS)]
    install(one, 2)
    assert [run(one, cache), run(other, cache)] == [(UPGRADED, 0), (RIGHT, FUNCTIONS)]


def test_processes_fill_one_cache_at_once(tmp_path, cache):
    """Two versions, each in two processes, which all start to compile together."""
    sites = [install(tmp_path / "one"), install(tmp_path / "other", 2)] * 2
    (ready := tmp_path / "ready").mkdir()
    barrier = f"""
import os, time
os.mkdir(os.path.join({str(ready)!r}, str(os.getpid())))
while len(os.listdir({str(ready)!r})) < {len(sites)}:
    time.sleep(0.01)
"""
    with ThreadPoolExecutor(len(sites)) as pool:
        results = [result for result, _ in pool.map(lambda s: run(s, cache, barrier), sites)]
    assert results == [RIGHT, UPGRADED] * 2
    assert [run(site, cache) for site in sites[:2]] == [(RIGHT, FUNCTIONS), (UPGRADED, FUNCTIONS)]


@pytest.mark.skipif(sys.platform == "win32", reason="HOME does not move the user's cache")
def test_the_package_holds_the_cache_or_else_the_home_does(tmp_path):
    home = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": None}
    site = install(tmp_path / "site")
    assert run(site, None, **home) == (RIGHT, 0)
    assert len(stored(site)) == len(stored(tmp_path)) == FUNCTIONS
    assert run(install(tmp_path / "archive", form="zip"), None, **home) == (RIGHT, 0)
    assert len(stored(tmp_path / "home")) == FUNCTIONS


@each_kind
def test_a_cache_that_is_read_only_is_still_read(cache, call, monkeypatch):
    def refuse(folder):
        raise PermissionError(folder)

    call()
    monkeypatch.setattr(disk, "_claim", refuse)
    disk.folders.cache_clear()
    assert call() == LOADED


def test_with_nowhere_to_write_it_imports_without_compiling_and_runs(tmp_path, homeless):
    package = shutil.copytree(SOURCE, tmp_path / "sktdtw", ignore=NO_BYTECODE)
    for file in package.rglob("__init__.py"):
        (file.parent / "__pycache__").touch()
    before = set(tmp_path.rglob("*"))
    printed = run_python(
        """
        import sktdtw
        from tests.common import count_compiled, seg

        print(sktdtw.__file__, count_compiled(), sep="\\n")
        print(sktdtw.dtw_distance(seg(1), seg(5)), count_compiled() > 0, sep="\\n")
        """,
        cwd=tmp_path,
        NUMBA_CACHE_DIR=None,
        **homeless,
    )
    assert printed.splitlines() == [str(package / "__init__.py"), "0", "4.0", "True"]
    assert set(tmp_path.rglob("*")) == before
