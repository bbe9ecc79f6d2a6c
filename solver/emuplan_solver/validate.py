"""Names every faulty field of a problem and its options, before anything is solved or checked."""

import math
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, TypeVar

from emuplan.v1 import plan_pb2, problem_pb2, solve_pb2

__all__ = ["Fault", "InvalidProblemError", "validate"]

# Far above any railway, and low enough that sums fit int64 millimetres and a route int32 seconds.
MAX_KM = 100_000
MAX_ROUTE_KM = 1_000_000
MAX_PERIOD_DAYS = 14
MAX_HOURS = 90 * 24
MAX_MINUTES = 14 * 24 * 60
LAST_DEPARTURE_HOUR = 71
LAST_ARRIVAL_HOUR = 14 * 24 - 1
MAX_COUNT = 1_000_000
MAX_THREADS = 1024
MAX_TIME_LIMIT_SECONDS = 366 * 86_400

_CLOCK = re.compile(r"([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9]))?")
_DAY = 86_400
_LONGEST_QUOTE = 60
_Key = TypeVar("_Key", bound=Hashable)


@dataclass(frozen=True)
class Fault:
    """One thing wrong with a request."""

    field: str  # a path such as problem.timetable.trains[3].departure
    description: str

    def __str__(self) -> str:
        return f"{self.field}: {self.description}"


class InvalidProblemError(ValueError):
    """A problem or its options cannot be used. `faults` has every reason."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = list(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


def validate(
    problem: problem_pb2.Problem, options: solve_pb2.SolveOptions | None = None, *, most: int | None = None
) -> list[Fault]:
    """The faults of the problem and the options, or the first `most`. With none, they can be solved."""
    faults = chain(
        _train_faults(problem),
        _station_faults(problem),
        _depot_faults(problem),
        _empty_run_faults(problem),
        _rule_faults(problem.rules),
        _connection_faults(problem),
        _through_faults(problem),
        _fleet_limit_faults(problem),
        _option_faults(options) if options is not None else (),
    )
    return list(islice(faults, most))


def quoted(text: str) -> str:
    """A user's text, short and free of control characters."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…")


def _train_faults(problem: problem_pb2.Problem) -> Iterator[Fault]:
    trains, path = problem.timetable.trains, "problem.timetable.trains"
    if not trains:
        yield Fault(path, "the timetable has no trains")
    yield from _repeated_names(path, trains, "id")
    period = _period(problem.rules) or MAX_PERIOD_DAYS
    for k, train in enumerate(trains):
        at = f"{path}[{k}]"
        yield from _names(at, train, "id", "origin", "destination")
        yield from _clock(at, train, "departure", LAST_DEPARTURE_HOUR)
        yield from _clock(at, train, "arrival", LAST_ARRIVAL_HOUR)
        leaves, arrives = _clock_seconds(train.departure), _clock_seconds(train.arrival)
        if leaves is not None and arrives is not None and arrives <= leaves:
            days, rest = divmod(leaves - arrives, _DAY)
            if not rest:
                hint = "" if days else "; for a run of a whole day, add 24 to the hour"
                yield Fault(f"{at}.arrival", f"the train arrives at the instant it departs{hint}")
        yield from _numbers(at, train, distance_km=MAX_KM)
        for place, day in enumerate(train.days):
            if not 0 <= day < period:
                yield Fault(
                    f"{at}.days[{place}]",
                    f"day {day} is outside the period: rules.period_days allows days 0 to {period - 1}",
                )
        for place, _, day in _repeats(train.days):
            yield Fault(f"{at}.days[{place}]", f"day {day} is listed twice")


def _station_faults(problem: problem_pb2.Problem) -> Iterator[Fault]:
    yield from _repeated_names("problem.stations", problem.stations, "id")
    for k, station in enumerate(problem.stations):
        yield from _names(f"problem.stations[{k}]", station, "id")
        yield from _numbers(f"problem.stations[{k}]", station, turnaround_minutes=MAX_MINUTES)


def _depot_faults(problem: problem_pb2.Problem) -> Iterator[Fault]:
    yield from _repeated_names("problem.depots", problem.depots, "id")
    for k, depot in enumerate(problem.depots):
        at = f"problem.depots[{k}]"
        yield from _names(at, depot, "id")
        yield from _numbers(at, depot, maintenance_capacity=MAX_COUNT, stabling_capacity=MAX_COUNT)
        yield from _repeated_names(f"{at}.access", depot.access, "station")
        for place, entry in enumerate(depot.access):
            yield from _names(f"{at}.access[{place}]", entry, "station")
            yield from _numbers(f"{at}.access[{place}]", entry, minutes=MAX_MINUTES, distance_km=MAX_KM)


