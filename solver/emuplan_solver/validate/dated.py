"""Faults of what makes a problem dated: its horizon, units, slots, bookings and hand-overs."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterator
from contextlib import suppress
from typing import Any

from emuplan.v1 import problem_pb2
from emuplan_solver.validate.faults import Fault, quoted
from emuplan_solver.validate.fields import count_faults, name_faults, number_faults, repeated_names
from emuplan_solver.validate.horizon import Calendar
from emuplan_solver.validate.limits import (
    MAX_COUNT,
    MAX_COUNTER_HOURS,
    MAX_COUNTER_KM,
    MAX_DATED_DEPOTS,
    MAX_DATED_ROWS,
    MAX_FORMATION_UNITS,
    MAX_HOURS,
    MAX_ROUTE_KM,
    MAX_SLOTS,
)

_HOME_MODES = problem_pb2.MAINTENANCE_MODE_UNSPECIFIED, problem_pb2.MAINTENANCE_MODE_HOME_DEPOT


def dated_faults(problem: problem_pb2.Problem) -> Iterator[Fault]:
    if not problem.HasField("horizon"):
        lists = {field: getattr(problem, field) for field in ("units", "bookings", "hand_overs")}
        lists |= {f"depots[{k}].slots": depot.slots for k, depot in enumerate(problem.depots)}
        for field, rows in lists.items():
            if rows:
                yield Fault(f"problem.{field}", "only a dated problem has these; give it a horizon")
        return
    calendar = Calendar(problem.horizon)
    yield from calendar.horizon_faults()
    if problem.rules.HasField("period_days"):
        yield Fault("problem.rules.period_days", "a problem with a horizon does not repeat; leave this out")
    if not problem.units:
        yield Fault("problem.units", "a problem with a horizon needs its units")
    if too_many := list(_size_faults(problem)):
        yield from too_many
        return
    yield from _unit_faults(problem, calendar)
    yield from _booking_faults(problem, calendar)
    for k, depot in enumerate(problem.depots):
        for place, slot in enumerate(depot.slots):
            yield from calendar.stay_faults(at := f"problem.depots[{k}].slots[{place}]", slot)
            yield from count_faults(at, slot, units=MAX_COUNT)
    depots = {depot.id for depot in problem.depots}
    for k, hand_over in enumerate(problem.hand_overs):
        yield from _unknown(at := f"problem.hand_overs[{k}]", hand_over, "depot", depots, "depot")
        yield from calendar.moment_faults(at, hand_over, "time")
        yield from number_faults(at, hand_over, km_left=MAX_ROUTE_KM, hours_left=MAX_HOURS)


def _size_faults(problem: problem_pb2.Problem) -> Iterator[Fault]:
    for field, what, count, most in (
        ("units", "units", len(problem.units), MAX_DATED_ROWS),
        ("bookings", "bookings", len(problem.bookings), MAX_DATED_ROWS),
        ("hand_overs", "hand-overs", len(problem.hand_overs), MAX_DATED_ROWS),
        ("depots", "depots", len(problem.depots), MAX_DATED_DEPOTS),
        ("depots", "slots", sum(len(depot.slots) for depot in problem.depots), MAX_SLOTS),
    ):
        if count > most:
            yield Fault(f"problem.{field}", f"a dated problem has at most {most:,} {what}, not {count:,}")


def _unknown(at: str, message: Any, field: str, known: Container[str], what: str) -> Iterator[Fault]:
    if (name := getattr(message, field)) not in known:
        cause = f"the problem has no {what} {quoted(name)}" if name else "must not be empty"
        yield Fault(f"{at}.{field}", cause)


def _unit_faults(problem: problem_pb2.Problem, calendar: Calendar) -> Iterator[Fault]:
    yield from repeated_names("problem.units", problem.units, "id")
    depots = {depot.id: depot for depot in problem.depots}
    trains = {train.id: train for train in problem.timetable.trains}
    stations = _stations(problem)
    together: Counter[tuple[str, int]] = Counter()
    for k, unit in enumerate(problem.units):
        yield from name_faults(at := f"problem.units[{k}]", unit, "id")
        if bool(unit.depot) == bool(unit.station):
            cause = "has both a depot and a station" if unit.depot else "has neither a depot nor a station"
            yield Fault(at, f"unit {quoted(unit.id)} {cause}; give the one where it is")
        for field, known, what in (
            ("depot", depots, "depot"),
            ("station", stations, "station"),
            ("home_depot", depots, "depot"),
            ("last_train", trains, "train"),
        ):
            if getattr(unit, field):
                yield from _unknown(at, unit, field, known, what)
        yield from calendar.moment_faults(at, unit, "available")
        yield from number_faults(
            at, unit, km_since_maintenance=MAX_COUNTER_KM, hours_since_maintenance=MAX_COUNTER_HOURS
        )
        if unit.just_maintained and not unit.depot:
            yield Fault(f"{at}.just_maintained", "holds only for a unit in a depot")
        elif unit.just_maintained and (unit.km_since_maintenance or unit.hours_since_maintenance):
            yield Fault(f"{at}.just_maintained", "holds only with 0 km and 0 hours since maintenance")
        if unit.just_pulled_in and not unit.depot:
            yield Fault(f"{at}.just_pulled_in", "holds only for a unit in a depot")
        elif unit.just_pulled_in and unit.just_maintained:
            yield Fault(f"{at}.just_pulled_in", "does not hold for a unit that is just maintained")
        home = depots.get(unit.home_depot) if unit.home_depot else None
        if home and problem.rules.maintenance_mode in _HOME_MODES and not _maintains(home, unit):
            cause = f"depot {quoted(home.id)} does not maintain unit {quoted(unit.id)}"
            yield Fault(f"{at}.home_depot", cause)
        if unit.last_train and (train := trains.get(unit.last_train)):
            if unit.station != train.destination:
                cause = f"train {quoted(train.id)} ends at {quoted(train.destination)}"
                yield Fault(f"{at}.last_train", f"{cause}, which must then be the unit's station")
            with suppress(ValueError):
                together[arrival := (train.id, calendar.seconds(unit.available))] += 1
                if together[arrival] == MAX_FORMATION_UNITS + 1:
                    cause = f"a train brings at most {MAX_FORMATION_UNITS} units at once"
                    yield Fault(f"{at}.last_train", cause)


def _stations(problem: problem_pb2.Problem) -> set[str]:
    ways: list[problem_pb2.Train | problem_pb2.EmptyRun] = [*problem.timetable.trains, *problem.empty_runs]
    return {
        *(end for way in ways for end in (way.origin, way.destination)),
        *(entry.station for depot in problem.depots for entry in depot.access),
        *(station.id for station in problem.stations),
    }


def _maintains(depot: problem_pb2.Depot, unit: problem_pb2.Unit) -> bool:
    is_yard = not depot.slots and depot.HasField("maintenance_capacity") and not depot.maintenance_capacity
    lists = (unit.emu_type, depot.emu_types), (unit.company, depot.companies)
    return not is_yard and all(not listed or name in listed for name, listed in lists)


def _booking_faults(problem: problem_pb2.Problem, calendar: Calendar) -> Iterator[Fault]:
    units, depots = {unit.id for unit in problem.units}, {depot.id for depot in problem.depots}
    stays: dict[str, list[tuple[int, int, int]]] = defaultdict(list)
    for k, booking in enumerate(problem.bookings):
        yield from _unknown(at := f"problem.bookings[{k}]", booking, "unit", units, "unit")
        yield from _unknown(at, booking, "depot", depots, "depot")
        yield from calendar.stay_faults(at, booking)
        with suppress(ValueError):
            stay = calendar.seconds(booking.start), calendar.seconds(booking.end), k
            stays[booking.unit].append(stay)
    for unit, own in stays.items():
        own.sort()
        _, busy_until, holder = own[0]
        for start, end, k in own[1:]:
            if start < busy_until:
                cause = f"overlaps bookings[{holder}], which is for unit {quoted(unit)} too"
                yield Fault(f"problem.bookings[{k}]", cause)
            busy_until, holder = max((busy_until, holder), (end, k))
