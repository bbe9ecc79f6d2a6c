"""Refuses what cannot be dated or rolled, with the place of each fault."""

from emuplan.v1.plan_pb2 import Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan_solver.checker import check
from emuplan_solver.validate import Fault, InvalidProblemError, validate
from emuplan_solver.validate.horizon import Calendar

_MOST_BREACHES = 10


def require_valid(problem: Problem, *, only: str = "", but: str = "-", name: str = "problem") -> None:
    """`only` and `but` are starts of fields, and `name` is what the faults call the problem."""
    if faults := [f for f in validate(problem) if f.field.startswith(only) and not f.field.startswith(but)]:
        raise InvalidProblemError(
            Fault(name + f.field.removeprefix("problem"), f.description) for f in faults
        )


def require_dated(problem: Problem, name: str = "problem") -> None:
    if not problem.HasField("horizon"):
        raise InvalidProblemError([Fault(name, "is not a dated problem, since it has no horizon")])


def require_kept(problem: Problem, plan: Plan) -> None:
    """The problem is valid, and the plan keeps its rules."""
    if breaches := check(problem, plan, most=_MOST_BREACHES):
        raise InvalidProblemError(Fault(f"plan.{b.place}".rstrip("."), b.message) for b in breaches)


def moment_in(problem: Problem, moment: str, field: str) -> int:
    """Its seconds, if it lies near the horizon."""
    calendar = Calendar(problem.horizon)
    for fault in calendar.moment_faults("", Plan(fixed_until=moment), "fixed_until"):
        raise InvalidProblemError([Fault(field, fault.description)])
    return calendar.seconds(moment)
