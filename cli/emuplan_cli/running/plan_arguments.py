"""The two files of every command that works on a finished plan. Light, because `--help` imports it."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from emuplan_cli.console.errors import InputError

if TYPE_CHECKING:
    from emuplan.v1.plan_pb2 import Plan
    from emuplan.v1.problem_pb2 import Problem

_IMPORTED_SUFFIXES = (".zip", ".csv", ".tsv", ".gz", ".xlsx", ".xls", ".ods", ".pyetgr")


def add_plan_arguments(parser: ArgumentParser) -> None:
    """Adds PROBLEM.json and PLAN.json."""
    parser.add_argument(
        "problem", metavar="PROBLEM.json", type=Path, help="the problem that the plan answers"
    )
    parser.add_argument("plan", metavar="PLAN.json", type=Path, help="the plan, which may be edited by hand")


def read_plan_arguments(args: Namespace) -> "tuple[Problem, Plan]":
    """Reads both files, and refuses a faulty problem."""
    from emuplan_cli.files.json_files import read_plan, read_problem
    from emuplan_solver.validate import validate

    if args.problem.is_dir() or args.problem.suffix.lower() in _IMPORTED_SUFFIXES:
        raise InputError(
            f"{args.problem}: is not a problem in JSON; first write one with `emuplan import`, "
            "the flags of the solve, and --out problem.json"
        )
    problem, plan = read_problem(args.problem), read_plan(args.plan)
    if faults := validate(problem):
        raise InputError(
            *(f"{args.problem}: {f.field.removeprefix('problem.')}: {f.description}" for f in faults)
        )
    return problem, plan
