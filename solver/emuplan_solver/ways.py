"""Where a unit can go without passengers: empty runs between stations, and legs to and from depots."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emuplan.v1 import problem_pb2
from emuplan_solver.arrays import Ints, ints, starts_of
from emuplan_solver.measures import UNLIMITED, millimetres, seconds

_Cost = tuple[int, int]  # (duration, distance): the smaller is the quicker, and then the shorter


class Ways(NamedTuple):
    """Ways between stations and other places. Those of station s are `start[s] .. start[s + 1]`."""

    start: Ints
    place: Ints
    duration: Ints
    distance: Ints
    number: NDArray[np.int32]  # by station and place: the way's index plus one, or 0 for none


def build_ways(message: problem_pb2.Problem, stations: dict[str, int]) -> tuple[Ways, Ways, Ways]:
    """The turns, the legs into depots and the legs out of them, for the stations that trains use."""
    rules = message.rules
    slowest = seconds(rules.max_empty_run_minutes) if rules.HasField("max_empty_run_minutes") else UNLIMITED
    runs = {
        (run.origin, run.destination): (seconds(run.minutes), millimetres(run.distance_km))
        for run in message.empty_runs
        if seconds(run.minutes) <= slowest
    }
    access: dict[str, dict[int, _Cost]] = defaultdict(dict)
    for k, depot in enumerate(message.depots):
        for entry in depot.access:
            access[entry.station][k] = (seconds(entry.minutes), millimetres(entry.distance_km))

    turns = dict.fromkeys(stations.items(), (0, 0))
    turns |= {(origin, stations[to]): cost for (origin, to), cost in runs.items() if to in stations}
    backwards = {(to, origin): cost for (origin, to), cost in runs.items()}
    return (
        _tabulate(turns, stations, len(stations)),
        _tabulate(_legs(runs, access), stations, len(message.depots)),
        _tabulate(_legs(backwards, access), stations, len(message.depots)),
    )


def _legs(
    runs: dict[tuple[str, str], _Cost], access: dict[str, dict[int, _Cost]]
) -> dict[tuple[str, int], _Cost]:
    legs: dict[tuple[str, int], _Cost] = {}
    for (station, gate), (duration, distance) in runs.items():
        for depot, (more_duration, more_distance) in access.get(gate, {}).items():
            cost = (duration + more_duration, distance + more_distance)
            legs[station, depot] = min(cost, legs.get((station, depot), cost))
    # An access entry is the leg even where a detour would be quicker.
    return legs | {
        (station, depot): cost for station, entries in access.items() for depot, cost in entries.items()
    }


def _tabulate(ways: dict[tuple[str, int], _Cost], stations: dict[str, int], places: int) -> Ways:
    listed = sorted(
        (stations[name], place, *cost) for (name, place), cost in ways.items() if name in stations
    )
    station, place, duration, distance = (ints(column) for column in ints(listed).reshape(-1, 4).T)
    number = np.zeros((len(stations), places), np.int32)
    number[station, place] = np.arange(1, len(listed) + 1)
    return Ways(starts_of(np.bincount(station, minlength=len(stations))), place, duration, distance, number)
