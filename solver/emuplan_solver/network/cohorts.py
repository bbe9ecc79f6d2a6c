"""The units that can stand in for each other between two routes.

In a cyclic problem those are a fleet. Real units differ too in their home depot and their bookings. And since
a unit counts only if it runs a train, each such cohort has an idle twin, which costs nothing and runs none.
"""

from typing import NamedTuple

import numpy as np

from emuplan_solver.railway.problem import TRAIN, UNIT, Railway
from emuplan_solver.support.arrays import NONE, Flags, Ints, matches


class Cohorts(NamedTuple):
    fleet: Ints
    number: Ints  # as in `Runs.cohort`, or NONE
    home: Ints
    is_idle: Flags

    @staticmethod
    def of(railway: Railway) -> "Cohorts":
        runs, fleets = railway.runs, np.arange(len(railway.fleets.cost))
        unit = np.flatnonzero((runs.kind == UNIT) & (runs.cohort != NONE))
        if not len(unit):
            return Cohorts(fleets, np.full_like(fleets, NONE), np.full_like(fleets, NONE), fleets < 0)
        unit = np.repeat(unit[np.unique(runs.cohort[unit], return_index=True)[1]], 2)
        return Cohorts(runs.fleet[unit], runs.cohort[unit], runs.home[unit], np.arange(len(unit)) % 2 == 1)

    def may_work(self, railway: Railway, cohort: Ints | int, run: Ints) -> Flags:
        own = railway.runs.cohort[run]
        is_too_busy = self.is_idle[cohort] & (railway.runs.kind[run] == TRAIN)
        return np.asarray(((own == NONE) | (own == self.number[cohort])) & ~is_too_busy)

    def working(self, railway: Railway, run: Ints) -> tuple[Ints, Ints]:
        """Each cohort that may work each of these runs: the index into `run`, and the cohort."""
        k, cohort = matches(railway.runs.fleet[run], self.fleet)
        allowed = self.may_work(railway, cohort, run[k])
        return k[allowed], cohort[allowed]
