"""How to make a curve of something that is not one yet. Each hint looks at the input in hand."""

from collections.abc import Mapping

import numpy as np

from sktdtw._input.aliases import GivenCurve
from sktdtw._input.axes import looks_swapped
from sktdtw._input.forms import count_axes, is_run
from sktdtw._input.limits import TRANSPOSE_HINT

PICK_FIELDS = 'Pick the fields that are coordinates, as in [(p["x"], p["y"]) for p in curve].'
_JOIN_STROKES = "If it is a drawing of several strokes, join them with np.concatenate(curve)."


def extra_axis_hint(curve: GivenCurve, shape: tuple[int, ...]) -> str:
    """Advise on something with three or more axes, whose outline is `shape`."""
    if count_axes(curve) == 1:  # its items may differ in shape
        strokes = [stroke for stroke in curve if is_run(stroke) and len(stroke)]
        if len({len(stroke) for stroke in strokes}) > 1:
            return _JOIN_STROKES
        if len({np.size(next(iter(stroke))) for stroke in strokes}) > 1:  # each is (xs, ys)
            return "If it is several strokes, join them with np.concatenate(curve, axis=1).T."
    if 1 in shape:
        return "Drop the axis of length 1 with np.squeeze(curve)."
    if len(shape) == 3 and looks_swapped(*shape[1:]):
        return f"If it is a collection, use tdtw_pairwise. {TRANSPOSE_HINT}"
    return (
        "If it is (frames, joints, 3), make each frame one point with "
        f"np.reshape(curve, (len(curve), -1)). {_JOIN_STROKES}"
    )


def mapping_hint(fields: Mapping) -> str:
    """Advise on a dictionary that was given as a curve."""
    if all(map(is_run, fields.values())):
        return 'Pick the fields that are coordinates: np.column_stack([curve["x"], curve["y"]]).'
    return f"If it is a point, pass [curve] for a collection. {PICK_FIELDS}"
