"""Partial pricing: which subproblems a quick round looks at.

In home-depot mode each depot has a subproblem over the same trains. With dozens of depots most give
little in any one round, so they take turns, and those that gave most come round soonest.
"""

from typing import NamedTuple

import numpy as np

from emuplan_solver.network.graph import Graph
from emuplan_solver.pricing.subproblems import Subproblem
from emuplan_solver.railway.problem import PAIR
from emuplan_solver.support.arrays import Floats, Ints, ints, members


class PartialPricing(NamedTuple):
    block: Ints  # by subproblem, ascending: equal for the same district and day
    home: Ints
    routes: Floats  # that the subproblem gave last time
    waited: Ints  # rounds since then

    @staticmethod
    def of(subproblems: list[Subproblem]) -> "PartialPricing":
        block = ints([subproblem.first[0] for subproblem in subproblems])
        home = ints([subproblem.home for subproblem in subproblems])
        return PartialPricing(block, home, np.full(len(block), np.inf), np.ones(len(block), np.int64))

    def due(self, graph: Graph, open_arcs: Ints, most_homes: int, rest: int) -> Ints:
        """Among those in which a route can still start. One that gave none sits out `rest` rounds."""
        source = np.unique(self.block)
        owner, start = members(np.searchsorted(open_arcs, graph.first_arc), source)
        home = graph.home[open_arcs[start]]
        is_open = np.isin(self.block * PAIR + self.home, source[owner] * PAIR + home)
        is_open &= (self.routes > 0) | (self.waited > rest)
        order = np.lexsort((-np.sqrt(self.routes + 1) * self.waited, ~is_open, self.block))
        place = np.arange(len(order)) - np.searchsorted(self.block, self.block)
        return np.sort(order[(place < most_homes) & is_open[order]])

    def after(self, priced: Ints, found: list[int]) -> "PartialPricing":
        routes, waited = self.routes.copy(), self.waited + 1
        routes[priced], waited[priced] = found, 1
        return self._replace(routes=routes, waited=waited)
