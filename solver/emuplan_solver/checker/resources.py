"""What the rotations or the duties share: the depots' capacities and the fleets' units."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker.breaches import Breaches, fleet_name
from emuplan_solver.checker.driving import Driven
from emuplan_solver.checker.history import history_length, unit_of
from emuplan_solver.checker.rulebook import Fleet, Rulebook
from emuplan_solver.validate import quoted


class DepotUse(NamedTuple):
    """Counts by depot and day."""

    tasks: Counter[tuple[str, int]]
    places: Counter[tuple[str, int]]


def depot_use(book: Rulebook, routes: Sequence[Driven], *, only_history: bool = False) -> DepotUse:
    use, first = DepotUse(Counter(), Counter()), max(book.railway_day(book.start), -1)
    for route in routes:
        use.tasks.update((task.depot, task.day) for task in route.tasks if task.past or not only_history)
        last = min(book.period, book.railway_day(route.history_end)) if only_history else book.period
        for step in (step for step in route.steps if step.nights):
            if book.dated:
                nights = range(max(step.nights.start, first), min(step.nights.stop, last))
                use.places.update((step.depot, night) for night in nights)
            elif not only_history:
                # A mistyped day can make a stabling last for millions of nights, so count by whole periods.
                for k, night in enumerate(step.nights[: book.period]):
                    use.places[step.depot, night % book.period] += len(step.nights[k :: book.period])
    return use


def check_capacities(book: Rulebook, routes: Sequence[Driven], use: DepotUse, breaches: Breaches) -> None:
    past = depot_use(book, routes, only_history=True)
    for kind, field, counts, settled, what in (
        (
            pb.BREACH_KIND_MAINTENANCE_CAPACITY,
            "maintenance_capacity",
            use.tasks,
            past.tasks,
            "maintenance tasks",
        ),
        (pb.BREACH_KIND_STABLING_CAPACITY, "stabling_capacity", use.places, past.places, "stabling places"),
    ):
        for (name, day), count in sorted(counts.items()):
            if count == settled[name, day] or (counts is use.tasks and book.depots[name].slots):
                continue
            capacity = getattr(book.depots[name], field)
            if book.depots[name].HasField(field) and count > capacity:  # type: ignore[arg-type]
                on_day = f"on day {day}" if book.period > 1 or book.dated else "a day"
                message = f"depot {quoted(name)} has room for {capacity} {what} {on_day}, not {count}"
                breaches.add(kind, work_field(book), message)


def work_field(book: Rulebook) -> str:
    return "duties" if book.dated else "rotations"


def units_by_fleet(book: Rulebook, plan: pb.Plan, *, only_history: bool = False) -> Counter[Fleet]:
    """Of a dated plan, those that run a train."""
    units: Counter[Fleet] = Counter()
    for rotation in () if only_history else plan.rotations:
        units[rotation.emu_type, rotation.company] += rotation.units
    for duty in plan.duties:
        activities = duty.activities[: history_length(book, duty) if only_history else None]
        if (unit := unit_of(book, duty)) and any(a.kind == pb.ACTIVITY_KIND_TRAIN for a in activities):
            units[unit.emu_type, unit.company] += 1
    return units


def check_unit_limits(book: Rulebook, plan: pb.Plan, breaches: Breaches) -> None:
    units, past = units_by_fleet(book, plan), units_by_fleet(book, plan, only_history=True)
    for fleet, limit in book.fleet_limits.items():
        if units[fleet] > max(limit, past[fleet]):
            message = f"{fleet_name(fleet)} is limited to {limit} units, and the plan uses {units[fleet]}"
            breaches.add(pb.BREACH_KIND_UNIT_LIMIT, work_field(book), message)
    if plan.HasField("unit_limit") and units.total() > plan.unit_limit:
        message = f"the plan is limited to {plan.unit_limit} units, and uses {units.total()}"
        breaches.add(pb.BREACH_KIND_UNIT_LIMIT, "unit_limit", message)
