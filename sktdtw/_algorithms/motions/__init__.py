"""The kinds of `Motion`. It may import `dtw` and what lies below that."""

from ..dtw.motion import Motion
from ..options import Options
from .similarity import Similarity
from .translation import Translation


def motion_for(options: Options, dims: int) -> Motion:
    """The motion that these options allow to curves of so many coordinates."""
    moving = options.count_moving(dims)
    if options.turns or options.scales:
        return Similarity(moving, options.count_scaled(dims), options.turns, options.scales)
    return Translation(moving)
