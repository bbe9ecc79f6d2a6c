"""Faults of the timetable, the stations, the depots, the empty runs and the rules."""

from collections.abc import Iterator

from emuplan.v1 import problem_pb2
from emuplan_solver.validate.faults import Fault, quoted
from emuplan_solver.validate.fields import (
    DAY,
    clock_faults,
    clock_seconds,
    count_faults,
    name_faults,
    number_faults,
    period_days,
    repeated_names,
    repeats,
    timetable_days,
)
from emuplan_solver.validate.limits import (
    LAST_ARRIVAL_HOUR,
    LAST_DEPARTURE_HOUR,
    MAX_COUNT,
    MAX_FORMATION_UNITS,
    MAX_HORIZON_DAYS,
    MAX_HOURS,
    MAX_KM,
    MAX_MINUTES,
    MAX_PERIOD_DAYS,
    MAX_ROUTE_KM,
)

# The rules that a station may override.
_STATION_TIMES = dict.fromkeys(
    ["turnaround_minutes", "coupling_minutes", "buffer_minutes", "max_platform_minutes"], MAX_MINUTES
)


def train_faults(problem: problem_pb2.Problem) -> Iterator[Fault]:
    trains, path = problem.timetable.trains, "problem.timetable.trains"
    if not trains:
        yield Fault(path, "the timetable has no trains")
    yield from repeated_names(path, trains, "id")
    dated = problem.HasField("horizon")
    period = timetable_days(problem) or (MAX_HORIZON_DAYS if dated else MAX_PERIOD_DAYS)
    span = "horizon: horizon.days" if dated else "period: rules.period_days"
    for k, train in enumerate(trains):
        at = f"{path}[{k}]"
        yield from name_faults(at, train, "id", "origin", "destination")
        yield from clock_faults(at, train, "departure", LAST_DEPARTURE_HOUR)
        yield from clock_faults(at, train, "arrival", LAST_ARRIVAL_HOUR)
        leaves, arrives = clock_seconds(train.departure), clock_seconds(train.arrival)
        if leaves is not None and arrives is not None and arrives <= leaves:
            days, rest = divmod(leaves - arrives, DAY)
            if not rest:
                hint = "" if days else "; for a run of a whole day, add 24 to the hour"
                yield Fault(f"{at}.arrival", f"the train arrives at the instant it departs{hint}")
        yield from number_faults(at, train, distance_km=MAX_KM)
        for place, day in enumerate(train.days):
            if not 0 <= day < period:
                yield Fault(
                    f"{at}.days[{place}]",
                    f"day {day} is outside the {span} allows days 0 to {period - 1}",
                )
        for place, _, day in repeats(train.days):
            yield Fault(f"{at}.days[{place}]", f"day {day} is listed twice")


def station_faults(problem: problem_pb2.Problem) -> Iterator[Fault]:
    yield from repeated_names("problem.stations", problem.stations, "id")
    for k, station in enumerate(problem.stations):
        yield from name_faults(f"problem.stations[{k}]", station, "id")
        yield from number_faults(f"problem.stations[{k}]", station, **_STATION_TIMES)


def depot_faults(problem: problem_pb2.Problem) -> Iterator[Fault]:
    yield from repeated_names("problem.depots", problem.depots, "id")
    for k, depot in enumerate(problem.depots):
        at = f"problem.depots[{k}]"
        yield from name_faults(at, depot, "id")
        yield from number_faults(at, depot, maintenance_capacity=MAX_COUNT, stabling_capacity=MAX_COUNT)
        yield from repeated_names(f"{at}.access", depot.access, "station")
        for place, entry in enumerate(depot.access):
            yield from name_faults(f"{at}.access[{place}]", entry, "station")
            yield from number_faults(f"{at}.access[{place}]", entry, minutes=MAX_MINUTES, distance_km=MAX_KM)


def empty_run_faults(problem: problem_pb2.Problem) -> Iterator[Fault]:
    for k, run in enumerate(problem.empty_runs):
        at = f"problem.empty_runs[{k}]"
        yield from name_faults(at, run, "origin", "destination")
        yield from number_faults(at, run, minutes=MAX_MINUTES, distance_km=MAX_KM)
        if run.origin and run.origin == run.destination:
            yield Fault(f"{at}.destination", f"the empty run goes from {quoted(run.origin)} to itself")
    for k, first, (origin, destination) in repeats((r.origin, r.destination) for r in problem.empty_runs):
        yield Fault(
            f"problem.empty_runs[{k}]",
            f"duplicate of empty_runs[{first}], from {quoted(origin)} to {quoted(destination)}",
        )


def rule_faults(rules: problem_pb2.Rules) -> Iterator[Fault]:
    at = "problem.rules"
    yield from number_faults(
        at,
        rules,
        max_distance_km=MAX_ROUTE_KM,
        max_hours=MAX_HOURS,
        maintenance_minutes=MAX_MINUTES,
        max_night_turn_minutes=MAX_MINUTES,
        max_empty_run_minutes=MAX_MINUTES,
        **_STATION_TIMES,
    )
    yield from count_faults(at, rules, max_units=MAX_FORMATION_UNITS)
    if rules.maintenance_mode not in problem_pb2.MaintenanceMode.values():
        yield Fault(f"{at}.maintenance_mode", f"{rules.maintenance_mode} is not a maintenance mode")
    if rules.night:
        yield from clock_faults(at, rules, "night", 23)
    if period_days(rules) is None:
        yield Fault(f"{at}.period_days", f"must be from 1 to {MAX_PERIOD_DAYS}, not {rules.period_days}")
