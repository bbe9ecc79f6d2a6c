"""What real units add to a search's network."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from emuplan.v1.problem_pb2 import MAINTENANCE_MODE_COLLABORATIVE, MAINTENANCE_MODE_NONE, Problem
from emuplan_solver.validate import Admissions


class DatedWays(NamedTuple):
    to_nights: int  # from a run to each later night in each depot
    of_cohorts: int  # to and from the depots, for each set of units that can stand in for each other


def dated_ways(problem: Problem, admissions: Admissions, inward: Mapping[str, int]) -> DatedWays:
    """`inward` has, by station, a bit for each depot to which a leg leads."""
    booked, cohorts = {booking.unit for booking in problem.bookings}, defaultdict(set)
    has_homes = problem.rules.maintenance_mode not in (MAINTENANCE_MODE_COLLABORATIVE, MAINTENANCE_MODE_NONE)
    for unit in problem.units:
        cohort = (unit.id, "") if unit.id in booked else ("", unit.home_depot * has_homes)
        cohorts[unit.emu_type, unit.company].add(cohort)
    arrivals, days = Counter[tuple[str, int]](), problem.horizon.days
    for train in problem.timetable.trains if days else ():
        for fleet in cohorts.keys() & {(name, train.company) for name in admissions.of(train).types}:
            arrivals[train.destination, len(cohorts[fleet])] += len(train.days) or days
    onward = _onward(problem, inward) if days else []
    to_nights = of_cohorts = 0
    for (station, count), runs in arrivals.items():
        ways = runs * _reached(inward.get(station, 0), onward).bit_count()
        to_nights, of_cohorts = to_nights + ways * days // 2, of_cohorts + 2 * ways * count
    return DatedWays(to_nights, of_cohorts)


def _onward(problem: Problem, inward: Mapping[str, int]) -> list[int]:
    """By depot: those to which moves lead from it."""
    onward = [0] * len(problem.depots)
    for k, depot in enumerate(problem.depots):
        for entry in depot.access:
            onward[k] |= inward.get(entry.station, 0)
    for via in range(len(onward)):
        onward = [depots | onward[via] * (depots >> via & 1) for depots in onward]
    return onward


def _reached(depots: int, onward: list[int]) -> int:
    for k, further in enumerate(onward):
        depots |= further * (depots >> k & 1)
    return depots
