"""The two questions that a walk asks the sieve: is this curve too far, and is this whole group?

"Far" is a proof that the distance from the query is past the cutoff. "Not far" promises nothing,
so the sieve may decline the test. It does so while there is no cutoff, for a group with no
envelope, for a curve or a query of over `LONGEST` points, when the numbers do not fit 16 bits, and
while its tests do not pay.

Along a centred coordinate, every curve is measured from its own mean. Along any other, all are
measured from the query's first point, or from 0 if it is scaled or turned. Poses are between
curves so placed.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.arrays import Record, new_record, read_only, unshared
from ..compiler.jit import entry, inner
from ..compiler.references import pin
from ..options import Options
from ..sieve.poses import load_arms
from ..sieve.search import load_points, rules_out
from ..sieve.workspace import (
    IGNORED_SHARE,
    LARGEST_CUTOFF,
    LONGEST,
    Sieve,
    choose_kind,
    choose_unit,
    open_sieve,
    to_units,
)
from ..solvers.workspace import Side, curve_at
from .index import (
    NO_ENVELOPE,
    ROOT,
    Index,
    choose_frame,
    fitted_curve,
    index_without_tree,
    pin_index,
)

#: The sieve gives up on an open box with no side over `FINE * cutoff / max(n, m)`, or after so many
#: sweeps or boxes. It gives up early on an envelope, whose children get their turn anyway.
_CURVE_FINE = 0.3
_CURVE_SWEEPS = 20
_ENVELOPE_FINE = 2.0
_ENVELOPE_BOXES = 32

# Savings are counted in sweeps of the sieve: those that it has spared others, less its own.
#: Ruling out a curve spares the solver about so many. An envelope spares one a curve.
_CURVE_SAVING = 8
#: The sieve rests while it has lost more than this,
_MOST_DEBT = 16.0
#: and is forgiven so much for each test that it skips, so that it tries again now and then.
_FORGIVEN = 0.25
#: Savings stop here, so that the sieve soon notices when the queries get harder.
_MOST_SAVINGS = 4096.0

#: With `normalize`, the unit leaves room for curves up to so many times as long as the query.
_LONGER_CURVES = 4

_STATE = np.dtype(
    [
        ("window", np.int64),
        ("normalize", np.bool_),
        ("n_changed", np.int64),  # as in `SieveKind`
        ("arms_reach", np.float64),  # see `load_arms`
        ("is_off", np.bool_),  # then no query is loaded, and nothing is ruled out
        ("is_loaded", np.bool_),  # whether the sieve holds the query, and the next two are set
        ("n", np.int64),  # the query's points
        ("cutoff", np.float64),  # for which the unit was chosen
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
    envelope_account: Record


def new_sifter(index: Index, options: Options, sieve: Sieve) -> Sifter:
    """The companion of a sieve that has just been opened."""
    kind = choose_kind(options, index.points.shape[1])
    state = new_record(_STATE)
    state["window"] = LONGEST if options.window is None else min(options.window, LONGEST)
    state["normalize"] = options.normalize
    state["n_changed"] = kind.n_changed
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
        envelope_account=new_record(_ACCOUNT),
    )
    sifter.open_low[ROOT] = np.concatenate([-sifter.limits, sieve.first_low[kind.n_coordinates :]])
    sifter.open_high[ROOT] = np.concatenate([sifter.limits, sieve.first_high[kind.n_coordinates :]])
    return pin(sifter)


def swing_query(
    index: Index, sifter: Sifter, sieve: Sieve, options: Options, query: np.ndarray
) -> None:
    """Do for the coordinates that are scaled or turned what `load_query` does for the others."""
    if len(query) > LONGEST:
        return
    low, high, sifter.state["arms_reach"] = load_arms(sieve, options, query, index.coordinates)
    sifter.query_low[: len(low)] = low
    sifter.query_high[: len(high)] = high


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
    total = cutoff
    if state.normalize:
        total *= max(n, min(root.longest, _LONGER_CURVES * n))
    # No first box reaches further than this.
    reach = _measure_query(index, sifter, query) + sieve.facts.growth * total / root.shortest
    state.is_loaded = True
    state.n = n
    state.cutoff = cutoff
    choose_unit(sieve, total, reach)
    for k in range(len(sieve.mean)):
        sieve.mean[k] = sifter.query_mean[k]
    _place_curve(index, sifter, sieve, query)
    load_points(sieve, query)


@inner
def curve_is_far(index: Index, sifter: Sifter, sieve: Sieve, i: int) -> bool:
    """Whether the sieve rules out fitted curve i."""
    state = sifter.state
    curve = fitted_curve(index, i)
    m = len(curve)
    if not state.is_loaded or m > LONGEST or not _sieve_pays(sifter.curve_account):
        return False
    cutoff = _load_first_box(index, sifter, sieve, index.leaves[i], m, m)
    for k in range(len(sieve.mean)):
        sieve.mean[k] = index.means[i, k]
    _place_curve(index, sifter, sieve, curve)
    to_units(sieve, curve, sieve.regions[0])
    is_envelope = False
    fine = _CURVE_FINE / max(state.n, m)
    is_far, work = rules_out(
        sieve, state.n, m, is_envelope, state.window, cutoff, fine, _CURVE_SWEEPS
    )
    _settle_account(sifter.curve_account, is_far, _CURVE_SAVING, work)
    return is_far


@inner
def envelope_is_far(index: Index, sifter: Sifter, sieve: Sieve, number: int) -> bool:
    """Whether the sieve rules out all curves of a node.

    If not, this notes the poses that are left open, from which its children will start.
    """
    state = sifter.state
    node = index.nodes[number]
    n_axes = len(sieve.densities)
    for axis in range(n_axes):
        sifter.open_low[number, axis] = sifter.open_low[node.parent, axis]
        sifter.open_high[number, axis] = sifter.open_high[node.parent, axis]
    if (
        not state.is_loaded
        or node.envelope == NO_ENVELOPE
        or not _sieve_pays(sifter.envelope_account)
    ):
        return False
    cutoff = _load_first_box(index, sifter, sieve, number, node.shortest, node.longest)
    m = node.n_regions
    # An envelope has just the index's coordinates. Along a centred one the query's origin is 0, as
    # the envelope was made from centred curves.
    for k in range(len(index.coordinates)):
        sieve.coordinates[k] = k
        sieve.origin[k] = sifter.query_origin[k]
        sieve.mean[k] = 0.0
    to_units(sieve, index.envelopes[node.envelope][: 2 * m], sieve.regions[0])
    is_envelope = True
    no_window = LONGEST  # a window counts points, which regions do not keep
    fine = _ENVELOPE_FINE / max(state.n, m)
    budget = _ENVELOPE_BOXES // len(sieve.lane_bounds)
    is_far, work = rules_out(sieve, state.n, m, is_envelope, no_window, cutoff, fine, budget)
    _settle_account(sifter.envelope_account, is_far, node.end - node.begin, work)
    for axis in range(n_axes):
        sifter.open_low[number, axis] = sieve.first_low[axis]
        sifter.open_high[number, axis] = sieve.first_high[axis]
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
def _load_first_box(
    index: Index, sifter: Sifter, sieve: Sieve, number: int, shortest: int, longest: int
) -> float:
    """Give the sieve a box of all poses at which a curve may be within the cutoff.

    The curve is any of node `number` whose length is in this range. The result is the cutoff on
    the sum over its path.
    """
    state = sifter.state
    cutoff = state.cutoff
    if state.normalize:
        cutoff *= max(state.n, longest)
    for axis in range(len(sieve.densities)):
        sieve.first_low[axis] = sifter.open_low[number, axis]
        sieve.first_high[axis] = sifter.open_high[number, axis]

    # A centred curve's mean lands on the translation. Its points pay, on average, at least the
    # distance of that mean from the query's range. One unit more covers all rounding.
    slack = sieve.facts.growth * (cutoff + 1 / sieve.facts.density) / shortest
    for k in range(len(index.centred)):
        if index.centred[k]:
            sieve.first_low[k] = max(sieve.first_low[k], sifter.query_low[k] - slack)
            sieve.first_high[k] = min(sieve.first_high[k], sifter.query_high[k] + slack)
    return cutoff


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
def _place_curve(index: Index, sifter: Sifter, sieve: Sieve, curve: np.ndarray) -> None:
    """Tell the sieve where the query or a fitted curve is measured from, apart from its mean."""
    for k in range(len(index.coordinates)):
        column = index.coordinates[k]
        sieve.coordinates[k] = column
        sieve.origin[k] = curve[0, column] if index.centred[k] else sifter.query_origin[k]


def sift_centers(
    centers: Side,
    curves: Side,
    cutoffs: np.ndarray,
    is_candidate: np.ndarray,
    options: Options,
    stop: np.ndarray,
) -> None:
    """Clear `is_candidate[curve, centre]` wherever the sieve puts the pair past the curve's cutoff.

    This is for k-means, whose few centres need no tree. They must lie end to end. It serves whole
    matches, with no scale and no rotation.
    """
    dims = centers.points.shape[1]
    offsets = np.append(centers.begins, centers.ends[-1])
    frame = choose_frame(centers.points, offsets, np.array(options.limits(dims)))
    index = index_without_tree(centers.points, offsets, frame)
    most_points = min(int(curves.lengths.max()), LONGEST)
    sieve = open_sieve(options, dims, most_points, min(index.longest, LONGEST), _sift_centers)
    sifter = new_sifter(index, options, sieve)
    _sift_centers(pin_index(index), sifter, sieve, curves, read_only(cutoffs), stop, is_candidate)


@entry
def _sift_centers(
    index: Index,
    sifter: Sifter,
    sieve: Sieve,
    curves: Side,
    cutoffs: np.ndarray,
    stop: np.ndarray,
    is_candidate: np.ndarray,
) -> None:
    for k in range(len(cutoffs)):
        sifter.state.is_loaded = False
        for center in range(is_candidate.shape[1]):
            if is_candidate[k, center] and not stop[0]:
                load_query(index, sifter, sieve, curve_at(curves, k), cutoffs[k])  # at most once
                is_candidate[k, center] = not curve_is_far(index, sifter, sieve, center)
