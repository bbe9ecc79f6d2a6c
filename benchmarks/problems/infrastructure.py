"""Plausible depots and empty runs for a timetable that comes without any."""

import math
from collections import Counter

from emuplan.v1.problem_pb2 import Access, Problem, Train

DAY_MINUTES = 1440


def minutes(clock: str) -> int:
    hours, rest = clock.split(":")[:2]
    return int(hours) * 60 + int(rest)


def clock(time: int) -> str:
    return f"{time // 60:02}:{time % 60:02}"


def running_minutes(train: Train) -> int:
    difference = minutes(train.arrival) - minutes(train.departure)
    return difference if difference > 0 else difference % DAY_MINUTES


def terminals(problem: Problem) -> Counter[str]:
    """How many trains start or end at each station."""
    return Counter(name for train in problem.timetable.trains for name in (train.origin, train.destination))


def add_depots(problem: Problem, maintaining: set[str], room: float | None = 1.0) -> None:
    """A depot at each of these stations, and a stabling yard at every other terminal.

    Capacities follow the traffic. A `room` of 1 is ample, 0.5 is tight, and None is unlimited.
    """
    traffic = terminals(problem)
    served = sum(traffic[station] for station in maintaining)
    for station, trains in sorted(traffic.items()):
        depot = problem.depots.add(
            id=f"{station} depot", access=[Access(station=station, minutes=10, distance_km=5)]
        )
        if station not in maintaining:
            depot.id, depot.maintenance_capacity = f"{station} yard", 0
        elif room is not None:
            depot.maintenance_capacity = math.ceil(
                room * 0.45 * len(problem.timetable.trains) * trains / served
            )
        if room is not None:
            depot.stabling_capacity = math.ceil(room * (0.25 * trains + 2))


def add_empty_runs(problem: Problem, longest_minutes: int) -> None:
    """Empty runs both ways between the ends of each train, as quick as the quickest train."""
    quickest: dict[tuple[str, str], tuple[int, float]] = {}
    for train in problem.timetable.trains:
        cost = running_minutes(train), train.distance_km
        if train.origin != train.destination and cost[0] <= longest_minutes:
            for ends in ((train.origin, train.destination), (train.destination, train.origin)):
                quickest[ends] = min(cost, quickest.get(ends, cost))
    for (origin, destination), (time, km) in sorted(quickest.items()):
        problem.empty_runs.add(origin=origin, destination=destination, minutes=time, distance_km=km)
