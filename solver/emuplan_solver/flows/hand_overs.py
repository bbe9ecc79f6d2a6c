"""Cuts from matching a dated problem's units with its hand-overs."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from emuplan_solver.railway.goals import Goal, only
from emuplan_solver.railway.problem import HAND_OVER, UNIT, USUAL, Railway
from emuplan_solver.state.proofs import Cut
from emuplan_solver.support.arrays import NONE, Flags


def hand_over_cuts(railway: Railway) -> list[Cut]:
    """A hand-over that no unit has enough left for, even if it stood still, takes a task or is missed."""
    runs, fleets, depots, restarts = railway.runs, railway.fleets, railway.depots, railway.restarts
    unit, wanted = np.flatnonzero(runs.kind == UNIT)[:, None], np.flatnonzero(runs.kind == HAND_OVER)
    if not len(wanted):
        return []
    km, hours = fleets.max_distance[runs.fleet[wanted]], fleets.max_duration[runs.fleet[wanted]]
    at_all = (runs.fleet[unit] == runs.fleet[wanted]) & (runs.arrival[unit] <= runs.departure[wanted])
    at_all &= (runs.carried[wanted] <= km) & (runs.clock[wanted] - runs.departure[wanted] <= hours)
    has_enough = (runs.carried[unit] + runs.carried[wanted] <= km) & (
        runs.clock[wanted] - runs.clock[unit] <= hours
    )
    is_restarted = restarts[unit] | np.isin(runs.cohort[unit], runs.cohort[restarts & (runs.kind != UNIT)])
    lacking = _unmatched(at_all & (has_enough | is_restarted))
    works = depots.ends_routes & (depots.kind == USUAL)
    most_tasks = np.where(depots.closes > 0, depots.maintenance_capacity, np.inf)[works].sum()
    return [
        Cut(only(Goal.HAND_OVERS), max(_unmatched(at_all), lacking - float(most_tasks))),
        Cut(only(Goal.HAND_OVERS) + only(Goal.TASKS), lacking),
    ]


def _unmatched(fits: Flags) -> int:
    return int(np.count_nonzero(maximum_bipartite_matching(csr_array(fits)) == NONE))
