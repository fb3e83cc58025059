"""The two questions that a walk asks the sieve: is this curve too far, and is this whole group?

"Far" is a proof that the distance from the query is past the cutoff. "Not far" promises nothing,
so the sieve may decline to look. It does so while there is no cutoff, for a group with no tube,
for a curve or a query of over `LONGEST` points, when the numbers do not fit 16 bits, and while its
tests do not pay.

Along a centred coordinate, every curve is measured from its own mean. Along any other, all are
measured from the query's first point, or from 0 if it is scaled or turned. Poses are between
curves so placed.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.arrays import Record, new_record, unshared
from ..compiler.jit import inner
from ..compiler.references import pin
from ..options import Options
from ..sieve.arms import allowed_poses, load_arms, most_growth
from ..sieve.boxes import FIRST_BOX, TUBE_REGIONS, close_boxes
from ..sieve.levels import merge_query, rules_out
from ..sieve.units import (
    FULL,
    IGNORED_SHARE,
    LARGEST_CUTOFF,
    REACH,
    choose_unit,
    cutoff_in_units,
    set_densities,
    to_units,
)
from ..sieve.workspace import LONGEST, Sieve, SieveKind, excess_over_norm, search_effort
from .index import NO_TUBE, ROOT, Index, fitted_curve

#: The sieve gives up on an open box with no side over `FINE * cutoff / max(n, m)`, or after so many
#: sweeps or boxes. It gives up early on a tube, whose children get their turn anyway.
_CURVE_FINE = 0.3
_CURVE_SWEEPS = 20
_TUBE_FINE = 2.0
_TUBE_BOXES = 32

# Savings are counted in sweeps of the sieve: those that it has spared others, less its own. Budgets
# and savings are for translations, and grow with `search_effort`.
#: Ruling out a curve spares the solver about so many. A tube spares one for each of its curves.
_CURVE_SAVING = 8
#: The sieve rests while it has lost more than this,
_MOST_DEBT = 16.0
#: and is forgiven so much for each test that it skips, so that it tries again now and then.
_FORGIVEN = 0.25
#: Savings stop here, so that the sieve soon notices when the queries get harder.
_MOST_SAVINGS = 4096.0

#: With `normalize`, the unit leaves room for curves up to so many times as long as the query.
_LONGER_CURVES = 4

# What `_load_first_box` finds.
_READY = 0
_EMPTY = 1
_TOO_LARGE = 2

_STATE = np.dtype(
    [
        ("excess", np.float64),  # see `excess_over_norm`
        ("window", np.int64),
        ("normalize", np.bool_),
        ("n_changed", np.int64),  # as in `SieveKind`
        ("growth", np.float64),  # see `most_growth`
        ("effort", np.int64),  # see `search_effort`
        ("arms_reach", np.float64),  # of the query's `Swing`
        ("is_off", np.bool_),  # then no query is loaded, and nothing is ruled out
        ("is_loaded", np.bool_),  # whether the sieve holds the query, and the next three are set
        ("n", np.int64),  # the query's points
        ("cutoff", np.float64),  # for which the unit was chosen
        ("density", np.float64),  # 1 over the unit
    ],
    align=True,
)
_ACCOUNT = np.dtype([("savings", np.float64)])


class Sifter(NamedTuple):
    """What one thread knows, beside its `Sieve`, about the query that it is walking for."""

    state: Record
    limits: np.ndarray  # [coordinate]: on the translation; infinite where the curves are centred
    query_origin: np.ndarray  # [coordinate]: its first point; 0 if centred or changed
    query_mean: np.ndarray  # [coordinate]: from its first point; 0 if not centred, or if changed
    query_low: np.ndarray  # [coordinate]: the range of its points, once placed, in any pose
    query_high: np.ndarray
    # The poses that are not yet ruled out for a group, in the curves' own units.
    open_low: np.ndarray  # [node, axis]
    open_high: np.ndarray
    # These two last from query to query.
    curve_account: Record
    tube_account: Record


def new_sifter(index: Index, options: Options, kind: SieveKind) -> Sifter:
    state = new_record(_STATE)
    state["excess"] = excess_over_norm(kind, options.p)
    state["window"] = LONGEST if options.window is None else min(options.window, LONGEST)
    state["normalize"] = options.normalize
    state["n_changed"] = kind.n_changed
    state["growth"] = most_growth(options)
    state["effort"] = search_effort(kind)
    limits = np.array(options.limits(index.points.shape[1]), np.float64)
    sifter = Sifter(
        state=state,
        limits=np.where(index.centred, np.inf, limits[index.coordinates]),
        query_origin=unshared(kind.n_coordinates),
        query_mean=unshared(kind.n_coordinates),
        query_low=unshared(kind.n_coordinates),
        query_high=unshared(kind.n_coordinates),
        open_low=np.empty((len(index.nodes), kind.n_axes)),
        open_high=np.empty((len(index.nodes), kind.n_axes)),
        curve_account=new_record(_ACCOUNT),
        tube_account=new_record(_ACCOUNT),
    )
    poses_low, poses_high = allowed_poses(options).T
    sifter.open_low[ROOT] = np.concatenate([-sifter.limits, poses_low])
    sifter.open_high[ROOT] = np.concatenate([sifter.limits, poses_high])
    return pin(sifter)


def turn_off(sifter: Sifter) -> None:
    sifter.state["is_off"] = True


@inner
def forget_query(sifter: Sifter) -> None:
    sifter.state["is_loaded"] = False


def swing_query(
    index: Index, sifter: Sifter, sieve: Sieve, kind: SieveKind, options: Options, query: np.ndarray
) -> None:
    """Do for the coordinates that are scaled or turned what `load_query` does for the others."""
    if len(query) > LONGEST:
        return
    swing = load_arms(sieve, kind, options, query, index.coordinates)
    sifter.query_low[: kind.n_changed] = swing.low
    sifter.query_high[: kind.n_changed] = swing.high
    sifter.state["arms_reach"] = swing.reach


@inner
def load_query(
    index: Index, sifter: Sifter, sieve: Sieve, query: np.ndarray, cutoff: float
) -> None:
    """Put the query into the sieve, in the finest unit that the cutoff allows, if it fits."""
    state = sifter.state
    n = len(query)
    is_up_to_date = state.is_loaded and cutoff == state.cutoff
    if state.is_off or is_up_to_date or cutoff >= LARGEST_CUTOFF or n > LONGEST:
        return
    root = index.nodes[ROOT]
    total = state.growth * cutoff
    if state.normalize:
        total *= max(n, min(root.longest, _LONGER_CURVES * n))
    # No first box reaches further than this.
    reach = _measure_query(index, sifter, query) + total / root.shortest
    state.is_loaded = True
    state.n = n
    state.cutoff = cutoff
    state.density = 1 / choose_unit(total, state.excess, reach)
    set_densities(sieve, state.density)
    for k in range(len(sieve.mean)):
        sieve.mean[k] = sifter.query_mean[k]
    _load_curve(index, sifter, sieve, query, sieve.query[0])
    merge_query(sieve, n)


@inner
def curve_is_far(index: Index, sifter: Sifter, sieve: Sieve, i: int) -> bool:
    """Whether the sieve rules out fitted curve i."""
    state = sifter.state
    curve = fitted_curve(index, i)
    m = len(curve)
    if not state.is_loaded or m > LONGEST or not _sieve_pays(sifter.curve_account):
        return False
    cutoff = _cutoff_for(state, m)
    first_box = _load_first_box(index, sifter, sieve, index.leaves[i], m, cutoff)
    if first_box != _READY:
        return first_box == _EMPTY

    for k in range(len(sieve.mean)):
        sieve.mean[k] = index.means[i, k]
    _load_curve(index, sifter, sieve, curve, sieve.regions[0])
    whole_cutoff = math.floor(state.excess * cutoff)
    fine = _CURVE_FINE * cutoff / max(state.n, m)
    budget = _CURVE_SWEEPS * state.effort
    is_far, sweeps = rules_out(sieve, state.n, m, state.window, whole_cutoff, fine, budget)
    _settle_account(sifter.curve_account, is_far, _CURVE_SAVING, sweeps / state.effort)
    return is_far


@inner
def tube_is_far(index: Index, sifter: Sifter, sieve: Sieve, number: int) -> bool:
    """Whether the sieve rules out all curves of a node.

    If not, this notes the poses that are left open, from which its children will start.
    """
    state = sifter.state
    node = index.nodes[number]
    n_axes = len(sieve.densities)
    for axis in range(n_axes):
        sifter.open_low[number, axis] = sifter.open_low[node.parent, axis]
        sifter.open_high[number, axis] = sifter.open_high[node.parent, axis]
    if not state.is_loaded or node.tube == NO_TUBE or not _sieve_pays(sifter.tube_account):
        return False
    cutoff = _cutoff_for(state, node.longest)
    first_box = _load_first_box(index, sifter, sieve, number, node.shortest, cutoff)
    if first_box != _READY:
        return first_box == _EMPTY

    m = node.n_regions
    # A tube has just the index's coordinates. Along a centred one the query's origin is 0, as the
    # tube was made from centred curves.
    for k in range(len(index.coordinates)):
        sieve.coordinates[k] = k
        sieve.origin[k] = sifter.query_origin[k]
        sieve.mean[k] = 0.0
    to_units(sieve, index.tubes[node.tube][: 2 * m], state.density, sieve.regions[0])
    whole_cutoff = math.floor(state.excess * cutoff)
    fine = _TUBE_FINE * cutoff / max(state.n, m)
    level = 0  # a tube is coarse already
    no_window = LONGEST  # a window counts points, which regions do not keep
    budget = _TUBE_BOXES * state.effort // len(sieve.lane_bounds)
    is_far, sweeps = close_boxes(
        sieve, state.n, m, level, TUBE_REGIONS, no_window, whole_cutoff, fine, budget
    )
    _settle_account(sifter.tube_account, is_far, node.end - node.begin, sweeps / state.effort)

    for axis in range(n_axes):
        # The sieve's box was rounded outward, so it may stick out of the parent's.
        low = sieve.low[FIRST_BOX, axis] / sieve.densities[axis]
        high = sieve.high[FIRST_BOX, axis] / sieve.densities[axis]
        sifter.open_low[number, axis] = max(sifter.open_low[number, axis], low)
        sifter.open_high[number, axis] = min(sifter.open_high[number, axis], high)
    return is_far


@inner
def _sieve_pays(account: Record) -> bool:
    """Whether to make the next test. On data such as noise, tests cost more than they save."""
    if account.savings >= -_MOST_DEBT:
        return True
    account.savings += _FORGIVEN
    return False


@inner
def _settle_account(account: Record, is_far: bool, saving: int, sweeps: float) -> None:
    account.savings -= sweeps
    if is_far:
        account.savings = min(account.savings + saving, _MOST_SAVINGS)


@inner
def _cutoff_for(state: Record, longest: int) -> float:
    """The cutoff on the sum over a path, in units, for curves of up to so many points."""
    total = state.cutoff
    if state.normalize:
        total *= max(state.n, longest)
    return cutoff_in_units(total, state.density)


@inner
def _load_first_box(
    index: Index, sifter: Sifter, sieve: Sieve, number: int, shortest: int, cutoff: float
) -> int:
    """Give the sieve a box of all poses at which a curve may be within the cutoff.

    The curve is any of node `number` that has at least `shortest` points. `cutoff` is in units.
    """
    state = sifter.state
    if state.excess * cutoff >= FULL - 1:
        return _TOO_LARGE
    for axis in range(len(sieve.densities)):
        low = sifter.open_low[number, axis] * sieve.densities[axis]
        high = sifter.open_high[number, axis] * sieve.densities[axis]
        k = axis  # the coordinate that it shifts, if any
        if k < len(index.centred) and index.centred[k]:
            # The curve's mean lands on the translation. Its points pay, on average, at least the
            # distance of that mean from the query's range.
            slack = state.growth * cutoff / shortest
            low = max(low, sifter.query_low[k] * state.density - slack)
            high = min(high, sifter.query_high[k] * state.density + slack)
        if low > high:
            return _EMPTY
        if low < -REACH or high > REACH:
            return _TOO_LARGE
        sieve.low[FIRST_BOX, axis] = math.floor(low)
        sieve.high[FIRST_BOX, axis] = math.ceil(high)
    return _READY


@inner
def _measure_query(index: Index, sifter: Sifter, query: np.ndarray) -> float:
    """Note the query's origin, mean and range. Return how far from 0 it, or a limit, reaches."""
    reach = sifter.state.arms_reach
    for k in range(sifter.state.n_changed, len(index.coordinates)):
        column = index.coordinates[k]
        low = np.inf
        high = -np.inf
        total = 0.0
        for i in range(len(query)):
            x = query[i, column] - query[0, column]
            low = min(low, x)
            high = max(high, x)
            total += x
        mean = total / len(query) if index.centred[k] else 0.0
        low -= mean
        high -= mean
        sifter.query_mean[k] = mean
        sifter.query_low[k] = low
        sifter.query_high[k] = high
        sifter.query_origin[k] = 0.0 if index.centred[k] else query[0, column]
        reach = max(reach, max(-low, high))

    for k in range(len(sifter.limits)):
        if sifter.limits[k] < np.inf:
            reach = max(reach, sifter.limits[k])

    if query.shape[1] > len(index.coordinates):
        for i in range(len(query)):
            for column in range(query.shape[1]):
                reach = max(reach, abs(query[i, column] - query[0, column]) * IGNORED_SHARE)
    return reach


@inner
def _load_curve(
    index: Index, sifter: Sifter, sieve: Sieve, curve: np.ndarray, out: np.ndarray
) -> None:
    """Place the query or a fitted curve, whose mean the sieve has, and write it in units."""
    for k in range(len(index.coordinates)):
        column = index.coordinates[k]
        sieve.coordinates[k] = column
        sieve.origin[k] = curve[0, column] if index.centred[k] else sifter.query_origin[k]
    to_units(sieve, curve, sifter.state.density, out)
