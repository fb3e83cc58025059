"""Walk an index for one query: likely curves first, less all that the sieve rules out."""

import math
from typing import Any, NamedTuple, cast

import numpy as np

from ..compiler.arrays import read_only, unshared
from ..compiler.jit import entry, inner
from ..compiler.references import pin
from ..compiler.routines import link
from ..heap import pop, push
from ..options import Options
from ..sieve.boxes import rules_out
from ..sieve.units import FULL, LONGEST, REACH, Sieve, choose_kind, new_sieve, to_units
from .index import Index, describe, position, sketch_gap

#: A group is taken for this much nearer than its mean.
GROUP_LEAD = 0.75
#: The sieve gives up on a box whose sides are this share of the cutoff a cell, or after so many
#: sweeps: for a tube, and for a curve.
FINE = 3.0, 0.35
SWEEPS = 3, 20
#: Ruling out a curve saves the solver about this many sweeps of the sieve.
WORTH = 8

STATE = np.dtype(
    [
        ("size", np.int64),  # of the heap; -1 before the walk begins
        ("cutoff", np.float64),  # for which the sieve holds the query
        ("unit", np.float64),
        ("factor", np.float64),  # by which the sieve's costs may exceed the norm
        ("window", np.int64),
        ("normalize", np.bool_),
        ("sifts", np.bool_),
        ("part", np.int64),  # only the curves i with i % parts == part are wanted
        ("parts", np.int64),
    ],
    align=True,
)


class Trail(NamedTuple):
    """An item is a curve's number, or the number of curves plus a node's."""

    state: Any
    limits: np.ndarray  # [axis]
    slots: np.ndarray  # the heap of items
    keys: np.ndarray  # [item]
    parents: np.ndarray  # [item]: its node
    boxes: np.ndarray  # [node, low or high, axis]: translations that are not yet ruled out for it
    mean: np.ndarray  # of the query
    sketch: np.ndarray
    ranges: np.ndarray  # [low, high or origin, axis]: of the centred query
    credits: np.ndarray  # [tubes or curves]: the sweeps that the sieve has saved, less its own


def _new_trail(index: Index, limits: np.ndarray) -> Trail:
    axes, items = len(index.axes), len(index.sketches)
    return Trail(
        unshared(1, dtype=STATE)[0],
        limits[index.axes],
        np.empty(items, np.int64),
        np.empty(items),
        np.empty(items, np.int64),
        np.empty((len(index.nodes), 2, axes)),
        unshared(axes),
        unshared(index.sketches.shape[1], dtype=np.float32),
        unshared(3, axes),
        unshared(2),
    )


def _frozen(index: Index) -> Index:
    """An index of one type, also where another process got its arrays read-only."""
    return Index._make(x if isinstance(x, float) else read_only(x) for x in index)


class Walk:
    """Hands out the curves of one part of an index, query after query, on one thread."""

    def __init__(
        self, index: Index, options: Options, longest: int, part: range, stop: np.ndarray
    ) -> None:
        axes = len(index.axes)
        sizes = min(longest, LONGEST), min(int(index.nodes["longest"][0]), LONGEST)
        variant, factor = choose_kind(axes, options.p, partial=False)
        sieve = new_sieve(*sizes, axes, link(cast(Any, variant), _advance))
        trail = _new_trail(index, np.array(options.limits(index.points.shape[1]), np.float64))
        self._workspace = pin(_frozen(index)), pin(trail), sieve
        self._state = trail.state
        self._stop = stop
        self._state["window"] = LONGEST if options.window is None else options.window
        self._state["normalize"], self._state["sifts"] = options.normalize, not options.is_partial
        self._state["factor"] = factor
        self._state["part"], self._state["parts"] = part.start, part.step

    def begin(self, query: np.ndarray) -> None:
        self._query, self._state["size"] = read_only(query), -1

    def take(self, count: int, cutoff: float) -> np.ndarray:
        """Up to `count` more curves that may be within the cutoff, which must never rise."""
        found = np.empty(count, np.int64)
        return found[: _advance(*self._workspace, self._query, cutoff, self._stop, found)]


@entry
def _advance(
    index: Index,
    trail: Trail,
    sieve: Sieve,
    query: np.ndarray,
    cutoff: float,
    stop: np.ndarray,
    found: np.ndarray,
) -> int:
    state, n_curves = trail.state, len(index.order)
    if state.size < 0:
        describe(index, query, trail.mean, trail.sketch)
        state.size, state.cutoff, trail.slots[0], trail.parents[n_curves] = 1, np.inf, n_curves, -1
    sifts = state.sifts and cutoff < np.inf and len(query) <= LONGEST
    if sifts and cutoff < state.cutoff:
        _load_query(index, trail, sieve, query, cutoff)

    count = 0
    while state.size > 0 and count < len(found) and not stop[0]:
        item = pop(trail.slots, trail.keys, state.size)
        state.size -= 1
        number, parent = item - n_curves, trail.parents[item]
        for k in range(len(index.axes) if number >= 0 else 0):
            trail.boxes[number, 0, k] = trail.boxes[parent, 0, k] if number else -np.inf
            trail.boxes[number, 1, k] = trail.boxes[parent, 1, k] if number else np.inf
        if sifts and _is_far(index, trail, sieve, item, len(query)):
            continue
        if number < 0:
            found[count], count = item, count + 1
            continue
        node = index.nodes[number]
        for at in range(node.children or node.end - node.begin):
            item = n_curves + node.child + at if node.children else index.order[node.begin + at]
            if node.children or item % state.parts == state.part:
                key = sketch_gap(trail.sketch, index.sketches[item])
                if node.children:
                    key *= GROUP_LEAD * len(query)
                elif state.normalize:
                    key *= len(query)
                else:
                    key *= max(len(query), index.offsets[item + 1] - index.offsets[item])
                trail.slots[state.size], trail.parents[item] = item, number
                push(trail.slots, trail.keys, state.size, key)
                state.size += 1
    return count


