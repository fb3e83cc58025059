"""An index of curves: a tree of groups, each inside a tube.

A tube is a row of regions, and a region is a range along each coordinate. A curve is in the tube
if, once centred, its points go to the regions in order, each region gets at least one, and each
point lies in its region. A path of the query and that curve then maps to a path of the query and
the tube that costs no more. So a lower bound for the tube holds for its whole group.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.arrays import read_only
from ..compiler.jit import inner
from ..compiler.references import pin
from .sketches import Frame, describe

#: The number of the node that holds all curves. It has no tube, and is its own parent.
ROOT = 0
NO_TUBE = -1

#: A node of the tree, which stands for a group of curves.
NODE = np.dtype(
    [
        ("begin", np.int64),  # its curves are order[begin:end]
        ("end", np.int64),
        ("parent", np.int64),
        ("first_child", np.int64),  # its children are consecutive nodes
        ("n_children", np.int64),  # 0 for a leaf
        ("tube", np.int64),  # its place in `tubes`, or NO_TUBE
        ("n_regions", np.int64),  # of that tube
        ("shortest", np.int64),  # the fewest points of any of its curves
        ("longest", np.int64),
    ]
)


class Index(NamedTuple):
    """The fitted curves and their tree. It is flat, as compiled code takes no nested tuples."""

    points: np.ndarray
    offsets: np.ndarray
    # The fields of its `Frame`.
    coordinates: np.ndarray
    centred: np.ndarray
    origin: np.ndarray
    scale: float
    # What `describe` gives.
    means: np.ndarray  # [curve, coordinate]
    sketches: np.ndarray  # [curve, :]
    # The tree.
    order: np.ndarray  # the curves' numbers, arranged so that each group is a run
    leaves: np.ndarray  # [curve]: the node of its smallest group
    nodes: np.ndarray
    node_sketches: np.ndarray  # [node, :]: the mean of its curves' sketches
    tubes: np.ndarray  # [tube, row, coordinate]: rows 2r and 2r + 1 are the ends of region r
    outlines: np.ndarray  # of `outline_all`, or with no group if there are none

    @property
    def frame(self) -> Frame:
        return Frame(self.coordinates, self.centred, self.origin, self.scale)

    @property
    def has_outlines(self) -> bool:
        return len(self.outlines) > 0

    @property
    def longest(self) -> int:
        return int(self.nodes["longest"][ROOT])

    @property
    def has_tree(self) -> bool:
        return len(self.nodes) > 1


def index_without_tree(points: np.ndarray, offsets: np.ndarray, frame: Frame) -> Index:
    """An index whose root is its only group."""
    lengths = np.diff(offsets)
    means, sketches = describe(frame, points, offsets)
    root = np.zeros(1, NODE)
    root["end"] = len(lengths)
    root["tube"] = NO_TUBE
    root["shortest"] = lengths.min()
    root["longest"] = lengths.max()
    return Index(
        points=points,
        offsets=offsets,
        **frame._asdict(),
        means=means,
        sketches=sketches,
        order=np.arange(len(lengths), dtype=np.int64),
        leaves=np.full(len(lengths), ROOT, np.int64),
        nodes=root,
        node_sketches=np.zeros_like(sketches[:1]),
        tubes=np.empty((0, 2, len(frame.coordinates))),
        outlines=np.empty((0, 1, 2, 1, 1)),
    )


def pin_index(index: Index) -> Index:
    """The index for compiled code: read-only, as it may be when another process receives it."""
    fields = (read_only(field) if isinstance(field, np.ndarray) else field for field in index)
    return pin(Index._make(fields))


@inner
def fitted_curve(index: Index, i: int) -> np.ndarray:
    return index.points[index.offsets[i] : index.offsets[i + 1]]
