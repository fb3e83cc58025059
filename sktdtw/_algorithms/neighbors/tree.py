"""Grow the tree of an index: split the curves into groups, again and again, by their sketches.

Any grouping gives the right neighbours. A good one gives narrow envelopes, which rule much out.
`index.py` says what it means to be in one.
"""

import numpy as np

from ..compiler.jit import entry, inner
from .index import NO_ENVELOPE, NODE, ROOT, Index, batches, fitted_curve, pin_index, step_length

#: A group is split into at most so many.
_BRANCHES = 4
#: A group of at most so many curves is not split.
_LEAF_CURVES = 8
#: Of k-means. With two, searches take a tenth longer, and with eight about as long.
_ROUNDS = 4
#: A split that leaves more than this share in one group, as among copies, could go on for ever.
_LOPSIDED = 0.95
#: A curve is a stray if its sketch is so many times as large as the median one.
_STRAY_SIZE = 20
_BRANCH_COLUMN = np.arange(_BRANCHES)[:, None]

#: More regions would follow long curves more closely, but cost more to test and to keep.
_MOST_REGIONS = 32
#: A smaller group gets no envelope, which would take much memory and save little time.
_FEWEST_CURVES = 4


def with_tree(index: Index) -> Index:
    """The same curves, in a tree of groups with envelopes."""
    with np.errstate(under="ignore"):
        order, nodes = _split_groups(index.sketches)
        sizes = nodes["end"] - nodes["begin"]
        node_sketches = reduce_groups(np.add, index.sketches, order, nodes)
        node_sketches /= sizes[:, None]

    lengths = np.diff(index.offsets)
    nodes["shortest"] = reduce_groups(np.minimum, lengths, order, nodes)
    nodes["longest"] = reduce_groups(np.maximum, lengths, order, nodes)

    leaf_nodes = np.flatnonzero(nodes["n_children"] == 0)
    leaf_nodes = leaf_nodes[np.argsort(nodes["begin"][leaf_nodes])]
    leaves = np.empty_like(order)
    leaves[order] = leaf_nodes.repeat(sizes[leaf_nodes])

    tree = index._replace(order=order, leaves=leaves, nodes=nodes, node_sketches=node_sketches)
    return _with_envelopes(tree)


