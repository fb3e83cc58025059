"""Running a call in blocks: here, in joblib's pool or on a cluster, with progress and Ctrl-C.

A *block* is one part of a call's work, such as a range of rows. Every long call goes like this:

    blocks = cut_blocks(work_of_each_row, count_blocks(seconds, n_jobs))
    with Runner(work, n_jobs, verbose, total=n_rows, unit="row") as runner:
        for result in runner.run(blocks, seconds, sizes=map(len, blocks)):
            ...

`seconds` is a guess at the time that one worker would take, of which only the order of magnitude
matters. Whatever `work` needs is compiled first, on the calling thread, or Ctrl-C has to wait.
"""

import math
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import ExitStack, closing, contextmanager
from datetime import timedelta
from functools import partial
from itertools import pairwise, repeat
from typing import Any, Generic, Self, TypeVar

import numpy as np
from joblib import Parallel, delayed
from joblib.parallel import ParallelBackendBase, get_active_backend
from numpy.typing import NDArray

from sktdtw._execution.dask_cluster import SharedOnCluster, is_dask

Block = TypeVar("Block")
Result = TypeVar("Result")

BLOCKS_PER_WORKER = 32  # the last block idles the other workers for 3% of a call at most
_MIN_BLOCK_SECONDS = 0.001  # a shorter block costs more to hand out than to run
_MAX_BLOCK_SECONDS = 0.25  # keeps progress moving, and a lost worker cheap
_MAX_BLOCKS = 2**16  # bounds the memory of the list of blocks
_MIN_POOL_SECONDS = 0.015  # joblib looks for results every 10 ms, so less cannot gain
_BLOCKS_AHEAD = 2  # for each worker of a pool: one that it runs, and one that waits
_CACHE_LINE_BYTES = 128  # the longest among common processors
_POLL_SECONDS = 0.1  # the longest that Ctrl-C goes unnoticed
_SECONDS_BETWEEN_LINES = 5.0  # often enough to show life, and seldom enough for a log file


def count_workers(seconds: float, n_jobs: int | None) -> int:
    """Return how many workers to give a call that would take one worker so long."""
    if n_jobs == 1 or seconds < _MIN_POOL_SECONDS:
        return 1
    # Asked together with a preference for threads, joblib forgets a configured n_jobs.
    if n_jobs is None:
        _, n_jobs = get_active_backend()
    backend = _backend()
    return max(1, backend.effective_n_jobs(n_jobs or backend.default_n_jobs))


def count_blocks(seconds: float, n_jobs: int | None) -> int:
    """Return how many blocks to cut such a call into: as many for each of its workers."""
    n_workers = count_workers(seconds, n_jobs)
    wanted = seconds / _MAX_BLOCK_SECONDS
    if n_workers > 1:
        for_balance = min(BLOCKS_PER_WORKER * n_workers, seconds / _MIN_BLOCK_SECONDS)
        wanted = max(wanted, for_balance)
    per_worker = max(1, math.ceil(wanted / n_workers))
    return min(per_worker * n_workers, _MAX_BLOCKS)


def cut_blocks(
    work: NDArray[np.float64], n_blocks: int, max_items: int | None = None
) -> list[range]:
    """Cut items, of which item k takes ``work[k]``, into about so many blocks of equal work.

    No block is empty, and none holds more than `max_items`.
    """
    shares = equal_shares(work.sum(), n_blocks)
    cuts = np.searchsorted(work.cumsum(), shares, side="right")
    return blocks_between(cuts.tolist(), len(work), max_items)


def equal_shares(total_work: float, n_blocks: int) -> NDArray[np.float64]:
    """Return the work that should lie before each cut between two blocks."""
    return np.linspace(0, total_work, n_blocks + 1)[1:-1]


def blocks_between(cuts: Iterable[int], n_items: int, max_items: int | None = None) -> list[range]:
    """Return the blocks that cuts before these items make, cut further to `max_items`."""
    borders = {0, *cuts, n_items}
    if max_items is not None:
        borders.update(range(0, n_items, max_items))
    return [range(start, stop) for start, stop in pairwise(sorted(borders))]


