"""Makes a schedule by letting the checker drive the plan.

So what is shown is what was checked, and a plan that states only its trains and depots shows in full.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Mapping
from math import isfinite

from google.protobuf.message import Message

from emuplan.v1.plan_pb2 import ACTIVITY_KIND_BOOKING, ACTIVITY_KIND_MAINTENANCE, ACTIVITY_KIND_TRAIN, Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.importing.clocks import clock_text
from emuplan_cli.schedule.dates import Dates, readable
from emuplan_cli.schedule.goals import Scope
from emuplan_cli.schedule.model import (
    DAY,
    DepotLoad,
    Duty,
    Fleet,
    Formation,
    Kind,
    Rotation,
    Route,
    Run,
    Schedule,
    Spare,
    Step,
    Uncovered,
    UnitType,
    amount,
)
from emuplan_cli.schedule.names import TrainNames
from emuplan_solver.checker import check
from emuplan_solver.checker.breaches import Breaches, span
from emuplan_solver.checker.buffers import spare_times
from emuplan_solver.checker.couplings import Couplings, check_couplings
from emuplan_solver.checker.coverage import check_coverage
from emuplan_solver.checker.driving import Driven
from emuplan_solver.checker.driving import Step as DrivenStep
from emuplan_solver.checker.duties import drive_duties
from emuplan_solver.checker.journeys import DrivenDuty
from emuplan_solver.checker.resources import depot_use
from emuplan_solver.checker.rotations import drive_rotation
from emuplan_solver.checker.routes import DrivenRoute
from emuplan_solver.checker.rulebook import MM_PER_KM, Rulebook, RunKey
from emuplan_solver.validate import MM_PER_M, Admissions

_LIMITS_OF_A_TYPE = ("max_distance_km", "max_hours", "maintenance_minutes")


def read_schedule(problem: Problem, plan: Plan) -> Schedule:
    """Checks the plan of a valid problem, and lays it out. Routes too malformed to follow are left out."""
    breaches = check(problem, plan)
    book = _rulebook(problem, plan)
    rotations: dict[Rotation, list[Step]] = {}
    driven: list[Driven] = []
    trains: dict[str, Step] = {}  # by their places in the plan
    first_unit = 1
    for number, stated in enumerate(() if book.dated else plan.rotations, 1):
        fleet = Fleet(stated.emu_type, stated.company)
        rotation = Rotation(number, fleet, max(stated.units, 1), first_unit, book.period)
        first_unit += rotation.units
        rotations[rotation] = []
        for route in drive_rotation(book, stated, str(number), Breaches()):
            driven.append(route)
            steps = list(_steps(book, route, len(driven), rotation))
            rotations[rotation] += steps
            trains.update(zip((run.place for run in route.runs), (s for s in steps if s.train), strict=True))
    duties, routes = {}, itertools.count(1)
    for number, duty in enumerate(drive_duties(book, plan, Breaches()) if book.dated else (), 1):
        rotation = Rotation(number, Fleet(*duty.fleet), 1, number, book.period, duty.unit.id)
        driven.append(duty)
        rotations[rotation] = steps = list(_duty_steps(book, duty, routes, rotation))
        duties[rotation] = _duty(book, duty, steps)
        trains.update(zip((run.place for run in duty.runs), (s for s in steps if s.train), strict=True))
    worked = check_coverage(book, plan, Breaches())[0]
    couplings = check_couplings(book, driven, worked, Breaches())
    limits = [book.unit_type(name).max_millimetres for name in _admitted_types(problem)]
    return Schedule(
        problem=problem,
        plan=plan,
        breaches=breaches,
        period_days=book.period,
        night=book.night,
        maintained=book.maintained,
        scope=Scope.of(problem).widened_by(plan),
        max_distance_km=max(limits) / MM_PER_KM,
        unit_types={listed.id: _unit_type(book, listed.id) for listed in problem.unit_types},
        rules=list(_rules(problem, book)),
        uncovered=list(_uncovered(book, worked)),
        names=TrainNames(problem),
        through=book.through,
        formations=dict(_formations(book, couplings, rotations)),
        spares={
            trains[spare.run.place]: Spare(spare.seconds, lacking, spare.wants_buffer)
            for spare, lacking in spare_times(book, driven, couplings)
        },
        depots=list(_depot_loads(book, driven)),
        rotations=rotations,
        duties=duties,
    )


def _rulebook(problem: Problem, plan: Plan) -> Rulebook:
    try:
        return Rulebook(problem, plan.fixed_until)
    except ValueError:  # the checker names the fault of that moment
        return Rulebook(problem)


def route_limits(problem: Problem) -> tuple[float, float]:
    """The most km and hours of a route, by a valid problem's rules or else the defaults."""
    book = Rulebook(problem)
    return book.max_millimetres / MM_PER_KM, book.max_seconds / 3600


