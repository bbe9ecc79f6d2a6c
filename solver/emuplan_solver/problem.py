"""The problem as the search sees it: frozen arrays in whole seconds and millimetres.

Times count from the night instant of day 0, so that `time // DAY` is the day and every multiple of
DAY is a night.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emuplan.v1 import problem_pb2
from emuplan_solver.arrays import NONE, Flags, Ints, ints
from emuplan_solver.measures import DAY, UNLIMITED, clock_seconds, millimetres, seconds
from emuplan_solver.ways import Ways, build_ways


class Runs(NamedTuple):
    """Each train on each day of the period on which it runs."""

    train: Ints
    day: Ints
    fleet: Ints
    origin: Ints
    destination: Ints
    departure: Ints  # within the period
    arrival: Ints
    distance: Ints
    turnaround: Ints  # needed before this departure


class Depots(NamedTuple):
    maintenance_capacity: Ints
    stabling_capacity: Ints
    daytime: Flags
    maintains: Flags  # by fleet and depot


class Rules(NamedTuple):
    period_days: int
    max_distance: int
    max_duration: int
    maintenance: int
    max_night_turn: int
    home_depot: bool


class ConnectionRules(NamedTuple):
    required: Ints  # by train: the train that must follow, or NONE
    forbidden: Ints  # sorted; from_train * trains + to_train
    previous: Ints  # by run: the run that followed it in the previous plan, or NONE


class Railway(NamedTuple):
    """All that the rules of a plan depend on, in the form that compiled kernels take."""

    runs: Runs
    depots: Depots
    rules: Rules
    turns: Ways  # from a station to itself, or over one empty run
    legs_in: Ways  # from a station to a depot
    legs_out: Ways  # to a station from a depot
    connections: ConnectionRules
    fleet_limit: Ints
    unit_limit: int = UNLIMITED


@dataclass(frozen=True)
class Problem:
    railway: Railway
    trains: tuple[str, ...]
    stations: tuple[str, ...]
    depots: tuple[str, ...]
    fleets: tuple[tuple[str, str], ...]  # (type, company)
    night: int  # seconds after midnight
    timetabled_departure: Ints  # by train, in seconds after midnight


def read_problem(message: problem_pb2.Problem) -> Problem:
    """Turns a valid message into the search's problem."""
    trains = message.timetable.trains
    stations = _numbered([name for train in trains for name in (train.origin, train.destination)])
    fleets = {fleet: k for k, fleet in enumerate(dict.fromkeys((t.emu_type, t.company) for t in trains))}
    night = clock_seconds(message.rules.night or "03:00")
    rules = _read_rules(message.rules)
    departure = ints([clock_seconds(train.departure) for train in trains])
    duration = ints([clock_seconds(train.arrival) for train in trains]) - departure
    duration = np.where(duration > 0, duration, (duration - 1) % DAY + 1)

    days = [sorted(train.days) or range(rules.period_days) for train in trains]
    train_of = np.repeat(np.arange(len(trains)), [len(listed) for listed in days])
    day = ints([one for listed in days for one in listed])
    leaves = (departure[train_of] + day * DAY - night) % (rules.period_days * DAY)
    origin = ints([stations[train.origin] for train in trains])[train_of]
    runs = Runs(
        train=train_of,
        day=day,
        fleet=ints([fleets[train.emu_type, train.company] for train in trains])[train_of],
        origin=origin,
        destination=ints([stations[train.destination] for train in trains])[train_of],
        departure=leaves,
        arrival=leaves + duration[train_of],
        distance=ints([millimetres(train.distance_km) for train in trains])[train_of],
        turnaround=_read_turnarounds(message, stations)[origin],
    )
    limits = {(limit.emu_type, limit.company): limit.units for limit in message.fleet_limits}
    railway = Railway(
        runs,
        _read_depots(message, list(fleets)),
        rules,
        *build_ways(message, stations),
        connections=_read_connections(message, len(train_of)),
        fleet_limit=ints([limits.get(fleet, UNLIMITED) for fleet in fleets]),
    )
    return Problem(
        railway=railway,
        trains=tuple(train.id for train in trains),
        stations=tuple(stations),
        depots=tuple(depot.id for depot in message.depots),
        fleets=tuple(fleets),
        night=night,
        timetabled_departure=departure,
    )


def _numbered(names: list[str]) -> dict[str, int]:
    return {name: k for k, name in enumerate(dict.fromkeys(names))}


def _read_rules(rules: problem_pb2.Rules) -> Rules:
    has = rules.HasField
    return Rules(
        period_days=rules.period_days if has("period_days") else 1,
        max_distance=millimetres(rules.max_distance_km if has("max_distance_km") else 4400),
        max_duration=seconds(60 * (rules.max_hours if has("max_hours") else 48)),
        maintenance=seconds(rules.maintenance_minutes if has("maintenance_minutes") else 240),
        max_night_turn=seconds(rules.max_night_turn_minutes if has("max_night_turn_minutes") else 90),
        home_depot=rules.maintenance_mode != problem_pb2.MAINTENANCE_MODE_COLLABORATIVE,
    )


def _read_turnarounds(message: problem_pb2.Problem, stations: dict[str, int]) -> Ints:
    usual = message.rules.turnaround_minutes if message.rules.HasField("turnaround_minutes") else 15
    own = {s.id: s.turnaround_minutes for s in message.stations if s.HasField("turnaround_minutes")}
    return ints([seconds(own.get(name, usual)) for name in stations])


def _read_depots(message: problem_pb2.Problem, fleets: list[tuple[str, str]]) -> Depots:
    depots = message.depots
    tasks = ints(
        [d.maintenance_capacity if d.HasField("maintenance_capacity") else UNLIMITED for d in depots]
    )
    places = ints([d.stabling_capacity if d.HasField("stabling_capacity") else UNLIMITED for d in depots])
    maintains = np.zeros((len(fleets), len(depots)), np.bool_)
    for k, depot in enumerate(depots):
        types, companies = set(depot.emu_types), set(depot.companies)
        maintains[:, k] = [(not types or t in types) and (not companies or c in companies) for t, c in fleets]
    daytime = np.array([depot.daytime_maintenance for depot in depots], np.bool_)
    return Depots(tasks, places, daytime, maintains & (tasks > 0))


def _read_connections(message: problem_pb2.Problem, runs: int) -> ConnectionRules:
    index = _numbered([train.id for train in message.timetable.trains])
    required = np.full(len(index), NONE)
    for pair in message.required_connections:
        required[index[pair.from_train]] = index[pair.to_train]
    forbidden = {
        index[pair.from_train] * len(index) + index[pair.to_train] for pair in message.forbidden_connections
    }
    return ConnectionRules(required, ints(sorted(forbidden)), np.full(runs, NONE))
