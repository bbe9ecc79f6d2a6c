"""Turns a valid problem message into arrays."""

from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np

from emuplan.v1 import problem_pb2
from emuplan_solver.railway.measures import DAY, UNLIMITED, clock_seconds, millimetres, seconds
from emuplan_solver.railway.problem import TRAIN_BASE, Connections, Depots, Problem, Railway, Rules, Runs
from emuplan_solver.railway.timing import next_time
from emuplan_solver.railway.ways import build_ways
from emuplan_solver.support.arrays import NONE, ints, least_of_each, matches

_Name = TypeVar("_Name")


def read_problem(message: problem_pb2.Problem) -> Problem:
    trains = message.timetable.trains
    stations = _numbered(name for train in trains for name in (train.origin, train.destination))
    fleets = _numbered((train.emu_type, train.company) for train in trains)
    night = clock_seconds(message.rules.night or "03:00")
    rules = _read_rules(message.rules)
    departure = ints([clock_seconds(train.departure) for train in trains])
    duration = ints([clock_seconds(train.arrival) for train in trains]) - departure
    duration = np.where(duration > 0, duration, (duration - 1) % DAY + 1)
    usual = _stated(message.rules, "turnaround_minutes", 15)
    turnarounds = {station.id: _stated(station, "turnaround_minutes", usual) for station in message.stations}

    days = [sorted(train.days) or range(rules.period_days) for train in trains]
    train_of = np.repeat(np.arange(len(trains)), [len(listed) for listed in days])
    day = ints([one for listed in days for one in listed])
    leaves = (departure[train_of] + day * DAY - night) % (rules.period_days * DAY)
    runs = Runs(
        train=train_of,
        day=day,
        fleet=ints([fleets[train.emu_type, train.company] for train in trains])[train_of],
        origin=ints([stations[train.origin] for train in trains])[train_of],
        destination=ints([stations[train.destination] for train in trains])[train_of],
        departure=leaves,
        arrival=leaves + duration[train_of],
        distance=ints([millimetres(train.distance_km) for train in trains])[train_of],
        turnaround=ints([seconds(turnarounds.get(train.origin, usual)) for train in trains])[train_of],
    )
    limits = {(limit.emu_type, limit.company): limit.units for limit in message.fleet_limits}
    railway = Railway(
        runs,
        _read_depots(message, list(fleets), rules),
        rules,
        *build_ways(message, stations),
        connections=_read_connections(message, runs, rules),
        fleet_limit=ints([limits.get(fleet, UNLIMITED) for fleet in fleets]),
    )
    ids, depots = tuple(train.id for train in trains), tuple(depot.id for depot in message.depots)
    return Problem(railway, ids, tuple(stations), depots, tuple(fleets), night, departure)


def _numbered(names: Iterable[_Name]) -> dict[_Name, int]:
    return {name: k for k, name in enumerate(dict.fromkeys(names))}


def _stated(message: Any, field: str, default: float) -> Any:
    return getattr(message, field) if message.HasField(field) else default


def _read_rules(rules: problem_pb2.Rules) -> Rules:
    maintained = rules.maintenance_mode != problem_pb2.MAINTENANCE_MODE_NONE
    return Rules(
        period_days=_stated(rules, "period_days", 1),
        max_distance=millimetres(_stated(rules, "max_distance_km", 4400)) if maintained else UNLIMITED,
        max_duration=seconds(60 * _stated(rules, "max_hours", 48)) if maintained else UNLIMITED,
        maintenance=seconds(_stated(rules, "maintenance_minutes", 240)),
        max_night_turn=seconds(_stated(rules, "max_night_turn_minutes", 90)),
        home_depot=maintained and rules.maintenance_mode != problem_pb2.MAINTENANCE_MODE_COLLABORATIVE,
        maintained=maintained,
    )


def _read_depots(message: problem_pb2.Problem, fleets: list[tuple[str, str]], rules: Rules) -> Depots:
    depots = message.depots
    tasks = ints([_stated(depot, "maintenance_capacity", UNLIMITED) for depot in depots])
    places = ints([_stated(depot, "stabling_capacity", UNLIMITED) for depot in depots])
    admits = np.zeros((len(fleets), len(depots)), np.bool_)
    for k, depot in enumerate(depots):
        types, companies = set(depot.emu_types), set(depot.companies)
        admits[:, k] = [(not types or t in types) and (not companies or c in companies) for t, c in fleets]
    daytime = np.array([depot.daytime_maintenance for depot in depots], np.bool_)
    return Depots(tasks, places, daytime, admits & (tasks > 0) & rules.maintained)


def _read_connections(message: problem_pb2.Problem, runs: Runs, rules: Rules) -> Connections:
    number = _numbered(train.id for train in message.timetable.trains)
    next_train = np.full(len(number), NONE)
    for pair in *message.required_connections, *message.through_connections:
        next_train[number[pair.from_train]] = number[pair.to_train]
    bound = np.flatnonzero(next_train[runs.train] != NONE)
    k, later = matches(next_train[runs.train[bound]], runs.train)
    required = np.full(len(runs.train), NONE)
    required[bound] = later[least_of_each(k, next_time(rules, runs.departure[later], runs.arrival[bound[k]]))]
    bans = [
        number[ban.from_train] * TRAIN_BASE + number[ban.to_train] for ban in message.forbidden_connections
    ]
    through = np.isin(runs.train, [number[pair.from_train] for pair in message.through_connections])
    return Connections(required, through, np.full(len(required), NONE), np.unique(ints(bans)))