def _empty_run_faults(problem: problem_pb2.Problem) -> Iterator[Fault]:
    for k, run in enumerate(problem.empty_runs):
        at = f"problem.empty_runs[{k}]"
        yield from _names(at, run, "origin", "destination")
        yield from _numbers(at, run, minutes=MAX_MINUTES, distance_km=MAX_KM)
        if run.origin and run.origin == run.destination:
            yield Fault(f"{at}.destination", f"the empty run goes from {quoted(run.origin)} to itself")
    for k, first, (origin, destination) in _repeats((r.origin, r.destination) for r in problem.empty_runs):
        yield Fault(
            f"problem.empty_runs[{k}]",
            f"duplicate of empty_runs[{first}], from {quoted(origin)} to {quoted(destination)}",
        )


def _rule_faults(rules: problem_pb2.Rules) -> Iterator[Fault]:
    at = "problem.rules"
    yield from _numbers(
        at,
        rules,
        turnaround_minutes=MAX_MINUTES,
        max_distance_km=MAX_ROUTE_KM,
        max_hours=MAX_HOURS,
        maintenance_minutes=MAX_MINUTES,
        max_night_turn_minutes=MAX_MINUTES,
        max_empty_run_minutes=MAX_MINUTES,
    )
    if rules.maintenance_mode not in problem_pb2.MaintenanceMode.values():
        yield Fault(f"{at}.maintenance_mode", f"{rules.maintenance_mode} is not a maintenance mode")
    if rules.night:
        yield from _clock(at, rules, "night", 23)
    if _period(rules) is None:
        yield Fault(f"{at}.period_days", f"must be from 1 to {MAX_PERIOD_DAYS}, not {rules.period_days}")


def _connection_faults(problem: problem_pb2.Problem) -> Iterator[Fault]:
    trains = {train.id: train for train in problem.timetable.trains}
    for field in ("required_connections", "forbidden_connections", "through_connections"):
        for k, pair in enumerate(getattr(problem, field)):
            for end in ("from_train", "to_train"):
                if (name := getattr(pair, end)) not in trains:
                    yield Fault(f"problem.{field}[{k}].{end}", f"the timetable has no train {quoted(name)}")

    period = _period(problem.rules)
    forbidden = {(pair.from_train, pair.to_train): k for k, pair in enumerate(problem.forbidden_connections)}
    successors: dict[str, str] = {}
    first_predecessors: dict[str, str] = {}
    runs_sent: Counter[str] = Counter()
    for k, pair in enumerate(problem.required_connections):
        if pair.from_train not in trains or pair.to_train not in trains:
            continue
        at = f"problem.required_connections[{k}]"
        earlier, later = trains[pair.from_train], trains[pair.to_train]
        demand = f"{quoted(earlier.id)} must be followed by {quoted(later.id)}"
        if (clash := forbidden.get((earlier.id, later.id))) is not None:
            yield Fault(at, f"{demand}, but forbidden_connections[{clash}] forbids just that")
        if (earlier.emu_type, earlier.company) != (later.emu_type, later.company):
            yield Fault(at, f"{demand}, but they are of different fleets, and a unit stays in its own")
        if earlier.id in successors:
            if (other := successors[earlier.id]) != later.id:
                yield Fault(at, f"{demand} and also by {quoted(other)}, but a unit has one next train")
            continue
        successors[earlier.id] = later.id
        first = first_predecessors.setdefault(later.id, earlier.id)
        if period is None:
            continue
        runs_sent[later.id] += len(earlier.days) or period
        if (sent := runs_sent[later.id]) > (runs := len(later.days) or period):
            also = "" if first == earlier.id else f", as must {quoted(first)}"
            yield Fault(at, f"{demand}{also}: that takes {sent} of its runs in a period, and it has {runs}")


def _through_faults(problem: problem_pb2.Problem) -> Iterator[Fault]:
    trains = {train.id: train for train in problem.timetable.trains}
    required = {pair.from_train: pair.to_train for pair in problem.required_connections}
    forbidden = {(pair.from_train, pair.to_train): k for k, pair in enumerate(problem.forbidden_connections)}
    onward: dict[str, str] = {}
    feeders: dict[tuple[str, int], tuple[str, int]] = {}  # by run: the run that goes on as it
    for k, pair in enumerate(problem.through_connections):
        if pair.from_train not in trains or pair.to_train not in trains:
            continue
        at = f"problem.through_connections[{k}]"
        earlier, later = trains[pair.from_train], trains[pair.to_train]
        claim = f"{quoted(earlier.id)} goes on as {quoted(later.id)}"
        if earlier.destination != later.origin:
            ends = f"it ends at {quoted(earlier.destination)} and that starts at {quoted(later.origin)}"
            yield Fault(at, f"{claim}, but {ends}")
        if (earlier.emu_type, earlier.company) != (later.emu_type, later.company):
            yield Fault(at, f"{claim}, but they are of different fleets, and a unit stays in its own")
        if (clash := forbidden.get((earlier.id, later.id))) is not None:
            yield Fault(at, f"{claim}, but forbidden_connections[{clash}] forbids just that")
        if (other := required.get(earlier.id, later.id)) != later.id:
            yield Fault(at, f"{claim}, but required_connections has it followed by {quoted(other)}")
        if (other := onward.setdefault(earlier.id, later.id)) != later.id:
            yield Fault(at, f"{claim} and also as {quoted(other)}, but its one unit cannot split")
            continue
        for day, next_day in _next_days(earlier, later, _period(problem.rules)):
            if (feeder := feeders.setdefault((later.id, next_day), (earlier.id, day))) != (earlier.id, day):
                also = (
                    f"so does {quoted(feeder[0])}"
                    if feeder[0] != earlier.id
                    else f"its runs of days {feeder[1]} and {day} both lead to that of day {next_day}"
                )
                yield Fault(at, f"{claim}, but {also}, and a train has one unit")
                break


