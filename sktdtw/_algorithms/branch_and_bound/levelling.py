"""Planes for a flat optimum: find the pose at which the slopes of a path's cells cancel.

Along the edge of a flat optimum the usual planes lose to the kinks of the norm, however small the
boxes are. Planes that touch at this pose make the path's own sum level, at nearly its least cost,
so they close boxes of any size. Any planes give a valid bound, so nothing here has to be exact.
"""

import math

import numpy as np
from numba.types import boolean, float64, int64, void

from ..compiler.jit import inner
from ..compiler.routines import kernel, routine
from ..compiler.vectors import FLOAT64, LANES, Buffer, Code, Value, Variable
from ..dtw.descent import descend, keep_if_best
from ..dtw.motion import Variant, pull
from ..dtw.pair import HIGH, LOW, PAIR, VECTOR, Pair, PairView, clamp, path_length
from .bounds import bound_lanes
from .boxes import trim
from .lanes import LANES_TYPE, LEAST_BLUR_FLOAT64, Lanes, count_alive

#: The blur falls by this factor from one round to the next.
SHARPENING = 8
#: So many rounds take the blur from a cell's cost to far below its rounding.
_MOST_ROUNDS = 24
#: The ellipsoid needs about axes^2 steps to shrink by a fixed factor. It gets so many times that.
_STEPS = 24
#: A gradient whose square is below this has cancelled but for rounding.
_LEVEL = 1e-28


@routine(boolean, PAIR, LANES_TYPE, float64, float64, float64)
def close_levelled(pair: Pair, lanes: Lanes, goal: float, slack: float, tolerance: float) -> bool:
    """Bound the living lanes again, on planes that level the path at `pair.candidate`.

    `slack` is what the bounds may lose. It returns whether at least half of the lanes were closed.
    """
    facts = pair.facts
    pose = pair.candidate
    alive_before = count_alive(lanes)
    descend(pair, pose, tolerance)
    if pair.stop[0]:
        return False

    # A blurred cell loses up to its blur, so all of them together lose a quarter of the slack.
    blur = _level(pair, lanes, pose, slack / facts.steps / 4)
    cost = pull(pair, path_length(pair), pose, pair.step)
    keep_if_best(pair, pose, cost)
    if facts.has_grid_lines and cost <= facts.best + slack:
        _note_kinks(pair, lanes)

    for lane in range(LANES):
        lanes.usual_bounds[lane] = lanes.bounds[lane]
    lanes.state.level_blur = blur
    lanes.state.from_last_sweep = False
    bound_lanes(pair, lanes, goal, 0.0)  # with no allowance, so in float64
    trim(pair, lanes, goal)
    lanes.state.level_blur = 0.0
    # Levelled planes can be far below a box in which another path is best. Both bounds hold, so it
    # keeps the better. Not so for translation, whose released values depend on the boxes' order.
    if facts.turns or facts.scales:
        for lane in range(LANES):
            lanes.bounds[lane] = max(lanes.bounds[lane], lanes.usual_bounds[lane])
    return 2 * count_alive(lanes) <= alive_before


@inner
def forget_kinks(lanes: Lanes) -> None:
    """No box crosses a kink at infinity."""
    for axis in range(len(lanes.level_pose)):
        lanes.kinks[LOW, axis] = np.inf
        lanes.kinks[HIGH, axis] = np.inf


@inner
def _note_kinks(pair: Pair, lanes: Lanes) -> None:
    """For p = 1, note the last path's kinks on both sides of the level pose.

    The path costs the same all over the box between them. Other paths may tie with it on a face of
    that box, and no one plane serves both sides of it, so `split` divides boxes there first.
    """
    for axis in range(len(lanes.level_pose)):
        below = -np.inf
        above = np.inf
        for cell in range(path_length(pair)):
            kink = pair.cloud[axis, cell]
            if kink <= lanes.level_pose[axis]:
                below = max(below, kink)
            if kink >= lanes.level_pose[axis]:
                above = min(above, kink)
        lanes.kinks[LOW, axis] = below
        lanes.kinks[HIGH, axis] = above


