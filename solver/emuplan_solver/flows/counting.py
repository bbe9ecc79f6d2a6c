"""Cuts that take no more than counting. Each holds for partial plans too."""

import numpy as np

from emuplan_solver.flows.allowances import Allowance, distance_allowances, hours_allowance
from emuplan_solver.railway.goals import Goal, only
from emuplan_solver.railway.measures import DAY
from emuplan_solver.railway.problem import TRAIN, UNIT, Railway
from emuplan_solver.state.proofs import Cut
from emuplan_solver.support.arrays import Floats, Ints, ints, matches, members


def counting_cuts(whole: Railway, ideal_units: int) -> list[Cut]:
    railway = whole.only(np.flatnonzero(whole.runs.kind == TRAIN))
    uncounted = (whole.runs.kind == UNIT) & (whole.runs.counted == 0)
    if not railway.run_count:
        return []
    runs, trips, fleets, trip = railway.runs, railway.trips, railway.fleets, railway.own_trips
    # The units of an uncovered trip would be chains of their own, so stage 1 bounds the two together.
    cheapest = fleets.cost[runs.fleet].min()
    cuts = [
        Cut(
            cheapest * trips.least_units[trip].max() * only(Goal.UNCOVERED) + only(Goal.FLEET),
            cheapest * (ideal_units - uncounted.sum()),
        )
    ]
    cuts.append(Cut(only(Goal.SEATS), trips.fewest_missing[trip].sum()))
    if railway.rules.maintained:
        # No route holds more km than its limit, or more of the trains of one time of day than it has days.
        of_distance = runs.distance / np.maximum(fleets.max_distance[runs.fleet], 1)
        of_days = _times_under_way(railway) / np.maximum(np.ceil(fleets.max_duration[runs.fleet] / DAY), 1)
        spared = Allowance(whole.routes_without_tasks, np.zeros(len(Goal)))
        shares = [(of_distance, spared), (of_days, spared)]
        if railway.rules.dated:
            shares += [hours_allowance(whole), *((of_distance, each) for each in distance_allowances(whole))]
        cuts += [_task_cut(railway, np.minimum(share, 1), allowance) for share, allowance in shares]
    return cuts


def _times_under_way(railway: Railway) -> Ints:
    """By run: how often it is under way at the time of day at which most are."""
    runs, instants = railway.runs, np.unique(railway.runs.departure % DAY)
    arrived, left = (
        np.searchsorted(np.sort(t % DAY), instants, "right") for t in (runs.arrival, runs.departure)
    )
    busiest = instants[np.argmax(left - arrived)]
    return ints((busiest - runs.departure) // DAY - (busiest - runs.arrival) // DAY)


def _task_cut(railway: Railway, share: Floats, allowance: Allowance) -> Cut:
    """Each unit on a run takes this share of a route. A trip can take less only by missing seats, which are
    charged at more than any formation's share, or by being uncovered."""
    runs, trips, trip = railway.runs, railway.trips, railway.own_trips
    owner, formation = members(trips.first, trip)
    holder, run = matches(trip[owner], runs.trip)
    routes = np.bincount(holder, trips.units[formation[holder], runs.choice[run]] * share[run])
    is_empty, dearest = formation == trips.first[trip[owner]], routes.max()
    cost = routes + dearest * (trips.missing_seats[formation] + is_empty)
    weights = dearest * (only(Goal.UNCOVERED) + only(Goal.SEATS) * trips.missing_seats.any())
    least = np.minimum.reduceat(cost, np.flatnonzero(is_empty)).sum() - allowance.routes
    return Cut(weights + only(Goal.TASKS) + allowance.weights, float(least))
