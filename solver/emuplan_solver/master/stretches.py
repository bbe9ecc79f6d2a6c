"""Stretches of a depot's timeline that the relaxation treats as one row.

A timeline has a row for each moment, but a depot runs out of ready units at few of them. Between those
the rows share a dual, which coordinate descent would have to pass along one wait at a time. So the
waits are left out until one of them would have to be negative.
"""

from typing import NamedTuple

import numpy as np

from emuplan_solver.network.graph import Network
from emuplan_solver.support.arrays import Flags, Floats, Ints, least_of_each

_SHORT = 0.01  # units that a depot may lack unnoticed. Less splits stretches for mere imprecision
_AMPLE = 0.3  # waiting units from which two stretches become one. Less joins and splits them by turns


class Stretches(NamedTuple):
    slack: Ints  # the waits that cost nothing and lead to the next row
    row: Ints  # that each of them leaves
    inside: Flags  # whether it lies within a stretch

    @staticmethod
    def of(network: Network) -> "Stretches":
        (leaves, reaches), slack = network.waits, np.arange(network.slacks.size)[network.wait_slacks]
        free = (reaches == leaves + 1) & (np.diff(network.slacks.start)[slack] == 2)
        return Stretches(slack[free], leaves[free], np.ones(free.sum(), np.bool_))

    def first_rows(self, count: int) -> Ints:
        """By row: the first of its stretch."""
        first = np.arange(count)
        first[self.row[self.inside] + 1] = 0
        return np.maximum.accumulate(first)

    def with_waits(self, amounts: Floats, totals: Floats, side: Floats) -> "Stretches":
        """Adds the waits within stretches to the slacks' amounts and to the totals. Returns the stretches
        for the next solve, each split where it lacks most."""
        first, slack, row = self.first_rows(len(side)), self.slack[self.inside], self.row[self.inside]
        surplus = np.cumsum(totals - side)
        waiting = surplus[row] - surplus[first[row] - 1]
        amounts[slack] = np.maximum(waiting, 0)
        totals[row] -= amounts[slack]
        totals[row + 1] += amounts[slack]
        # What a stretch lacks in all is its row's own violation.
        lacking = np.minimum(np.bincount(first, totals - side)[first[row]], 0) - waiting
        short = np.flatnonzero(lacking > _SHORT)
        worst = short[least_of_each(first[row[short]], -lacking[short])]
        inside = self.inside | (amounts[self.slack] > _AMPLE)
        inside[np.flatnonzero(self.inside)[worst]] = False
        return self._replace(inside=inside)
