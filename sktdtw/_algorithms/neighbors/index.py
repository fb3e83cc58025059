"""An index of curves: a tree of groups, each inside a tube.

A tube is a row of boxes, its regions. A curve is in the tube if, once centred, its points go to
the regions in order, each region gets at least one, and each point lies in its region. A path of
the query and that curve then maps to a path of the query and the tube that costs no more.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..compiler.arrays import read_only
from ..compiler.jit import entry, inner
from ..dtw.variant import MOST_DIMS
from ..options import Options

SKETCH_POINTS = 12
REGIONS = 32
BRANCHES = 4
#: A group of at most so many curves is not split.
LEAF = 8
#: A group of fewer curves gets no tube.
FEWEST = 4

#: Growing the tree costs about as much as it saves on so many queries, among so many curves.
QUERIES_TO_PAY, CURVES_TO_PAY = 24, 100

NODE = np.dtype(
    [
        ("begin", np.int64),  # its curves are order[begin:end]
        ("end", np.int64),
        ("child", np.int64),  # the first of its children, which are consecutive
        ("children", np.int64),
        ("tube", np.int64),  # -1 if it has none
        ("shortest", np.int64),
        ("longest", np.int64),
    ]
)


class Index(NamedTuple):
    points: np.ndarray
    offsets: np.ndarray
    axes: np.ndarray  # the coordinates that it looks at; leaving others out lowers every bound
    centred: np.ndarray  # [axis]: whether the curves are centred along it
    scale: float  # brings sketches into the range of float32
    means: np.ndarray  # [curve, axis]: from its first point
    sketches: np.ndarray  # [curve or node, :]: a few points, which only guess at what is near
    order: np.ndarray
    nodes: np.ndarray
    tubes: np.ndarray  # [tube, end, axis]: the low and then the high end of each region


class IndexCache:
    """Keeps the index of some curves, and grows its tree once enough queries have come to pay.

    Threads may share it. Two that build at once build the same, and either result is kept.
    """

    def __init__(self) -> None:
        self._kept: tuple[dict[int, bool], Index] | None = None
        self._queries = 0

    def get(self, points: np.ndarray, offsets: np.ndarray, options: Options, queries: int) -> Index:
        axes, kept = _choose_axes(points, offsets, options), self._kept
        same = kept is not None and [*kept[0].items()] == [*axes.items()]
        if kept and same:
            index = kept[1]
        else:
            _describe_all(index := empty_index(points, offsets, axes))
        self._queries = self._queries * same + queries
        pays = self._queries >= QUERIES_TO_PAY and len(index.order) >= CURVES_TO_PAY
        if pays and len(index.nodes) == 1 and not options.is_partial:
            index = _group_curves(index)
        self._kept = axes, index
        return index


def _choose_axes(points: np.ndarray, offsets: np.ndarray, options: Options) -> dict[int, bool]:
    """The coordinates to look at, and for each whether to treat it as free and centre the curves.

    A limit wider than a typical curve says less about a pair than the curves' shapes do.
    """
    limits = np.array(options.limits(points.shape[1]))
    some = np.arange(0, len(offsets) - 1, 1 + len(offsets) // 16)
    is_limited = ((limits > 0) & (limits < np.inf)).any()
    sizes = [
        np.ptp(points[offsets[i] : offsets[i + 1]], axis=0).max() for i in some[: 16 * is_limited]
    ]
    axes = np.argsort(limits == 0, kind="stable")[:MOST_DIMS]
    return {int(k): bool(limits[k] > np.median(sizes or 0)) for k in axes}


def empty_index(points: np.ndarray, offsets: np.ndarray, axes: dict[int, bool]) -> Index:
    """An index of one group with no tube, whose means and sketches are yet to be written."""
    count, lengths = len(offsets) - 1, np.diff(offsets)
    return Index(
        read_only(points),
        read_only(offsets),
        np.array([*axes], np.int64),
        np.array([*axes.values()]),
        float(1 / max(points.max() - points.min(), 1e-300)),
        np.empty((count, len(axes))),
        np.zeros((count + 1, SKETCH_POINTS * len(axes)), np.float32),
        np.arange(count, dtype=np.int64),
        np.array([(0, count, 0, 0, -1, lengths.min(), lengths.max())], NODE),
        np.empty((0, 2, len(axes))),
    )


def _group_curves(index: Index) -> Index:
    """Grow the tree of an index of one group."""
    count, width = len(index.order), index.sketches.shape[1]
    nodes = np.empty(2 * count, NODE)  # of which only the part in use ever takes up memory
    nodes[0] = index.nodes[0]
    index = index._replace(order=index.order.copy(), nodes=nodes)
    scratch = np.empty((2, count), np.int64), np.empty((2, BRANCHES, width + 1), np.float32)
    levels = [0, 1]  # Python takes Ctrl-C between two levels
    while levels[-2] < levels[-1]:
        levels.append(_grow(index, levels[-2], levels[-1], *scratch))
    nodes = nodes[: levels[-1]].copy()
    has_tube = nodes["end"] - nodes["begin"] >= FEWEST
    has_tube[0] = False
    nodes["tube"] = np.where(has_tube, has_tube.cumsum() - 1, -1)
    regions = min(REGIONS, int(np.median(np.diff(index.offsets))))
    index = index._replace(
        nodes=nodes,
        sketches=np.vstack([index.sketches[:count], np.zeros((len(nodes), width), np.float32)]),
        tubes=np.empty((has_tube.sum(), 2 * regions, len(index.axes))),
    )
    for begin, end in pairwise(levels[1:]):
        _wrap_level(index, begin, end, np.empty(nodes["longest"][0]))
    return index


@inner
def position(index: Index, curve: np.ndarray, mean: np.ndarray, j: int, k: int) -> float:
    """Where point j of a curve lies along axis k, once the curve is centred."""
    x = curve[j, index.axes[k]]
    return (x - curve[0, index.axes[k]]) - mean[k] if index.centred[k] else x


@inner
def describe(index: Index, curve: np.ndarray, mean: np.ndarray, sketch: np.ndarray) -> None:
    """Write a curve's mean, and as its sketch some points that are evenly spaced along it."""
    for k, axis in enumerate(index.axes):
        total = 0.0
        for j in range(len(curve)):
            total += curve[j, axis] - curve[0, axis]
        mean[k] = total / len(curve)
    length = 0.0
    for j in range(1, len(curve)):
        length += _step(index, curve, j)
    j, reached, step = 0, 0.0, 0.0
    for at in range(SKETCH_POINTS):
        target = length * (at + 0.5) / SKETCH_POINTS
        while reached < target and j + 1 < len(curve):
            j += 1
            step = _step(index, curve, j)
            reached += step
        back = (reached - target) / step if step > 0 else 0.0
        for k, axis in enumerate(index.axes):
            x = position(index, curve, mean, j, k) - back * (
                curve[j, axis] - curve[max(j - 1, 0), axis]
            )
            x -= 0.0 if index.centred[k] else index.points[0, axis]
            sketch[at * len(mean) + k] = min(max(x * index.scale, -1e9), 1e9)


