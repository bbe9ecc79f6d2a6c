"""The rows of the master problem."""

from dataclasses import dataclass, replace

import numpy as np

from emuplan_solver.railway.goals import Goal
from emuplan_solver.railway.measures import UNLIMITED
from emuplan_solver.railway.problem import Railway
from emuplan_solver.support.arrays import Floats


@dataclass(frozen=True)
class Rows:
    """Where each kind of row begins. The goals come first, in the order of `Goal`.

    The rows before `cover` are totals, which are at most `limit`. The others equal it.
    """

    limit: Floats
    district_units: int
    district_tasks: int
    fleet_units: int  # and last of all fleets
    depot_tasks: int  # by depot, then day
    depot_places: int  # by depot, then day
    cover: int  # by run, and then the rows of `Choices`
    balance: int = 0

    @staticmethod
    def of_totals(railway: Railway, districts: int) -> "Rows":
        depots, unlimited = railway.depots, np.full(districts, UNLIMITED)
        kinds = [
            np.full(len(Goal), UNLIMITED),
            unlimited,
            unlimited,
            np.append(railway.fleets.limit, railway.unit_limit),
        ]
        kinds += [depots.task_room.ravel(), depots.place_room.ravel()]
        limit = np.concatenate(kinds)
        return Rows(
            np.where(limit == UNLIMITED, np.inf, limit), *np.cumsum([len(kind) for kind in kinds]).tolist()
        )

    def completed(self, sides: Floats, balance_rows: int) -> "Rows":
        limit = np.concatenate([self.limit, sides, np.zeros(balance_rows)])
        return replace(self, limit=limit, balance=self.cover + len(sides))

    @property
    def all_units(self) -> int:
        return self.depot_tasks - 1

    @property
    def count(self) -> int:
        return len(self.limit)
