"""Before a sweep: where its planes touch, how blurred they are, and in which precision it runs."""

from numba.types import boolean, float64

from ..compiler.routines import kernel
from ..compiler.vectors import Code, Value
from ..dtw.motion import Motion, Variant
from ..dtw.norms import ROOT_LOSS
from ..dtw.pair import HIGH, LOW, PAIR, PairView
from ..dtw.rounding import rounding_margin
from .corridors import place_in_parents
from .lanes import (
    DEAD,
    LANES_TYPE,
    LEAST_BLUR_FLOAT32,
    LEAST_BLUR_FLOAT64,
    LanesView,
    load_boxes,
    off_centre,
)

#: The planes touch this far from a box's centre towards the best pose so far. They lose least
#: near where they touch, and the box's side that faces the optimum has least to lose.
LEAN = 0.38
#: The blur of `Norm.tangent`, as a share of how far the box moves a point.
SOFTNESS = 0.3
#: An allowance is a third of the gap to close. The float32 roots seldom lose all that they may,
#: so at their worst they get most of that gap.
_ALLOWANCES_FOR_ROOTS = 2.5


@kernel(boolean, PAIR, LANES_TYPE, float64, float64, by="motion")
def aim(
    code: Code, variant: Variant, pair: PairView, lanes: LanesView, goal: Value, allowance: Value
) -> Value:
    """Place the planes and set the cutoffs. True if float32 would err by more than `allowance`."""
    motion = variant.motion
    facts = pair.facts
    low, high = load_boxes(lanes, motion.axes)
    alive = lanes.cutoffs.lanes(0) > DEAD
    is_levelled = lanes.state.level_blur > 0

    anchor = []
    for axis in range(motion.axes):
        leaning = off_centre(low[axis], high[axis], pair.best_pose[axis], LEAN)
        if not motion.is_translation:
            # In another basin the best pose is a poor guide, so the parent's corners have a say.
            to_focus = off_centre(low[axis], high[axis], lanes.focus.lanes(axis), LEAN)
            leaning = (leaning + to_focus) / 2
        anchor.append(is_levelled.choose(lanes.level_pose[axis], leaning))

    # The part of the margin that shrinks with the box is no reason to pay for float64.
    offset = motion.offset(pair, anchor)
    loss = rounding_margin(facts, goal, 0, offset, False)
    loss_with_roots = loss + facts.p.equals(2).choose(ROOT_LOSS * goal, 0)
    loses_too_much = (loss > allowance) | (loss_with_roots > _ALLOWANCES_FOR_ROOTS * allowance)
    precise = (alive & loses_too_much).any()

    # A levelled anchor may lie outside the box.
    reach_low = [end.min(inside) for end, inside in zip(low, anchor, strict=True)]
    reach_high = [end.max(inside) for end, inside in zip(high, anchor, strict=True)]
    diameter = motion.diameter(pair, reach_low, reach_high)
    margin = precise.choose(
        rounding_margin(facts, goal, diameter, offset, True),
        rounding_margin(facts, goal, diameter, offset, False),
    )

    place_in_parents(lanes, low, high)  # before the parents' anchors and margins are replaced
    lanes.margins[0] = margin
    lanes.cutoffs[0] = alive.choose(goal + margin, DEAD)
    _write_planes(motion, lanes, anchor, low, high)
    moves = motion.typical_moves(motion.side_lengths(pair, low, high))
    for k, move in enumerate(moves):
        blur = is_levelled.choose(lanes.state.level_blur, SOFTNESS * move)
        lanes.blurs[k] = precise.choose(blur.max(LEAST_BLUR_FLOAT64), blur.max(LEAST_BLUR_FLOAT32))
    return precise


def _write_planes(
    motion: Motion, lanes: LanesView, anchor: list[Value], low: list[Value], high: list[Value]
) -> None:
    for axis in range(motion.axes):
        lanes.anchors[axis] = anchor[axis]
        lanes.to_ends[LOW, axis] = low[axis] - anchor[axis]
        lanes.to_ends[HIGH, axis] = high[axis] - anchor[axis]
    for number, constant in enumerate(motion.prepare(anchor, low, high)):
        lanes.prepared[number] = constant
    for term, axes in enumerate(motion.terms):
        for ends in range(2 ** len(axes)):
            corner = low.copy()
            for bit, axis in enumerate(axes):
                if (ends >> bit) & 1:
                    corner[axis] = high[axis]
            lanes.levers[term, ends] = motion.levers(anchor, corner)[term]
