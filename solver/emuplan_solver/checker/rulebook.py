"""The checker's own reading of a problem, in seconds from midnight of day 0 and in millimetres."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

from emuplan.v1 import problem_pb2
from emuplan_solver.validate import MM_PER_M, Admissions, moment_seconds

DAY = 86_400
MM_PER_KM = 1_000_000
NO_LIMIT = 60 * 2**50  # seconds; longer than any plan can state

Fleet = tuple[str, str]  # (type, company)
RunKey = tuple[str, int]  # (train, day of the period or the horizon)


class Way(NamedTuple):
    """A move without passengers. The smaller of two is the quicker, and then the shorter."""

    seconds: int
    millimetres: int

    def then(self, other: "Way") -> "Way":
        return Way(self.seconds + other.seconds, self.millimetres + other.millimetres)


class Train(NamedTuple):
    id: str
    origin: str
    destination: str
    departure: int
    arrival: int
    millimetres: int
    company: str
    days: frozenset[int]
    types: tuple[str, ...]
    min_units: int
    max_units: int
    max_length: int | None
    demand: dict[str, int]

    @property
    def fleet(self) -> Fleet:
        """Names no type where the train admits several."""
        return self.types[0] if len(self.types) == 1 else "", self.company


class UnitType(NamedTuple):
    seats: dict[str, int]
    length: int
    cost: int
    family: str
    max_units: float
    max_millimetres: int
    max_seconds: int
    maintenance_seconds: int


class Rulebook:
    def __init__(self, problem: problem_pb2.Problem, fixed_until: str = "") -> None:
        rules, horizon = problem.rules, problem.horizon
        self.dated = problem.HasField("horizon")
        self.moment = cache(partial(moment_seconds, horizon.first_date))
        self.start = start = self.moment(horizon.start) if horizon.start else -NO_LIMIT
        self.fixed_until = self.moment(fixed_until) if fixed_until else -NO_LIMIT
        self.first_move = max(start, self.fixed_until)
        self.units = {unit.id: unit for unit in problem.units}
        self.bookings, self.hand_overs = problem.bookings, problem.hand_overs
        self.period = horizon.days or int(_or_default(rules, "period_days", 1))
        self.night = _read_clock(rules.night or "03:00")
        self._unlisted_type = usual = _read_type(problem_pb2.UnitType(), rules)
        self._types = {listed.id: _read_type(listed, rules) for listed in problem.unit_types}
        self.max_millimetres, self.max_seconds = usual.max_millimetres, usual.max_seconds
        self.maintenance_seconds = usual.maintenance_seconds
        self.max_night_turn = round(_or_default(rules, "max_night_turn_minutes", 90) * 60)
        self.collaborative = rules.maintenance_mode == problem_pb2.MAINTENANCE_MODE_COLLABORATIVE
        self.maintained = rules.maintenance_mode != problem_pb2.MAINTENANCE_MODE_NONE
        admissions = Admissions(problem)
        self.trains = {
            train.id: _read_train(train, self.period, start, admissions) for train in problem.timetable.trains
        }
        self.depots = {depot.id: depot for depot in problem.depots}
        self.required = {pair.from_train: pair.to_train for pair in problem.required_connections}
        self.through: dict[str, list[str]] = {}
        for earlier, later in dict.fromkeys((p.from_train, p.to_train) for p in problem.through_connections):
            self.through.setdefault(earlier, []).append(later)
        self.forbidden = {(pair.from_train, pair.to_train) for pair in problem.forbidden_connections}
        self.fleet_limits = {(limit.emu_type, limit.company): limit.units for limit in problem.fleet_limits}

        self.turnaround = _by_station(problem, "turnaround_minutes", 15)
        self.longest_turnaround = max(
            (self.turnaround(t.origin) for t in problem.timetable.trains), default=0
        )
        self.coupling = _by_station(problem, "coupling_minutes", 10)
        self.buffer = _by_station(problem, "buffer_minutes", 0)
        self.max_platform = _by_station(problem, "max_platform_minutes", NO_LIMIT / 60)
        self.no_coupling = {station.id for station in problem.stations if station.no_coupling}
        self._access = {d.id: {entry.station: _read_way(entry) for entry in d.access} for d in problem.depots}
        self._maintained = {d.id: (set(d.emu_types), set(d.companies)) for d in problem.depots}
        self._runs_from: dict[str, dict[str, Way]] = defaultdict(dict)
        self._runs_to: dict[str, dict[str, Way]] = defaultdict(dict)
        self.too_slow: set[tuple[str, str]] = set()
        for run in problem.empty_runs:
            way = _read_way(run)
            if way.seconds > round(_or_default(rules, "max_empty_run_minutes", run.minutes) * 60):
                self.too_slow.add((run.origin, run.destination))
            else:
                self._runs_from[run.origin][run.destination] = way
                self._runs_to[run.destination][run.origin] = way

    def day(self, day: int) -> int:
        """Its number in the period or the horizon."""
        return day if self.dated else day % self.period

    def unit_type(self, name: str) -> UnitType:
        return self._types.get(name, self._unlisted_type)

    def costs_differ(self) -> bool:
        admitted = {name for types in {train.types for train in self.trains.values()} for name in types}
        return len({self.unit_type(name).cost for name in admitted | self._types.keys()}) > 1

    def empty_run(self, origin: str, destination: str) -> Way | None:
        return self._runs_from[origin].get(destination)

    def leg(self, station: str, depot: str, *, inward: bool) -> Way | None:
        access = self._access[depot]
        if station in access:
            return access[station]
        runs = (self._runs_from if inward else self._runs_to)[station]
        return min((runs[via].then(access[via]) for via in runs.keys() & access.keys()), default=None)

    def moves(self, origin: str, destination: str) -> dict[str, tuple[Way, Way]]:
        """The best ways between two depots, by the station where the leg out meets the leg in."""
        ways = {
            station: (out, into)
            for station, out in self._access[origin].items()
            if (into := self.leg(station, destination, inward=True))
        }
        best = min((out.then(into) for out, into in ways.values()), default=None)
        return {station: (out, into) for station, (out, into) in ways.items() if out.then(into) == best}

    def ready(self, depot: str, fleet: Fleet, arrival: int, start: int) -> int:
        """The end of a task outside a slot."""
        end = start + self.unit_type(fleet[0]).maintenance_seconds
        return end if self.depots[depot].daytime_maintenance else max(end, self.next_night(arrival))

    def maintains(self, depot: str, fleet: Fleet) -> bool:
        return all(
            not listed or name in listed for name, listed in zip(fleet, self._maintained[depot], strict=True)
        )

    def next_departure(self, train: Train, earliest: int) -> int:
        """NO_LIMIT if the horizon has none."""
        if self.dated:
            departures = (train.departure + day * DAY for day in train.days)
            return min(
                (time for time in departures if time >= max(earliest, self.fixed_until)), default=NO_LIMIT
            )
        day = -((train.departure - earliest) // DAY)
        return train.departure + (day + min((runs_on - day) % self.period for runs_on in train.days)) * DAY

    def railway_day(self, time: int) -> int:
        """The day, from one night instant to the next, that holds this time."""
        return (time - self.night) // DAY

    def next_night(self, time: int) -> int:
        return self.night + (self.railway_day(time) + 1) * DAY

    def nights(self, start: int, end: int) -> range:
        """The nights in (start, end], each as the number of the day that it ends."""
        return range(self.railway_day(start), self.railway_day(end))


def _or_default(message: Any, field: str, default: float) -> float:
    return float(getattr(message, field)) if message.HasField(field) else default


def _by_station(problem: problem_pb2.Problem, field: str, default: float) -> Callable[[str], int]:
    """The seconds that a rule gives at each station."""
    usual = _or_default(problem.rules, field, default)
    own = {station.id: _or_default(station, field, usual) for station in problem.stations}
    return lambda station: round(own.get(station, usual) * 60)


def _read_clock(text: str) -> int:
    hours, minutes, seconds, *_ = map(int, f"{text}:0".split(":"))
    return (hours * 60 + minutes) * 60 + seconds


def _read_way(way: problem_pb2.Access | problem_pb2.EmptyRun) -> Way:
    return Way(round(way.minutes * 60), round(way.distance_km * MM_PER_KM))


def _read_type(listed: problem_pb2.UnitType, rules: problem_pb2.Rules) -> UnitType:
    def own(field: str, default: float) -> float:
        return _or_default(listed, field, _or_default(rules, field, default))

    return UnitType(
        dict(listed.seats),
        round(listed.length_m * MM_PER_M),
        int(_or_default(listed, "cost", 1)),
        listed.family,
        _or_default(listed, "max_units", float("inf")),
        round(own("max_distance_km", 4400) * MM_PER_KM),
        round(own("max_hours", 48) * 60 * 60),
        round(own("maintenance_minutes", 240) * 60),
    )


def _read_train(train: problem_pb2.Train, period: int, start: int, admissions: Admissions) -> Train:
    departure, arrival = _read_clock(train.departure), _read_clock(train.arrival)
    while arrival <= departure:
        arrival += DAY
    return Train(
        train.id,
        train.origin,
        train.destination,
        departure,
        arrival,
        round(train.distance_km * MM_PER_KM),
        train.company,
        frozenset(day for day in train.days or range(period) if departure + day * DAY >= start),
        *admissions.of(train),
        dict(train.demand),
    )
