"""About how many arcs a dated railway's network would have, without building it."""

import numpy as np

from emuplan_solver.railway.measures import DAY
from emuplan_solver.railway.problem import NIGHT, UNIT, Railway


def dated_arcs(railway: Railway) -> int:
    """Those of stabling grow with the square of the days, and the starts and ends with the cohorts. A cyclic
    railway has none."""
    if not railway.rules.dated:
        return 0
    runs, legs, depots = railway.runs, railway.legs_in, railway.depots
    to_stabling, to_ends = (
        np.bincount(legs.station, wanted[legs.place], railway.station_count)[runs.destination]
        for wanted in (depots.stabling_capacity > 0, depots.ends_routes)
    )
    mornings = np.maximum(runs.departure[runs.kind != NIGHT].max() // DAY - runs.arrival // DAY, 0) + 2
    fleet, _ = np.unique(np.stack([runs.fleet, runs.cohort])[:, runs.kind == UNIT], axis=1)
    cohorts = np.bincount(fleet, minlength=len(railway.fleets.cost))[runs.fleet]
    return int((to_stabling * (mornings + cohorts) + to_ends * cohorts).sum())
