"""One pair of curves: how large it can be, and the memory that holds it in normal form.

Its *facts* are its scalars, such as its lengths and its best cost so far. Its *band* is the cells
that `window` allows. Its *cloud* is the cells of the last path, laid out for lanes.
"""

import math
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from numba import types

from ..compiler.arrays import Record, unshared
from ..compiler.jit import inner
from ..compiler.references import pin, reference_to
from ..compiler.vectors import LANES, View
from ..options import Options

#: A number of points, or an array of such numbers.
Count = TypeVar("Count", int, np.ndarray)

#: A segment has so many more starts than the query has points. Fewer starts repeat more columns
#: from segment to segment, and more starts widen the box of translations.
_EXTRA_STARTS = 32

#: Half a unit in the last place of a float64, and of a float32.
ROUNDING = 2.0**-53
ROUNDING_FLOAT32 = 2.0**-24
#: The recorded steps of a path may fill this many words before it is traced in batches.
MOVES_AT_ONCE = 2**20
#: A row is padded by a vector at each end, so that a kernel may load past them.
PADDING = 2 * LANES

#: The ends of a box. A curve's range has its mean as well.
LOW, HIGH, MEAN = range(3)
#: What loading took from the curves: a point from each, and then perhaps a centre.
A_ORIGIN, B_ORIGIN, A_CENTRE, B_CENTRE = range(4)
#: A rotation turns so many first coordinates.
TURNED = 2
#: The two indices of a cell.
ROW, COLUMN = range(2)

#: The scalars of a pair. The first group comes from the options, and the second from its curves.
#: The third is used only with a scale or a rotation.
FACTS = np.dtype(
    [
        ("p", np.float64),
        ("window", np.int64),
        ("normalize", np.bool_),
        ("partial", np.bool_),
        ("prefix", np.bool_),
        ("pinned", np.bool_),  # see `Options.match`
        ("tie", np.float64),  # partial paths whose costs differ by this share count as tied
        ("axes", np.int64),  # the numbers in a pose
        ("moving", np.int64),  # so many first coordinates are translated
        ("changed", np.int64),  # so many first coordinates depend on the pose
        ("fixed", np.float64),  # the number of the others
        ("turns", np.bool_),
        ("scales", np.bool_),
        ("max_rotation", np.float64),
        ("max_scale", np.float64),
        ("limited", np.bool_),  # whether a moving coordinate has a limit
        ("diagonal", np.bool_),  # the maximum norm in the plane, solved as p = 1 on the diagonals
        ("has_grid_lines", np.bool_),  # as `Variant.has_grid_lines`
        ("may_swap", np.bool_),  # whether the distance is the same in either order
        #
        ("swapped", np.bool_),  # `a` is the caller's second curve
        ("n", np.int64),  # the points of `a`, the rows
        ("m", np.int64),  # the points of `b`, the columns
        ("steps", np.float64),  # no path has more cells
        ("below", np.int64),  # the band is -below <= j - i <= above
        ("above", np.int64),
        ("starts", np.int64),  # a partial path starts in one of so many first columns; else 0
        ("divisor", np.float64),  # of the caller's distances
        ("unit", np.float64),  # a length of 1 here, in the caller's units
        ("reach", np.float64),  # no 1-norm of a point of `a` plus that of a placed `b` is larger
        ("best", np.float64),  # the least cost found so far, at `Pair.best_pose`
        ("in_float32", np.bool_),  # whole paths are sought in float32, as only a descent may
        ("end", np.int64),  # the column in which the last partial path ended
        ("path_start", np.int64),  # the last path traced is Pair.path[path_start:]
        ("softening", np.float64),  # in `pull`, no cell is shorter than this share of their mean
        #
        ("b_factor", np.float64),  # `b` was enlarged by this, so a pose's scale is so much smaller
        ("b_reach", np.float64),  # at any angle, no 1-norm of its changed coordinates is larger
        ("radius", np.float64),  # their root mean square length
        ("turned_radius", np.float64),  # the same for the two that turn
    ],
    align=True,
)