@inner
def sketch_gap(one: np.ndarray, other: np.ndarray) -> float:
    """Their distance. Two sums halve the wait for each addition."""
    even = odd = np.float32(0)
    for k in range(len(one) // 2):
        even += (one[2 * k] - other[2 * k]) ** 2
        odd += (one[2 * k + 1] - other[2 * k + 1]) ** 2
    return math.sqrt(even + odd)


@inner
def _step(index: Index, curve: np.ndarray, j: int) -> float:
    square = 0.0
    for axis in index.axes:
        square += min(abs(curve[j, axis] - curve[j - 1, axis]) * index.scale, 1e9) ** 2
    return math.sqrt(square)


@entry
def _describe_all(index: Index) -> None:
    for i in range(len(index.order)):
        curve = index.points[index.offsets[i] : index.offsets[i + 1]]
        describe(index, curve, index.means[i], index.sketches[i])


@entry
def _grow(index: Index, begin: int, end: int, scratch: np.ndarray, centres: np.ndarray) -> int:
    """Split the last level's groups by k-means on the sketches. Returns the number of nodes."""
    nodes, order, labels, sorted_order = index.nodes, index.order, scratch[0], scratch[1]
    count = end
    for at in range(begin, end):
        node = nodes[at]
        if node.end - node.begin <= LEAF:
            continue
        _label(index, node.begin, node.end, labels, centres)
        node.child, filled = count, node.begin
        for label in range(BRANCHES):
            child = nodes[count]
            child.begin, child.children, child.shortest, child.longest = filled, 0, node.longest, 0
            for k in range(node.begin, node.end):
                if labels[k] == label:
                    sorted_order[filled], filled = order[k], filled + 1
                    length = index.offsets[order[k] + 1] - index.offsets[order[k]]
                    child.shortest = min(child.shortest, length)
                    child.longest = max(child.longest, length)
            child.end, count = filled, count + (filled > child.begin)
        node.children = count - node.child
        for k in range(node.begin, node.end):
            order[k] = sorted_order[k]
    return count


@inner
def _label(index: Index, begin: int, end: int, labels: np.ndarray, work: np.ndarray) -> None:
    """A few rounds of k-means. The last entry of a sum counts its curves."""
    centres, sums, width = work[0], work[1], index.sketches.shape[1]
    for label in range(BRANCHES):
        for k in range(width):
            centres[label, k] = index.sketches[
                index.order[begin + (end - begin) * label // BRANCHES], k
            ]
    largest = 0.0
    for _ in range(4):
        for label in range(BRANCHES):
            for k in range(width + 1):
                sums[label, k] = 0
        for at in range(begin, end):
            sketch, least = index.sketches[index.order[at]], np.inf
            for label in range(BRANCHES):
                gap = sketch_gap(sketch, centres[label])
                if gap < least:
                    least, labels[at] = gap, label
            for k in range(width):
                sums[labels[at], k] += sketch[k]
            sums[labels[at], width] += 1
        largest = 0.0
        for label in range(BRANCHES):
            largest = max(largest, sums[label, width])
            for k in range(width if sums[label, width] else 0):
                centres[label, k] = sums[label, k] / sums[label, width]
    if largest > 0.95 * (end - begin):  # such as copies, which would make the tree endless
        for at in range(begin, end):
            labels[at] = (at - begin) * BRANCHES // (end - begin)


@entry
def _wrap_level(index: Index, begin: int, end: int, along: np.ndarray) -> None:
    """Give each node the mean of its curves' sketches, and its tube."""
    for number in range(begin, end):
        node, sketch = index.nodes[number], index.sketches[len(index.order) + number]
        for at in range(node.begin, node.end):
            i = index.order[at]
            for k in range(len(sketch)):
                sketch[k] += index.sketches[i, k] / (node.end - node.begin)
            if node.tube >= 0:
                _wrap(
                    index, i, index.tubes[node.tube][: 2 * node.shortest], at == node.begin, along
                )


@inner
def _wrap(index: Index, i: int, tube: np.ndarray, is_first: bool, along: np.ndarray) -> None:
    """Widen a tube to hold curve i, whose points go to the regions by the length travelled."""
    curve = index.points[index.offsets[i] : index.offsets[i + 1]]
    count = len(tube) // 2
    along[0], region, last = 0.0, -1, len(curve) - 1
    for j in range(1, len(curve)):
        along[j] = along[j - 1] + _step(index, curve, j)
    for j in range(len(curve)):
        wanted = along[j] / max(along[last], 1e-300) * (count - 1) + 0.5
        is_new = region + 1 < count and (region + 1 <= wanted or region + last - j < count - 1)
        region += is_new
        for k in range(len(index.axes)):
            x, fresh = position(index, curve, index.means[i], j, k), is_first and is_new
            tube[2 * region, k] = x if fresh else min(tube[2 * region, k], x)
            tube[2 * region + 1, k] = x if fresh else max(tube[2 * region + 1, k], x)
