"""Turns a valid problem message into arrays."""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np

from emuplan.v1 import problem_pb2
from emuplan_solver.railway.formations import FormationFinder, Formations
from emuplan_solver.railway.measures import DAY, UNLIMITED, clock_seconds, millimetres, seconds, stated
from emuplan_solver.railway.problem import (
    ALL_UNITS,
    PAIR,
    SOME_UNITS,
    Connections,
    Depots,
    Fleets,
    Problem,
    Railway,
    Rules,
    Runs,
    Trips,
)
from emuplan_solver.railway.timing import next_time
from emuplan_solver.railway.ways import build_ways
from emuplan_solver.support.arrays import NONE, Ints, ints, least_of_each, matches, members, starts_of

_Name = TypeVar("_Name")
_Fleet = tuple[str, str]  # (type, company)


def read_problem(message: problem_pb2.Problem) -> Problem:
    trains, finder, rules = message.timetable.trains, FormationFinder(message), _read_rules(message.rules)
    formations, number = [finder.of(train) for train in trains], _numbered(train.id for train in trains)
    admitted = [
        [(name, train.company) for name in own.emu_types]
        for train, own in zip(trains, formations, strict=True)
    ]
    stations = _numbered(name for train in trains for name in (train.origin, train.destination))
    fleets = _numbered(fleet for listed in admitted for fleet in listed)
    night = clock_seconds(message.rules.night or "03:00")
    departure = ints([clock_seconds(t.departure) for t in trains])

    days = [sorted(train.days) or range(rules.period_days) for train in trains]
    trip_train = np.repeat(np.arange(len(trains)), [len(listed) for listed in days])
    first_choice = starts_of(ints([len(listed) for listed in admitted]))
    trip, at = members(first_choice, trip_train)
    train, day = trip_train[trip], ints([one for listed in days for one in listed])[trip]
    leaves = (departure[train] + day * DAY - night) % (rules.period_days * DAY)
    duration = ints([clock_seconds(t.arrival) for t in trains]) - departure
    required = np.full(len(trains), NONE)
    for pair in message.required_connections:
        required[number[pair.from_train]] = number[pair.to_train]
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
        required=required[train],
        through=np.zeros_like(train),
        previous=np.full_like(train, NONE),
    )
    trips = _read_trips(message, formations, trip_train)
    through = _through_trips(message, number, runs, rules)
    runs.through[:] = np.isin(trip, through // PAIR) * np.where(
        trips.most_units[trip] == 1, ALL_UNITS, SOME_UNITS
    )
    limited = np.unique(runs.origin[runs.max_wait < UNLIMITED])
    railway = Railway(
        runs,
        trips,
        _read_fleets(message, list(fleets), finder, rules),
        _read_depots(message, list(fleets), rules, with_sidings=len(limited) > 0),
        rules,
        *build_ways(message, stations, limited),
        Connections(_train_pairs(message.forbidden_connections, number), through, ints([])),
    )
    depots = tuple(depot.id for depot in message.depots)
    return Problem(railway, tuple(number), tuple(stations), depots, tuple(fleets), night, departure)


def _numbered(names: Iterable[_Name]) -> dict[_Name, int]:
    return {name: k for k, name in enumerate(dict.fromkeys(names))}


def _read_rules(rules: problem_pb2.Rules) -> Rules:
    maintained = rules.maintenance_mode != problem_pb2.MAINTENANCE_MODE_NONE
    return Rules(
        period_days=stated(rules, "period_days", 1),
        max_night_turn=seconds(stated(rules, "max_night_turn_minutes", 90)),
        home_depot=maintained and rules.maintenance_mode != problem_pb2.MAINTENANCE_MODE_COLLABORATIVE,
        maintained=maintained,
    )


def _station_times(message: problem_pb2.Problem, field: str, default: float) -> dict[str, int]:
    usual = stated(message.rules, field, default)
    times = {name: seconds(usual) for t in message.timetable.trains for name in (t.origin, t.destination)}
    return times | {station.id: seconds(stated(station, field, usual)) for station in message.stations}


def _read_trips(message: problem_pb2.Problem, formations: list[Formations], train: Ints) -> Trips:
    trains, first = message.timetable.trains, starts_of(ints([len(own.units) for own in formations]))
    units = np.zeros((first[-1], max(len(own.emu_types) for own in formations)), np.int64)
    for own, begins in zip(formations, first, strict=False):
        units[begins : begins + len(own.units), : len(own.emu_types)] = own.units
    size, missing = units.sum(axis=1), np.concatenate([own.missing_seats for own in formations])
    least = np.minimum.reduceat(np.where(size > 0, size, UNLIMITED), first[:-1])
    most = np.maximum.reduceat(size, first[:-1])
    coupling = _station_times(message, "coupling_minutes", 10)
    coupling |= {station.id: UNLIMITED for station in message.stations if station.no_coupling}
    split, join = ints([[coupling[t.destination], coupling[t.origin]] for t in trains]).T * (most > 1)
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
    site = np.tile(np.arange(len(depots)), 1 + with_sidings)
    whole, maintains = site == np.arange(len(site)), admits & (tasks > 0) & rules.maintained
    of_sites = tasks, places, daytime, maintains
    return Depots._make([*(np.take(column, site, axis=-1) * whole for column in of_sites), site, ~whole])


def _train_pairs(pairs: Iterable[problem_pb2.Connection], number: dict[str, int]) -> Ints:
    return np.unique(ints([number[pair.from_train] * PAIR + number[pair.to_train] for pair in pairs]))


def _through_trips(message: problem_pb2.Problem, number: dict[str, int], runs: Runs, rules: Rules) -> Ints:
    """Each trip of a through connection's first train, with the next trip of its second."""
    from_train, to_train = np.divmod(_train_pairs(message.through_connections, number), PAIR)
    pair, earlier = matches(from_train, runs.train)
    k, later = matches(to_train[pair], runs.train)
    soonest = least_of_each(k, next_time(rules, runs.departure[later], runs.arrival[earlier[k]]))
    return np.unique(runs.trip[earlier] * PAIR + runs.trip[later[soonest]])
