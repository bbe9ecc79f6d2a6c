"""The checker's own reading of a problem, in seconds from midnight of day 0 and in millimetres."""

from collections import defaultdict
from typing import Any, NamedTuple

from emuplan.v1 import problem_pb2

DAY = 86_400
MM_PER_KM = 1_000_000

Fleet = tuple[str, str]  # (type, company)


class Way(NamedTuple):
    """A move without passengers. The smaller of two is the quicker, and then the shorter."""

    seconds: int
    millimetres: int


class Train(NamedTuple):
    id: str
    origin: str
    destination: str
    departure: int
    arrival: int
    millimetres: int
    fleet: Fleet
    days: frozenset[int]


class Rulebook:
    def __init__(self, problem: problem_pb2.Problem) -> None:
        rules = problem.rules
        self.period = int(_or_default(rules, "period_days", 1))
        self.night = _read_clock(rules.night or "03:00")
        self.max_millimetres = round(_or_default(rules, "max_distance_km", 4400) * MM_PER_KM)
        self.max_seconds = round(_or_default(rules, "max_hours", 48) * 60 * 60)
        self.maintenance_seconds = round(_or_default(rules, "maintenance_minutes", 240) * 60)
        self.max_night_turn = round(_or_default(rules, "max_night_turn_minutes", 90) * 60)
        self.collaborative = rules.maintenance_mode == problem_pb2.MAINTENANCE_MODE_COLLABORATIVE
        self.maintained = rules.maintenance_mode != problem_pb2.MAINTENANCE_MODE_NONE
        self.trains = {train.id: _read_train(train, self.period) for train in problem.timetable.trains}
        self.depots = {depot.id: depot for depot in problem.depots}
        self.required = {pair.from_train: pair.to_train for pair in problem.required_connections}
        self.through = {pair.from_train: pair.to_train for pair in problem.through_connections}
        self.forbidden = {(pair.from_train, pair.to_train) for pair in problem.forbidden_connections}
        self.fleet_limits = {(limit.emu_type, limit.company): limit.units for limit in problem.fleet_limits}

        self._usual_turnaround = _or_default(rules, "turnaround_minutes", 15)
        self._turnarounds = {
            station.id: _or_default(station, "turnaround_minutes", self._usual_turnaround)
            for station in problem.stations
        }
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

    def turnaround(self, station: str) -> int:
        return round(self._turnarounds.get(station, self._usual_turnaround) * 60)

    def empty_run(self, origin: str, destination: str) -> Way | None:
        return self._runs_from[origin].get(destination)

    def leg(self, station: str, depot: str, *, inward: bool) -> Way | None:
        access = self._access[depot]
        if station in access:
            return access[station]
        runs = (self._runs_from if inward else self._runs_to)[station]
        return min(
            (
                Way(runs[via].seconds + access[via].seconds, runs[via].millimetres + access[via].millimetres)
                for via in runs.keys() & access.keys()
            ),
            default=None,
        )

    def maintains(self, depot: str, fleet: Fleet) -> bool:
        return all(
            not listed or name in listed for name, listed in zip(fleet, self._maintained[depot], strict=True)
        )

    def next_departure(self, train: Train, earliest: int) -> int:
        day = -((train.departure - earliest) // DAY)
        return train.departure + (day + min((runs_on - day) % self.period for runs_on in train.days)) * DAY

    def railway_day(self, time: int) -> int:
        """The day, from one night instant to the next, that holds this time."""
        return (time - self.night) // DAY

    def nights(self, start: int, end: int) -> range:
        """The nights in (start, end], each as the number of the day that it ends."""
        return range(self.railway_day(start), self.railway_day(end))


def _or_default(message: Any, field: str, default: float) -> float:
    return float(getattr(message, field)) if message.HasField(field) else default


def _read_clock(text: str) -> int:
    hours, minutes, seconds, *_ = map(int, f"{text}:0".split(":"))
    return (hours * 60 + minutes) * 60 + seconds


def _read_way(way: problem_pb2.Access | problem_pb2.EmptyRun) -> Way:
    return Way(round(way.minutes * 60), round(way.distance_km * MM_PER_KM))


def _read_train(train: problem_pb2.Train, period: int) -> Train:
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
        (train.emu_type, train.company),
        frozenset(train.days or range(period)),
    )
