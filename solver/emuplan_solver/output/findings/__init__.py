"""Says why a plan leaves trains uncovered or short of seats, in a planner's words.

Causes that hold for every plan come first: trains that no route can hold, and stations out of balance.
For the trains that those leave unexplained, it names what this plan has used up.
"""

from emuplan.v1 import plan_pb2, problem_pb2
from emuplan_solver.dating.findings import explain_dated
from emuplan_solver.output.findings.balance import find_imbalances, find_knock_on_imbalances
from emuplan_solver.output.findings.case import Case, open_cases
from emuplan_solver.output.findings.connections import find_restrictions, find_undrivable
from emuplan_solver.output.findings.platforms import find_platform_limits
from emuplan_solver.output.findings.reach import find_unreachable
from emuplan_solver.output.findings.resources import find_used_up
from emuplan_solver.output.findings.seats import find_short_of_seats
from emuplan_solver.railway.problem import Problem

__all__ = ["explain", "explain_dated"]


def explain(message: problem_pb2.Problem, problem: Problem, plan: plan_pb2.Plan) -> list[plan_pb2.Finding]:
    """Findings that between them name every uncovered train, and every one that is short of seats.

    The problem must be valid, and the plan must have its rotations, uncovered runs, figures and unit limit.
    """
    cases = open_cases(message, problem, plan)
    findings = [
        finding for case in cases if case.uncovered for finding in _explain_fleet(case, message, plan)
    ]
    return [*findings, *(finding for case in cases for finding in find_short_of_seats(case, plan))]


def _explain_fleet(case: Case, problem: problem_pb2.Problem, plan: plan_pb2.Plan) -> list[plan_pb2.Finding]:
    about_trains = [*find_unreachable(case), *find_undrivable(case)]
    impossible = set(case.explained)
    findings = about_trains
    # A train that can carry several units may make up for an imbalance by itself.
    if (case.railway.trips.most_units[case.runs.trip] == 1).all():
        findings = [
            *find_imbalances(case, problem),
            *about_trains,
            *find_knock_on_imbalances(case, impossible),
        ]
    # The findings that follow are likely causes, not proven ones, so each hears of all the open runs.
    runs = case.unexplained()
    if runs:
        findings += [*find_used_up(case, plan, runs), *find_restrictions(case, runs)]
        findings += find_platform_limits(case, runs)
    if runs := case.unexplained():
        if plan.bounds.uncovered_trains >= len(plan.uncovered_runs):
            cause = "the times, limits and depots together allow no plan that covers more"
        else:
            cause = "the times, limits and depots together may rule it out, or a longer search may cover more"
        message = f"No single cause was found for leaving out {case.name(runs)}: {cause}"
        findings.append(case.finding(plan_pb2.FINDING_KIND_OTHER, message, runs))
    return findings
