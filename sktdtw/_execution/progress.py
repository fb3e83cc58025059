"""Progress on standard error: tqdm's bar if it is installed, plain lines if not."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

_SECONDS_BETWEEN_LINES = 5.0  # often enough to show life, and seldom enough for a log file


@contextmanager
def progress(total: int, verbose: bool) -> Iterator[Callable[[int], object]]:
    """Yield a function that reports so many more of `total` pairs as done."""
    if not verbose:
        yield lambda n_pairs: None
        return
    try:
        from tqdm.auto import tqdm
    except ImportError:
        tqdm = None
    if tqdm is None:
        yield _Lines(total).update
    else:
        # Blocks finish in bursts, so the overall rate predicts better than the latest.
        with tqdm(total=total, desc="sktdtw", unit="pair", smoothing=0) as bar:
            yield bar.update


class _Lines:
    """A line after the first block, after the last, and now and then in between."""

    def __init__(self, total: int) -> None:
        self.total = total
        self.done = 0
        self.started_at = time.monotonic()
        self.next_line_at = self.started_at

    def update(self, n_pairs: int) -> None:
        self.done += n_pairs
        now = time.monotonic()
        if now < self.next_line_at and self.done < self.total:
            return
        self.next_line_at = now + _SECONDS_BETWEEN_LINES
        elapsed = now - self.started_at
        remaining = elapsed * (self.total - self.done) / self.done
        percent = 100 * self.done // self.total
        print(
            f"sktdtw: {self.done:,}/{self.total:,} pairs ({percent}%), "
            f"{timedelta(seconds=round(elapsed))} elapsed, "
            f"{timedelta(seconds=round(remaining))} remaining",
            file=sys.stderr,
            flush=True,
        )
