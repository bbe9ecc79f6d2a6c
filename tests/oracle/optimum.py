"""The true optimum of a small problem. It shares nothing with the search or the checker."""

from dataclasses import dataclass
from itertools import pairwise

from emuplan.v1 import plan_pb2
from tests.oracle.formations import has_formations
from tests.oracle.plans import written_plan
from tests.oracle.program import Program
from tests.oracle.routes import Railway

_GOALS = {
    plan_pb2.GOAL_MISSING_SEATS: "missing_seats",
    plan_pb2.GOAL_UNITS: "fleet_cost",
    plan_pb2.GOAL_MAINTENANCE_TASKS: "maintenance_tasks",
    plan_pb2.GOAL_CHANGES: "dropped_connections",
    plan_pb2.GOAL_BUFFER: "shortfall_seconds",
    plan_pb2.GOAL_EMPTY_KM: "distance",
}
# Without formations no seats are missing, nothing couples, and two goals have simpler names.
_PLAIN_NAMES = {"missing_seats": None, "couplings": None, "fleet_cost": "units", "distance": "empty_km"}


@dataclass(frozen=True)
class Optimum:
    all_goals: dict  # by name, most important first
    goals: dict  # the same, but under their plain names if the problem has no formations
    plan: plan_pb2.Plan


def full_goal_order(options=None, replanning=False, buffered=False):
    present = {"dropped_connections": replanning, "shortfall_seconds": buffered}
    usual = [goal for goal in _GOALS.values() if present.get(goal, True)]
    asked = [_GOALS[goal] for goal in options.goal_order if _GOALS[goal] in usual] if options else []
    if options and options.HasField("extra_units") and not asked:
        asked = ["maintenance_tasks"]
    if "missing_seats" not in asked:
        asked.insert(0, "missing_seats")
    order = list(dict.fromkeys(["uncovered_trains", *asked, *usual, "couplings"]))
    if replanning and "dropped_connections" not in asked:
        order.remove("dropped_connections")
        order.insert(max(map(order.index, ("fleet_cost", "maintenance_tasks"))) + 1, "dropped_connections")
    return order


def goal_order(options=None, replanning=False):
    """For a problem without formations."""
    return list(_plainly(dict.fromkeys(full_goal_order(options, replanning))))


def _plainly(goals):
    return {name: value for goal, value in goals.items() if (name := _PLAIN_NAMES.get(goal, goal))}


def connections(plan, days):
    """Which run follows which in a plan, each as (train, day of the period)."""
    pairs = set()
    for rotation in plan.rotations:
        activities = [activity for route in rotation.routes for activity in route.activities]
        runs = [(a.train, a.day % days) for a in activities if a.kind == plan_pb2.ACTIVITY_KIND_TRAIN]
        is_block = rotation.HasField("units") and rotation.units == 0
        pairs.update(pairwise(runs if is_block else runs + runs[:1]))
    return pairs


def stated_goals(problem, plan, previous_plan=None):
    """What a plan says that it reaches, under the names of `Optimum.all_goals`."""
    goals = {
        "uncovered_trains": len(plan.uncovered_trains),
        "missing_seats": plan.missing_seats,
        "fleet_cost": plan.fleet_cost if plan.HasField("fleet_cost") else plan.units,
        "maintenance_tasks": plan.maintenance_tasks,
        "distance": round(plan.empty_km + plan.coupled_km, 4),
        "couplings": plan.couplings,
    }
    if plan.HasField("buffer_shortfall_minutes"):
        goals["shortfall_seconds"] = round(plan.buffer_shortfall_minutes * 60)
    if previous_plan is not None:
        days = problem.rules.period_days or 1
        goals["dropped_connections"] = len(connections(previous_plan, days) - connections(plan, days))
    return goals


def optimum(problem, options=None, *, unit_limit=None, previous_plan=None):
    railway = Railway(problem)
    program = Program(railway, unit_limit, connections(previous_plan or plan_pb2.Plan(), railway.days))
    order = full_goal_order(options, previous_plan is not None, any(railway.buffer.values()))
    goals = {goal: program.minimise(goal) for goal in order}
    plan = written_plan(railway, program.solution, goals)
    return Optimum(goals, goals if has_formations(problem) else _plainly(goals), plan)


def needs_branching(problem, goals):
    """Whether fractions of routes can beat one of these optimal counts by a whole number."""
    relaxed = Program(Railway(problem), variable_type="C")
    counts = [goal for goal in goals if goal not in ("empty_km", "distance", "couplings")]
    return any(relaxed.minimise(goal, hold_at=goals[goal]) < goals[goal] - 0.999 for goal in counts)
