"""Translation: a pose is a shift along each moving coordinate."""

from dataclasses import dataclass
from functools import reduce

from ...compiler.vectors import FLOAT64, Value
from ...dtw.motion import Motion
from ...dtw.pair import PairView
from .first_box import translation_box
from .fitting import pull_shift, refit_shift
from .guessing import align_means, descend_from_shifts
from .poses import finish_translation, place_shifted, read_translation, write_translation


@dataclass(frozen=True)
class Translation(Motion):
    """The residual b + t - a is affine in t, so a plane has one term for each axis."""

    is_translation = True

    finish_loading = finish_translation
    place = place_shifted
    guess = align_means
    first_descents = descend_from_shifts
    first_box = translation_box
    refit = refit_shift
    pull = pull_shift
    write_pose = write_translation
    read_pose = read_translation

    @property
    def axes(self) -> int:
        return self.moving

    @property
    def changed(self) -> int:
        return self.moving

    @property
    def is_symmetric(self) -> bool:
        return True

    @property
    def terms(self) -> list[tuple[int, ...]]:
        return [(axis,) for axis in range(self.axes)]

    @property
    def constants(self) -> int:
        return self.axes

    def prepare(self, anchor: list[Value], low: list[Value], high: list[Value]) -> list[Value]:
        return anchor

    def residual(self, prepared: list[Value], a: list[Value], b: list[Value]) -> list[Value]:
        coordinates = zip(a, b, prepared, strict=True)
        if a[0].element == FLOAT64:
            # With the points subtracted first, the error scales with their difference.
            return [(y - x) + shift for x, y, shift in coordinates]
        # With the shift added first, a whole column shares that addition.
        return [(y + shift) - x for x, y, shift in coordinates]

    def slopes(self, prepared: list[Value], g: list[Value], b: list[Value]) -> list[Value]:
        return g

    def levers(self, anchor: list[Value], pose: list[Value]) -> list[Value]:
        return [there - here for here, there in zip(anchor, pose, strict=True)]

    def gradient(self, anchor: list[Value], slopes: list[Value]) -> list[Value]:
        return slopes

    def side_lengths(self, pair: PairView, low: list[Value], high: list[Value]) -> list[Value]:
        return [end - start for start, end in zip(low, high, strict=True)]

    def typical_moves(self, side_lengths: list[Value]) -> list[Value]:
        return side_lengths

    def diameter(self, pair: PairView, low: list[Value], high: list[Value]) -> Value:
        return reduce(Value.__add__, self.side_lengths(pair, low, high))

    def offset(self, pair: PairView, anchor: list[Value]) -> Value:
        return reduce(Value.__add__, map(abs, anchor))
