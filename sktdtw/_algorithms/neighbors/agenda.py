"""The groups and curves that a walk has yet to look at, the likeliest first.

The *item* of curve i is i. That of a node is its number plus the number of curves.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.arrays import Record, new_record, unshared
from ..compiler.jit import entry, inner
from ..compiler.references import pin
from ..heap import pop, push
from .index import ROOT, Index
from .tree import reduce_groups
from .votes import NO_LABEL

NO_ITEM = -1
#: A group's nearest curve is usually nearer than its mean, so its guess is multiplied by this.
_GROUP_LEAD = 0.75
#: Once so many leaves have been opened, the cutoff seldom falls further. The curves of later ones
#: then need no guess and no place on the heap, which saves a large search a tenth of its time.
_SORTED_LEAVES = 12

#: All that `restart` sets.
_STATE = np.dtype(
    [
        ("size", np.int64),  # of the heap
        ("n_leaves", np.int64),  # opened so far
        ("n_next", np.int64),  # these two count the items of `next_up` and `aside`
        ("n_aside", np.int64),
        ("label_aside", np.int64),  # the label of those
    ]
)
_SETTINGS = np.dtype(
    [
        ("normalize", np.bool_),
        ("part", np.int64),  # only the curves i with i % n_parts == part are wanted
        ("n_parts", np.int64),
    ],
    align=True,
)
_AT_THE_ROOT = (1, 0, 0, 0, NO_LABEL)


class Agenda(NamedTuple):
    states: np.ndarray  # [0]: a record, in an array so that Python can write all of it at once
    settings: Record
    heap: np.ndarray  # items, with the least guess first
    next_up: np.ndarray  # items that go before all on the heap
    aside: np.ndarray  # items that a vote does not need for now
    guesses: np.ndarray  # [item]
    labels: np.ndarray  # [item]: the one label of all its curves, or `NO_LABEL`
    given_gaps: np.ndarray  # [item]: in place of the gaps between sketches, unless it is empty


def new_agenda(index: Index, normalize: bool, has_given_gaps: bool) -> Agenda:
    settings = new_record(_SETTINGS)
    settings["normalize"] = normalize
    n_items = len(index.order) + len(index.nodes)
    leaves = index.nodes[index.nodes["n_children"] == 0]
    agenda = Agenda(
        states=unshared(1, dtype=_STATE),
        settings=settings,
        heap=np.empty(n_items, np.int64),
        next_up=np.empty((leaves["end"] - leaves["begin"]).max(), np.int64),
        aside=np.empty(n_items, np.int64),
        guesses=np.empty(n_items),
        labels=np.full(n_items, NO_LABEL, np.int32),
        given_gaps=np.empty(n_items if has_given_gaps else 0),
    )
    return pin(agenda)


def restart(agenda: Agenda, index: Index) -> None:
    agenda.heap[0] = len(index.order) + ROOT
    agenda.states[0] = _AT_THE_ROOT


def write_labels(agenda: Agenda, index: Index, labels: np.ndarray) -> None:
    least = reduce_groups(np.minimum, labels, index.order, index.nodes)
    greatest = reduce_groups(np.maximum, labels, index.order, index.nodes)
    agenda.labels[: len(labels)] = labels
    agenda.labels[len(labels) :] = np.where(least == greatest, least, NO_LABEL)


@entry
def pass_up_least(index: Index, values: np.ndarray) -> None:
    """In `values[item]`, give each group the least of its curves' values.

    This runs for every query, and takes a tenth of the time of `reduce_groups`.
    """
    n_curves = len(index.order)
    for number in range(len(index.nodes)):
        values[n_curves + number] = np.inf
    for i in range(n_curves):
        leaf = n_curves + index.leaves[i]
        values[leaf] = min(values[leaf], values[i])
    # Children come after their parent, so going backwards finishes each before it is passed up.
    for number in range(len(index.nodes) - 1, ROOT, -1):
        parent = n_curves + index.nodes[number].parent
        values[parent] = min(values[parent], values[n_curves + number])


@inner
def change_label_aside(agenda: Agenda, label: int) -> None:
    """From now on set aside the items of this label. Those of another come back."""
    state = agenda.states[0]
    if label == state.label_aside:
        return
    for at in range(state.n_aside):
        item = agenda.aside[at]
        _add_item(agenda, item, agenda.guesses[item])
    state.n_aside = 0
    state.label_aside = label


@inner
def next_item(agenda: Agenda) -> int:
    """Take the first item that is not to be set aside, or return `NO_ITEM`."""
    state = agenda.states[0]
    while state.n_next > 0 or state.size > 0:
        if state.n_next > 0:
            state.n_next -= 1
            item = agenda.next_up[state.n_next]
        else:
            item = pop(agenda.heap, agenda.guesses, state.size)
            state.size -= 1
        if state.label_aside == NO_LABEL or agenda.labels[item] != state.label_aside:
            return item
        agenda.aside[state.n_aside] = item
        state.n_aside += 1
    return NO_ITEM


@inner
def open_group(
    index: Index, agenda: Agenda, number: int, sketch: np.ndarray, n: int, has_cutoff: bool
) -> None:
    """Put a node's children on the agenda, or its curves if it is a leaf.

    A distance is a sum over a path, so a guess is the gap between sketches times a path's length.
    """
    state = agenda.states[0]
    settings = agenda.settings
    n_curves = len(index.order)
    node = index.nodes[number]
    if node.n_children > 0:
        for child in range(node.first_child, node.first_child + node.n_children):
            gap = _sketch_gap(agenda, n_curves + child, sketch, index.node_sketches[child])
            _add_item(agenda, n_curves + child, _GROUP_LEAD * gap * n)
        return

    state.n_leaves += 1
    for at in range(node.begin, node.end):
        i = index.order[at]
        if i % settings.n_parts != settings.part:
            continue
        if has_cutoff and state.n_leaves > _SORTED_LEAVES:
            agenda.guesses[i] = agenda.guesses[n_curves + number]  # in case it comes back
            agenda.next_up[state.n_next] = i
            state.n_next += 1
            continue
        m = index.offsets[i + 1] - index.offsets[i]
        # With `normalize` the length cancels, and n only keeps the guess in step with a group's.
        length = n if settings.normalize else max(n, m)
        _add_item(agenda, i, _sketch_gap(agenda, i, sketch, index.sketches[i]) * length)


@inner
def _add_item(agenda: Agenda, item: int, guess: float) -> None:
    state = agenda.states[0]
    agenda.heap[state.size] = item
    push(agenda.heap, agenda.guesses, state.size, guess)
    state.size += 1


@inner
def _sketch_gap(agenda: Agenda, item: int, one: np.ndarray, other: np.ndarray) -> float:
    """The Euclidean distance of the query's sketch and an item's."""
    if len(agenda.given_gaps) > 0:
        return agenda.given_gaps[item]
    # Two sums halve the wait for each addition.
    even_sum = np.float32(0)
    odd_sum = np.float32(0)
    for k in range(len(one) // 2):
        even = one[2 * k] - other[2 * k]
        odd = one[2 * k + 1] - other[2 * k + 1]
        even_sum += even * even
        odd_sum += odd * odd
    return math.sqrt(even_sum + odd_sum)