def assumed_rules(problem: Problem) -> list[str]:
    """The limits that the problem leaves to their defaults, each with the flag that sets it."""
    rules = problem.rules
    book, (km, hours) = Rulebook(Problem(rules=rules)), route_limits(Problem(rules=rules))
    left_to_rules = _left_to_rules(problem)

    def given(field: str) -> bool:
        return field not in left_to_rules or _has(rules, field)

    has_homes = not problem.units or any(unit.home_depot for unit in problem.units)
    workshops = [
        d for d in problem.depots if d.slots or d.maintenance_capacity or not _has(d, "maintenance_capacity")
    ]
    only_in_slots = bool(workshops) and all(depot.slots for depot in workshops)
    limits = [
        (given("max_distance_km"), f"{amount(km)} km between maintenances (--max-distance)"),
        (given("max_hours"), f"{amount(hours)} h between maintenances (--max-hours)"),
        (
            given("maintenance_minutes") or only_in_slots,
            f"{span(book.maintenance_seconds)} for a maintenance (--maintenance-minutes)",
        ),
        (
            bool(rules.maintenance_mode) or not has_homes,
            "maintenance at the home depot (--mode collaborative, or none)",
        ),
    ] * book.maintained
    turn = f"{span(book.turnaround(''))} to turn round (--turnaround)"
    limits.append((rules.HasField("turnaround_minutes"), turn))
    if Scope.of(problem).coupling:
        coupling = f"{span(book.coupling(''))} for a split, and for a join (--coupling-minutes)"
        limits.append((rules.HasField("coupling_minutes"), coupling))
    return [text for is_given, text in limits if not is_given]


def _has(message: Message, field: str) -> bool:
    return message.HasField(field)


def _admitted_types(problem: Problem) -> set[str]:
    admissions = Admissions(problem)
    return set().union(*{admissions.of(train).types for train in problem.timetable.trains}) or {""}


def _left_to_rules(problem: Problem) -> set[str]:
    """The limits that some train's type takes from the rules, having none of its own."""
    listed, names = {unit_type.id: unit_type for unit_type in problem.unit_types}, _admitted_types(problem)
    return {
        field
        for field in _LIMITS_OF_A_TYPE
        if not all(name in listed and _has(listed[name], field) for name in names)
    }


def _unit_type(book: Rulebook, name: str) -> UnitType:
    own = book.unit_type(name)
    return UnitType(
        name,
        ", ".join(f"{count:,} {of_class}" for of_class, count in sorted(own.seats.items())),
        own.length / MM_PER_M or None,
        own.cost,
        own.family or None,
        int(own.max_units) if isfinite(own.max_units) else None,
        own.max_millimetres / MM_PER_KM,
        own.max_seconds / 3600,
        own.maintenance_seconds / 60,
    )


def _formations(
    book: Rulebook, couplings: Couplings, rotations: Mapping[Rotation, list[Step]]
) -> Iterator[tuple[Run, Formation]]:
    joins, splits = couplings
    units = defaultdict(list)
    for step in (step for steps in rotations.values() for step in steps if step.kind == Kind.TRAIN):
        units[step.run].append(step)
    for train in book.trains.values():
        demand = {name: count for name, count in sorted(train.demand.items()) if count}
        for run in (Run(train.id, day) for day in sorted(train.days)):
            steps, seats = sorted(units[run], key=lambda step: step.unit), Counter[str]()
            for step in steps:
                seats.update(book.unit_type(step.route.rotation.fleet.emu_type).seats)
            yield run, Formation(steps, demand, seats, run in joins, run in splits)


