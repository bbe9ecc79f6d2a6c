"""What real units can do before any task, for the cuts that count routes."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.railway.goals import Goal, only
from emuplan_solver.railway.problem import HAND_OVER, TRAIN, UNIT, Railway
from emuplan_solver.support.arrays import Floats

_PRICES = 8  # of a unit, each of which gives a cut. More fit more sizes of fleet, and slow each new plan


class Allowance(NamedTuple):
    """The trains' shares of a route add up to at most the tasks and `routes + weights · goals`."""

    routes: float
    weights: Floats


def distance_allowances(railway: Railway) -> list[Allowance]:
    """The km that all units have left beside the hand-overs, and those of the units that run a train."""
    runs, fleets, restarts = railway.runs, railway.fleets, railway.restarts
    unit, wanted = runs.kind == UNIT, runs.kind == HAND_OVER
    share = np.minimum(runs.carried / np.maximum(fleets.max_distance[runs.fleet], 1), 1)
    has_hours = runs.clock + fleets.max_duration[runs.fleet] >= runs.arrival
    left, booked = np.where(restarts, 1, (1 - share) * has_hours)[unit], (restarts & ~unit).sum()
    found = [Allowance(booked + left.sum() - share[wanted].sum(), only(Goal.HAND_OVERS))]
    cost = (fleets.cost[runs.fleet] * runs.counted)[unit]
    worth = np.append(left[cost > 0] / cost[cost > 0], 0)
    for price in np.unique(np.quantile(worth, np.linspace(0, 1, _PRICES), method="lower")):
        found.append(Allowance(booked + np.maximum(left - price * cost, 0).sum(), price * only(Goal.FLEET)))
    return found


def hours_allowance(railway: Railway) -> tuple[Floats, Allowance]:
    """The trains under way at the instant at which most lack a unit with hours left, and those units."""
    runs, restarts = railway.runs, railway.restarts
    deadline = np.sort(
        (runs.clock + railway.fleets.max_duration[runs.fleet])[(runs.kind == UNIT) & ~restarts]
    )
    first = railway.one_run_a_trip()
    first = first[runs.kind[first] == TRAIN]
    run = np.repeat(first, railway.trips.least_units[runs.trip[first]])
    instants = np.unique(runs.departure[run])
    left, arrived = (
        np.searchsorted(np.sort(t[run]), instants, "right") for t in (runs.departure, runs.arrival)
    )
    valid = len(deadline) - np.searchsorted(deadline, instants)
    worst = np.argmax(left - arrived - valid)
    is_under_way = (runs.departure <= instants[worst]) & (instants[worst] < runs.arrival)
    return is_under_way[runs.kind == TRAIN] * 1.0, Allowance(
        valid[worst] + restarts.sum(), np.zeros(len(Goal))
    )
