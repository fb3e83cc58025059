"""What the traversal asks of a structure for shortest paths in the grid graph of a pair."""

import numpy as np

from ..dtw.pair import Pair

#: The kinds of operation:
#:
#: - DECREASE lowers the node (i, j) of the band to `weight`;
#: - ROLLBACK undoes the last `count` decreases that are still in force;
#: - QUERY receives, as its `weight`, that of the lightest path, or `heavy` if that is less.
DECREASE, ROLLBACK, QUERY = range(3)
#: One batch can hold an operation for every cell, so the fields are no wider than they need be.
OPERATION = np.dtype(
    [
        ("kind", np.int32),
        ("i", np.int32),
        ("j", np.int32),
        ("count", np.int32),
        ("weight", np.int64),
    ],
    align=True,
)


class Structure:
    """The graph of a loaded pair. Every node starts at the weight `heavy`, below 2^48."""

    def __init__(self, pair: Pair, heavy: int) -> None:
        raise NotImplementedError

    @property
    def reads(self) -> int:
        """The entries read so far, of the graph or of a matrix: the unit of work."""
        raise NotImplementedError

    def run(self, operations: np.ndarray, goal: int) -> int:
        """Carry out operations up to the first query that answers `goal` or less.

        Returns its index, or the number of operations if there is none.
        """
        raise NotImplementedError


def count_kind(operations: np.ndarray, kind: int) -> int:
    return int(np.count_nonzero(operations["kind"] == kind))


def with_room(array: np.ndarray, used: int, more: int) -> np.ndarray:
    """`array`, or a longer copy of its first `used` entries, with room for `more` after them."""
    if used + more <= len(array):
        return array
    longer = np.empty(2 * used + more, array.dtype)  # doubling keeps the copying linear in all
    longer[:used] = array[:used]
    return longer
