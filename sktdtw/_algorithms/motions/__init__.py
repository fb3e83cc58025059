"""The kinds of `Motion`. It may import `dtw` and what lies below that."""

from ..dtw.motion import Motion
from ..dtw.pair import TURNED
from ..options import Options
from .similarity import Similarity
from .translation import Translation


def motion_for(options: Options, dims: int) -> Motion:
    """The motion that these options allow to curves of so many coordinates."""
    moving = options.count_moving(dims)
    if not (options.turns or options.scales):
        return Translation(moving, changed=moving)
    # Where nothing moves, a scale acts on all coordinates, and a rotation on the first two.
    changed = moving or (dims if options.scales else TURNED)
    return Similarity(moving, changed, options.turns, options.scales)
