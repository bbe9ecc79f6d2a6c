"""Counts the columns that formations add to a search, without listing them. Each count errs low."""

from bisect import bisect_left
from collections import Counter, defaultdict
from functools import cache
from math import comb
from typing import NamedTuple

from emuplan.v1.problem_pb2 import Problem, Rules, Station, Train
from emuplan_server.admission.days import planned_days
from emuplan_solver.validate import Admissions

_DAY = 86_400
# Without coupling every later train of the day is a way of its own. That is seldom less than this.
_REST_OF_THE_DAY = _DAY // 4

# Types that couple with each other: a family, or else one type.
_Family = tuple[str, str]


class Columns(NamedTuple):
    formations: int
    turns: int  # a formation that stays together over a turn too short to split or join


class _Event(NamedTuple):
    time: int
    formations: int  # 0 where the train can have one unit only


# The arrivals and the departures, by station, company and family.
_Events = dict[tuple[str, str, _Family], tuple[list[_Event], list[_Event]]]


def columns_of(problem: Problem) -> Columns:
    """For a problem that has passed validation."""
    admissions, period = Admissions(problem), planned_days(problem)

    @cache
    def formations(types: tuple[str, ...], least: int, most: int, room: int | None) -> dict[_Family, int]:
        """Any mix of the types that could each make up a formation of some size alone is one too."""
        limits = defaultdict(list)
        for name in types:
            family = admissions.listed[name].family if name in admissions.listed else ""
            alone = admissions.of(Train(emu_type=name))._replace(max_units=most, max_length=room)
            limits[family, "" if family else name].append(admissions.most_units(alone))
        return {
            family: sum(comb(sum(n >= size for n in own) + size - 1, size) for size in range(least, most + 1))
            for family, own in limits.items()
        }

    total = 0
    events: _Events = defaultdict(lambda: ([], []))
    for train in problem.timetable.trains:
        admission = admissions.of(train)
        counts, several = formations(*admission), admissions.most_units(admission) > 1
        if several or len(admission.types) > 1:
            total += sum(counts.values()) * (len(train.days) or period)
        departure = _seconds(train.departure)
        arrival = _seconds(train.arrival)
        arrival += _DAY * max((departure - arrival) // _DAY + 1, 0)
        for family, count in counts.items():
            for side, (station, time) in enumerate(((train.destination, arrival), (train.origin, departure))):
                events[station, train.company, family][side].extend(
                    _Event((time + day * _DAY) % (period * _DAY), count * several)
                    for day in train.days or range(period)
                )
    windows, turns = _Windows(problem), 0
    for (station, *_), (arrivals, departures) in events.items():
        turns += _near(arrivals, departures, *windows.at(station), period * _DAY)
        backwards = (
            [_Event(-time % (period * _DAY), n) for time, n in side] for side in (departures, arrivals)
        )
        turns += _near(next(backwards), next(backwards), *windows.at(station), period * _DAY)
    return Columns(total, turns + _after_empty_runs(problem, events, windows, period * _DAY))


def _after_empty_runs(problem: Problem, events: _Events, windows: "_Windows", period: int) -> int:
    """As if the trains were spread evenly over the period, and over the families at each station."""
    runs, formations = Counter[tuple[str, int]](), Counter[tuple[str, int]]()
    families = Counter(station for station, *_ in events)
    for (station, *_), sides in events.items():
        for side, listed in enumerate(sides):
            runs[station, side] += len(listed)
            formations[station, side] += sum(event.formations for event in listed)
    rules, turns = problem.rules, 0.0
    for run in problem.empty_runs if formations.total() else ():
        if not rules.HasField("max_empty_run_minutes") or run.minutes <= rules.max_empty_run_minutes:
            start, end = (run.origin, 0), (run.destination, 1)
            soonest, latest = windows.at(run.destination)
            pairs = formations[start] * runs[end] + runs[start] * formations[end]
            turns += pairs * (latest - soonest) / period / max(families[start[0]], families[end[0]], 1)
    return int(turns)


class _Windows:
    def __init__(self, problem: Problem) -> None:
        self._rules, self._stations = problem.rules, {station.id: station for station in problem.stations}

    def at(self, name: str) -> tuple[float, float]:
        """The seconds of the shortest turn there, and of the shortest with time to split and to join."""
        turnaround, coupling, station = 15.0, 10.0, self._stations.get(name)
        places: list[Rules | Station] = [self._rules, station] if station else [self._rules]
        for own in places:
            turnaround = own.turnaround_minutes if own.HasField("turnaround_minutes") else turnaround
            coupling = own.coupling_minutes if own.HasField("coupling_minutes") else coupling
        needed = (
            _REST_OF_THE_DAY if station and station.no_coupling else min(2 * 60 * coupling, _REST_OF_THE_DAY)
        )
        return 60 * turnaround, 60 * turnaround + needed


def _near(events: list[_Event], others: list[_Event], soonest: float, latest: float, period: int) -> int:
    """Each event's formations, once for each of the others that follows it within these times."""
    times = sorted(other.time + shift for other in others for shift in (0, period))
    return sum(
        count * (bisect_left(times, time + latest) - bisect_left(times, time + soonest))
        for time, count in events
        if count
    )


def _seconds(clock: str) -> int:
    return sum(int(part) * unit for part, unit in zip(clock.split(":"), (3600, 60, 1), strict=False))
