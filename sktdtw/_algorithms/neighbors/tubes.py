"""Wrap the groups of an index in tubes. `index.py` says what it means to be in one."""

import numpy as np

from ..compiler.jit import entry, inner
from .index import NO_TUBE, ROOT, Index, fitted_curve, pin_index
from .sketches import batches, step_length

#: More regions would follow long curves more closely, but cost more to test and to keep.
_MOST_REGIONS = 32
#: A smaller group gets no tube, which would take much memory and save little time.
_FEWEST_CURVES = 4


def with_tubes(index: Index) -> Index:
    """The same tree, with a tube round each group of `_FEWEST_CURVES` or more, but the root."""
    nodes = index.nodes.copy()
    has_tube = nodes["end"] - nodes["begin"] >= _FEWEST_CURVES
    has_tube[ROOT] = False
    nodes["tube"] = np.where(has_tube, has_tube.cumsum() - 1, NO_TUBE)
    lengths = np.diff(index.offsets)
    most_regions = min(_MOST_REGIONS, int(np.median(lengths)))
    nodes["n_regions"] = np.minimum(nodes["shortest"], most_regions)  # each needs a point

    tube_shape = (2 * most_regions, len(index.coordinates))
    tubes = np.empty((has_tube.sum(), *tube_shape))
    # Every region starts empty.
    tubes[:, 0::2] = np.inf
    tubes[:, 1::2] = -np.inf

    index = index._replace(nodes=nodes, tubes=tubes)
    pinned = pin_index(index)
    own_tube = np.empty(tube_shape)
    travelled = np.empty(lengths.max())
    # In the tree's order, the tubes in use stay in the CPU's cache. Python takes Ctrl-C between
    # two batches.
    for batch in batches(np.append(0, lengths[index.order].cumsum())):
        _widen_tubes(pinned, index.order[batch], tubes, own_tube, travelled)
    return index


@entry
def _widen_tubes(
    index: Index, curves: np.ndarray, tubes: np.ndarray, own_tube: np.ndarray, travelled: np.ndarray
) -> None:
    """For each of these curves, widen the tubes of all its groups to hold it."""
    for at in range(len(curves)):
        i = curves[at]
        _measure_travel(index, i, travelled)
        n_regions = 0  # of `own_tube`, which is made again only if a group has another number
        number = index.leaves[i]
        while number != ROOT:
            node = index.nodes[number]
            number = node.parent
            if node.tube == NO_TUBE:
                continue
            if node.n_regions != n_regions:
                n_regions = node.n_regions
                _wrap_curve(index, i, travelled, n_regions, own_tube)
            tube = tubes[node.tube]
            for region in range(n_regions):
                low_row = 2 * region
                high_row = low_row + 1
                for k in range(len(index.coordinates)):
                    tube[low_row, k] = min(tube[low_row, k], own_tube[low_row, k])
                    tube[high_row, k] = max(tube[high_row, k], own_tube[high_row, k])


@inner
def _measure_travel(index: Index, i: int, travelled: np.ndarray) -> None:
    """Write the length of curve i up to each of its points, at the scale of the sketches."""
    curve = fitted_curve(index, i)
    travelled[0] = 0.0
    for j in range(1, len(curve)):
        travelled[j] = travelled[j - 1] + step_length(index.coordinates, index.scale, curve, j)


@inner
def _wrap_curve(
    index: Index, i: int, travelled: np.ndarray, n_regions: int, tube: np.ndarray
) -> None:
    """Write a tube round curve i alone.

    Points go to the regions by the length travelled, so that like shapes get like tubes at any
    pace. Whatever the lengths are, no region is skipped and the last point is in the last one.
    """
    curve = fitted_curve(index, i)
    last_point = len(curve) - 1
    last_region = n_regions - 1
    length = travelled[last_point]
    region = -1
    for j in range(len(curve)):
        # The next region is due once the point is nearer to it than to this one.
        is_due = travelled[j] * last_region >= (region + 0.5) * length
        points_run_out = last_point - j < last_region - region
        opens_region = region < last_region and (is_due or points_run_out)
        if opens_region:
            region += 1
        low_row = 2 * region
        high_row = low_row + 1
        for k in range(len(index.coordinates)):
            column = index.coordinates[k]
            x = curve[j, column]
            if index.centred[k]:
                x = (x - curve[0, column]) - index.means[i, k]
            if opens_region:
                tube[low_row, k] = x
                tube[high_row, k] = x
            else:
                tube[low_row, k] = min(tube[low_row, k], x)
                tube[high_row, k] = max(tube[high_row, k], x)