def _steps(book: Rulebook, driven: DrivenRoute, number: int, rotation: Rotation) -> Iterator[Step]:
    depots = frozenset(step.depot for step in driven.steps if step.depot)
    limit = book.unit_type(rotation.fleet.emu_type).max_millimetres / MM_PER_KM
    route = Route(number, rotation, driven.stated.end_depot, depots, driven.millimetres / MM_PER_KM, limit)
    runs = ((one.train, one.day) for one in driven.stated.activities if one.kind == ACTIVITY_KIND_TRAIN)
    millimetres = 0
    for step in driven.steps:
        millimetres += step.millimetres
        run = next(runs) if step.kind == ACTIVITY_KIND_TRAIN else ("", 0)
        restarts = step.kind == ACTIVITY_KIND_MAINTENANCE
        yield _step(book, step, route, millimetres, run, restarts_km=restarts)
        if restarts:
            millimetres = 0


def _duty(book: Rulebook, driven: DrivenDuty, steps: list[Step]) -> Duty:
    stated, limit = driven.stated, book.unit_type(driven.unit.emu_type).max_millimetres / MM_PER_KM
    last_depot = driven.steps[-1].destination if driven.steps else driven.unit.depot
    end_depot = "" if driven.stranded or stated.unit not in book.units else stated.end_depot or last_depot
    hand_over = stated.hand_over if stated.HasField("hand_over") else None
    first_km = final_km = driven.unit.km_since_maintenance
    if steps:
        first_km = round(steps[0].km_since_maintenance - steps[0].km, 6)
    if steps and (len(steps) > driven.steps_before_row or stated.unit not in book.units):
        final_km = steps[-1].km_after
    return Duty(driven.unit, limit, end_depot, hand_over, frozenset(driven.bookings), first_km, final_km)


def _duty_steps(
    book: Rulebook, driven: DrivenDuty, routes: Iterator[int], rotation: Rotation
) -> Iterator[Step]:
    """A new route begins wherever the unit's counters restart."""
    restarting = {book.moment(book.bookings[k].start) for k in driven.bookings if book.bookings[k].maintains}

    def restarts(step: DrivenStep) -> bool:
        is_booked = step.kind == ACTIVITY_KIND_BOOKING and step.start in restarting
        return is_booked or step.kind == ACTIVITY_KIND_MAINTENANCE

    cuts = [k for k, step in enumerate(driven.steps, 1) if restarts(step)]
    runs = (run.key for run in driven.runs)
    row, stated_millimetres = driven.steps_before_row, round(driven.unit.km_since_maintenance * MM_PER_KM)
    # What the counter said before the unit's row is reckoned back from it.
    millimetres = max(stated_millimetres - sum(step.millimetres for step in driven.steps[:row]), 0)
    limit = book.unit_type(driven.unit.emu_type).max_millimetres / MM_PER_KM
    for first, after in itertools.pairwise(sorted({0, row, *cuts, len(driven.steps)})):
        millimetres = stated_millimetres if first == row else millimetres
        steps = driven.steps[first:after]
        end_depot = steps[-1].depot * (steps[-1].kind == ACTIVITY_KIND_MAINTENANCE)
        depots = frozenset(step.depot for step in steps if step.depot in book.depots)
        km = (millimetres + sum(step.millimetres for step in steps)) / MM_PER_KM
        route = Route(next(routes), rotation, end_depot, depots, km, limit)
        for step in steps:
            millimetres += step.millimetres
            run = next(runs) if step.kind == ACTIVITY_KIND_TRAIN else ("", 0)
            yield _step(book, step, route, millimetres, run, restarts_km=restarts(step))
        millimetres = 0


def _step(
    book: Rulebook, step: DrivenStep, route: Route, millimetres: int, run: RunKey, *, restarts_km: bool
) -> Step:
    return Step(
        Kind.of(step.kind, len(step.nights)),
        route,
        step.origin,
        step.destination,
        start=step.start - book.night,
        end=max(step.start, step.end) - book.night,
        km=step.millimetres / MM_PER_KM,
        km_since_maintenance=millimetres / MM_PER_KM,
        nights=len(step.nights),
        train=run[0],
        train_day=run[1],
        restarts_km=restarts_km,
    )


