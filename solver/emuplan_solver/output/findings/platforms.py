"""Uncovered trains that a unit could turn to or from, if it might stand at the station for longer."""

from collections.abc import Iterator

import numpy as np

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.network.stabling import ways_through
from emuplan_solver.network.timelines import Departures
from emuplan_solver.output.findings.case import Case
from emuplan_solver.railway.measures import MINUTE, UNLIMITED
from emuplan_solver.railway.timing import night_after, turn_end
from emuplan_solver.support.arrays import Ints, matches


def find_platform_limits(case: Case, runs: list[int]) -> Iterator[pb.Finding]:
    if (case.runs.max_wait == UNLIMITED).all():
        return
    earlier, later, wait = _turns_beyond_the_limit(case)
    concerned = np.isin(earlier, runs) | np.isin(later, runs)
    for station in np.unique(case.runs.origin[later[concerned]]):
        here = concerned & (case.runs.origin[later] == station)
        named = np.intersect1d(np.append(earlier[here], later[here]), runs).tolist()
        name, limit = case.problem.stations[station], int(case.runs.max_wait[later[here][0]])
        message = (
            f"A unit may stand at {name} for {limit / MINUTE:g} min, and no depot is near enough "
            f"to wait in; a limit of {wait[here].min() / MINUTE:g} min or more may help to cover "
            f"{case.name(named)}"
        )
        yield case.finding(
            pb.FINDING_KIND_PLATFORM_LIMIT, message, named, station=name, count=limit // MINUTE
        )


def _turns_beyond_the_limit(case: Case) -> tuple[Ints, Ints, Ints]:
    """The two runs and the wait of each turn that only the limit rules out, and no depot stands in for."""
    railway, runs, turns = case.railway, case.runs, case.railway.turns
    departures, stations = Departures(railway), railway.station_count
    run, way = turns.of(runs.destination)
    station, arrival = turns.place[way], runs.arrival[run]
    there, turnaround = arrival + turns.duration[way], departures.turnaround[station]
    first = there + np.maximum(departures.max_wait[station] + 1, turnaround)

    by_day, by_night = np.full((2, len(run)), UNLIMITED)  # the first departures by way of a depot
    for earliest, ways in (by_day, case.by_sidings), (by_night, ways_through(railway, case.stables)):
        k, found = matches(runs.destination[run] * stations + station, ways.station * stations + ways.place)
        earliest[k] = arrival[k] + ways.duration[found] + turnaround[k]
    night, last = night_after(arrival), turn_end(case.rules, arrival, UNLIMITED)
    start = np.append(first, np.maximum(first, night))
    end = np.append(np.minimum(by_day, night) - 1, np.minimum(by_night - 1, last))
    twice = np.tile(np.flatnonzero(first <= last), 2)
    window = np.flatnonzero(np.tile(first <= last, 2))
    k, later, leaves = departures.between(
        runs.fleet[run[twice]], station[twice], start[window], end[window], len(runs.train)
    )
    return run[twice[k]], later, leaves - there[twice[k]]
