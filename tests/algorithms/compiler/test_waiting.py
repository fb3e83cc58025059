"""Ctrl-C during a compilation, and the notice of a long one."""

import ctypes
import faulthandler
import gc
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from sktdtw._algorithms.compiler import cache as disk
from sktdtw._algorithms.compiler import waiting
from sktdtw._algorithms.compiler.jit import entry, inner
from tests.algorithms.compiler.common import as_routine, compilations
from tests.common import run_python

pytestmark = pytest.mark.usefixtures("cache")

#: llvmlite's two callbacks from LLVM and its finalizers, which all swallow exceptions; and the
#: middle of numba's type inference.
PLACES = ["_raw_object_cache_notify", "_raw_object_cache_getbuffer", "__del__", "propagate"]


@contextmanager
def ctrl_c_in(place, handler=signal.default_int_handler):
    """Press Ctrl-C when a function of this name is first called. Yields the names called later."""
    later = []

    def watch(frame, event, argument):
        if event == "call" and later:
            later.append(frame.f_code.co_name)
        elif event == "call" and frame.f_code.co_name == place:
            later.append(place)
            signal.raise_signal(signal.SIGINT)

    gc.collect()  # so that no finalizer of an earlier test runs before the compilation
    previous = signal.signal(signal.SIGINT, handler)
    sys.setprofile(watch)
    try:
        yield later
    finally:
        sys.setprofile(None)
        assert signal.signal(signal.SIGINT, previous) is handler
    assert later, f"{place} was never called"


def double(x):
    return 2 * x


def as_entry():
    return entry(double)


def as_a_routine():
    return lambda x: as_routine(double)(x)


@pytest.mark.parametrize("make", [as_entry, as_a_routine])
@pytest.mark.parametrize("place", PLACES)
def test_ctrl_c_is_never_lost_and_the_next_call_works(make, place):
    function = make()
    with ctrl_c_in(place), pytest.raises(KeyboardInterrupt):
        function(21)
    assert function(21) == 42


def test_ctrl_c_is_not_lost_while_code_is_loaded():
    as_entry()(21)
    function = as_entry()
    with ctrl_c_in("_raw_object_cache_getbuffer"), pytest.raises(KeyboardInterrupt):
        function(21)
    with compilations() as names:
        assert function(21) == 42
    assert names == []


@inner
def _plus_one(x):
    return x + 1


def test_ctrl_c_does_not_wait_for_the_rest_of_a_function():
    function = entry(lambda x: _plus_one(x))
    with ctrl_c_in("propagate") as later, pytest.raises(KeyboardInterrupt):
        function(1)
    assert "lower" not in later
    with ctrl_c_in("lower") as later, pytest.raises(KeyboardInterrupt):
        function(1)
    assert "_raw_object_cache_notify" not in later
    assert function(1) == 2


def test_a_programs_own_handler_is_called_once_and_may_let_the_work_go_on():
    calls = []
    with ctrl_c_in("propagate", handler=lambda number, frame: calls.append(number)):
        assert as_entry()(21) == 42
    assert calls == [signal.SIGINT]


def test_what_a_programs_own_handler_raises_is_not_taken_for_a_failure_to_compile():
    def handler(number, frame):
        raise LookupError("cancelled")

    function = as_entry()
    with ctrl_c_in("propagate", handler), pytest.raises(LookupError, match="cancelled"):
        function(21)
    assert function(21) == 42


def native_handler():
    """The address of what the operating system calls on Ctrl-C."""
    read = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
    return read(signal.SIGINT)


@pytest.mark.skipif(sys.platform == "win32", reason="faulthandler cannot take Ctrl-C there")
def test_a_native_handler_in_front_of_pythons_stays_there_with_its_flags(tmp_path, request):
    # A process that was started in the background ignores Ctrl-C.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    with (tmp_path / "log").open("w") as log:
        faulthandler.register(signal.SIGINT, log, all_threads=False, chain=True)
        try:
            assert [as_entry()(21), as_entry()(21)] == [42, 42]  # compiled, and then loaded
            with pytest.raises(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)
        finally:
            faulthandler.unregister(signal.SIGINT)
    assert (tmp_path / "log").read_text().count("most recent call first") == 1


