"""Arcs, as the network's builders hand them over."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from emuplan_solver.railway.measures import UNLIMITED
from emuplan_solver.support.arrays import NONE, Ints


class Arcs(NamedTuple):
    """Arcs as columns of equal length. Until `table` spreads it, one value may stand for all.

    Until the nodes are sorted, run r is node r, and its place on its station's timeline is node
    `run_count + r`. The nodes of the depots' timelines follow.
    """

    tail: Any
    head: Any = NONE  # NONE ends the route
    days: Any = 0  # from the tail's day to the head's
    nights: Any = 0  # that the unit spends
    empty: Any = 0
    depot: Any = NONE
    stabled_from: Any = 0  # the first day on which it takes a place
    places: Any = 0
    time: Any = 0  # of a pull-out or pull-in, from the start of the tail's day
    balance_row: Any = NONE
    home: Any = NONE  # of a start or an end: a route's two must agree
    spare: Any = UNLIMITED  # as in a link; less the coupling that it allows, once its sole ways are marked
    sole_out: Any = 0  # whether all units of the tail's trip must leave this way if one does
    sole_in: Any = 0

    def take(self, chosen: Any) -> "Arcs":
        return Arcs(*(column[chosen] if np.ndim(column) else column for column in self))


def table(groups: Sequence[Arcs]) -> Arcs:
    spread = [np.broadcast_arrays(*group) for group in groups]
    return Arcs(*(np.concatenate(column, dtype=np.int64) for column in zip(*spread, strict=True)))


class Pairs(NamedTuple):
    earlier: Ints
    later: Ints
