"""Makes a schedule by letting the checker drive the plan.

So what is shown is what was checked, and a plan that states only its trains and depots shows in full.
"""

from collections.abc import Iterator

from emuplan.v1.plan_pb2 import ACTIVITY_KIND_TRAIN, ActivityKind, Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.importing.clocks import clock_text
from emuplan_cli.schedule.model import (
    DAY,
    DepotLoad,
    Fleet,
    Kind,
    Rotation,
    Route,
    Run,
    Schedule,
    Step,
    Uncovered,
    amount,
)
from emuplan_cli.schedule.names import TrainNames
from emuplan_solver.checker import check
from emuplan_solver.checker.breaches import Breaches, span
from emuplan_solver.checker.resources import depot_use
from emuplan_solver.checker.rotations import drive_rotation
from emuplan_solver.checker.routes import DrivenRoute
from emuplan_solver.checker.rulebook import MM_PER_KM, Rulebook


def read_schedule(problem: Problem, plan: Plan) -> Schedule:
    """Checks the plan of a valid problem, and lays it out. Routes too malformed to follow are left out."""
    breaches = check(problem, plan)
    book = Rulebook(problem)
    rotations: dict[Rotation, list[Step]] = {}
    driven: list[DrivenRoute] = []
    first_unit = 1
    for number, stated in enumerate(plan.rotations, 1):
        fleet = Fleet(stated.emu_type, stated.company)
        rotation = Rotation(number, fleet, max(stated.units, 1), first_unit, book.period)
        first_unit += rotation.units
        rotations[rotation] = []
        for route in drive_rotation(book, stated, "", Breaches()):
            driven.append(route)
            rotations[rotation] += _steps(book, route, len(driven), rotation)
    return Schedule(
        problem=problem,
        plan=plan,
        breaches=breaches,
        period_days=book.period,
        night=book.night,
        maintained=book.maintained,
        max_distance_km=book.max_millimetres / MM_PER_KM,
        rules=list(_rules(problem, book)),
        uncovered=list(_uncovered(book, plan)),
        names=TrainNames(problem),
        through={train: portions[0] for train, portions in book.through.items()},
        depots=list(_depot_loads(book, driven)),
        rotations=rotations,
    )


def route_limits(problem: Problem) -> tuple[float, float]:
    """The most km and hours of a route, by a valid problem's rules or else the defaults."""
    book = Rulebook(problem)
    return book.max_millimetres / MM_PER_KM, book.max_seconds / 3600


def assumed_rules(problem: Problem) -> list[str]:
    """The limits that the problem leaves to their defaults, each with the flag that sets it."""
    rules = problem.rules
    book, (km, hours) = Rulebook(Problem(rules=rules)), route_limits(Problem(rules=rules))
    limits = [
        (rules.HasField("max_distance_km"), f"{amount(km)} km between maintenances (--max-distance)"),
        (rules.HasField("max_hours"), f"{amount(hours)} h between maintenances (--max-hours)"),
        (
            rules.HasField("maintenance_minutes"),
            f"{span(book.maintenance_seconds)} for a maintenance (--maintenance-minutes)",
        ),
        (bool(rules.maintenance_mode), "maintenance at the home depot (--mode collaborative, or none)"),
    ] * book.maintained
    turn = f"{span(book.turnaround(''))} to turn round (--turnaround)"
    return [text for given, text in [*limits, (rules.HasField("turnaround_minutes"), turn)] if not given]


def _steps(book: Rulebook, driven: DrivenRoute, number: int, rotation: Rotation) -> Iterator[Step]:
    depots = frozenset(step.depot for step in driven.steps if step.depot)
    route = Route(number, rotation, driven.stated.end_depot, depots, driven.millimetres / MM_PER_KM)
    trains = (activity for activity in driven.stated.activities if activity.kind == ACTIVITY_KIND_TRAIN)
    millimetres = 0
    for step in driven.steps:
        kind = Kind[ActivityKind.Name(step.kind).removeprefix("ACTIVITY_KIND_")]
        train = next(trains) if kind == Kind.TRAIN else None
        millimetres += step.millimetres
        yield Step(
            kind,
            route,
            step.origin,
            step.destination,
            start=step.start - book.night,
            end=max(step.start, step.end) - book.night,
            km=step.millimetres / MM_PER_KM,
            km_since_maintenance=millimetres / MM_PER_KM,
            nights=len(step.nights),
            train=train.train if train else "",
            train_day=train.day if train else 0,
        )
        if kind == Kind.MAINTENANCE:
            millimetres = 0


def _uncovered(book: Rulebook, plan: Plan) -> Iterator[Uncovered]:
    worked = {
        (activity.train, activity.day % book.period)
        for rotation in plan.rotations
        for route in rotation.routes
        for activity in route.activities
        if activity.kind == ACTIVITY_KIND_TRAIN
    }
    for train in book.trains.values():
        for day in sorted(train.days):
            if (train.id, day) not in worked:
                shift = day * DAY - book.night
                ends = train.origin, train.destination, train.departure + shift, train.arrival + shift
                yield Uncovered(Run(train.id, day), Fleet(*train.fleet), *ends, train.millimetres / MM_PER_KM)


def _depot_loads(book: Rulebook, routes: list[DrivenRoute]) -> Iterator[DepotLoad]:
    use = depot_use(book, routes)
    for name, depot in book.depots.items():
        yield DepotLoad(
            name,
            [use.tasks[name, day] for day in range(book.period)],
            depot.maintenance_capacity if depot.HasField("maintenance_capacity") else None,
            [use.places[name, day] for day in range(book.period)],
            depot.stabling_capacity if depot.HasField("stabling_capacity") else None,
        )


def _rules(problem: Problem, book: Rulebook) -> Iterator[tuple[str, str]]:
    own = sum(station.HasField("turnaround_minutes") for station in problem.stations)
    limit = problem.rules.max_empty_run_minutes if problem.rules.HasField("max_empty_run_minutes") else None
    yield "Period", "1 day" if book.period == 1 else f"{book.period} days, counted from 0"

    def marked(value: str, given: bool) -> str:
        return value if given else f"{value} (assumed)"

    has = problem.rules.HasField
    if book.maintained:
        where = "at any depot that maintains the fleet" if book.collaborative else "at the home depot"
        days = f", or {amount(book.max_seconds / DAY)} days" if book.max_seconds > 4 * DAY else ""
        yield "Maintenance", marked(where, bool(problem.rules.maintenance_mode))
        yield (
            "Distance limit",
            marked(f"{amount(book.max_millimetres / MM_PER_KM)} km", has("max_distance_km")),
        )
        yield "Time limit of a route", marked(span(book.max_seconds) + days, has("max_hours"))
        yield "Maintenance takes", marked(span(book.maintenance_seconds), has("maintenance_minutes"))
    else:
        yield "Maintenance", "not planned; depots only stable units"
    turnaround = marked(span(book.turnaround("")), has("turnaround_minutes"))
    yield "Turnaround", turnaround + (f"; stations with their own: {own}" if own else "")
    yield "Night instant", clock_text(book.night)
    yield "Longest turn over the night", span(book.max_night_turn)
    yield "Longest empty run", "no limit" if limit is None else span(round(limit * 60))
