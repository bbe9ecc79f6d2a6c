"""Faults of the unit types, of what the trains ask of their units, and of the fleet limits."""

from collections.abc import Iterator, Mapping

from emuplan.v1 import problem_pb2
from emuplan_solver.validate.faults import Fault, quoted
from emuplan_solver.validate.fields import (
    count_faults,
    name_faults,
    number_faults,
    repeated_names,
    repeats,
    timetable_days,
)
from emuplan_solver.validate.formations import Admissions
from emuplan_solver.validate.limits import (
    MAX_COST,
    MAX_COUNT,
    MAX_DEMAND,
    MAX_FORMATION_UNITS,
    MAX_FORMATIONS,
    MAX_HOURS,
    MAX_LENGTH_M,
    MAX_MINUTES,
    MAX_ROUTE_KM,
    MAX_SEATS,
    MAX_TOTAL_DEMAND,
)


def unit_type_faults(problem: problem_pb2.Problem) -> Iterator[Fault]:
    yield from repeated_names("problem.unit_types", problem.unit_types, "id")
    for k, unit_type in enumerate(problem.unit_types):
        at = f"problem.unit_types[{k}]"
        yield from name_faults(at, unit_type, "id")
        yield from _class_faults(f"{at}.seats", unit_type.seats, MAX_SEATS)
        yield from count_faults(at, unit_type, cost=MAX_COST, max_units=MAX_FORMATION_UNITS)
        yield from number_faults(
            at,
            unit_type,
            length_m=MAX_LENGTH_M,
            max_distance_km=MAX_ROUTE_KM,
            max_hours=MAX_HOURS,
            maintenance_minutes=MAX_MINUTES,
        )


def formation_faults(problem: problem_pb2.Problem, admissions: Admissions) -> Iterator[Fault]:
    period, demand = timetable_days(problem) or 1, 0
    for k, train in enumerate(problem.timetable.trains):
        at = f"problem.timetable.trains[{k}]"
        if train.demand:
            yield from _class_faults(f"{at}.demand", train.demand, MAX_DEMAND)
            demand += min(sum(train.demand.values()), MAX_DEMAND) * (len(train.days) or period)
        yield from _admitted_type_faults(at, train)
        yield from count_faults(at, train, min_units=MAX_FORMATION_UNITS, max_units=MAX_FORMATION_UNITS)
        yield from number_faults(at, train, max_length_m=MAX_LENGTH_M)
        yield from _choice_faults(at, train, admissions)
    dated = problem.HasField("horizon")
    if problem.rules.max_night_turn_minutes >= period * 1440 and not dated:
        # A unit could then wait out a whole period to couple or for a buffer. The search does not model that.
        field, limit = (
            "problem.rules.max_night_turn_minutes",
            f"less than the period's {period * 1440:,} minutes",
        )
        if any(admissions.of(train).max_units > 1 for train in problem.timetable.trains):
            yield Fault(field, f"must be {limit} where a train may have several units")
        elif problem.rules.buffer_minutes or any(station.buffer_minutes for station in problem.stations):
            yield Fault(field, f"must be {limit} where a buffer is wanted")
    if demand > MAX_TOTAL_DEMAND:
        yield Fault(
            "problem.timetable.trains",
            f"the demand of {'the horizon' if dated else 'one period'} must be at most {MAX_TOTAL_DEMAND:,}, "
            f"but is {demand:,}",
        )


def fleet_limit_faults(problem: problem_pb2.Problem, admissions: Admissions) -> Iterator[Fault]:
    trains = problem.timetable.trains if problem.fleet_limits else ()
    companies = {train.company for train in trains}
    named = {
        (name, train.company)
        for train in trains
        if train.emu_types or train.emu_type or not admissions.listed
        for name in admissions.of(train).types
    } | {(unit.emu_type, unit.company) for unit in problem.units}
    for k, limit in enumerate(problem.fleet_limits):
        at = f"problem.fleet_limits[{k}]"
        yield from number_faults(at, limit, units=MAX_COUNT)
        listed = limit.emu_type in admissions.listed and limit.company in companies
        if not listed and (limit.emu_type, limit.company) not in named:
            yield Fault(at, f"no train has type {quoted(limit.emu_type)} and company {quoted(limit.company)}")
    for k, first, _ in repeats((limit.emu_type, limit.company) for limit in problem.fleet_limits):
        yield Fault(f"problem.fleet_limits[{k}]", f"duplicate of fleet_limits[{first}], for the same fleet")


def _class_faults(at: str, by_class: Mapping[str, int], most: int) -> Iterator[Fault]:
    for name, count in sorted(by_class.items()):
        if count < 0:
            yield Fault(at, f"must not be negative, but is {count} in class {quoted(name)}")
    if (total := sum(by_class.values())) > most:
        yield Fault(at, f"must be at most {most:,} over all classes, but is {total:,}")


def _admitted_type_faults(at: str, train: problem_pb2.Train) -> Iterator[Fault]:
    if not train.emu_types:
        return
    for place, name in enumerate(train.emu_types):
        if not name.strip():
            yield Fault(f"{at}.emu_types[{place}]", "must not be empty")
    for place, _, name in repeats(train.emu_types):
        yield Fault(f"{at}.emu_types[{place}]", f"type {quoted(name)} is listed twice")
    if train.emu_type and train.emu_type not in train.emu_types:
        yield Fault(f"{at}.emu_type", f"{quoted(train.emu_type)} is not among the train's emu_types")


def _choice_faults(at: str, train: problem_pb2.Train, admissions: Admissions) -> Iterator[Fault]:
    """A train admits some formation, and not too many."""
    admission, name = admissions.of(train), f"train {quoted(train.id)}"
    fewest = admission.min_units
    if fewest > admission.max_units:
        yield Fault(
            f"{at}.max_units", f"must be at least min_units, which is {fewest}, but is {admission.max_units}"
        )
    elif (most := admissions.most_units(admission._replace(max_length=None))) < fewest:
        cause = f"it needs {fewest} units, and the max_units of its types allow {most}"
        yield Fault(f"{at}.min_units", f"{name} admits no possible formation: {cause}")
    elif admissions.most_units(admission) < fewest:
        units = "each of its types is" if fewest == 1 else f"any {fewest} units that may run it together are"
        cause = f"{units} longer than {train.max_length_m:.12g} m"
        yield Fault(f"{at}.max_length_m", f"{name} admits no possible formation: {cause}")
    elif admissions.are_too_many(admission):
        remedy = "admit fewer types, or narrow its min_units, max_units or max_length_m"
        yield Fault(
            at, f"{name} admits more than {MAX_FORMATIONS:,} formations, which is the limit; {remedy}"
        )
