"""The days over which a problem's size is counted."""

from emuplan.v1.problem_pb2 import Problem


def planned_days(problem: Problem) -> int:
    return problem.horizon.days or problem.rules.period_days or 1
