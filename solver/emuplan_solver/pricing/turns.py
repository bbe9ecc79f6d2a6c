"""Which sheets a quick round looks at.

In home-depot mode each depot has a sheet over the same trains. With dozens of depots most give little
in any one round, so they take turns, and those that gave most come round soonest.
"""

from dataclasses import dataclass, replace

import numpy as np

from emuplan_solver.arrays import Floats, Ints, ints
from emuplan_solver.pricing.sheet import Sheet

_MOST_HOMES = 12  # in a round, for each part and day


@dataclass(frozen=True)
class Turns:
    block: Ints  # by sheet, ascending: equal for the same part and day
    routes: Floats  # that the sheet gave last time
    waited: Ints  # rounds since then

    @staticmethod
    def of(sheets: list[Sheet]) -> "Turns":
        block = ints([sheet.first[0] for sheet in sheets])
        return Turns(block, np.full(len(block), np.inf), np.ones(len(block), np.int64))

    def due(self) -> Ints:
        order = np.lexsort((-np.sqrt(self.routes + 1) * self.waited, self.block))
        place = np.arange(len(order)) - np.searchsorted(self.block, self.block)
        return np.sort(order[place < _MOST_HOMES])

    def after(self, priced: Ints, found: list[int]) -> "Turns":
        routes, waited = self.routes.copy(), self.waited + 1
        routes[priced], waited[priced] = found, 1
        return replace(self, routes=routes, waited=waited)
