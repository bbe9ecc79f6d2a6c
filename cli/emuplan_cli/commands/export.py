"""`emuplan export`: a plan as a workbook, as CSV, or as the blocks of a GTFS feed."""

import datetime
from argparse import ArgumentParser, ArgumentTypeError, Namespace, _SubParsersAction
from pathlib import Path

from emuplan_cli.console.errors import SUCCESS, InputError
from emuplan_cli.console.terminal import note
from emuplan_cli.exporting import format_of, require_exportable, write_export
from emuplan_cli.files.storage import is_standard_output, require_writable
from emuplan_cli.running.plan_arguments import add_plan_arguments, read_plan_arguments


def add_parser(subparsers: "_SubParsersAction[ArgumentParser]") -> None:
    """Adds the command."""
    parser = subparsers.add_parser(
        "export",
        help="write a plan as XLSX, CSV or GTFS blocks",
        description="Writes a checked plan in the format that the suffix of --out names.",
    )
    add_plan_arguments(parser)
    parser.add_argument(
        "--out",
        metavar="FILE",
        type=Path,
        required=True,
        help=".xlsx: every table; .csv or -: one table; .zip: a copy of --feed with block_id filled in, "
        "and for a dated plan TODS vehicle assignments",
    )
    parser.add_argument(
        "--by",
        choices=(
            "unit",
            "train",
            "depot",
            "formation",
            "turn",
            "delay",
            "duty",
            "slot",
            "booking",
            "hand-over",
        ),
        help="the table of a CSV file (unit)",
    )
    parser.add_argument(
        "--feed", metavar="GTFS", type=Path, help="the feed that the problem was imported from"
    )
    parser.add_argument(
        "--date",
        metavar="YYYY-MM-DD",
        type=_date,
        help="the date that it was imported for, unless it is dated",
    )
    parser.set_defaults(run=run)


def _date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a date as YYYY-MM-DD") from None


def run(args: Namespace) -> int:
    """Writes the file, unless the plan fails the check."""
    # A dated problem has its own date, so a lack of one shows only once the problem is read.
    require_exportable(args.out, feed=args.feed, date=args.date or datetime.date.min)
    if args.by and format_of(args.out) != ".csv":
        raise InputError("--by chooses the table of a .csv file; a workbook has them all")
    if (args.feed or args.date) and format_of(args.out) != ".zip":
        raise InputError("--feed and --date are for a copy of the feed, whose name ends in .zip")
    require_writable(args.out, inputs=(args.problem, args.plan, args.feed))
    problem, plan = read_plan_arguments(args)
    notes = write_export(problem, plan, args.out, by=args.by or "unit", feed=args.feed, date=args.date)
    if not is_standard_output(args.out):
        note(*notes, f"Wrote {args.out}")
    return SUCCESS
