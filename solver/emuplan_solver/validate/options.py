"""Faults of the options of a solve."""

from collections.abc import Iterator

from emuplan.v1 import plan_pb2, problem_pb2, solve_pb2
from emuplan_solver.validate.faults import Fault
from emuplan_solver.validate.fields import (
    number_faults,
    repeats,
)
from emuplan_solver.validate.horizon import Calendar
from emuplan_solver.validate.limits import (
    MAX_COUNT,
    MAX_THREADS,
    MAX_TIME_LIMIT_SECONDS,
)

_ORDERED_GOALS = (
    plan_pb2.GOAL_MISSING_SEATS,
    plan_pb2.GOAL_UNITS,
    plan_pb2.GOAL_MAINTENANCE_TASKS,
    plan_pb2.GOAL_CHANGES,
    plan_pb2.GOAL_BUFFER,
    plan_pb2.GOAL_EMPTY_KM,
)


def option_faults(problem: problem_pb2.Problem, options: solve_pb2.SolveOptions) -> Iterator[Fault]:
    yield from number_faults(
        "options",
        options,
        time_limit_seconds=MAX_TIME_LIMIT_SECONDS,
        gap_limit=1,
        seed=2**31 - 1,
        threads=MAX_THREADS,
        extra_units=MAX_COUNT,
    )
    dated = problem.HasField("horizon")
    if dated and options.HasField("extra_units"):
        yield Fault(
            "options.extra_units", "a dated problem has the units that it lists; cap them by fleet_limits"
        )
    if options.fixed_until and dated:
        yield from Calendar(problem.horizon).moment_faults("options", options, "fixed_until")
    elif options.fixed_until:
        yield Fault("options.fixed_until", "needs a dated problem, which has a horizon")
    if options.rotation_shape not in solve_pb2.RotationShape.values():
        yield Fault("options.rotation_shape", f"{options.rotation_shape} is not a shape of rotations")
    for k, goal in enumerate(options.goal_order):
        if goal not in _ORDERED_GOALS:
            *names, last = map(plan_pb2.Goal.Name, _ORDERED_GOALS)
            yield Fault(f"options.goal_order[{k}]", f"must be {', '.join(names)} or {last}")
    for k, first, _ in repeats(options.goal_order):
        yield Fault(f"options.goal_order[{k}]", f"duplicate of goal_order[{first}]")
