"""Turns a valid problem message into arrays."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from emuplan.v1 import problem_pb2
from emuplan_solver.railway.calls import LEAD_DAYS, Dating, Spent
from emuplan_solver.railway.formations import FormationFinder, Formations
from emuplan_solver.railway.goals import Goal
from emuplan_solver.railway.measures import DAY, UNLIMITED, clock_seconds, millimetres, seconds, stated
from emuplan_solver.railway.problem import (
    ALL_UNITS,
    PAIR,
    SOME_UNITS,
    TRAIN,
    USUAL,
    Connections,
    Depots,
    Fleets,
    Problem,
    Railway,
    Rules,
    Runs,
    Trips,
)
from emuplan_solver.railway.timing import is_in_time, next_time
from emuplan_solver.railway.ways import build_ways
from emuplan_solver.support.arrays import NONE, Ints, ints, least_of_each, matches, members, starts_of
from emuplan_solver.validate import moment_seconds

_LONGER_THAN_ANY_HORIZON = 100  # days; the period of a dated problem until its calls are known
_Name = TypeVar("_Name")
_Fleet = tuple[str, str]  # (type, company)


def read_problem(message: problem_pb2.Problem, spent: Spent | None = None) -> Problem:
    problem = _read_trains(message)
    if problem.railway.rules.dated:
        problem = Dating(message, problem, _coupling_times(message)).dated(spent or Spent())
    return replace(problem, railway=_with_connection_rules(message, problem))


def _read_trains(message: problem_pb2.Problem) -> Problem:
    night = clock_seconds(message.rules.night or "03:00") - LEAD_DAYS * DAY * message.HasField("horizon")
    trains, finder, rules = message.timetable.trains, FormationFinder(message), _read_rules(message, night)
    formations, number = [finder.of(train) for train in trains], _numbered(train.id for train in trains)
    admitted = [
        [(name, train.company) for name in own.emu_types]
        for train, own in zip(trains, formations, strict=True)
    ]
    ends = [name for train in trains for name in (train.origin, train.destination)]
    gates = [way.station for depot in message.depots for way in depot.access if rules.dated]
    stations = _numbered([*ends, *gates, *(unit.station for unit in message.units if unit.station)])
    of_calls = [
        (one.emu_type, one.company) for listed in (message.units, message.hand_overs) for one in listed
    ]
    fleets = _numbered([*(fleet for listed in admitted for fleet in listed), *of_calls] or [("", "")])
    departure = ints([clock_seconds(t.departure) for t in trains])

    every_day = range(message.horizon.days or rules.period_days)
    days = [
        [day for day in sorted(train.days) or every_day if leaves + day * DAY - night >= rules.first_move]
        for train, leaves in zip(trains, departure.tolist(), strict=True)
    ]
    trip_train = np.repeat(np.arange(len(trains)), [len(listed) for listed in days])
    first_choice = starts_of(ints([len(listed) for listed in admitted]))
    trip, at = members(first_choice, trip_train)
    train, day = trip_train[trip], ints([one for listed in days for one in listed])[trip]
    leaves = (departure[train] + day * DAY - night) % (rules.period_days * DAY)
    duration = ints([clock_seconds(t.arrival) for t in trains]) - departure
    turnaround = _station_times(message, "turnaround_minutes", 15)
    buffer = _station_times(message, "buffer_minutes", 0)
    max_wait = _station_times(message, "max_platform_minutes", UNLIMITED)
    runs = Runs(
        train=train,
        day=day,
        trip=trip,
        choice=at - first_choice[train],
        fleet=ints([fleets[fleet] for listed in admitted for fleet in listed])[at],
        origin=ints([stations[t.origin] for t in trains])[train],
        destination=ints([stations[t.destination] for t in trains])[train],
        departure=leaves,
        arrival=leaves + np.where(duration > 0, duration, (duration - 1) % DAY + 1)[train],
        distance=ints([millimetres(t.distance_km) for t in trains])[train],
        turnaround=ints([turnaround[t.origin] for t in trains])[train],
        buffer=ints([buffer[t.origin] for t in trains])[train],
        max_wait=ints([min(max_wait[t.origin], UNLIMITED) for t in trains])[train],
        required=np.full_like(train, NONE),
        through=np.zeros_like(train),
        previous=np.full_like(train, NONE),
        kind=np.full_like(train, TRAIN),
        missed=np.full_like(train, Goal.UNCOVERED),
        site=np.full_like(train, NONE),
        cohort=np.full_like(train, NONE),
        home=np.full_like(train, NONE),
        counted=np.zeros_like(train),
        is_turned=np.zeros_like(train),
        carried=np.zeros_like(train),
        clock=np.zeros_like(train),
    )
    limited = np.unique(runs.origin[(runs.max_wait < UNLIMITED) & (not rules.dated)])
    railway = Railway(
        runs,
        _read_trips(message, formations, trip_train),
        _read_fleets(message, list(fleets), finder, rules),
        _read_depots(message, list(fleets), rules, with_sidings=len(limited) > 0),
        rules,
        *build_ways(message, stations, limited),
        Connections(_train_pairs(message.forbidden_connections, number), ints([]), ints([])),
    )
    depots = tuple(depot.id for depot in message.depots)
    return Problem(railway, tuple(number), tuple(stations), depots, tuple(fleets), night, departure)


def _numbered(names: Iterable[_Name]) -> dict[_Name, int]:
    return {name: k for k, name in enumerate(dict.fromkeys(names))}


def _read_rules(message: problem_pb2.Problem, night: int) -> Rules:
    rules, horizon, dated = message.rules, message.horizon, message.HasField("horizon")
    maintained = rules.maintenance_mode != problem_pb2.MAINTENANCE_MODE_NONE
    first_move = moment_seconds(horizon.first_date, horizon.start) - night if horizon.start else 1
    return Rules(
        period_days=_LONGER_THAN_ANY_HORIZON if dated else stated(rules, "period_days", 1),
        max_night_turn=seconds(stated(rules, "max_night_turn_minutes", 90)),
        home_depot=maintained and rules.maintenance_mode != problem_pb2.MAINTENANCE_MODE_COLLABORATIVE,
        maintained=maintained,
        dated=dated,
        first_move=first_move if dated else -UNLIMITED,
    )


def _station_times(message: problem_pb2.Problem, field: str, default: float) -> dict[str, int]:
    usual = stated(message.rules, field, default)
    times = {name: seconds(usual) for t in message.timetable.trains for name in (t.origin, t.destination)}
    return times | {station.id: seconds(stated(station, field, usual)) for station in message.stations}


def _coupling_times(message: problem_pb2.Problem) -> dict[str, int]:
    times = _station_times(message, "coupling_minutes", 10)
    return times | {station.id: UNLIMITED for station in message.stations if station.no_coupling}


def _read_trips(message: problem_pb2.Problem, formations: list[Formations], train: Ints) -> Trips:
    trains, first = message.timetable.trains, starts_of(ints([len(own.units) for own in formations]))
    units = np.zeros((first[-1], max((len(own.emu_types) for own in formations), default=1)), np.int64)
    for own, begins in zip(formations, first, strict=False):
        units[begins : begins + len(own.units), : len(own.emu_types)] = own.units
    size, missing = units.sum(axis=1), np.concatenate([ints([]), *(own.missing_seats for own in formations)])
    least = np.minimum.reduceat(np.where(size > 0, size, UNLIMITED), first[:-1])
    most = np.maximum.reduceat(size, first[:-1])
    coupling = _coupling_times(message)
    split = ints([coupling[t.destination] for t in trains]) * (most > 1)
    join = ints([coupling[t.origin] for t in trains]) * (most > 1)
    plain = (np.diff(first) == 2) & (most == 1) & (missing[first[:-1] + 1] == 0)
    at = members(first, train)[1]
    by_trip = least[train], most[train], split[train], join[train], plain[train]
    return Trips(starts_of(np.diff(first)[train]), *by_trip, units[at], missing[at])


def _read_fleets(
    message: problem_pb2.Problem, fleets: list[_Fleet], finder: FormationFinder, rules: Rules
) -> Fleets:
    types = [finder.unit_type(name) for name, _ in fleets]
    limits = {(limit.emu_type, limit.company): limit.units for limit in message.fleet_limits}

    def rule(field: str, default: float) -> list[float]:
        return [stated(unit_type, field, stated(message.rules, field, default)) for unit_type in types]

    return Fleets(
        limit=ints([limits.get(fleet, UNLIMITED) for fleet in fleets]),
        cost=ints([stated(unit_type, "cost", 1) for unit_type in types]),
        max_distance=ints(
            [millimetres(km) if rules.maintained else UNLIMITED for km in rule("max_distance_km", 4400)]
        ),
        max_duration=ints(
            [seconds(60 * hours) if rules.maintained else UNLIMITED for hours in rule("max_hours", 48)]
        ),
        maintenance=ints([seconds(minutes) for minutes in rule("maintenance_minutes", 240)]),
    )


def _read_depots(
    message: problem_pb2.Problem, fleets: list[_Fleet], rules: Rules, with_sidings: bool
) -> Depots:
    depots = message.depots
    tasks = ints([stated(depot, "maintenance_capacity", UNLIMITED) for depot in depots])
    places = ints([stated(depot, "stabling_capacity", UNLIMITED) for depot in depots])
    admits = np.zeros((len(fleets), len(depots)), np.bool_)
    for k, depot in enumerate(depots):
        types, companies = set(depot.emu_types), set(depot.companies)
        admits[:, k] = [(not types or t in types) and (not companies or c in companies) for t, c in fleets]
    daytime = np.array([depot.daytime_maintenance for depot in depots], np.bool_)
    is_open = (tasks > 0) | np.array([bool(depot.slots) for depot in depots], np.bool_)
    site = np.tile(np.arange(len(depots)), 1 + with_sidings)
    whole, maintains = site == np.arange(len(site)), admits & is_open & rules.maintained
    of_sites = [np.take(column, site, axis=-1) * whole for column in (tasks, places, daytime, maintains)]
    rooms = (np.repeat(capacity[:, None], rules.period_days, axis=1) for capacity in of_sites[:2])
    return Depots._make(
        [*of_sites, site, ~whole, np.full_like(site, USUAL), *np.zeros((2, len(site)), int), *rooms]
    )


def _train_pairs(pairs: Iterable[problem_pb2.Connection], number: dict[str, int]) -> Ints:
    return np.unique(ints([number[pair.from_train] * PAIR + number[pair.to_train] for pair in pairs]))


def _with_connection_rules(message: problem_pb2.Problem, problem: Problem) -> Railway:
    """A rule binds a run only if its second train runs again, as in a cyclic problem it always does."""
    railway, number = problem.railway, _numbered(problem.trains)
    runs, required = railway.runs, np.full(railway.run_count, NONE)
    earlier, later = _next_runs(railway, _train_pairs(message.required_connections, number))
    required[earlier] = runs.train[later]
    earlier, later = _next_runs(railway, _train_pairs(message.through_connections, number))
    pairs = np.unique(runs.trip[earlier] * PAIR + runs.trip[later])
    takes_on = np.where(railway.trips.most_units[runs.trip] == 1, ALL_UNITS, SOME_UNITS)
    return railway._replace(
        runs=runs._replace(required=required, through=takes_on * np.isin(runs.trip, pairs // PAIR)),
        connections=railway.connections._replace(through=pairs),
    )


def _next_runs(railway: Railway, pairs: Ints) -> tuple[Ints, Ints]:
    """Each run of a pair's first train, with a run of the next trip of its second."""
    runs, (from_train, to_train) = railway.runs, np.divmod(pairs, PAIR)
    pair, earlier = matches(from_train, runs.train)
    k, later = matches(to_train[pair], np.where(runs.kind == TRAIN, runs.train, NONE))
    leaves = next_time(railway.rules, runs.departure[later], runs.arrival[earlier[k]])
    soonest = least_of_each(k, leaves)
    soonest = soonest[is_in_time(railway.rules, runs.departure[later], leaves)[soonest]]
    return earlier[k[soonest]], later[soonest]
