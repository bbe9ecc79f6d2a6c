"""Counts the turns that a search must list one by one: those within a buffer or a platform limit."""

from collections import Counter
from typing import Any

from emuplan.v1.problem_pb2 import Problem, Rules, Station
from emuplan_server.admission.days import planned_days
from emuplan_solver.validate import Admissions

_DAY = 1440  # minutes


def single_turns(problem: Problem, admissions: Admissions) -> int:
    """For a problem that has passed validation. It errs low, as if the trains were spread evenly over the day
    and over the fleets at each station."""
    rules, period = problem.rules, planned_days(problem)
    stations = {station.id: station for station in problem.stations}
    arrivals, departures, fleets = Counter[str](), Counter[str](), set[tuple[str, str, str]]()
    for train in problem.timetable.trains:
        for name in admissions.of(train).types:
            arrivals[train.destination] += len(train.days) or period
            departures[train.origin] += len(train.days) or period
            fleets.update((station, name, train.company) for station in (train.origin, train.destination))
    fleet_count = Counter(station for station, *_ in fleets)
    share = {name: _share_of_turns(rules, stations.get(name, Station())) for name in departures}
    has_limit = rules.HasField("max_empty_run_minutes")
    ways = [(name, name) for name in departures] + [
        (run.origin, run.destination)
        for run in problem.empty_runs
        if share.get(run.destination) and (not has_limit or run.minutes <= rules.max_empty_run_minutes)
    ]
    pairs = (arrivals[a] * departures[b] * share[b] / max(fleet_count[a], fleet_count[b]) for a, b in ways)
    return int(sum(pairs) / period)


def _share_of_turns(rules: Rules, station: Station) -> float:
    """Of a day's pairs of an arrival and a departure. A limit that reaches past the night lists none."""

    def minutes(field: str, default: float) -> float:
        places: list[Any] = [station, rules]
        return min(next((getattr(own, field) for own in places if own.HasField(field)), default), _DAY)

    turnaround, limit = minutes("turnaround_minutes", 15), minutes("max_platform_minutes", _DAY)
    window = max(limit - turnaround, 0)
    buffer = min(minutes("buffer_minutes", 0), window)
    return max(window * (_DAY - limit), buffer * (_DAY - turnaround - buffer / 2)) / _DAY**2
