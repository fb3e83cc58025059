"""Planes for a flat optimum: find the point at which the slopes of a path's cells cancel.

Along the rim of a flat optimum the usual planes lose to the kinks of the norm, however small the
boxes are. Planes that touch at this point make the path's own sum level, at nearly its least cost,
so they close boxes of any size. Any planes give a valid bound, so nothing here has to be exact.
"""

import math
from typing import Any

import numpy as np
from numba.types import float64, int64, void

from ..compiler.jit import inner
from ..compiler.routines import kernel, routine
from ..compiler.vectors import FLOAT64, LANES, Code, Value, Variable
from ..dtw.loading import clamp
from ..dtw.pair import PAIR, Pair
from ..dtw.variant import Variant
from .lanes import LANES_TYPE, SHARPEST, Lanes

#: The blur falls by this factor from one round to the next.
SHARPENING = 8


@kernel(void, PAIR, int64, float64[::1], float64, float64[::1], by="norm moving has_fixed")
def sum_slopes(
    code: Code, variant: Variant, pair: Any, count: Value, shift: Any, blur: Value, out: Any
) -> None:
    """Sum the slopes of the planes at `shift`, over the path in `pair.transposed`."""
    cloud, norm, axes = pair.transposed, variant.norm(pair.facts.p), range(variant.moving)
    totals = [Variable(code.full(0, FLOAT64)) for _ in axes]
    with code.loop(0, count, LANES) as start:
        used = code.ramp(FLOAT64) < (count - start).to(FLOAT64)
        u = [shift[k] - cloud.lanes(k, start) for k in axes]
        blurs = [blur.spread()] * len(u)
        if variant.has_fixed:
            fixed = shift.shape[0] - len(axes)
            u.append(norm.length(lambda k: cloud.lanes(k + len(axes), start), fixed))
            blurs.append(code.full(SHARPEST[1], FLOAT64))
        direction, scale = norm.tangent(u, blurs)
        for total, slope in zip(totals, direction, strict=False):
            total.value += used.choose(slope if scale is None else slope * scale, 0)
    for k, total in enumerate(totals):
        out[k] = total.value.total()


@routine(void, PAIR, LANES_TYPE, float64[::1], float64)
def level(pair: Pair, lanes: Lanes, shift: np.ndarray, finest: float) -> None:
    """Move `shift` to where the last path's slopes cancel, under a blur that falls to `finest`."""
    facts = pair.facts
    blur = facts.best / facts.steps
    for _ in range(24):
        radius, blur = SHARPENING * blur, max(blur / SHARPENING, finest)
        _cancel_slopes(pair, lanes.ellipsoid, shift, blur, radius)
        if blur <= finest:
            break
    lanes.state.blur = blur
    for k in range(facts.moving):
        lanes.anchor[k] = shift[k] = clamp(pair, k, shift[k])


@inner
def _cancel_slopes(
    pair: Pair, work: np.ndarray, shift: np.ndarray, blur: float, radius: float
) -> None:
    """The ellipsoid method. The ellipsoid is `shift` plus work[:dims] times the unit ball."""
    dims, count = pair.facts.moving, len(pair.path) - pair.facts.path_start
    slope, normal = work[dims], work[dims + 1]
    for i in range(dims):
        for k in range(dims):
            work[i, k] = radius * (i == k)
    growth = dims / math.sqrt(dims**2 - 1) if dims > 1 else 1.0
    squeeze = dims / (dims + 1) - growth
    for _ in range(24 * dims**2):
        sum_slopes(pair, count, shift, blur, slope)
        for k in range(dims):
            if shift[k] != clamp(pair, k, shift[k]):  # cut off what lies yet further outside
                for i in range(dims):
                    slope[i] = (i == k) * (shift[k] - clamp(pair, k, shift[k])) / radius
        depth = 0.0
        for k in range(dims):
            normal[k] = 0.0
            for i in range(dims):
                normal[k] += work[i, k] / radius * slope[i]
            depth += normal[k] ** 2
        if not depth > 1e-28:
            return
        for i in range(dims):
            step = 0.0
            for k in range(dims):
                step += work[i, k] * normal[k] / math.sqrt(depth)
            shift[i] -= step / (dims + 1)
            for k in range(dims):
                work[i, k] = growth * work[i, k] + squeeze * step * normal[k] / math.sqrt(depth)


@inner
def note_rims(pair: Pair, lanes: Lanes) -> None:
    """For p = 1, note the last path's kinks on both sides of the anchor.

    The path costs the same all over the box between them. Other paths may tie with it on a face of
    that box, and no one plane serves both sides of it, so `split` cuts there first.
    """
    for k in range(pair.facts.moving):
        low, high = -np.inf, np.inf
        for kink in pair.transposed[k, : len(pair.path) - pair.facts.path_start]:
            low = max(low, kink) if kink <= lanes.anchor[k] else low
            high = min(high, kink) if kink >= lanes.anchor[k] else high
        lanes.rims[0, k], lanes.rims[1, k] = low, high