def test_the_way_for_windows_keeps_the_native_handler_too(monkeypatch):
    """Its two functions exist on every system."""
    before = native_handler()
    pythons = signal.getsignal(signal.SIGINT)
    monkeypatch.setattr(waiting, "sys", SimpleNamespace(platform="win32"))
    try:
        waiting._set_python_handler(signal.SIG_IGN)
        assert signal.getsignal(signal.SIGINT) is signal.SIG_IGN
        assert native_handler() == before
    finally:
        signal.signal(signal.SIGINT, pythons)


def test_polars_keeps_its_handler():
    pytest.importorskip("polars")
    printed = run_python(
        """
        import signal, pytest
        from tests.algorithms.compiler.test_waiting import as_entry, native_handler

        signal.signal(signal.SIGINT, signal.default_int_handler)  # it may have been ignored
        pythons = native_handler()
        import polars
        before = native_handler()
        as_entry()(21)
        print(before != pythons, native_handler() == before)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        """
    )
    assert printed == "True True\n"


def test_other_threads_compile_too():
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(as_entry(), [21, 0.25])) == [42, 0.5]
    assert gc.isenabled()


def test_a_collector_that_was_off_stays_off():
    gc.disable()
    try:
        as_entry()(21)
        assert not gc.isenabled()
    finally:
        gc.enable()


def test_ctrl_c_in_the_first_call_of_a_process(cache):
    printed = run_python(
        """
        import pytest
        from sktdtw import dtw_distance
        from tests.algorithms.compiler.test_waiting import ctrl_c_in
        from tests.common import seg

        with ctrl_c_in("_raw_object_cache_notify"), pytest.raises(KeyboardInterrupt):
            dtw_distance(seg(1), seg(5))
        with ctrl_c_in("_raw_object_cache_notify"), pytest.raises(KeyboardInterrupt):
            dtw_distance(seg(1), seg(5))
        print(dtw_distance(seg(1), seg(5)))
        """
    )
    assert printed == "4.0\n"


@pytest.fixture
def impatient(monkeypatch):
    """A new process, as far as the notice knows, in which any compilation is a long one."""
    monkeypatch.delenv("SKTDTW_QUIET", raising=False)
    monkeypatch.setattr(waiting, "_state", waiting._State())
    monkeypatch.setattr(waiting, "_NOTICE_SECONDS", 0.0)


@pytest.mark.usefixtures("impatient")
def test_a_long_compilation_is_announced_once_on_standard_error(cache, capsys):
    function = as_entry()
    function(21)
    function(0.5)
    out, err = capsys.readouterr()
    assert out == ""
    (line,) = err.splitlines()
    assert "is compiling" in line
    assert f"kept for later runs, in {cache}" in line
    assert "SKTDTW_QUIET=1" in line


@pytest.mark.usefixtures("impatient")
def test_a_short_compilation_and_loading_are_not_announced(monkeypatch, capsys):
    monkeypatch.setattr(waiting, "_NOTICE_SECONDS", float("inf"))
    as_entry()(21)
    as_a_routine()(21)
    monkeypatch.setattr(waiting, "_NOTICE_SECONDS", 0.0)
    as_entry()(21)
    as_a_routine()(21)
    assert capsys.readouterr().err == ""


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize(("value", "is_shown"), [("1", False), ("0", True), ("", True)])
def test_the_notice_can_be_turned_off(value, is_shown, monkeypatch, capsys):
    monkeypatch.setenv("SKTDTW_QUIET", value)
    as_entry()(21)
    assert ("is compiling" in capsys.readouterr().err) == is_shown


@pytest.mark.usefixtures("impatient")
def test_the_notice_does_not_promise_a_cache_that_there_is_not(monkeypatch, capsys):
    monkeypatch.setattr(disk, "_DIGEST", None)
    as_entry()(21)
    assert "cannot be kept" in capsys.readouterr().err


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize("is_missing", [False, True])
def test_a_closed_or_missing_standard_error_does_no_harm(is_missing, tmp_path, monkeypatch, capsys):
    with (tmp_path / "closed").open("w") as closed:
        pass
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", None if is_missing else closed)
        assert as_entry()(21) == 42
    assert capsys.readouterr().out == ""
