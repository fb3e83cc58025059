"""What a kernel is compiled for."""

from typing import TYPE_CHECKING, NamedTuple

from .norms import Manhattan, Norm

if TYPE_CHECKING:
    from .motion import Motion


class Variant(NamedTuple):
    """A kernel names the fields that it uses, and is compiled once for each of their values."""

    norm: type[Norm]
    motion: "Motion"
    dims: int  # the coordinates of a point; 0 where a kernel loops over any number of them
    has_fixed: bool  # whether the motion leaves some coordinates alone
    partial: bool

    @property
    def axes(self) -> int:
        return self.motion.axes

    def is_whole(self) -> bool:
        return not self.partial

    def is_partial(self) -> bool:
        return self.partial

    def has_grid_lines(self) -> bool:
        """Whether some best pose lies on the grid of coordinate differences."""
        return self.norm is Manhattan and self.motion.is_translation