@inner
def _load_query(index: Index, trail: Trail, sieve: Sieve, query: np.ndarray, cutoff: float) -> None:
    """Choose the least unit in which the cutoff, the query and the first box all fit."""
    state, ranges, root, n = trail.state, trail.ranges, index.nodes[0], len(query)
    reach = 0.0
    for k in range(len(index.axes)):
        low, high = np.inf, -np.inf
        origin = 0.0 if index.centred[k] else position(index, query, trail.mean, 0, k)
        for i in range(n):
            x = position(index, query, trail.mean, i, k) - origin
            low, high = min(low, x), max(high, x)
        ranges[0, k], ranges[1, k], ranges[2, k] = low, high, origin
        reach = max(reach, -low, high, 0.0 if index.centred[k] else trail.limits[k])
    for k in range(query.shape[1] if query.shape[1] > len(index.axes) else 0):
        for i in range(n):  # the solver's rounding follows all coordinates
            reach = max(reach, abs(query[i, k] - query[0, k]) * 2.0**-10)
    total = cutoff * (max(n, min(root.longest, 4 * n)) if state.normalize else 1)
    state.cutoff = cutoff
    state.unit = max(
        state.factor * total / (FULL - 9), (reach + total / root.shortest) / (REACH - 9), 1e-300
    )
    _load(index, trail, sieve, query, trail.mean, sieve.query)


@inner
def _is_far(index: Index, trail: Trail, sieve: Sieve, item: int, n: int) -> bool:
    """Whether the sieve rules out a curve or all of a node. It rests while it does not pay."""
    state, number, box = trail.state, item - len(index.order), sieve.boxes[0]
    is_curve, scale = int(number < 0), 1 / state.unit
    if is_curve:
        m = shortest = longest = index.offsets[item + 1] - index.offsets[item]
        window, worth, known = state.window, WORTH, trail.boxes[trail.parents[item]]
    else:
        node, known = index.nodes[number], trail.boxes[number]
        m, shortest, longest = (
            min(node.shortest, index.tubes.shape[1] // 2),
            node.shortest,
            node.longest,
        )
        window, worth = LONGEST, node.end - node.begin
        if node.tube < 0:
            return False
    cutoff = state.cutoff * (max(n, longest) if state.normalize else 1) * scale + 1
    if trail.credits[is_curve] < -2 * WORTH or m > LONGEST or not state.factor * cutoff < FULL - 1:
        trail.credits[is_curve] += 0.25
        return False

    for k in range(len(index.axes)):
        # A centred curve's points pay, on average, at least for the distance of their mean.
        low = trail.ranges[0, k] * scale - cutoff / shortest if index.centred[k] else -np.inf
        high = trail.ranges[1, k] * scale + cutoff / shortest if index.centred[k] else np.inf
        limit = np.inf if index.centred[k] else trail.limits[k]
        low = max(low, max(-limit, known[0, k]) * scale)
        high = min(high, min(limit, known[1, k]) * scale)
        if low > high:
            return True
        if max(-low, high) > REACH:
            return False
        box[0, k], box[1, k] = math.floor(low), math.ceil(high)
        sieve.columns[k], sieve.origins[0, k], sieve.origins[1, k] = k, trail.ranges[2, k], 0.0
    if is_curve:
        curve = index.points[index.offsets[item] : index.offsets[item + 1]]
        _load(index, trail, sieve, curve, index.means[item], sieve.regions)
    else:
        to_units(sieve, index.tubes[index.nodes[number].tube][: 2 * m], scale, sieve.regions)

    fine = FINE[is_curve] * cutoff / max(n, m)
    is_far, sweeps = rules_out(
        sieve, n, m, 1 - is_curve, window, int(state.factor * cutoff), fine, SWEEPS[is_curve]
    )
    trail.credits[is_curve] = min(trail.credits[is_curve] + worth * is_far - sweeps, 4096)
    for k in range(0 if is_curve else len(index.axes)):
        known[0, k], known[1, k] = box[0, k] * state.unit, box[1, k] * state.unit
    return is_far


@inner
def _load(
    index: Index, trail: Trail, sieve: Sieve, curve: np.ndarray, mean: np.ndarray, out: np.ndarray
) -> None:
    """Write a curve in units: as `position` gives it, less the query's origin."""
    for k, axis in enumerate(index.axes):
        is_centred, sieve.columns[k] = index.centred[k], axis
        sieve.origins[0, k] = curve[0, axis] if is_centred else trail.ranges[2, k]
        sieve.origins[1, k] = mean[k] if is_centred else 0.0
    to_units(sieve, curve, 1 / trail.state.unit, out)
