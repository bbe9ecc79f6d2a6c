"""The two files of every command that works on a finished plan. Light, because `--help` imports it."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from emuplan_cli.console.errors import InputError
from emuplan_cli.console.terminal import note
from emuplan_cli.files.storage import is_workbook_name

if TYPE_CHECKING:
    from emuplan.v1.plan_pb2 import Plan
    from emuplan.v1.problem_pb2 import Problem

_IMPORTED_SUFFIXES = (".zip", ".csv", ".tsv", ".gz", ".xls", ".ods", ".pyetgr")
_IMPORT_FIRST = "first write one with `emuplan import`, the flags of the solve, and --out problem.json"


def add_plan_arguments(parser: ArgumentParser) -> None:
    """Adds PROBLEM and PLAN.json."""
    meaning = "the problem that the plan answers, in JSON or as a workbook that needs no flags"
    parser.add_argument("problem", metavar="PROBLEM", type=Path, help=meaning)
    parser.add_argument("plan", metavar="PLAN.json", type=Path, help="the plan, which may be edited by hand")


def read_plan_arguments(args: Namespace) -> "tuple[Problem, Plan]":
    """Reads both files, and refuses a faulty problem."""
    from emuplan_cli.files.json_files import read_plan
    from emuplan_solver import check, validate

    problem, plan = read_whole_problem(args.problem), read_plan(args.plan)
    if faults := validate(problem):
        raise InputError(
            *(f"{args.problem}: {f.field.removeprefix('problem.')}: {f.description}" for f in faults)
        )
    if is_workbook_name(args.problem) and check(problem, plan, most=1):
        note(f"note: {args.problem} is read with no flags. If they are part of the problem, {_IMPORT_FIRST}")
    return problem, plan


def read_whole_problem(path: Path) -> "Problem":
    """From JSON, or from a workbook that holds all of it."""
    from emuplan_cli.files.json_files import read_problem

    if path.is_dir() or path.suffix.lower() in _IMPORTED_SUFFIXES:
        raise InputError(f"{path}: is not a problem in JSON; {_IMPORT_FIRST}")
    if not is_workbook_name(path):
        return read_problem(path)
    from emuplan_cli.importing.options import ImportOptions
    from emuplan_cli.importing.reading import import_problem

    try:
        return import_problem(
            path, ImportOptions(), note=lambda _: None, warn=lambda text: note(f"warning: {text}")
        )
    except InputError as error:
        raise InputError(*error.messages, f"if the problem needs flags, {_IMPORT_FIRST}") from error
