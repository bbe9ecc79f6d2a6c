"""What a plan says of itself, in the words that the summary, the report and the exports share."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import chain, product

from emuplan.v1 import plan_pb2
from emuplan.v1.plan_pb2 import Plan
from emuplan.v1.problem_pb2 import MAINTENANCE_MODE_NONE, Problem
from emuplan_cli.console.terminal import counted
from emuplan_cli.importing.finishing.runs import blocks_of
from emuplan_cli.schedule.goals import BOOKINGS, FLEET_COST, HAND_OVERS, STRANDED, TASKS, Goal, Scope

_STATUSES = {
    plan_pb2.PLAN_STATUS_OPTIMAL: "Optimal: every train is covered, and {counts} proven least.",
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
    plan_pb2.STOP_REASON_REPAIRED: "made a quick repair",
}
_ABOUT_SEATS = plan_pb2.FINDING_KIND_FORMATION_TOO_SMALL, plan_pb2.FINDING_KIND_SEATS_SHORT
_ABOUT_DUTIES = (
    plan_pb2.FINDING_KIND_STRANDED_UNIT,
    plan_pb2.FINDING_KIND_MISSED_BOOKING,
    plan_pb2.FINDING_KIND_MISSED_HAND_OVER,
)


def has_maintenance(plan: Plan, problem: Problem | None = None) -> bool:
    """Without the problem it is told from the routes, which otherwise end at no depot."""
    if problem is not None:
        return problem.rules.maintenance_mode != MAINTENANCE_MODE_NONE
    if plan.duties:
        return bool(plan.maintenance_tasks)
    return not plan.rotations or any(route.end_depot for each in plan.rotations for route in each.routes)


def scope_of(plan: Plan, problem: Problem | None = None) -> Scope:
    return Scope.seen_in(plan) if problem is None else Scope.of(problem).widened_by(plan)


def period_days(plan: Plan, problem: Problem | None = None) -> int:
    """Those of the horizon, where the plan is dated."""
    if problem is not None:
        return problem.horizon.days or problem.rules.period_days or 1
    days = (
        (one.day for one in listed) for listed in (plan.figures.depots, plan.uncovered_runs, plan.formations)
    )
    return 1 + max([0, *chain.from_iterable(days)])


def period_totals(scope: Scope, maintained: bool) -> str:
    """Names the figures that add up over a period, to open a sentence."""
    distances = ["km", "couplings"] if scope.coupling else ["empty km"]
    counts = ["seats"] * scope.demand + ["tasks"] * maintained + ["minutes"] * scope.buffer
    return joined(counts + distances).capitalize()


def joined(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def numbered_findings(plan: Plan, *, of_seats: bool) -> list[tuple[int, plan_pb2.Finding]]:
    """Why covered trains are short of seats, or else why trains are uncovered."""
    return [
        (number, finding)
        for number, finding in enumerate(plan.findings, 1)
        if finding.kind not in _ABOUT_DUTIES
        and of_seats == (finding.kind in _ABOUT_SEATS or not plan.uncovered_trains)
    ]


def duty_findings(plan: Plan) -> list[tuple[int, plan_pb2.Finding]]:
    """Why units are stranded, and bookings and hand-overs missed."""
    return [(number, one) for number, one in enumerate(plan.findings, 1) if one.kind in _ABOUT_DUTIES]


def unmet(stated: object) -> list[str]:
    """What a dated plan fails to do besides covering trains, such as "1 missed booking".
    `stated` is as for `Goal.of`."""
    nouns = {STRANDED: "stranded unit", BOOKINGS: "missed booking", HAND_OVERS: "missed hand-over"}
    return [counted(round(goal.of(stated)), noun) for goal, noun in nouns.items() if goal.of(stated)]


def unmet_sentence(stated: object) -> str:
    return f"It has {joined(lacks)}." if (lacks := unmet(stated)) else ""


def units_sentence(plan: Plan, named: Callable[[list[str]], str] = ", ".join) -> str:
    """Which units a re-plan gives other work, as far as it says."""
    changes = plan.changes
    if changes.reassigned_units:
        return f"Units with other trains than before: {named(list(changes.reassigned_units))}"
    if changes.restarted_units:
        return f"Units that begin with another train: {named(list(changes.restarted_units))}"
    return ""


def stated_activities(plan: Plan) -> list[plan_pb2.Activity]:
    routes = (route for rotation in plan.rotations for route in rotation.routes)
    return [
        *(a for route in routes for a in route.activities),
        *(a for d in plan.duties for a in d.activities),
    ]


def status_sentence(plan: Plan, problem: Problem | None = None) -> str:
    """Says what is proven about the plan."""
    sentence = _STATUSES.get(plan.status, "The plan does not say what is proven about it.")
    counts = ranked_goals(plan, problem)
    proven = f"{joined([goal.short for goal in counts])} are"
    if len(counts) == 1:
        proven = "the fleet cost is" if counts == [FLEET_COST] else "the units are"
    return f"{sentence.format(counts=proven)} {unmet_sentence(plan)}".rstrip()


def present_units(problem: Problem) -> int | None:
    """The blocks of the operator's present circulation on its busiest day, or None if it names none."""
    every_day = range(period_days(Plan(), problem))
    blocks = {one for t in problem.timetable.trains for one in product(t.days or every_day, blocks_of(t))}
    return max(Counter(day for day, _ in blocks).values(), default=None)


def search_sentence(plan: Plan) -> str:
    """Says why and when the search ended."""
    after = f" after {plan.search.elapsed_seconds:,.1f} s" if plan.search.HasField("elapsed_seconds") else ""
    return f"The search {_STOP_REASONS.get(plan.stop_reason, 'stopped')}{after}."


def goal_order(plan: Plan, problem: Problem | None = None) -> list[Goal]:
    """The goals after coverage, most important first."""
    goals, maintained = scope_of(plan, problem).goals, has_maintenance(plan, problem)
    first = [] if plan_pb2.GOAL_MISSING_SEATS in plan.goal_order else [plan_pb2.GOAL_MISSING_SEATS]
    keys = list(dict.fromkeys([*first, *plan.goal_order, *goals]))
    if plan_pb2.GOAL_CHANGES in goals.keys() - set(plan.goal_order):
        keys.remove(plan_pb2.GOAL_CHANGES)
        last_count = max(map(keys.index, (plan_pb2.GOAL_UNITS, plan_pb2.GOAL_MAINTENANCE_TASKS)))
        keys.insert(last_count + 1, plan_pb2.GOAL_CHANGES)
    return [goals[key] for key in keys if key in goals and (maintained or goals[key] != TASKS)]


def ranked_goals(plan: Plan, problem: Problem | None = None) -> list[Goal]:
    """Those on which the status rests: the counts, and any goal put before one."""
    goals = goal_order(plan, problem)
    while not goals[-1].is_count:
        goals.pop()
    return goals


def hides_changes(plan: Plan) -> bool:
    """A plan stored by an earlier release ranks its changes before distance, but states no such goal."""
    return plan.HasField("changes") and not scope_of(plan).replanning