class Extent(NamedTuple):
    """The largest sizes among the pairs to come."""

    rows: int  # the points of curve `a`
    columns: int  # the points of curve `b`
    width: int  # the cells in one row of the band
    dims: int


@inner
def fewest_points(n: Count) -> Count:
    """The shortest stretch that a query of n points can match."""
    return (n + 1) // 2


@inner
def segment_starts(n: Count) -> Count:
    """The columns at which a match of a query of n points may start, in one segment."""
    return n + _EXTRA_STARTS


@inner
def segment_points(n: Count) -> Count:
    """The points that the matches from one segment can reach, at two columns a row."""
    return segment_starts(n) + 2 * (n - 1)


def count_steps(n: int, m: int, options: Options) -> int:
    """No path has more cells. `load_pair` sets `facts.steps` to this."""
    return n if options.is_partial else n + m - 1


def divisor_of(n: int, m: int, options: Options) -> int:
    """What a path's cost is divided by, to give the caller's distance: `facts.divisor`."""
    if not options.normalize:
        return 1
    return n if options.is_partial else max(n, m)


def pair_extent(n: int, m: int, dims: int, options: Options) -> Extent:
    """The extent of one pair, whose first curve has n points and whose second has m.

    Where the curves may swap places, the longer one gives the rows.
    """
    if options.is_partial:
        columns = min(m, segment_points(n))
        return Extent(n, columns, columns, dims)
    rows = max(n, m) if options.is_symmetric else n
    columns = min(n, m) if options.is_symmetric else m
    if options.window is None:
        return Extent(rows, columns, columns, dims)
    band = abs(n - m) + 2 * options.window + 1
    return Extent(rows, columns, min(columns, band), dims)


def batch_extent(lengths: np.ndarray, others: np.ndarray, dims: int, options: Options) -> Extent:
    """An extent that holds the pairs of curves of these lengths, element by element."""
    if options.is_partial:
        return pair_extent(int(lengths.max()), int(others.max()), dims, options)
    rows = np.maximum(lengths, others) if options.is_symmetric else lengths
    columns = np.minimum(lengths, others) if options.is_symmetric else others
    widths = columns
    if options.window is not None:
        widths = np.minimum(columns, abs(lengths - others) + 2 * options.window + 1)
    return Extent(int(rows.max()), int(columns.max()), int(widths.max()), dims)


class Pair(NamedTuple):
    """Room for any pair within an `Extent`; `load_pair` fills it."""

    facts: Record
    addresses: np.ndarray  # of the routines, as `link` gives them
    stop: np.ndarray  # stop[0] != 0 asks every long loop to end

    # The curves. The coordinates that move come first.
    order: np.ndarray  # [coordinate]: which of the caller's it is
    limits: np.ndarray  # [coordinate]: its `max_shift`, in the caller's units
    origin: np.ndarray  # [coordinate]: the caller's translation for which a shift of 0 stands
    frame: np.ndarray  # [A_ORIGIN and the next three, coordinate]: in the caller's units
    a: np.ndarray  # [point, coordinate]
    b: np.ndarray
    a_range: np.ndarray  # [LOW, HIGH or MEAN, coordinate]
    b_range: np.ndarray

    # Poses, by axis.
    allowed: np.ndarray  # [LOW or HIGH, axis]: the box of allowed poses
    best_pose: np.ndarray
    candidate: np.ndarray  # where the next descent starts
    step: np.ndarray  # this and the next two are room to work in, which `settle` overwrites
    trial: np.ndarray
    trial_step: np.ndarray

    # DTW at one pose.
    placed: np.ndarray  # [coordinate, LANES + point]: `b` in that pose, less the shift
    shift: np.ndarray  # [coordinate]: 0 where it does not move
    a_rows: np.ndarray  # [coordinate, row]: one strip or slab of `a`
    row: np.ndarray  # [LANES + column]: the last row of the table
    saved_rows: np.ndarray  # [batch of strips, :]: the row above it
    moves: np.ndarray  # the bits that say how the best path came to each cell
    path: np.ndarray  # [cell, ROW or COLUMN]

    # The cells of the last path. A cell's residual is that of the points `cloud` and `arms`.
    cloud: np.ndarray  # [coordinate, cell]
    arms: np.ndarray  # [coordinate, cell]: 0 for a translation, which needs only differences
    lengths: np.ndarray  # [cell]: of the residuals
    weights: np.ndarray  # [cell]: 1 for a path. Only a translation takes others, for medians


