"""Refuses what cannot be dated or rolled, with the place of each fault."""

from emuplan.v1.plan_pb2 import Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan_solver.checker import check
from emuplan_solver.validate import Fault, InvalidProblemError, validate

_MOST_BREACHES = 10


def require_valid(problem: Problem, only: str = "") -> None:
    if faults := [fault for fault in validate(problem) if fault.field.startswith(only)]:
        raise InvalidProblemError(faults)


def require_kept(problem: Problem, plan: Plan) -> None:
    """The problem is valid, and the plan keeps its rules."""
    if breaches := check(problem, plan, most=_MOST_BREACHES):
        raise InvalidProblemError(Fault(f"plan.{b.place}".rstrip("."), b.message) for b in breaches)
