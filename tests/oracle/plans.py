"""Writes a solution of the integer program as a plan, with every total that the checker can recompute."""

from emuplan.v1 import plan_pb2
from tests.oracle.formations import has_formations, missing_seats
from tests.oracle.routes import DAY


def written_plan(railway, solution, goals):
    uncovered = [run for run in railway.runs if run not in solution.formations]
    plan = plan_pb2.Plan(
        uncovered_trains=[run.train for run in uncovered],
        uncovered_runs=[plan_pb2.TrainRun(train=run.train, day=run.day) for run in uncovered],
        units=round(solution.totals["units"]),
        maintenance_tasks=goals["maintenance_tasks"],
        empty_km=solution.totals["empty_km"],
    )
    if "shortfall_seconds" in goals:
        plan.buffer_shortfall_minutes = goals["shortfall_seconds"] / 60
    for depot in railway.depots:
        for day in range(railway.days):
            tasks, places = (round(solution.totals[row, depot, day]) for row in ("tasks", "places"))
            plan.figures.depots.add(depot=depot, day=day, maintenance_tasks=tasks, stabling_places=places)
    routes, links = list(solution.routes.elements()), list(solution.links.elements())
    while routes:
        plan.rotations.append(
            _rotation(railway, routes, links) if railway.maintained else _round(railway, routes)
        )
    if has_formations(railway.problem):
        _add_formations(plan, railway, solution, goals)
    return plan


def _add_formations(plan, railway, solution, goals):
    plan.missing_seats, plan.fleet_cost = goals["missing_seats"], goals["fleet_cost"]
    plan.coupled_km, plan.couplings = solution.totals["coupled_km"], goals["couplings"]
    for run, types in solution.formations.items():
        plan.formations.add(
            train=run.train,
            day=run.day,
            emu_types=types,
            missing_seats=missing_seats(railway.problem, run.demand, types),
            joins=("in", run) in solution.couplings,
            splits=("out", run) in solution.couplings,
        )


def _start(route):
    return route.fleet, route.start_depot, route.visits[0].run


def _take(items, key, wanted):
    return items.pop([key(item) for item in items].index(wanted))


def _write_stabling(written, visit):
    if visit.stabled_before_at is not None:
        written.activities.add(kind=plan_pb2.ACTIVITY_KIND_STABLING, depot=visit.stabled_before_at)


def _write_train(written, visit, shift):
    day = visit.run.day + (visit.departure + shift - visit.run.departure) // DAY
    written.activities.add(kind=plan_pb2.ACTIVITY_KIND_TRAIN, train=visit.run.train, day=day)


def _rotation(railway, routes, links):
    """Takes routes and links until they lead back to where the first began."""
    route = first = routes.pop(0)
    rotation, shift = plan_pb2.Rotation(emu_type=first.fleet[0], company=first.fleet[1]), 0
    while not rotation.units:
        written = rotation.routes.add(start_depot=route.start_depot, end_depot=route.end_depot)
        for visit in route.visits:
            _write_stabling(written, visit)
            _write_train(written, visit, shift)
        fleet, depot, _, run = _take(
            links, lambda link: link[:3], (route.fleet, route.end_depot, route.visits[-1].run)
        )
        ready, closes = route.ready + shift, (fleet, depot, run) == _start(first)
        route = first if closes else _take(routes, _start, (fleet, depot, run))
        shift = -((route.pull_out - ready) // railway.period) * railway.period
        if closes:
            rotation.units = shift // railway.period
    return rotation


def _round(railway, pairs):
    """Without maintenance: takes connections until they lead back to the first run."""
    first, shift = _start(pairs[0]), 0
    rotation = plan_pb2.Rotation(emu_type=first[0][0], company=first[0][1])
    written, start = rotation.routes.add(), first
    while start != first or not shift:
        pair = _take(pairs, _start, start)
        visit, onward = pair.visits
        _write_train(written, visit, shift)
        _write_stabling(written, onward)
        start, shift = (pair.fleet, "", onward.run), shift + onward.departure - onward.run.departure
    rotation.units = shift // railway.period
    return rotation
