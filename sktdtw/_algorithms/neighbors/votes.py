"""Votes that are certain before the distances are known.

If the nearest few curves all have one label, more curves of that label change nothing. So while
they agree, a search sets those aside, and only rules out the curves of other labels.
"""

import math
from typing import NamedTuple

import numpy as np

from .shortlist import Neighbor

#: In place of a label: the curves differ, or there is no vote.
NO_LABEL = -1


class Ballot(NamedTuple):
    """What a classifier wants to know of the neighbours."""

    labels: np.ndarray  # [curve, 0]: a number from 0 for each class
    quorum: int  # if so many nearest curves agree, the others do not matter

    def agreed_label(self, neighbors: list[Neighbor], count: int) -> int:
        """The label of the first so many, if they all have it and are all at a finite distance."""
        if len(neighbors) < count or neighbors[count - 1].distance == math.inf:
            return NO_LABEL
        labels = {self.labels.item(neighbor.number) for neighbor in neighbors[:count]}
        return labels.pop() if len(labels) == 1 else NO_LABEL


def stand_ins(backer: Neighbor, k: int) -> list[Neighbor]:
    """k neighbours that give the whole vote to the label of this one, under any weights of ours."""
    return [Neighbor(1.0, backer.number)] * k