class Runner(Generic[Block, Result]):
    """Runs ``work(block, stop)`` for one round of blocks after another, within a `with`.

    `work` must pickle, as a function, a `partial` or a record's method does. It holds what all
    blocks share, and goes to a cluster once. There each block unpickles it anew, so it should keep
    its bulk in arrays. In another process those may be read-only.

    An exception in the `with`, such as Ctrl-C, sets the flag `stop` for what runs in this process.
    If `verbose`, a bar counts up to `total` of the `unit`.
    """

    def __init__(
        self,
        work: Callable[[Block, np.ndarray], Result],
        n_jobs: int | None,
        verbose: bool,
        total: int,
        unit: str = "pair",
    ) -> None:
        self.n_jobs = n_jobs
        self._work = work
        self._stop = new_stop()
        self._progress = progress(total, unit, verbose)
        self._cleanup = ExitStack()
        self._on_cluster: SharedOnCluster | None = None  # until a round needs the cluster
        self._results: Generator[Result, None, None] | None = None  # of the latest round

    def __enter__(self) -> Self:
        #: Counts so many more units as done. `run` calls it, if it is given the blocks' sizes.
        self.advance = self._cleanup.enter_context(self._progress)
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        self._stop[0] = 1
        with self._cleanup:
            if error is not None and self._results is not None:
                # Hand the error to joblib, which would otherwise warn of results left unread.
                self._results.throw(error)

    def run(
        self,
        blocks: Sequence[Block],
        seconds: float,
        sizes: Iterable[int] | None = None,
        *,
        is_brief: bool = False,
        most_waiting: int | None = None,
    ) -> Iterator[Result]:
        """Yield the result of each block, in order, and count its size on the bar.

        A round that `is_brief` is sure to end soon, so Ctrl-C can wait, which saves a thread.
        Workers run on while the caller is busy or an early block is slow. `most_waiting` bounds
        the results that then pile up, for each worker, at the price of some idling.
        """
        n_workers = count_workers(seconds, self.n_jobs)
        if n_workers == 1 or len(blocks) == 1:
            self._results = self._run_here(blocks, is_brief)
        elif is_dask(_backend()):
            # Dask drops a worker's copy of the work whenever it sees too few tasks that need it.
            n_ahead = n_workers * (most_waiting or BLOCKS_PER_WORKER)
            self._results = self._run_on_cluster(blocks, n_ahead)
        else:
            n_ahead = n_workers * (most_waiting or _MAX_BLOCKS)
            self._results = self._run_in_pool(blocks, n_workers, n_ahead)
        for result, size in zip(self._results, sizes or repeat(0), strict=False):
            if size:
                self.advance(size)
            yield result

    def _run_here(self, blocks: Sequence[Block], is_brief: bool) -> Generator[Result, None, None]:
        for block in blocks:
            call = partial(self._work, block, self._stop)
            yield call() if is_brief else run_interruptibly(call, self._stop)

    def _run_in_pool(
        self, blocks: Sequence[Block], n_workers: int, n_ahead: int
    ) -> Generator[Result, None, None]:
        # joblib does not wait for its results to be read, so it gets only so many blocks at a time.
        for first in range(0, len(blocks), n_ahead):
            parallel = Parallel(
                n_jobs=n_workers,
                prefer="threads",
                batch_size=1,  # blocks are cut to size already
                pre_dispatch=_BLOCKS_AHEAD * n_workers,
                return_as="generator" if _backend().supports_return_generator else "list",
            )
            some = blocks[first : first + n_ahead]
            yield from parallel(delayed(_run_block)(self._work, each, self._stop) for each in some)

    def _run_on_cluster(
        self, blocks: Sequence[Block], n_ahead: int
    ) -> Generator[Result, None, None]:
        if self._on_cluster is None:
            shared = SharedOnCluster(self._work, _backend())
            self._on_cluster = self._cleanup.enter_context(closing(shared))
        calls = (partial(_run_block, block=block, stop=self._stop) for block in blocks)
        yield from self._on_cluster.run(calls, n_ahead)


def _backend() -> ParallelBackendBase:
    backend, _ = get_active_backend(prefer="threads")
    return backend


def _run_block(work: Callable[[Any, np.ndarray], Any], block: Any, stop: np.ndarray) -> Any:
    # Another process may get the flag as a read-only map, which the kernels would not take.
    return work(block, stop if stop.flags.writeable else new_stop())


def new_stop() -> np.ndarray:
    """A flag that kernels poll. Once it is set they return soon, with meaningless results."""
    # Every thread reads the flag, so padding keeps other data, which is written, off its line.
    padded = np.zeros(2 * _CACHE_LINE_BYTES, np.uint8)
    return padded[_CACHE_LINE_BYTES : _CACHE_LINE_BYTES + 1]


def run_interruptibly(work: Callable[[], Result], stop: np.ndarray) -> Result:
    """Return `work()`, keeping the main thread free to take a signal and set `stop`.

    Python's signal handlers cannot enter compiled code.
    """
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


@contextmanager
def progress(total: int, unit: str, verbose: bool) -> Iterator[Callable[[int], object]]:
    """Yield a function that reports so many more as done, by tqdm's bar or else in plain lines."""
    if not verbose:
        yield lambda count: None
        return
    try:
        from tqdm.auto import tqdm
    except ImportError:
        tqdm = None
    if tqdm is None:
        yield _Lines(total, unit).update
    else:
        # Blocks finish in bursts, so the overall rate predicts better than the latest.
        with tqdm(total=total, desc="sktdtw", unit=unit, smoothing=0) as bar:
            yield bar.update


class _Lines:
    """A line after the first block, after the last, and now and then in between."""

    def __init__(self, total: int, unit: str) -> None:
        self.total = total
        self.unit = unit
        self.done = 0
        self.started_at = time.monotonic()
        self.next_line_at = self.started_at

    def update(self, count: int) -> None:
        self.done += count
        now = time.monotonic()
        if now < self.next_line_at and self.done < self.total:
            return
        self.next_line_at = now + _SECONDS_BETWEEN_LINES
        elapsed = now - self.started_at
        remaining = elapsed * (self.total - self.done) / self.done
        percent = 100 * self.done // self.total
        print(
            f"sktdtw: {self.done:,}/{self.total:,} {self.unit}s ({percent}%), "
            f"{timedelta(seconds=round(elapsed))} elapsed, "
            f"{timedelta(seconds=round(remaining))} remaining",
            file=sys.stderr,
            flush=True,
        )
