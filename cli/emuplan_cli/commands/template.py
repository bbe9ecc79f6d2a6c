"""`emuplan template`: writes a workbook to fill in."""

from argparse import ArgumentParser, Namespace, _SubParsersAction
from pathlib import Path

from emuplan_cli.console.errors import SUCCESS, InputError
from emuplan_cli.console.terminal import say
from emuplan_cli.files.storage import is_workbook_name, require_writable


def add_parser(subparsers: "_SubParsersAction[ArgumentParser]") -> None:
    """Adds the command."""
    parser = subparsers.add_parser(
        "template",
        help="write a workbook to fill in",
        description="Writes a workbook with a sheet for the timetable and one for each further table.",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("timetable.xlsx"),
        metavar="WORKBOOK.xlsx",
        help="a file that does not exist yet (timetable.xlsx)",
    )
    parser.add_argument(
        "--from", dest="problem", type=Path, metavar="PROBLEM.json", help="fill it with this problem, to edit"
    )
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    """Writes the workbook, but never over one that a planner may have filled in."""
    from emuplan.v1.problem_pb2 import Problem
    from emuplan_cli.files.json_files import read_problem
    from emuplan_cli.importing.writing import require_new_workbook, write_problem

    if not is_workbook_name(args.out):
        raise InputError(f"{args.out}: a workbook's name must end in .xlsx")
    require_writable(args.out)
    require_new_workbook(args.out)
    write_problem(read_problem(args.problem) if args.problem else Problem(), args.out)
    say(f"Wrote {args.out}. Fill it in, then run: emuplan solve {args.out}")
    return SUCCESS
