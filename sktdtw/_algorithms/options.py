"""The one record of options that lies behind every public signature."""

import math
from dataclasses import dataclass

#: A box has 2^d corners; past so many axes, a sweep costs more than it is worth.
MOST_DIMS = 6


@dataclass(frozen=True, kw_only=True)
class Options:
    """All that a distance depends on, apart from the curves. The values are checked already."""

    p: float = 2.0
    eps: float = 0.01
    window: int | None = None
    method: str = "auto"
    max_boxes: int | None = None
    max_shift: float | tuple[float, ...] | None = None
    normalize: bool = False
    #: Besides the public values, "segment": a part that starts in the first segment of the curve;
    #: and "pinned": a prefix, for which the curve is scaled and turned about its first point.
    match: str = "whole"
    max_scale: float = 1.0
    max_rotation: float = 0.0  # in degrees

    @property
    def is_partial(self) -> bool:
        return self.match != "whole"

    def limits(self, dims: int) -> tuple[float, ...]:
        """How far each coordinate may move."""
        limit = math.inf if self.max_shift is None else self.max_shift
        return limit if isinstance(limit, tuple) else (limit,) * dims

    def count_moving(self, dims: int) -> int:
        return dims - self.limits(dims).count(0)

    @property
    def scales(self) -> bool:
        return self.max_scale > 1

    @property
    def turns(self) -> bool:
        return self.max_rotation > 0

    def scaled_coordinates(self, dims: int) -> list[int]:
        """The coordinates that a scale acts on: those that move or, if none does, all of them.

        A rotation turns the first two of these.
        """
        moving = [k for k, limit in enumerate(self.limits(dims)) if limit > 0]
        return moving or list(range(dims))

    def count_axes(self, dims: int) -> int:
        """How many numbers are searched."""
        return self.count_moving(dims) + int(self.scales) + int(self.turns)

    @property
    def is_symmetric(self) -> bool:
        """Whether the two curves may swap places. Scaling one changes the distance's units."""
        return not self.is_partial and not self.scales

    @property
    def is_free(self) -> bool:
        """Whether no coordinate has a limit."""
        return min(self.limits(1)) == math.inf

    def uses_diagonals(self, dims: int) -> bool:
        """Whether pairs are solved along the diagonals. A limit would not be a box there."""
        return is_manhattan_on_diagonals(self.p, dims) and self.is_free


def is_manhattan_on_diagonals(p: float, dims: int) -> bool:
    """In the plane, the maximum norm of (x, y) is the 1-norm of ((x + y) / 2, (x - y) / 2)."""
    return p == math.inf and dims == 2
