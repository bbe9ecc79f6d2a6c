"""Names every faulty field of a problem and its options, before anything is solved or checked."""

from itertools import chain, islice

from emuplan.v1 import problem_pb2, solve_pb2
from emuplan_solver.validate.connections import connection_faults, through_faults
from emuplan_solver.validate.dated import dated_faults
from emuplan_solver.validate.faults import Fault, InvalidProblemError, quoted
from emuplan_solver.validate.formations import MM_PER_M, Admissions
from emuplan_solver.validate.limits import (
    LAST_ARRIVAL_HOUR,
    LAST_DEPARTURE_HOUR,
    MAX_COST,
    MAX_COUNT,
    MAX_DEMAND,
    MAX_FORMATION_UNITS,
    MAX_FORMATIONS,
    MAX_HORIZON_DAYS,
    MAX_HOURS,
    MAX_KM,
    MAX_LENGTH_M,
    MAX_MINUTES,
    MAX_PERIOD_DAYS,
    MAX_ROUTE_KM,
    MAX_SEATS,
    MAX_THREADS,
    MAX_TIME_LIMIT_SECONDS,
    MAX_TOTAL_DEMAND,
)
from emuplan_solver.validate.moments import moment_seconds, moment_text
from emuplan_solver.validate.options import option_faults
from emuplan_solver.validate.railway import (
    depot_faults,
    empty_run_faults,
    rule_faults,
    station_faults,
    train_faults,
)
from emuplan_solver.validate.units import fleet_limit_faults, formation_faults, unit_type_faults

__all__ = [
    "LAST_ARRIVAL_HOUR",
    "LAST_DEPARTURE_HOUR",
    "MAX_COST",
    "MAX_COUNT",
    "MAX_DEMAND",
    "MAX_FORMATIONS",
    "MAX_FORMATION_UNITS",
    "MAX_HORIZON_DAYS",
    "MAX_HOURS",
    "MAX_KM",
    "MAX_LENGTH_M",
    "MAX_MINUTES",
    "MAX_PERIOD_DAYS",
    "MAX_ROUTE_KM",
    "MAX_SEATS",
    "MAX_THREADS",
    "MAX_TIME_LIMIT_SECONDS",
    "MAX_TOTAL_DEMAND",
    "MM_PER_M",
    "Admissions",
    "Fault",
    "InvalidProblemError",
    "moment_seconds",
    "moment_text",
    "quoted",
    "validate",
]


def validate(
    problem: problem_pb2.Problem, options: solve_pb2.SolveOptions | None = None, *, most: int | None = None
) -> list[Fault]:
    """The faults of the problem and the options, or the first `most`. With none, they can be solved."""
    admissions = Admissions(problem)
    faults = chain(
        train_faults(problem),
        station_faults(problem),
        depot_faults(problem),
        empty_run_faults(problem),
        rule_faults(problem.rules),
        unit_type_faults(problem),
        formation_faults(problem, admissions),
        connection_faults(problem, admissions),
        through_faults(problem, admissions),
        fleet_limit_faults(problem, admissions),
        dated_faults(problem),
        option_faults(problem, options) if options is not None else (),
    )
    return list(islice(faults, most))
