"""The kinds of `Motion`, a folder each. It may import `dtw` and what lies below that."""

from ..dtw.motion import Motion
from ..options import Options
from .translation import Translation


def motion_for(options: Options, dims: int) -> Motion:
    """The motion that these options allow to curves of so many coordinates."""
    return Translation(options.count_moving(dims))
