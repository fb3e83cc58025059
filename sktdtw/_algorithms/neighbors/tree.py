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
#: Row b says that a curve is in branch b.
_MEMBERSHIPS = np.eye(_BRANCHES, dtype=np.float32)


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
    begins = [0]
    ends = [len(order)]
    parents = [ROOT]
    # The lists grow as the loop runs, so it reaches the children too.
    for number, (begin, end) in enumerate(zip(begins, ends, strict=True)):
        if end - begin <= _LEAF_CURVES:
            continue
        members = order[begin:end]
        if number == ROOT:
            branches = _branches_of_root(sketches)
        else:
            branches = _branches_by_shape(sketches.take(members, axis=0))
        order[begin:end] = members[branches.argsort(kind="stable")]
        child_begin = begin
        for size in np.bincount(branches).tolist():
            if size > 0:
                begins.append(child_begin)
                ends.append(child_begin + size)
                parents.append(number)
                child_begin += size

    nodes = np.zeros(len(parents), NODE)
    nodes["begin"] = begins
    nodes["end"] = ends
    nodes["parent"] = parents
    # Every node but the root is a child, and they stand in the order of their parents.
    n_children = np.bincount(nodes["parent"][1:], minlength=len(nodes))
    nodes["n_children"] = n_children
    nodes["first_child"] = 1 + n_children.cumsum() - n_children
    return order, nodes


def _branches_of_root(sketches: np.ndarray) -> np.ndarray:
    """Set the strays apart, such as curves with a fill value, if there are any.

    Left among the others, each would draw a centre of k-means to itself, and blow up the tube of
    every group that it is in.
    """
    sizes = np.abs(sketches).max(axis=1)
    is_stray = sizes > _STRAY_SIZE * np.median(sizes)
    if is_stray.any():
        return is_stray.astype(np.int64)
    return _branches_by_shape(sketches)


def _branches_by_shape(sketches: np.ndarray) -> np.ndarray:
    """A branch for each sketch, by a few rounds of k-means."""
    count = len(sketches)
    sketches = sketches - sketches[0]  # so that the products below keep their digits
    centres = sketches[np.arange(_BRANCHES) * count // _BRANCHES]
    branches = _nearest_centres(sketches, centres)
    for _ in range(_ROUNDS - 1):
        sizes = np.bincount(branches, minlength=_BRANCHES)
        sums = _MEMBERSHIPS.take(branches, axis=0).T.dot(sketches)
        # An empty branch starts again from 0, which is the first sketch.
        centres = sums / np.maximum(sizes, 1, dtype=np.float32)[:, None]
        branches = _nearest_centres(sketches, centres)
    if np.bincount(branches).max() > _LOPSIDED * count:
        return np.arange(count) * _BRANCHES // count
    return branches


def _nearest_centres(sketches: np.ndarray, centres: np.ndarray) -> np.ndarray:
    # |s - c|² is |s|² - 2 (s·c - |c|² / 2), and |s|² is the same for every centre.
    closeness = sketches.dot(centres.T)
    closeness -= centres.dot(centres.T).diagonal() / 2
    return closeness.argmax(axis=1)


def reduce_groups(
    operation: np.ufunc, values: np.ndarray, order: np.ndarray, nodes: np.ndarray
) -> np.ndarray:
    """For each node, the values of its curves combined into one."""
    # `reduceat` goes from each border to the next, so every other result is a node's. It wants a
    # value at the last border too, which it does not use for any node.
    borders = np.column_stack([nodes["begin"], nodes["end"]]).ravel()
    in_order = values[np.append(order, 0)]
    return operation.reduceat(in_order, borders)[::2].copy()
