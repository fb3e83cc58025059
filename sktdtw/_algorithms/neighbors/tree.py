"""Grow the tree of an index: split the curves into groups, again and again, by their sketches.

Any grouping gives the right neighbours. A good one gives narrow tubes, which rule much out.
"""

import numpy as np

from .index import NODE, ROOT, Index
from .tubes import with_tubes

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


def with_tree(index: Index) -> Index:
    """The same curves, in a tree of groups with tubes."""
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
    return with_tubes(tree)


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

    Left among the others, each would draw a centre of k-means to itself, and blow up the tube of
    every group that it is in.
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
        branches = _nearest_centres(sketches, centres)
        in_branch = (branches[:, None] == _BRANCH_COLUMN) & is_member[:, None]
        memberships = in_branch.astype(np.float32)  # [group, branch, rank]
        sizes = memberships.sum(axis=2, keepdims=True)
        # An empty branch starts again from 0, which is the first sketch.
        centres = memberships @ sketches / np.maximum(sizes, 1)
    is_lopsided = sizes.max(axis=1) > _LOPSIDED * counts
    return np.where(is_lopsided, np.arange(n_ranks) * _BRANCHES // counts, branches)


def _nearest_centres(sketches: np.ndarray, centres: np.ndarray) -> np.ndarray:
    # |s - c|² is |s|² - 2 (s·c - |c|² / 2), and |s|² is the same for every centre.
    closeness = sketches @ centres.transpose(0, 2, 1).copy()
    closeness -= np.einsum("gbi,gbi->gb", centres, centres)[:, None] / 2
    return closeness.argmax(axis=2)


def reduce_groups(
    operation: np.ufunc, values: np.ndarray, order: np.ndarray, nodes: np.ndarray
) -> np.ndarray:
    """For each node, the values of its curves combined into one."""
    # `reduceat` goes from each border to the next, so every other result is a node's. It wants a
    # value at the last border too, which it does not use for any node.
    borders = np.column_stack([nodes["begin"], nodes["end"]]).ravel()
    in_order = values[np.append(order, 0)]
    return operation.reduceat(in_order, borders)[::2].copy()
