"""`emuplan report`: a plan as one page of diagrams."""

from argparse import ArgumentParser, Namespace, _SubParsersAction
from pathlib import Path

from emuplan_cli.console.errors import SUCCESS, CommandError, InputError
from emuplan_cli.console.terminal import note
from emuplan_cli.files.storage import is_standard_output, require_writable
from emuplan_cli.running.plan_arguments import add_plan_arguments, read_plan_arguments


def add_parser(subparsers: "_SubParsersAction[ArgumentParser]") -> None:
    """Adds the command."""
    parser = subparsers.add_parser(
        "report",
        help="draw a plan on one HTML page",
        description="Writes a page of figures and diagrams that works offline and prints.",
    )
    add_plan_arguments(parser)
    parser.add_argument("--out", metavar="REPORT.html", type=Path, required=True, help="the page to write")
    parser.add_argument("--title", metavar="TEXT", help="the page's heading (the name of PROBLEM)")
    parser.add_argument(
        "--line",
        metavar="STATION",
        nargs="+",
        action="append",
        default=[],
        help="stations for the time-space diagram, from top to bottom; may be repeated",
    )
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    """Writes the page. That of a plan which fails the check says so, and so does the exit status."""
    from emuplan_cli.report.lines import stations_of
    from emuplan_cli.report.page import write_report

    require_writable(args.out, inputs=(args.problem, args.plan))
    problem, plan = read_plan_arguments(args)
    known = set(stations_of(problem))
    faults = [
        f"--line: no train starts or ends at {s!r}" for line in args.line for s in line if s not in known
    ]
    faults += ["--line: names a station twice" for line in args.line if len(set(line)) < len(line)]
    if faults:
        raise InputError(*faults)
    breaches = write_report(problem, plan, args.out, title=args.title or args.problem.stem, lines=args.line)
    if not is_standard_output(args.out):
        note(f"Wrote the report to {args.out}")
    if breaches:
        raise CommandError(f"{args.plan}: fails the check, and the report lists why: {breaches[0].message}")
    return SUCCESS
