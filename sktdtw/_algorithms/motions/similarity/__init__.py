"""Similarity: a pose is a shift along each moving coordinate, then an angle, then a scale.

Either of the last two may be missing. The point b goes to scale * R(angle) * b + shift.
"Scale and rotation" in docs/default-solver.md proves the planes.
"""

from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

from ...compiler.vectors import Value
from ...dtw.functions import dot
from ...dtw.motion import Motion
from ...dtw.pair import PairView
from ...dtw.rounding import SIMILARITY_REACHES
from .axes import TURNED
from .first_box import similarity_box
from .fitting import pull_similar, refit_similar
from .guessing import descend_from_fit, fit_samples
from .loading import finish_similarity
from .poses import place_similar, read_similarity, write_similarity


class _Anchor(NamedTuple):
    """What a box's planes need of it. A motion that does not turn or scale ignores those fields."""

    cosine: Value
    sine: Value
    scale: Value
    third_of_sweep: Value  # a third of the largest angle between the anchor and the box


@dataclass(frozen=True)
class Similarity(Motion):
    """Write v for b turned to the anchor, and J for a quarter turn. At an angle f from the anchor,

        g . R(f) v  >=  g . v  +  f (g . J v)  -  f^2 / 2 * bend,

    where bend = max(g . v, 0) + |g . J v| * max|f| / 3, with g . v over the two turned coordinates.
    That is concave in f. Times the scale, it is linear in that.
    """

    scaled: int  # the coordinates on which a scale would act
    turns: bool
    scales: bool

    is_translation = False

    finish_loading = finish_similarity
    place = place_similar
    guess = fit_samples
    first_descents = descend_from_fit
    first_box = similarity_box
    refit = refit_similar
    pull = pull_similar
    write_pose = write_similarity
    read_pose = read_similarity

    @property
    def axes(self) -> int:
        return self.moving + int(self.turns) + int(self.scales)

    @property
    def angle_axis(self) -> int:
        return self.moving

    @property
    def scale_axis(self) -> int:
        return self.axes - 1

    @property
    def changed(self) -> int:
        if self.moving:
            return self.moving
        return self.scaled if self.scales else TURNED

    @property
    def is_symmetric(self) -> bool:
        return not self.scales

    @property
    def terms(self) -> list[tuple[int, ...]]:
        """The shift's, then the turn and the bend, then the scale's."""
        terms: list[tuple[int, ...]] = [(axis,) for axis in range(self.moving)]
        if self.turns:
            angle_and_scale = tuple(range(self.angle_axis, self.axes))
            terms += [angle_and_scale, angle_and_scale]
        if self.scales:
            terms.append((self.scale_axis,))
        return terms

    @property
    def constants(self) -> int:
        return self.moving + len(_Anchor._fields)

    def prepare(self, anchor: list[Value], low: list[Value], high: list[Value]) -> list[Value]:
        unused = anchor[0]
        fields = _Anchor(unused, unused, unused, unused)
        if self.turns:
            angle = anchor[self.angle_axis]
            sweep = (high[self.angle_axis] - angle).max(angle - low[self.angle_axis])
            fields = fields._replace(cosine=angle.cos(), sine=angle.sin(), third_of_sweep=sweep / 3)
        if self.scales:
            fields = fields._replace(scale=anchor[self.scale_axis])
        return [*anchor[: self.moving], *fields]

    def turned(self, prepared: list[Value], b: list[Value]) -> list[Value]:
        """The point `b`, turned to the anchor. In a sweep, a whole column shares this."""
        if not self.turns:
            return b
        anchor = _Anchor(*prepared[self.moving :])
        x, y, *others = b
        new_x = anchor.cosine.times_plus(x, -(anchor.sine * y))
        new_y = anchor.cosine.times_plus(y, anchor.sine * x)
        return [new_x, new_y, *others]

    def residual(self, prepared: list[Value], a: list[Value], b: list[Value]) -> list[Value]:
        placed = self.turned(prepared, b)
        if self.scales:
            scale = _Anchor(*prepared[self.moving :]).scale
            placed = [scale * x for x in placed]
        if self.moving:
            placed = [x + shift for x, shift in zip(placed, prepared[: self.moving], strict=True)]
        return [y - x for x, y in zip(a, placed, strict=True)]

    def slopes(self, prepared: list[Value], g: list[Value], b: list[Value]) -> list[Value]:
        slopes = g[: self.moving]
        v = self.turned(prepared, b)
        if self.turns:
            outward = dot(g[:TURNED], v[:TURNED])
            around = dot(g[:TURNED], [-v[1], v[0]])
            third_of_sweep = _Anchor(*prepared[self.moving :]).third_of_sweep
            bend = abs(around).times_plus(third_of_sweep, outward.max(0))
            slopes += [around, bend]
        if self.scales:
            slopes.append(dot(g, v))
        return slopes

    def levers(self, anchor: list[Value], pose: list[Value]) -> list[Value]:
        moves = [there - here for here, there in zip(anchor, pose, strict=True)]
        levers = moves[: self.moving]
        if self.turns:
            turn = moves[self.angle_axis]
            arc = self._times_scale(turn, pose)
            levers += [arc, arc * turn * -0.5]
        if self.scales:
            levers.append(moves[self.scale_axis])
        return levers

    def gradient(self, anchor: list[Value], slopes: list[Value]) -> list[Value]:
        gradient = slopes[: self.moving]
        if self.turns:
            gradient.append(self._times_scale(slopes[self.angle_axis], anchor))
        if self.scales:
            gradient.append(slopes[-1])
        return gradient

    def side_lengths(self, pair: PairView, low: list[Value], high: list[Value]) -> list[Value]:
        sides = [end - start for start, end in zip(low, high, strict=True)]
        if self.turns:
            middle = [(start + end) / 2 for start, end in zip(low, high, strict=True)]
            turn = sides[self.angle_axis]
            # Over a wide angle the bend loses more than the square of the arc, as in `slopes`.
            arc = self._times_scale(turn * (1 + turn / 3), middle)
            sides[self.angle_axis] = arc * pair.facts.turned_radius
        if self.scales:
            sides[self.scale_axis] *= pair.facts.radius
        return sides

    def typical_moves(self, side_lengths: list[Value]) -> list[Value]:
        """Independent moves add up as squares. An angle or a scale moves all coordinates alike."""
        others = side_lengths[self.moving :]
        shared = dot(others, others) / self.changed
        if not self.moving:
            return [shared.sqrt()] * self.changed
        return [side.times_plus(side, shared).sqrt() for side in side_lengths[: self.moving]]

    def diameter(self, pair: PairView, low: list[Value], high: list[Value]) -> Value:
        sides = [end - start for start, end in zip(low, high, strict=True)]
        # Each slope of the angle or the scale is at most the 1-norm of v.
        levers = []
        if self.turns:
            turn = sides[self.angle_axis]
            bend = turn * turn / 2 * (1 + turn / 3)
            levers.append(self._times_scale(turn + bend, high))
        if self.scales:
            levers.append(sides[self.scale_axis])
        swept = reduce(Value.__add__, levers) * pair.facts.b_reach
        return reduce(Value.__add__, sides[: self.moving], swept)

    def offset(self, pair: PairView, anchor: list[Value]) -> Value:
        in_every_lane = (SIMILARITY_REACHES * pair.facts.reach).spread()
        return reduce(Value.__add__, map(abs, anchor[: self.moving]), in_every_lane)

    def _times_scale(self, length: Value, pose: list[Value]) -> Value:
        return length * pose[self.scale_axis] if self.scales else length
