"""Workspaces that one block leaves for the next. Making one costs as much as 50 short DTWs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from sktdtw._algorithms.dtw.sizes import Extent
from sktdtw._algorithms.options import Options

Workspace = TypeVar("Workspace")


class _Purpose(NamedTuple):
    """What a workspace was made for."""

    options: Options
    extent: Extent
    stop: np.ndarray

    def covers(self, other: "_Purpose") -> bool:
        has_room = all(own >= wanted for own, wanted in zip(self.extent, other.extent, strict=True))
        return has_room and self.options == other.options and self.stop is other.stop


class Spares(Generic[Workspace]):
    """The idle workspaces of one job. There are never more than threads have used at once."""

    def __init__(self, make: Callable[[Options, Extent, np.ndarray], Workspace]) -> None:
        self._make = make
        self._idle: list[tuple[_Purpose, Workspace]] = []

    def __reduce__(self) -> tuple:
        """A workspace holds addresses, so another process starts with none."""
        return Spares, (self._make,)

    @contextmanager
    def borrow(self, options: Options, extent: Extent, stop: np.ndarray) -> Iterator[Workspace]:
        """A workspace that no other thread has, with at least so much room."""
        wanted = _Purpose(options, extent, stop)
        purpose, workspace = self._take(wanted) or (wanted, self._make(*wanted))
        yield workspace
        self._idle.append((purpose, workspace))

    def _take(self, wanted: _Purpose) -> tuple[_Purpose, Workspace] | None:
        """The workspace that was left last, if it will do. Otherwise it is dropped."""
        try:
            purpose, workspace = self._idle.pop()  # one step, so threads need no lock
        except IndexError:
            return None
        return (purpose, workspace) if purpose.covers(wanted) else None
