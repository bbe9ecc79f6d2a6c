"""Cuts that take no more than counting. Each holds for partial plans too."""

import numpy as np

from emuplan_solver.railway.goals import Goal, only
from emuplan_solver.railway.measures import DAY
from emuplan_solver.railway.problem import Railway
from emuplan_solver.state.proofs import Cut


def counting_cuts(railway: Railway, ideal_units: int) -> list[Cut]:
    # An uncovered run is a chain of its own, so stage 1 bounds the two together.
    cuts = [Cut(only(Goal.UNCOVERED) + only(Goal.UNITS), ideal_units)]
    return [*cuts, _distance_cut(railway), _rush_hour_cut(railway)] if railway.rules.maintained else cuts


def _distance_cut(railway: Railway) -> Cut:
    """No route holds more of the trains' km than the limit."""
    share = np.minimum(railway.runs.distance / max(railway.rules.max_distance, 1), 1)
    return Cut(share.max() * only(Goal.UNCOVERED) + only(Goal.TASKS), float(share.sum()))


def _rush_hour_cut(railway: Railway) -> Cut:
    """A route is on one train at a time, so it holds no more of those under way at the busiest time of
    day than it has days."""
    runs, instants = railway.runs, np.unique(railway.runs.departure % DAY)
    # How often each time of day has come before the trains' arrivals, less before their departures.
    under_way = sum(
        sign * ((times // DAY).sum() - np.searchsorted(np.sort(times % DAY), instants, "right"))
        for sign, times in ((1, runs.arrival), (-1, runs.departure))
    )
    longest_run, route_days = np.ceil(
        np.array([max(runs.arrival - runs.departure), railway.rules.max_duration]) / DAY
    )
    return Cut(longest_run * only(Goal.UNCOVERED) + route_days * only(Goal.TASKS), float(np.max(under_way)))