@inner
def _level(pair: Pair, lanes: Lanes, pose: np.ndarray, finest: float) -> float:
    """Move `pose` and `lanes.level_pose` to where the last path's slopes cancel.

    It starts with a wide blur, under which that place is easy to find, and sharpens it down to
    `finest`. It returns the last blur.
    """
    blur = pair.facts.best / pair.facts.steps
    for _ in range(_MOST_ROUNDS):
        radius = SHARPENING * blur
        blur = max(blur / SHARPENING, finest)
        _cancel_slopes(pair, lanes, pose, blur, radius)
        if blur <= finest:
            break
    for axis in range(len(pose)):
        pose[axis] = clamp(pair, axis, pose[axis])
        lanes.level_pose[axis] = pose[axis]
    return blur


@inner
def _cancel_slopes(pair: Pair, lanes: Lanes, pose: np.ndarray, blur: float, radius: float) -> None:
    """The ellipsoid method, from a ball of this radius round `pose`.

    The ellipsoid is `pose` plus `lanes.ellipsoid` times the unit ball. Each step cuts off its
    uphill half, and takes the smallest ellipsoid round the other.
    """
    axes = len(pose)
    ellipsoid = lanes.ellipsoid
    normal = lanes.normal
    for i in range(axes):
        for k in range(axes):
            ellipsoid[i, k] = radius if i == k else 0.0
    # The next ellipsoid grows along the cut, and shrinks across it.
    growth = axes / math.sqrt(axes * axes - 1) if axes > 1 else 1.0
    squeeze = axes / (axes + 1) - growth

    for _ in range(_STEPS * axes * axes):
        _point_uphill(pair, pose, blur, radius, lanes.gradient)
        # The normal of the cut, in the unit ball's coordinates.
        square = 0.0
        for k in range(axes):
            normal[k] = 0.0
            for i in range(axes):
                normal[k] += ellipsoid[i, k] / radius * lanes.gradient[i]
            square += normal[k] * normal[k]
        if not square > _LEVEL:
            return
        length = math.sqrt(square)
        for i in range(axes):
            to_the_top = 0.0
            for k in range(axes):
                to_the_top += ellipsoid[i, k] * normal[k] / length
            pose[i] -= to_the_top / (axes + 1)
            for k in range(axes):
                change = squeeze * to_the_top * normal[k] / length
                ellipsoid[i, k] = growth * ellipsoid[i, k] + change


@inner
def _point_uphill(
    pair: Pair, pose: np.ndarray, blur: float, radius: float, gradient: np.ndarray
) -> None:
    """Write the path's gradient or, outside the allowed box, a direction that leads further out."""
    sum_slopes(pair, path_length(pair), pose, blur, gradient)
    for axis in range(len(pose)):
        outside = pose[axis] - clamp(pair, axis, pose[axis])
        if outside != 0:
            for k in range(len(pose)):
                gradient[k] = 0.0
            gradient[axis] = outside / radius


@kernel(void, PAIR, int64, VECTOR, float64, VECTOR, by="norm motion has_fixed")
def sum_slopes(
    code: Code,
    variant: Variant,
    pair: PairView,
    count: Value,
    pose: Buffer,
    blur: Value,
    gradient: Buffer,
) -> None:
    """Sum the gradients of the planes that touch at `pose`, over the cloud's first cells."""
    motion = variant.motion
    changed = motion.changed
    norm = variant.norm(pair.facts.p)
    cloud = pair.cloud
    anchor = [pose[axis].spread() for axis in range(motion.axes)]
    prepared = motion.prepare(anchor, anchor, anchor)
    totals = [Variable(code.full(0, FLOAT64)) for _ in anchor]
    with code.loop(0, count, LANES) as start:
        is_used = code.ramp(FLOAT64) < (count - start).to(FLOAT64)
        a = [cloud.lanes(k, start) for k in range(changed)]
        b = [pair.arms.lanes(k, start) for k in range(changed)]
        u = motion.residual(prepared, a, b)
        blurs = [blur.spread()] * changed
        if variant.has_fixed:
            fixed = cloud.shape[0] - changed
            u.append(norm.length(lambda k: cloud.lanes(k + changed, start), fixed))
            blurs.append(code.full(LEAST_BLUR_FLOAT64, FLOAT64))
        direction, scale = norm.tangent(u, blurs)
        slopes = motion.slopes(prepared, direction[:changed], b)
        for total, rise in zip(totals, motion.gradient(anchor, slopes), strict=True):
            total.value += is_used.choose(rise if scale is None else rise * scale, 0)
    for axis, total in enumerate(totals):
        gradient[axis] = total.value.total()
