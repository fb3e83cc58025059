"""The candidates of a large search: likely curves first, less all that the sieve rules out.

A walk keeps an *agenda* of groups and curves, ordered by a guess at their distance from the query.
At first it holds only the root. Each step takes the first item off the agenda:

- A group whose tube is too far is dropped whole. Any other is replaced by its children, or by its
  curves if it is a leaf.
- A curve that is too far is dropped. Any other is handed out.
- An item that has only the label on which a vote agrees is set aside, until that label changes.

The walk pauses whenever it has handed out as many curves as were asked for. The caller solves
them, and comes back with a lower cutoff. The walk ends only when the agenda is empty, so a bad
guess costs time and never a neighbour.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.arrays import read_only
from ..compiler.jit import entry
from ..options import Options
from ..sieve.workspace import LONGEST, Sieve, choose_kind, open_sieve
from .agenda import (
    NO_ITEM,
    Agenda,
    change_label_aside,
    new_agenda,
    next_item,
    open_group,
    pass_up_least,
    restart,
    write_labels,
)
from .guesses import PosedSketches
from .index import Index, pin_index
from .outlines import Floors, fixed_columns
from .sifting import (
    Sifter,
    curve_is_far,
    forget_query,
    load_query,
    new_sifter,
    swing_query,
    tube_is_far,
    turn_off,
)
from .sketches import Query
from .votes import NO_LABEL

#: The first curves are the likeliest to lower the cutoff, so batches start small. They grow by this
#: factor, until Python's share of the time no longer shows.
_FIRST_BATCH = 2
_BATCH_GROWTH = 4
_LARGEST_BATCH = 256
_NO_CURVES = np.empty(0, np.int64)


class Ground(NamedTuple):
    """What a `Walk` is made for, so that it can be kept in `Spares`."""

    fitted: Index
    options: Options

    def covers(self, other: "Ground") -> bool:
        return self.fitted is other.fitted and self.options == other.options


class Walk:
    """Hands out the curves of one part of an index, query after query, on one thread.

    It serves only whole matches, and scales up to `LARGEST_SCALE`.
    """

    def __init__(self, index: Index, options: Options) -> None:
        dims = index.points.shape[1]
        self._options = options
        self._kind = choose_kind(options, dims)
        self._index = pin_index(index)
        self._sifter = new_sifter(index, options, self._kind)
        self._sieve = open_sieve(self._kind, LONGEST, min(index.longest, LONGEST), _advance)
        self._labels: np.ndarray | None = None  # those that the agenda holds

        self._posed = None
        if self._kind.n_changed:
            self._posed = PosedSketches(index, options, index.sketches)
        self._outlines = None
        if index.has_outlines and fixed_columns(options, dims):
            self._outlines = Floors(index.outlines, np.diff(index.offsets), options, dims)
        n_items = len(index.order) + len(index.nodes)
        self._floors = np.empty(0 if self._outlines is None else n_items)  # [item]
        # If nothing moves, the floors see every coordinate, and so guess better than sketches do.
        self._guesses_by_floors = self._outlines is not None and options.count_moving(dims) == 0
        if self._guesses_by_floors:
            turn_off(self._sifter)  # it would seldom rule out what they have left
        has_given_gaps = self._posed is not None or self._guesses_by_floors
        self._agenda = new_agenda(index, options.normalize, has_given_gaps)

    def assign(self, part: range, stop: np.ndarray, labels: np.ndarray | None = None) -> None:
        """Serve a search of these curves from now on. A vote gives the labels of its `Ballot`."""
        self._agenda.settings["part"] = part.start
        self._agenda.settings["n_parts"] = part.step
        self._stop = stop
        if labels is not None and labels is not self._labels:
            write_labels(self._agenda, self._index, labels[:, 0])
            self._labels = labels

    def release_query(self) -> None:
        """Let go of the last query, which may be a view of a large batch."""
        vars(self).pop("_query", None)

    def begin(self, query: Query) -> None:
        index = self._index
        self._query = Query(read_only(query.points), query.sketch)
        self._label_aside = NO_LABEL
        self._batch_size = _FIRST_BATCH
        self._is_spent = False
        restart(self._agenda, index)
        forget_query(self._sifter)
        if self._outlines is not None:
            self._fill_items(self._floors, self._outlines.under(query.points))
        if self._guesses_by_floors:
            self._agenda.given_gaps[:] = self._floors
        if self._posed is not None:
            # numpy fits many poses faster than a loop fits a few. Each curve takes its own, so a
            # group's mean says little about its nearest curve.
            self._fill_items(self._agenda.given_gaps, self._posed.gaps(query.sketch))
            swing_query(index, self._sifter, self._sieve, self._kind, self._options, query.points)

    def set_aside(self, label: int) -> None:
        """Hold back the curves of this label, and no longer those of any other."""
        if self._label_aside not in (label, NO_LABEL):
            self._is_spent = False
        self._label_aside = label

    def take(self, count: int, cutoff: float) -> np.ndarray:
        """Up to `count` more curves that may be within the cutoff, which must never rise."""
        found = np.empty(count, np.int64)
        n_found = _advance(
            self._index,
            self._agenda,
            self._sifter,
            self._sieve,
            self._query.points,
            self._query.sketch,
            self._floors,
            cutoff,
            self._label_aside,
            self._stop,
            found,
        )
        self._is_spent = n_found < count
        return found[:n_found]

    def take_more(self, cutoff: float) -> np.ndarray:
        """The next batch of curves. It is empty only if none is left."""
        if self._is_spent:  # this saves a small search a call of compiled code
            return _NO_CURVES
        batch = self.take(self._batch_size, cutoff)
        self._batch_size = min(_BATCH_GROWTH * self._batch_size, _LARGEST_BATCH)
        return batch

    def _fill_items(self, by_item: np.ndarray, by_curve: np.ndarray) -> None:
        by_item[: len(by_curve)] = by_curve
        pass_up_least(self._index, by_item)


@entry
def _advance(
    index: Index,
    agenda: Agenda,
    sifter: Sifter,
    sieve: Sieve,
    query: np.ndarray,
    sketch: np.ndarray,
    floors: np.ndarray,
    cutoff: float,
    label_aside: int,
    stop: np.ndarray,
    found: np.ndarray,
) -> int:
    """Walk on until `found` is full or the agenda is empty. Return how many curves were found."""
    load_query(index, sifter, sieve, query, cutoff)
    change_label_aside(agenda, label_aside)
    n_curves = len(index.order)
    n_found = 0
    while n_found < len(found) and not stop[0]:
        item = next_item(agenda)
        if item == NO_ITEM:
            break
        if len(floors) > 0 and floors[item] > cutoff:
            continue
        is_group = item >= n_curves
        if is_group:
            number = item - n_curves
            if not tube_is_far(index, sifter, sieve, number):
                open_group(index, agenda, number, sketch, len(query), cutoff < np.inf)
        elif not curve_is_far(index, sifter, sieve, item):
            found[n_found] = item
            n_found += 1
    return n_found
