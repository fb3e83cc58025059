"""What a kernel is compiled for."""

from typing import NamedTuple

from .norms import Manhattan, Norm

#: A box has 2^d corners; past so many axes, a sweep costs more than it is worth.
MOST_DIMS = 6


class Variant(NamedTuple):
    """What a kernel is compiled for."""

    norm: type[Norm]
    dims: int  # all coordinates; 0 where a kernel loops over any number of them
    moving: int  # those that move, which come first
    has_fixed: bool
    partial: bool

    def is_whole(self) -> bool:
        return not self.partial

    def is_partial(self) -> bool:
        return self.partial

    def is_manhattan(self) -> bool:
        return self.norm is Manhattan
