"""Checks what a plan says about itself: its goals, bounds, status, formations and figures.

A bound cannot be proven again from a plan. It is only held against the plan's own values.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker.breaches import Breaches, fleet_name, run_name, tolerance
from emuplan_solver.checker.buffers import check_spare_times
from emuplan_solver.checker.changes import check_changes
from emuplan_solver.checker.couplings import Couplings
from emuplan_solver.checker.coverage import Formations
from emuplan_solver.checker.driving import Driven
from emuplan_solver.checker.formations import all_missing_seats, coupled_millimetres, missing_seats
from emuplan_solver.checker.resources import DepotUse, units_by_fleet, work_field
from emuplan_solver.checker.rulebook import MM_PER_KM, Fleet, Rulebook
from emuplan_solver.validate import quoted

_COMPLETE = pb.PLAN_STATUS_OPTIMAL, pb.PLAN_STATUS_FEASIBLE
_PARTIAL = pb.PLAN_STATUS_INFEASIBLE, pb.PLAN_STATUS_INCOMPLETE
# Goals that the status rests on only where they are put before a count.
_MOVABLE = {
    pb.GOAL_CHANGES: "dropped_connections",
    pb.GOAL_BUFFER: "buffer_shortfall_minutes",
    pb.GOAL_EMPTY_KM: "empty_km",
}


def check_claims(
    book: Rulebook,
    plan: pb.Plan,
    routes: Sequence[Driven],
    formations: Formations,
    couplings: Couplings,
    missed: dict[str, int],
    use: DepotUse,
    breaches: Breaches,
) -> None:
    """`missed` counts the uncovered runs, and what else a dated plan misses, by the name of its bound."""
    duties = len(book.units.keys() | {duty.unit for duty in plan.duties})
    stated_routes = duties + sum(len(rotation.routes) for rotation in plan.rotations)
    tasks = sum(a.kind == pb.ACTIVITY_KIND_MAINTENANCE for duty in plan.duties for a in duty.activities)
    if book.maintained and not book.dated:
        tasks = stated_routes
    units = units_by_fleet(book, plan)
    goals: dict[str, float] = {
        "units": units.total(),
        "maintenance_tasks": tasks,
        "missing_seats": all_missing_seats(book, formations),
        "fleet_cost": sum(book.unit_type(emu_type).cost * count for (emu_type, _), count in units.items()),
        "coupled_km": coupled_millimetres(book, formations) / MM_PER_KM,
    }
    # Distances, couplings and depot use are unknown while a route cannot be driven: a breach already.
    if len(routes) == stated_routes and all(route.drivable for route in routes):
        goals["empty_km"] = sum(route.empty_millimetres for route in routes) / MM_PER_KM
        goals["couplings"] = sum(run in formations for runs in couplings for run in runs)
        goals["buffer_shortfall_minutes"] = check_spare_times(book, routes, couplings, breaches) / 60
        _check_stated_formations(book, plan, formations, couplings, breaches)
        _check_fleet_figures(book, plan, routes, breaches)
        _check_depot_figures(book, plan, use, breaches)
        _check_distance_figures(plan.figures, routes, breaches)
    breaches.compare("", plan, **goals)
    _check_status(plan, missed["uncovered_trains"], breaches)
    if plan.HasField("changes"):
        goals["dropped_connections"] = check_changes(book, plan, breaches)
    _check_bounds(book, plan, goals | missed, breaches)


def _check_status(plan: pb.Plan, uncovered: int, breaches: Breaches) -> None:
    allows_complete = plan.bounds.HasField("uncovered_trains") and plan.bounds.uncovered_trains < 1
    if plan.status not in pb.PlanStatus.values():
        breaches.add(pb.BREACH_KIND_MALFORMED, "status", f"{plan.status} is not a status")
    elif plan.status in (_COMPLETE if uncovered else _PARTIAL):
        truth = f"leaves {uncovered} of the trains uncovered" if uncovered else "covers every train"
        breaches.misstated("status", f"the status is {pb.PlanStatus.Name(plan.status)}, but the plan {truth}")
    elif plan.status == pb.PLAN_STATUS_INFEASIBLE and allows_complete:
        breaches.misstated("status", "the status is infeasible, but the bounds allow a complete plan")


def _check_bounds(book: Rulebook, plan: pb.Plan, goals: dict[str, float], breaches: Breaches) -> None:
    proven = _proven_goals(book, plan)
    bounds = {descriptor.name: bound for descriptor, bound in plan.bounds.ListFields()}
    # The two distances have one bound, on their sum.
    if "coupled_km" in bounds:
        bounds["empty_km"] = plan.bounds.empty_km + bounds.pop("coupled_km")
    for field, bound in bounds.items():
        if field not in goals:
            continue
        goal, value = field, goals[field]
        if field == "empty_km" and (goals["coupled_km"] or plan.bounds.coupled_km):
            goal, value = "empty_km plus coupled_km", value + goals["coupled_km"]
        numbers = f"{bound:.12g}, and the plan has {value:.12g}"
        if not bound <= value + tolerance(field):
            breaches.misstated(f"bounds.{field}", f"the lower bound on {goal} is false: it is {numbers}")
        elif field in proven and bound < value - tolerance(field):
            breaches.misstated("status", f"the status is optimal, but the bound on {goal} is {numbers}")
    if not goals["uncovered_trains"] and not plan.fixed_until and plan.ideal_units > max(goals["units"], 0):
        message = f"ideal_units is {plan.ideal_units}, but this complete plan has only {goals['units']} units"
        breaches.misstated("ideal_units", message)


def _proven_goals(book: Rulebook, plan: pb.Plan) -> set[str]:
    """The goals that the status claims to be least."""
    if plan.status != pb.PLAN_STATUS_OPTIMAL:
        return set()
    order = list(plan.goal_order)
    proven = {"missing_seats", "fleet_cost", "maintenance_tasks"}
    proven |= {"stranded_units", "missed_bookings", "missed_hand_overs"}
    if not book.costs_differ():
        proven.add("units")
    # Missing seats come first unless they are named.
    counts = {pb.GOAL_UNITS, pb.GOAL_MAINTENANCE_TASKS} | ({pb.GOAL_MISSING_SEATS} & set(order))
    for goal, field in _MOVABLE.items():
        if goal in order and not counts <= set(order[: order.index(goal)]):
            proven.add(field)
    return proven


def _check_stated_formations(
    book: Rulebook, plan: pb.Plan, formations: Formations, couplings: Couplings, breaches: Breaches
) -> None:
    if not plan.formations:
        return
    unlisted = dict(formations)
    for k, stated in enumerate(plan.formations):
        at, run = f"formations[{k}]", (stated.train, stated.day)
        if (units := unlisted.pop(run, None)) is None:
            twice = f"{run_name(book, run)} is listed twice"
            idle = f"no unit runs train {quoted(stated.train)} on day {stated.day}"
            breaches.misstated(at, twice if run in formations else idle)
            continue
        types = sorted(unit.emu_type for unit in units)
        if sorted(stated.emu_types) != types:
            message = f"the units of {run_name(book, run)} are {', '.join(map(quoted, types))}"
            breaches.misstated(f"{at}.emu_types", message)
        breaches.compare(at, stated, missing_seats=missing_seats(book, book.trains[stated.train], units))
        for field, runs in couplings._asdict().items():
            if getattr(stated, field) != (run in runs):
                truth = field if run in runs else f"does not {field.removesuffix('s')}"
                breaches.misstated(
                    f"{at}.{field}", f"by the {work_field(book)}, {run_name(book, run)} {truth}"
                )
    for run in unlisted:
        breaches.misstated("formations", f"{run_name(book, run)} is missing")


def _check_fleet_figures(book: Rulebook, plan: pb.Plan, routes: Sequence[Driven], breaches: Breaches) -> None:
    if not plan.figures.fleets:
        return
    tasks = Counter((task.depot, route.fleet) for route in routes for task in route.tasks)
    stated_units: Counter[Fleet] = Counter()
    for k, share in enumerate(plan.figures.fleets):
        fleet = share.emu_type, share.company
        breaches.compare(f"figures.fleets[{k}]", share, maintenance_tasks=tasks.pop((share.depot, fleet), 0))
        stated_units[fleet] += share.units
    for depot, fleet in tasks:
        breaches.misstated("figures.fleets", f"{fleet_name(fleet)} at depot {quoted(depot)} is missing")
    if book.dated:
        # A unit may have no task in the horizon, so the shares need not add up.
        for fleet in stated_units - Counter(route.fleet for route in routes):
            message = f"the units of {fleet_name(fleet)} add up to {stated_units[fleet]}, more than there are"
            breaches.misstated("figures.fleets", message)
    elif all(share.HasField("units") for share in plan.figures.fleets):
        units = units_by_fleet(book, plan)
        for fleet in units | stated_units:
            if stated_units[fleet] != units[fleet]:
                message = (
                    f"the units of {fleet_name(fleet)} add up to {stated_units[fleet]}, not {units[fleet]}"
                )
                breaches.misstated("figures.fleets", message)


def _check_depot_figures(book: Rulebook, plan: pb.Plan, use: DepotUse, breaches: Breaches) -> None:
    for k, stated in enumerate(plan.figures.depots):
        at, key = f"figures.depots[{k}]", (stated.depot, stated.day)
        if stated.depot not in book.depots or not 0 <= stated.day < book.period:
            breaches.misstated(at, f"the problem has no depot {quoted(stated.depot)} with a day {stated.day}")
            continue
        breaches.compare(at, stated, maintenance_tasks=use.tasks[key], stabling_places=use.places[key])
        capacities = {field.name: value for field, value in book.depots[stated.depot].ListFields()}
        breaches.compare(
            at,
            stated,
            maintenance_capacity=capacities.get("maintenance_capacity", float("inf")),
            stabling_capacity=capacities.get("stabling_capacity", float("inf")),
        )


def _check_distance_figures(figures: pb.Figures, routes: Sequence[Driven], breaches: Breaches) -> None:
    lengths = sorted(task.millimetres / MM_PER_KM for route in routes for task in route.tasks)
    breaches.compare("figures", figures, mean_distance_at_maintenance_km=sum(lengths) / max(len(lengths), 1))
    for k, band in enumerate(figures.distance_at_maintenance):
        shorter = bisect_right(lengths, band.from_km) if k or band.from_km else 0
        count = bisect_right(lengths, band.to_km) - shorter
        breaches.compare(f"figures.distance_at_maintenance[{k}]", band, routes=count)
