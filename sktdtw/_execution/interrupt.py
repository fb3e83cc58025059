"""Ctrl-C for compiled code, which Python's signal handlers cannot enter."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

import numpy as np

Result = TypeVar("Result")

_CACHE_LINE_BYTES = 128  # the longest among common processors
_POLL_SECONDS = 0.1  # the longest that Ctrl-C goes unnoticed


def new_stop() -> np.ndarray:
    """A flag that kernels poll. Once it is set they return soon, with meaningless results."""
    # Every thread reads the flag, so padding keeps other data, which is written, off its line.
    padded = np.zeros(2 * _CACHE_LINE_BYTES, np.uint8)
    return padded[_CACHE_LINE_BYTES : _CACHE_LINE_BYTES + 1]


def run_interruptibly(work: Callable[[], Result], stop: np.ndarray) -> Result:
    """Return `work()`, keeping the main thread free to take a signal and set `stop`."""
    if threading.current_thread() is not threading.main_thread():
        return work()  # only the main thread takes signals
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, name="sktdtw")
    try:
        thread.start()
        # A wait with no timeout is deaf to Ctrl-C on Windows, and to a signal sent to the worker.
        while not outcome.done():
            wait([outcome], timeout=_POLL_SECONDS)
    except BaseException:
        stop[0] = 1
        raise
    finally:
        if thread.is_alive():
            thread.join()
    return outcome.result()