def _split_groups(sketches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The order of the curves, and the nodes with their runs of it, parents and children."""
    order = np.arange(len(sketches), dtype=np.int64)
    root = np.zeros(1, NODE)
    root["end"] = len(order)
    levels = [root]
    first_number = ROOT  # of the last level
    while True:
        level = levels[-1]
        splits = np.flatnonzero(level["end"] - level["begin"] > _LEAF_CURVES)
        if len(splits) == 0:
            break
        groups = level[splits]
        places, owners = _places_in(groups)
        if level is root:
            branches = _branches_of_root(sketches, root)
        else:
            branches = _branches_of_groups(sketches, order, groups)[places]
        # Number the branches of all groups in turn. Each that has a curve becomes a child.
        branches = owners * _BRANCHES + branches
        order[places] = order[places[branches.argsort(kind="stable")]]
        counts = np.bincount(branches)
        used = np.flatnonzero(counts)
        sizes = counts[used]
        children = np.zeros(len(used), NODE)
        children["begin"] = places[sizes.cumsum() - sizes]
        children["end"] = children["begin"] + sizes
        children["parent"] = first_number + splits[used // _BRANCHES]
        levels.append(children)
        first_number += len(level)

    nodes = np.concatenate(levels)
    # Every node but the root is a child, and they stand in the order of their parents.
    n_children = np.bincount(nodes["parent"][1:], minlength=len(nodes))
    nodes["n_children"] = n_children
    nodes["first_child"] = 1 + n_children.cumsum() - n_children
    return order, nodes


def _places_in(groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The places of these groups' curves in the order, and which of the groups each is in."""
    sizes = groups["end"] - groups["begin"]
    owners = np.arange(len(groups)).repeat(sizes)
    n_skipped = groups["end"] - sizes.cumsum()
    return np.arange(len(owners)) + n_skipped[owners], owners


def _branches_of_root(sketches: np.ndarray, root: np.ndarray) -> np.ndarray:
    """Set the strays apart, such as curves with a fill value, if there are any.

    Left among the others, each would draw a centre of k-means to itself, and blow up the envelope
    of every group that it is in.
    """
    sizes = np.abs(sketches).max(axis=1)
    is_stray = sizes > _STRAY_SIZE * np.median(sizes)
    if is_stray.any():
        return is_stray.astype(np.int64)
    return _branches_of_groups(sketches, np.arange(len(sketches)), root)


def _branches_of_groups(sketches: np.ndarray, order: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """For each place in the order, its branch within its group, if that is one of these.

    Most groups are too small to pay for their own calls of numpy. So those whose sizes are within
    a factor of two are padded to one size, and split together.
    """
    branches = np.zeros(len(order), np.int64)
    sizes = groups["end"] - groups["begin"]
    _, octaves = np.frexp(sizes)
    for octave in np.unique(octaves):
        alike = octaves == octave
        begins = groups["begin"][alike, None]
        ranks = np.arange(sizes[alike].max())
        is_member = ranks < sizes[alike, None]
        places = np.where(is_member, begins + ranks, begins)
        found = _branches_by_shape(sketches.take(order[places], axis=0), is_member)
        branches[places[is_member]] = found[is_member]
    return branches


def _branches_by_shape(sketches: np.ndarray, is_member: np.ndarray) -> np.ndarray:
    """A branch for each of `sketches[group, rank]`, by a few rounds of k-means in each group."""
    n_groups, n_ranks = is_member.shape
    counts = is_member.sum(axis=1, keepdims=True)
    sketches = sketches - sketches[:, :1]  # so that the products below keep their digits
    seeds = np.arange(_BRANCHES) * counts // _BRANCHES
    centres = sketches[np.arange(n_groups)[:, None], seeds]
    for _ in range(_ROUNDS):
        # |s - c|² is |s|² - 2 (s·c - |c|² / 2), and |s|² is the same for every centre.
        closeness = sketches @ centres.transpose(0, 2, 1).copy()
        closeness -= np.einsum("gbi,gbi->gb", centres, centres)[:, None] / 2
        branches = closeness.argmax(axis=2)
        in_branch = (branches[:, None] == _BRANCH_COLUMN) & is_member[:, None]
        memberships = in_branch.astype(np.float32)  # [group, branch, rank]
        sizes = memberships.sum(axis=2, keepdims=True)
        # An empty branch starts again from 0, which is the first sketch.
        centres = memberships @ sketches / np.maximum(sizes, 1)
    is_lopsided = sizes.max(axis=1) > _LOPSIDED * counts
    return np.where(is_lopsided, np.arange(n_ranks) * _BRANCHES // counts, branches)


def reduce_groups(
    operation: np.ufunc, values: np.ndarray, order: np.ndarray, nodes: np.ndarray
) -> np.ndarray:
    """For each node, the values of its curves combined into one."""
    # `reduceat` goes from each border to the next, so every other result is a node's. It wants a
    # value at the last border too, which it does not use for any node.
    borders = np.column_stack([nodes["begin"], nodes["end"]]).ravel()
    in_order = values[np.append(order, 0)]
    return operation.reduceat(in_order, borders)[::2].copy()


def _with_envelopes(index: Index) -> Index:
    """The same tree, with an envelope round each group that is not small, but for the root."""
    nodes = index.nodes.copy()
    has_envelope = nodes["end"] - nodes["begin"] >= _FEWEST_CURVES
    has_envelope[ROOT] = False
    nodes["envelope"] = np.where(has_envelope, has_envelope.cumsum() - 1, NO_ENVELOPE)
    lengths = np.diff(index.offsets)
    most_regions = min(_MOST_REGIONS, int(np.median(lengths)))
    nodes["n_regions"] = np.minimum(nodes["shortest"], most_regions)  # each needs a point

    envelope_shape = (2 * most_regions, len(index.coordinates))
    envelopes = np.empty((has_envelope.sum(), *envelope_shape))
    # Every region starts empty.
    envelopes[:, 0::2] = np.inf
    envelopes[:, 1::2] = -np.inf

    index = index._replace(nodes=nodes, envelopes=envelopes)
    pinned = pin_index(index)
    own_envelope = np.empty(envelope_shape)
    travelled = np.empty(lengths.max())
    # In the tree's order, the envelopes in use stay in the CPU's cache. Python takes Ctrl-C between
    # two batches.
    for batch in batches(np.append(0, lengths[index.order].cumsum())):
        _widen_envelopes(pinned, index.order[batch], envelopes, own_envelope, travelled)
    return index


@entry
def _widen_envelopes(
    index: Index,
    curves: np.ndarray,
    envelopes: np.ndarray,
    own_envelope: np.ndarray,
    travelled: np.ndarray,
) -> None:
    """For each of these curves, widen the envelopes of all its groups to hold it."""
    for at in range(len(curves)):
        i = curves[at]
        curve = fitted_curve(index, i)
        travelled[0] = 0.0  # the length up to each point, at the scale of the sketches
        for j in range(1, len(curve)):
            travelled[j] = travelled[j - 1] + step_length(index.coordinates, index.scale, curve, j)
        n_regions = 0  # of `own_envelope`, which is made again only if a group has another number
        number = index.leaves[i]
        while number != ROOT:
            node = index.nodes[number]
            number = node.parent
            if node.envelope == NO_ENVELOPE:
                continue
            if node.n_regions != n_regions:
                n_regions = node.n_regions
                _wrap_curve(index, i, travelled, n_regions, own_envelope)
            envelope = envelopes[node.envelope]
            for region in range(n_regions):
                low_row = 2 * region
                high_row = low_row + 1
                for k in range(len(index.coordinates)):
                    envelope[low_row, k] = min(envelope[low_row, k], own_envelope[low_row, k])
                    envelope[high_row, k] = max(envelope[high_row, k], own_envelope[high_row, k])


@inner
def _wrap_curve(
    index: Index, i: int, travelled: np.ndarray, n_regions: int, envelope: np.ndarray
) -> None:
    """Write an envelope round curve i alone.

    Points go to the regions by the length travelled, so that like shapes get like envelopes at any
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
                envelope[low_row, k] = x
                envelope[high_row, k] = x
            else:
                envelope[low_row, k] = min(envelope[low_row, k], x)
                envelope[high_row, k] = max(envelope[high_row, k], x)
