"""What happens while a caller waits for the compiler: Ctrl-C, and a notice if it takes long.

Python raises KeyboardInterrupt wherever it happens to be. Inside a callback from LLVM or a
finalizer it is lost, and inside numba it can leave a table half filled for the rest of the process.
So Ctrl-C is held back, and delivered at the next `checkpoint`.
"""

import ctypes
import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from .cache import folders

#: A shorter wait does not make anyone wonder whether the program hangs.
_NOTICE_SECONDS = 2.0
_QUIET_VARIABLE = "SKTDTW_QUIET"
#: Room for C's `struct sigaction`, which has 152 bytes on Linux and fewer elsewhere.
_SIGACTION_BYTES = 512


@dataclass
class _State:
    """Only the thread that holds `_lock` touches this."""

    #: When the present wait began, or its last checkpoint. None between waits.
    since: float | None = None
    seconds_compiling: float = 0.0
    has_given_notice: bool = False
    #: The call of the program's own handler for a Ctrl-C that was held back.
    held_interrupt: Callable[[], object] | None = None


class _Interrupted(BaseException):
    """Carries what the program's handler raised past all that would take it for a failure."""


_state = _State()
_lock = threading.RLock()


@contextmanager
def waiting() -> Iterator[None]:
    """Surround the compilation of one function, or its loading from the cache."""
    # The lock comes first, so that Ctrl-C still ends a wait for another thread's compilation.
    with _lock:
        if _state.since is not None:  # one function's compilation has led to another's
            yield
            return
        with _interrupts_held(), _collector_paused():
            _state.since = time.monotonic()
            try:
                yield
            except _Interrupted as carrier:
                raise carrier.args[0] from None
            finally:
                _state.since = None


def checkpoint() -> None:
    """Mark a place in a compilation where it may stop. Loading from the cache passes none."""
    if _state.since is None:  # the caller's own numba function is calling one of our helpers
        return
    try:
        _deliver_interrupt()
    except Exception as error:
        raise _Interrupted(error) from None
    now = time.monotonic()
    _state.seconds_compiling += now - _state.since
    _state.since = now
    if _state.seconds_compiling >= _NOTICE_SECONDS and not _state.has_given_notice:
        _state.has_given_notice = True
        _give_notice()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield  # Python runs no handler here, so nothing can be lost
        return

    def hold(*arguments: object) -> None:
        _state.held_interrupt = partial(handler, *arguments)  # type: ignore[arg-type]

    try:
        _set_python_handler(hold)
        yield
    finally:
        if signal.getsignal(signal.SIGINT) is hold:  # the handler may have put in another
            _set_python_handler(handler)
        _deliver_interrupt()


def _set_python_handler(handler: Callable[..., Any]) -> None:
    """Change what Python calls on Ctrl-C, but not what the operating system calls.

    `signal.signal` changes both. A library such as polars puts a handler of its own in front of
    Python's, which Python does not know of, and so could never put back.
    """
    if sys.platform == "win32":  # where a handler is only an address
        address = ctypes.c_void_p
        read = ctypes.PYFUNCTYPE(address, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
        write = ctypes.PYFUNCTYPE(address, ctypes.c_int, address)(("PyOS_setsig", ctypes.pythonapi))
        restore = partial(write, signal.SIGINT, read(signal.SIGINT))
    else:  # where it has flags too
        sigaction = ctypes.CDLL(None).sigaction
        saved = ctypes.create_string_buffer(_SIGACTION_BYTES)
        sigaction(signal.SIGINT, None, saved)
        restore = partial(sigaction, signal.SIGINT, saved, None)
    try:
        signal.signal(signal.SIGINT, handler)
    finally:
        restore()


def _deliver_interrupt() -> None:
    interrupt = _state.held_interrupt
    if interrupt is not None:
        _state.held_interrupt = None
        interrupt()


@contextmanager
def _collector_paused() -> Iterator[None]:
    """numba makes millions of small objects, and scanning them would add a fifth to the wait."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _give_notice() -> None:
    # Without a console there is no sys.stderr, and `print` would turn to standard output.
    if os.environ.get(_QUIET_VARIABLE, "") not in ("", "0") or sys.stderr is None:
        return
    folder = folders().writable
    if folder is None:
        future = "It cannot be kept for later runs: set NUMBA_CACHE_DIR to a writable folder."
    else:
        future = f"The result is kept for later runs, in {folder.parent}."
    with suppress(OSError, ValueError):  # a broken pipe, or a closed file
        print(
            f"sktdtw is compiling its solver for this machine, which takes some seconds. {future} "
            f"Set {_QUIET_VARIABLE}=1 to hide this message.",
            file=sys.stderr,
            flush=True,
        )