def _uncovered(book: Rulebook, worked: Container[RunKey]) -> Iterator[Uncovered]:
    for train in book.trains.values():
        for day in sorted(train.days):
            if (train.id, day) not in worked:
                shift = day * DAY - book.night
                ends = train.origin, train.destination, train.departure + shift, train.arrival + shift
                fleet = Fleet(" or ".join(train.types), train.company)
                yield Uncovered(Run(train.id, day), fleet, *ends, train.millimetres / MM_PER_KM)


def _depot_loads(book: Rulebook, routes: list[Driven]) -> Iterator[DepotLoad]:
    use = depot_use(book, routes)
    # The first night of a horizon ends the day before it, and a task may follow its last.
    after = any(day == book.period for _, day in use.tasks)
    days = range(-1, book.period + after) if book.dated else range(book.period)
    for name, depot in book.depots.items():
        yield DepotLoad(
            name,
            days,
            [use.tasks[name, day] for day in days],
            depot.maintenance_capacity
            if depot.HasField("maintenance_capacity") and not depot.slots
            else None,
            [use.places[name, day] for day in days],
            depot.stabling_capacity if depot.HasField("stabling_capacity") else None,
        )


def _rules(problem: Problem, book: Rulebook) -> Iterator[tuple[str, str]]:
    limit = problem.rules.max_empty_run_minutes if problem.rules.HasField("max_empty_run_minutes") else None
    if dates := Dates(problem.horizon.first_date):
        since = f", from {readable(problem.horizon.start)}" * bool(problem.horizon.start)
        yield "Dates", dates.span(problem.horizon.days) + since
    else:
        yield "Period", "1 day" if book.period == 1 else f"{book.period} days, counted from 0"

    def marked(value: str, given: bool) -> str:
        return value if given else f"{value} (assumed)"

    def at_stations(field: str) -> str:
        own = sum(_has(station, field) for station in problem.stations)
        return f"; stations with their own: {own}" if own else ""

    def limit_of(field: str, value: str) -> str:
        if field not in left_to_rules:
            return "each type's own"
        others = any(_has(unit_type, field) for unit_type in problem.unit_types)
        return marked(value, _has(problem.rules, field)) + "; some types have their own" * others

    has, left_to_rules = problem.rules.HasField, _left_to_rules(problem)
    if book.maintained:
        where = "at any depot that maintains the fleet" if book.collaborative else "at the home depot"
        days = f", or {amount(book.max_seconds / DAY)} days" if book.max_seconds > 4 * DAY else ""
        yield "Maintenance", marked(where, bool(problem.rules.maintenance_mode))
        yield "Distance limit", limit_of("max_distance_km", f"{amount(book.max_millimetres / MM_PER_KM)} km")
        yield "Time limit of a route", limit_of("max_hours", span(book.max_seconds) + days)
        yield "Maintenance takes", limit_of("maintenance_minutes", span(book.maintenance_seconds))
    else:
        yield "Maintenance", "not planned; depots only stable units"
    turnaround = marked(span(book.turnaround("")), has("turnaround_minutes"))
    yield "Turnaround", turnaround + at_stations("turnaround_minutes")
    for name, field, usual, unset in (
        ("Buffer wanted in a turn", "buffer_minutes", book.buffer(""), "none"),
        ("Longest wait at a station", "max_platform_minutes", book.max_platform(""), "no limit"),
    ):
        if _has(problem.rules, field) or at_stations(field):
            yield name, (span(usual) if _has(problem.rules, field) else unset) + at_stations(field)
    if Scope.of(problem).coupling:
        coupling = marked(span(book.coupling("")), has("coupling_minutes"))
        yield "Most units on a train", f"{problem.rules.max_units or 1}, unless it has a number of its own"
        yield "A split or a join takes", coupling + at_stations("coupling_minutes")
        if book.no_coupling:
            yield "No split or join at", ", ".join(sorted(book.no_coupling))
    yield "Night instant", clock_text(book.night)
    yield "Longest turn over the night", span(book.max_night_turn)
    yield "Longest empty run", "no limit" if limit is None else span(round(limit * 60))
