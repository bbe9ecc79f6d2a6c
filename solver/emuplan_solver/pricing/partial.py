"""Partial pricing: which subproblems a quick round looks at.

In home-depot mode each depot has a subproblem over the same trains. With dozens of depots most give
little in any one round, so they take turns, and those that gave most come round soonest.
"""

from typing import NamedTuple

import numpy as np

from emuplan_solver.pricing.subproblems import Subproblem
from emuplan_solver.support.arrays import Floats, Ints, ints


class PartialPricing(NamedTuple):
    block: Ints  # by subproblem, ascending: equal for the same district and day
    routes: Floats  # that the subproblem gave last time
    waited: Ints  # rounds since then

    @staticmethod
    def of(subproblems: list[Subproblem]) -> "PartialPricing":
        block = ints([subproblem.first[0] for subproblem in subproblems])
        return PartialPricing(block, np.full(len(block), np.inf), np.ones(len(block), np.int64))

    def due(self, most_homes: int) -> Ints:
        order = np.lexsort((-np.sqrt(self.routes + 1) * self.waited, self.block))
        place = np.arange(len(order)) - np.searchsorted(self.block, self.block)
        return np.sort(order[place < most_homes])

    def after(self, priced: Ints, found: list[int]) -> "PartialPricing":
        routes, waited = self.routes.copy(), self.waited + 1
        routes[priced], waited[priced] = found, 1
        return PartialPricing(self.block, routes, waited)
