"""What the compiled functions take: lists of pairs, and a linked `Pair` to solve them in."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..compiler.arrays import read_only
from ..compiler.jit import inner
from ..compiler.routines import link
from ..dtw.motion import Variant
from ..dtw.norms import norm_for
from ..dtw.pair import FACTS, Extent, Pair, new_pair
from ..motions import motion_for
from ..options import MOST_DIMS, Options

#: Wider than any curve is long, and safe to add a length to.
_NO_WINDOW = 2**62
#: Partial matches are tied within this share of their cost, or this share of eps if that is less.
_TIE = 1e-9
_TIE_OF_EPS = 1e-4
#: A partial search aims for this share of eps, which leaves ten times the room that ties take.
_EPS_BESIDE_TIES = 0.999


# A list of pairs is two sides: the first curves, and the second curves


class Side(NamedTuple):
    """One side of a list of pairs. Its k-th curve is `points[begins[k]:ends[k]]`."""

    points: np.ndarray
    begins: np.ndarray
    ends: np.ndarray

    @property
    def n_curves(self) -> int:
        return len(self.begins)

    @property
    def lengths(self) -> np.ndarray:
        return self.ends - self.begins

    def take(self, some: slice | np.ndarray) -> "Side":
        """Some of the curves, with no copy of their points."""
        return Side(self.points, self.begins[some], self.ends[some])


@inner
def curve_at(side: Side, k: int) -> np.ndarray:
    return side.points[side.begins[k] : side.ends[k]]


def side_of(points: np.ndarray, begins: ArrayLike, ends: ArrayLike) -> Side:
    """A `Side` in the one type that the entries are compiled for."""
    return Side(read_only(points), np.array(begins, np.int64), np.array(ends, np.int64))


def alone(curve: np.ndarray) -> Side:
    return side_of(curve, [0], [len(curve)])


def repeated(curve: np.ndarray, count: int) -> Side:
    """One curve so many times, to be paired with as many others."""
    return Side(read_only(curve), np.zeros(count, np.int64), np.full(count, len(curve), np.int64))


# From options to a `Pair` for the pairs to come


class Spares:
    """Idle workspaces that one task leaves for the next. Making one costs as much as 50 short DTWs.

    There are never more than threads have used at once.
    """

    def __init__(self) -> None:
        self._idle: list[tuple[object, Any]] = []

    def __reduce__(self) -> tuple:
        """A workspace holds addresses, so another process starts with none."""
        return Spares, ()

    @contextmanager
    def borrow(self, key: object, make: Callable[[], Any]) -> Iterator[Any]:
        """One that no other thread has: the last one left if it has this key, or else a new one."""
        try:
            last_key, workspace = self._idle.pop()  # one step, so threads need no lock
        except IndexError:
            last_key = None
        if last_key != key:
            workspace = None  # so that its memory is free for the new one
            workspace = make()
        yield workspace
        self._idle.append((key, workspace))


class _Plan(NamedTuple):
    """What holds for every pair of one call."""

    variant: Variant
    facts: np.ndarray  # one record
    order: np.ndarray
    limits: np.ndarray


def tie_share(options: Options) -> float:
    """Partial matches whose costs differ by this share are tied, and the earliest wins."""
    return min(_TIE, options.eps * _TIE_OF_EPS) if options.is_partial else 0.0


def working_eps(options: Options) -> float:
    """What a search aims for, so that a match that is tied with its result is certified too."""
    return options.eps * _EPS_BESIDE_TIES if options.is_partial else options.eps


def open_pair(
    options: Options, extent: Extent, stop: np.ndarray, *callers: Callable[..., object]
) -> Pair:
    """A `Pair` on which the compiled functions `callers` can run."""
    plan = _plan(options, extent.dims)
    addresses = link(plan.variant, *callers)
    return new_pair(extent, plan.facts, plan.order, plan.limits, addresses, stop)


def relink(pair: Pair, options: Options, *callers: Callable[..., object]) -> Pair:
    """The same memory, for other compiled functions."""
    plan = _plan(options, len(pair.order))
    return pair._replace(addresses=link(plan.variant, *callers))


@lru_cache(64)
def _plan(options: Options, dims: int) -> _Plan:
    limits = np.array(options.limits(dims), np.float64)
    order = np.argsort(limits == 0, kind="stable").astype(np.int64)  # those that move come first
    motion = motion_for(options, dims)
    diagonal = options.uses_diagonals(dims)
    p = 1.0 if dims == 1 or diagonal else options.p  # on the line, all norms agree
    variant = Variant(
        norm=norm_for(p),
        motion=motion,
        dims=dims if dims <= MOST_DIMS else 0,
        has_fixed=motion.changed < dims,
        partial=options.is_partial,
    )

    facts = np.zeros(1, FACTS)
    facts["p"] = p
    facts["window"] = _NO_WINDOW if options.window is None else options.window
    facts["normalize"] = options.normalize
    facts["partial"] = options.is_partial
    facts["prefix"] = options.match in ("prefix", "pinned")
    facts["pinned"] = options.match == "pinned"
    facts["tie"] = tie_share(options)
    facts["axes"] = motion.axes
    facts["moving"] = motion.moving
    facts["changed"] = motion.changed
    facts["turns"] = options.turns
    facts["scales"] = options.scales
    facts["max_rotation"] = options.max_rotation
    facts["max_scale"] = options.max_scale
    facts["fixed"] = dims - motion.changed
    facts["limited"] = any(0 < limit < math.inf for limit in limits)
    facts["diagonal"] = diagonal
    facts["has_grid_lines"] = variant.has_grid_lines()
    facts["may_swap"] = options.is_symmetric
    return _Plan(variant, facts, order, limits[order])