def _next_days(
    earlier: problem_pb2.Train, later: problem_pb2.Train, period: int | None
) -> Iterator[tuple[int, int]]:
    """Each day of one train, with that of the other's first departure once it has arrived."""
    leaves, arrives, onward = map(_clock_seconds, (earlier.departure, earlier.arrival, later.departure))
    if period is None or leaves is None or arrives is None or onward is None:
        return
    if arrives <= leaves:
        arrives = leaves + (arrives - leaves) % _DAY
    for day in earlier.days[:period] or range(period):
        waits = {
            d: (onward - arrives + (d - day) * _DAY) % (period * _DAY)
            for d in later.days[:period] or range(period)
        }
        yield day, min(waits, key=waits.__getitem__)


def _fleet_limit_faults(problem: problem_pb2.Problem) -> Iterator[Fault]:
    fleets = {(train.emu_type, train.company) for train in problem.timetable.trains}
    for k, limit in enumerate(problem.fleet_limits):
        at = f"problem.fleet_limits[{k}]"
        yield from _numbers(at, limit, units=MAX_COUNT)
        if (limit.emu_type, limit.company) not in fleets:
            yield Fault(at, f"no train has type {quoted(limit.emu_type)} and company {quoted(limit.company)}")
    for k, first, _ in _repeats((limit.emu_type, limit.company) for limit in problem.fleet_limits):
        yield Fault(f"problem.fleet_limits[{k}]", f"duplicate of fleet_limits[{first}], for the same fleet")


def _option_faults(options: solve_pb2.SolveOptions) -> Iterator[Fault]:
    yield from _numbers(
        "options",
        options,
        time_limit_seconds=MAX_TIME_LIMIT_SECONDS,
        gap_limit=1,
        seed=2**31 - 1,
        threads=MAX_THREADS,
        extra_units=MAX_COUNT,
    )
    for k, goal in enumerate(options.goal_order):
        if goal not in (plan_pb2.GOAL_UNITS, plan_pb2.GOAL_MAINTENANCE_TASKS, plan_pb2.GOAL_EMPTY_KM):
            yield Fault(
                f"options.goal_order[{k}]", "must be GOAL_UNITS, GOAL_MAINTENANCE_TASKS or GOAL_EMPTY_KM"
            )
    for k, first, _ in _repeats(options.goal_order):
        yield Fault(f"options.goal_order[{k}]", f"duplicate of goal_order[{first}]")


def _period(rules: problem_pb2.Rules) -> int | None:
    days = rules.period_days if rules.HasField("period_days") else 1
    return days if 1 <= days <= MAX_PERIOD_DAYS else None


def _names(at: str, message: Any, *fields: str) -> Iterator[Fault]:
    for field in fields:
        if not getattr(message, field).strip():
            yield Fault(f"{at}.{field}", "must not be empty")


def _numbers(at: str, message: Any, **highest: int) -> Iterator[Fault]:
    for field, most in highest.items():
        value = getattr(message, field)
        if not math.isfinite(value):
            yield Fault(f"{at}.{field}", f"must be a finite number, not {value}")
        elif value < 0:
            yield Fault(f"{at}.{field}", f"must not be negative, but is {value:.12g}")
        elif value > most:
            yield Fault(f"{at}.{field}", f"must be at most {most:,}, but is {value:.12g}")


def _clock_seconds(text: str) -> int | None:
    match = _CLOCK.fullmatch(text)
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0) if match else None


def _clock(at: str, message: Any, field: str, last_hour: int) -> Iterator[Fault]:
    text = getattr(message, field)
    time = _clock_seconds(text)
    if time is None:
        yield Fault(f"{at}.{field}", f"{quoted(text)} is not a clock time; write HH:MM or HH:MM:SS")
    elif time // 3600 > last_hour:
        yield Fault(f"{at}.{field}", f"{quoted(text)} is too late; it must be before {last_hour + 1}:00")


def _repeats(keys: Iterable[_Key]) -> Iterator[tuple[int, int, _Key]]:
    """Each key that came before, with its position and that of its first showing."""
    seen: dict[_Key, int] = {}
    for k, key in enumerate(keys):
        if (first := seen.setdefault(key, k)) != k:
            yield k, first, key


def _repeated_names(path: str, messages: Iterable[Any], field: str) -> Iterator[Fault]:
    for k, first, name in _repeats(getattr(message, field) for message in messages):
        if name.strip():
            where = f"{path.rpartition('.')[2]}[{first}]"
            yield Fault(f"{path}[{k}].{field}", f"duplicate {field} {quoted(name)}, which {where} has too")
