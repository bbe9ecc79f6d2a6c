"""What a plan says of itself, in the words that the summary, the report and the exports share."""

from collections import Counter

from emuplan.v1 import plan_pb2
from emuplan.v1.plan_pb2 import Plan
from emuplan.v1.problem_pb2 import MAINTENANCE_MODE_NONE, Problem

_STATUSES = {
    plan_pb2.PLAN_STATUS_OPTIMAL: "Optimal: every train is covered, and {counts} are proven least.",
    plan_pb2.PLAN_STATUS_FEASIBLE: "Feasible: every train is covered, but a better plan may exist.",
    plan_pb2.PLAN_STATUS_INFEASIBLE: "Infeasible: no plan covers every train. This is the best one found.",
    plan_pb2.PLAN_STATUS_INCOMPLETE: "Incomplete: trains are uncovered, but a complete plan may exist.",
}
_STOP_REASONS = {
    plan_pb2.STOP_REASON_UNSPECIFIED: "had not ended",
    plan_pb2.STOP_REASON_COMPLETED: "ran to its end",
    plan_pb2.STOP_REASON_TIME_LIMIT: "reached its time limit",
    plan_pb2.STOP_REASON_GAP_LIMIT: "reached its gap limit",
    plan_pb2.STOP_REASON_CANCELLED: "was cancelled",
    plan_pb2.STOP_REASON_SHUTDOWN: "was stopped by the server's shutdown",
    plan_pb2.STOP_REASON_MEMORY_LIMIT: "reached the server's memory limit",
}
_GOALS = {
    plan_pb2.GOAL_UNITS: ("Units", "units"),
    plan_pb2.GOAL_MAINTENANCE_TASKS: ("Maintenance tasks", "maintenance_tasks"),
    plan_pb2.GOAL_EMPTY_KM: ("Empty km", "empty_km"),
}


def has_maintenance(plan: Plan, problem: Problem | None = None) -> bool:
    """Without the problem it is told from the routes, which otherwise end at no depot."""
    if problem is not None:
        return problem.rules.maintenance_mode != MAINTENANCE_MODE_NONE
    return not plan.rotations or any(route.end_depot for each in plan.rotations for route in each.routes)


def status_sentence(plan: Plan, problem: Problem | None = None) -> str:
    """Says what is proven about the plan."""
    sentence = _STATUSES.get(plan.status, "The plan does not say what is proven about it.")
    return sentence.format(counts="units and tasks" if has_maintenance(plan, problem) else "the units")


def present_units(problem: Problem) -> int | None:
    """The blocks of the operator's present circulation on its busiest day, or None if it names none."""
    every_day = range(problem.rules.period_days or 1)
    blocks = {(day, t.block) for t in problem.timetable.trains if t.block for day in t.days or every_day}
    return max(Counter(day for day, _ in blocks).values(), default=None)


def search_sentence(plan: Plan) -> str:
    """Says why and when the search ended."""
    after = f" after {plan.search.elapsed_seconds:,.1f} s" if plan.search.HasField("elapsed_seconds") else ""
    return f"The search {_STOP_REASONS.get(plan.stop_reason, 'stopped')}{after}."


def goal_order(plan: Plan, problem: Problem | None = None) -> list[tuple[str, str]]:
    """The names and fields of the goals after coverage, most important first."""
    goals = [goal for goal in dict.fromkeys([*plan.goal_order, *_GOALS]) if goal in _GOALS]
    if not has_maintenance(plan, problem):
        goals.remove(plan_pb2.GOAL_MAINTENANCE_TASKS)
    return [_GOALS[goal] for goal in goals]
