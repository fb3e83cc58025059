"""Workspaces that one task leaves for the next. Making one costs as much as 50 short DTWs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Generic, Protocol, Self, TypeVar

Workspace = TypeVar("Workspace")


class Purpose(Protocol):
    """A named tuple of the arguments from which a workspace is made."""

    def __iter__(self) -> Iterator[object]: ...

    def covers(self, other: Self) -> bool:
        """Whether a workspace that was made for this purpose will do for the other."""


class Spares(Generic[Workspace]):
    """The idle workspaces of one kind. There are never more than threads have used at once."""

    def __init__(self, make: Callable[..., Workspace]) -> None:
        self._make = make
        self._idle: list[tuple[Purpose, Workspace]] = []

    def __reduce__(self) -> tuple:
        """A workspace holds addresses, so another process starts with none."""
        return Spares, (self._make,)

    @contextmanager
    def borrow(self, wanted: Purpose) -> Iterator[Workspace]:
        """A workspace for this purpose that no other thread has."""
        purpose, workspace = self._take(wanted) or (wanted, self._make(*wanted))
        yield workspace
        self._idle.append((purpose, workspace))

    def _take(self, wanted: Purpose) -> tuple[Purpose, Workspace] | None:
        """The workspace that was left last, if it will do. Otherwise it is dropped."""
        try:
            purpose, workspace = self._idle.pop()  # one step, so threads need no lock
        except IndexError:
            return None
        return (purpose, workspace) if purpose.covers(wanted) else None