#: A `Pair` inside a kernel.
PairView: TypeAlias = View


def new_pair(
    extent: Extent,
    facts: np.ndarray,
    order: np.ndarray,
    limits: np.ndarray,
    addresses: np.ndarray,
    stop: np.ndarray,
) -> Pair:
    """`facts` is an array of one record, which is copied."""
    rows, columns, width, dims = extent
    own_facts = unshared(1, dtype=FACTS)
    own_facts.view(np.uint8)[:] = facts.view(np.uint8)  # numpy would copy field by field
    (record,) = own_facts
    axes = int(record["axes"])
    cells = rows + columns + PADDING

    # A batch of strips has its moves recorded together. Each batch also saves one row, of twice the
    # bytes of a strip's moves. The square root balances the two, so memory grows as sqrt(rows).
    all_strips = math.ceil(rows / LANES)
    balanced = math.isqrt(2 * all_strips)
    affordable = MOVES_AT_ONCE // (width + PADDING)
    strips = min(all_strips, max(balanced, affordable))
    batches = math.ceil(all_strips / strips)
    # A word holds the moves of 16 cells: along a row of a partial match, or across a strip.
    moves_shape = (rows, width // LANES + 1) if record["partial"] else (strips, width + PADDING)
    pair = Pair(
        facts=record,
        addresses=addresses,
        stop=stop,
        order=order,
        limits=limits,
        origin=unshared(dims),
        frame=unshared(4, dims),
        a=np.empty((rows, dims)),
        b=np.empty((columns, dims)),
        a_range=unshared(3, dims),
        b_range=unshared(3, dims),
        allowed=unshared(2, axes),
        best_pose=unshared(axes),
        candidate=unshared(axes),
        step=unshared(axes),
        trial=unshared(axes),
        trial_step=unshared(axes),
        placed=np.zeros((dims, columns + 2 * PADDING)),
        shift=unshared(dims),
        a_rows=unshared(dims, 2 * LANES),
        row=np.empty(2 * (columns + PADDING)),  # a partial match keeps two sums a column
        saved_rows=np.empty((batches, width + PADDING)),
        moves=np.empty(moves_shape, np.int32),
        path=np.empty((rows + columns - 1, 2), np.int64),
        cloud=np.zeros((dims, cells)),
        arms=np.zeros((dims, cells)),
        lengths=np.empty(cells),
        weights=np.ones(cells),
    )
    return pin(pair)


@inner
def clamp(pair: Pair, axis: int, value: float) -> float:
    """The allowed value along an axis that is nearest to this one."""
    return min(max(value, pair.allowed[LOW, axis]), pair.allowed[HIGH, axis])


@inner
def copy_pose(source: np.ndarray, target: np.ndarray) -> None:
    """numba's `target[:] = source` may allocate, and is slow to compile."""
    for axis in range(len(target)):
        target[axis] = source[axis]


@inner
def path_length(pair: Pair) -> int:
    return len(pair.path) - pair.facts.path_start


#: The numba types of the arguments of routines.
PAIR = reference_to(
    new_pair(
        Extent(rows=1, columns=1, width=1, dims=1),
        facts=np.zeros(1, FACTS),
        order=np.zeros(1, np.int64),
        limits=np.zeros(1),
        addresses=np.zeros(1, np.int64),
        stop=np.zeros(1, np.uint8),
    )
)
CURVE = types.Array(types.float64, 2, "C", readonly=True)
VECTOR = types.float64[::1]
