"""Says why a dated plan misses a train, a booking or a hand-over, or strands a unit.

The causes are read from this plan, with the units where it has them. They are likely, and not proven.
"""

from emuplan.v1.plan_pb2 import Finding, Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan_solver.dating.findings.case import Case
from emuplan_solver.dating.findings.seats import find_short_of_seats
from emuplan_solver.dating.findings.stays import find_missed_bookings, find_missed_hand_overs, find_stranded
from emuplan_solver.dating.findings.trains import find_uncovered

__all__ = ["explain_dated"]


def explain_dated(problem: Problem, plan: Plan) -> list[Finding]:
    """In the order of the goals. The plan must have timed duties, its formations and all that it misses."""
    missed = plan.stranded_units, plan.missed_bookings, plan.uncovered_runs, plan.missed_hand_overs
    if not any(missed) and not plan.missing_seats:
        return []
    case = Case(problem, plan)
    finders = find_stranded, find_missed_bookings, find_uncovered, find_missed_hand_overs, find_short_of_seats
    return [finding for find in finders for finding in find(case)]
