"""The rows of the master problem."""

from dataclasses import dataclass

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
    fleet_units: int
    depot_tasks: int  # by depot, then day
    depot_places: int  # by depot, then day
    cover: int
    balance: int

    @property
    def count(self) -> int:
        return len(self.limit)


def lay_out_rows(railway: Railway, districts: int, balance_rows: int) -> Rows:
    depots, period, open_totals = railway.depots, railway.rules.period_days, np.full(districts, UNLIMITED)
    goals = np.where(np.arange(len(Goal)) == Goal.UNITS, railway.unit_limit, UNLIMITED)
    kinds = [goals, open_totals, open_totals, railway.fleet_limit]
    kinds += [np.repeat(depots.maintenance_capacity, period), np.repeat(depots.stabling_capacity, period)]
    kinds += [np.ones(railway.run_count), np.zeros(balance_rows)]
    limit = np.concatenate(kinds).astype(np.float64)
    limit[limit == UNLIMITED] = np.inf
    return Rows(limit, *np.cumsum([len(kind) for kind in kinds[:-1]]).tolist())
