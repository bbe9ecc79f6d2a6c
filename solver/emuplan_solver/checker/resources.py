"""What the rotations share: the depots' capacities and the fleets' units."""

from collections import Counter
from typing import NamedTuple

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker.breaches import Breaches, fleet_name
from emuplan_solver.checker.routes import DrivenRoute
from emuplan_solver.checker.rulebook import Fleet, Rulebook
from emuplan_solver.validate import quoted


class DepotUse(NamedTuple):
    """Counts by depot and day of the period."""

    tasks: Counter[tuple[str, int]]
    places: Counter[tuple[str, int]]


def depot_use(book: Rulebook, routes: list[DrivenRoute]) -> DepotUse:
    use = DepotUse(Counter(), Counter())
    for route in routes:
        if book.maintained:
            use.tasks[route.stated.end_depot, book.railway_day(route.runs[-1].arrival) % book.period] += 1
        for step in route.steps:
            # A mistyped day can make a stabling last for millions of nights, so count by whole periods.
            for k, night in enumerate(step.nights[: book.period]):
                use.places[step.depot, night % book.period] += len(step.nights[k :: book.period])
    return use


def check_capacities(book: Rulebook, use: DepotUse, breaches: Breaches) -> None:
    for kind, field, counts, what in (
        (pb.BREACH_KIND_MAINTENANCE_CAPACITY, "maintenance_capacity", use.tasks, "maintenance tasks"),
        (pb.BREACH_KIND_STABLING_CAPACITY, "stabling_capacity", use.places, "stabling places"),
    ):
        for (name, day), count in sorted(counts.items()):
            depot = book.depots[name]
            capacity = getattr(depot, field)
            if depot.HasField(field) and count > capacity:  # type: ignore[arg-type]
                on_day = f"on day {day}" if book.period > 1 else "a day"
                message = f"depot {quoted(name)} has room for {capacity} {what} {on_day}, not {count}"
                breaches.add(kind, "rotations", message)


def units_by_fleet(plan: pb.Plan) -> Counter[Fleet]:
    units: Counter[Fleet] = Counter()
    for rotation in plan.rotations:
        units[rotation.emu_type, rotation.company] += rotation.units
    return units


def check_unit_limits(book: Rulebook, plan: pb.Plan, breaches: Breaches) -> None:
    units = units_by_fleet(plan)
    for fleet, limit in book.fleet_limits.items():
        if units[fleet] > limit:
            message = f"{fleet_name(fleet)} is limited to {limit} units, and the plan uses {units[fleet]}"
            breaches.add(pb.BREACH_KIND_UNIT_LIMIT, "rotations", message)
    if plan.HasField("unit_limit") and units.total() > plan.unit_limit:
        message = f"the plan is limited to {plan.unit_limit} units, and uses {units.total()}"
        breaches.add(pb.BREACH_KIND_UNIT_LIMIT, "unit_limit", message)
