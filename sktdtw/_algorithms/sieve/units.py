"""The 16-bit units in which the sieve holds points, boxes and costs."""

from numba.types import float64, uint16, void

from ..compiler.jit import inner
from ..compiler.routines import kernel
from ..compiler.vectors import INT16, INT32, Buffer, Code, Value
from ..dtw.pair import CURVE
from .workspace import SIEVE, Sieve, SieveKind, SieveView

#: Sums saturate here.
FULL = 2**16 - 1
#: Coordinates are held without a sign, with 0 at this value.
MIDDLE = 2**15
#: The query's points, and the boxes, stay this near to 0, so that their differences fit.
REACH = 16_000
#: The units that are kept free for rounding boxes outward, and for what `cutoff_in_units` adds.
_HEADROOM = 9
#: This unit has a finite inverse, and is far above all that a cost can lose by underflow.
_LEAST_UNIT = 1e-300
#: The sieve is not used from this cutoff on. A smaller one times a curve's length is finite.
LARGEST_CUTOFF = 1e300
#: The solver's rounding follows the coordinates that the sieve ignores too. If this share of
#: their range is within reach, that rounding stays far below one unit.
IGNORED_SHARE = 2.0**-10
#: A growth of 1, or a radian, has at least so many units, even if the query stands still. This
#: times `LARGEST_SCALE` is within `REACH`.
_LEAST_DENSITY = 32.0


@inner
def choose_unit(cutoff: float, excess: float, reach: float) -> float:
    """The least unit in which the cutoff fits a sum, and `reach` is within `REACH`.

    A spike in what `reach` covers thus makes the sieve coarse, and never wrong.
    """
    for_sums = excess * cutoff / (FULL - _HEADROOM)
    for_points = reach / (REACH - _HEADROOM)
    return max(max(for_sums, for_points), _LEAST_UNIT)


@inner
def set_densities(sieve: Sieve, density: float) -> None:
    """Measure each axis so that a unit along it moves a typical point by about one unit."""
    for axis in range(len(sieve.densities)):
        sieve.densities[axis] = sieve.levers[axis] * density
        if axis >= len(sieve.coordinates):
            sieve.densities[axis] = max(sieve.densities[axis], _LEAST_DENSITY)


@inner
def cutoff_in_units(cutoff: float, density: float) -> float:
    """The cutoff, and one unit more for all rounding in float64. `density` is 1 over the unit."""
    return cutoff * density + 1


@kernel(void, SIEVE, CURVE, float64, uint16[:, ::1], by="n_coordinates")
def to_units(
    code: Code, kind: SieveKind, sieve: SieveView, points: Buffer, density: Value, out: Buffer
) -> None:
    """Write the sieve's `coordinates` of the points, less its `origin` and then its `mean`.

    The two are subtracted in turn because their sum would be rounded at the size of the origin.
    Clamping to 16 bits only brings a point closer to the query.
    """
    coordinates = range(kind.n_coordinates)
    # These are read before the loop, as LLVM cannot tell that writing `out` leaves them alone.
    columns = [sieve.coordinates[k] for k in coordinates]
    origin = [sieve.origin[k] for k in coordinates]
    mean = [sieve.mean[k] for k in coordinates]
    with code.loop(0, points.shape[0]) as j:
        for k in coordinates:
            centred = points[j, columns[k]] - origin[k] - mean[k]
            clamped = centred.times_plus(density, MIDDLE).max(0).min(FULL)
            out[j, k] = clamped.to(INT32).to(INT16)  # by way of 32 bits, as floats convert signed
