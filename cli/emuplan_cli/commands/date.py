"""`emuplan date`: lays a cyclic plan out on dates, as a dated problem."""

import datetime
from argparse import ArgumentParser, ArgumentTypeError, Namespace, _SubParsersAction

from emuplan_cli.console.errors import SUCCESS
from emuplan_cli.console.terminal import counted, note
from emuplan_cli.running.dated_files import (
    add_output_arguments,
    faults_named,
    named,
    require_outputs,
    write_dated,
)
from emuplan_cli.running.plan_arguments import add_plan_arguments, read_plan_arguments
from emuplan_cli.running.solve_arguments import whole_number

_WEEK = 7


def add_parser(subparsers: "_SubParsersAction[ArgumentParser]") -> None:
    """Adds the command."""
    parser = subparsers.add_parser(
        "date",
        help="turn a cyclic plan into a dated problem",
        description="Writes a dated problem, with the units where a cyclic plan has them on the first date, "
        "and hand-overs that lead back into that plan.",
    )
    add_plan_arguments(parser)
    add = parser.add_argument
    add("--first-date", required=True, type=_date, metavar="YYYY-MM-DD", help="where the horizon starts")
    add("--days", required=True, type=whole_number, metavar="N", help="the length of the horizon")
    add(
        "--period-day",
        type=whole_number,
        metavar="N",
        help="the day of the period, from 0, on which the first date falls "
        "(its weekday from Monday if the period is whole weeks, and else 0)",
    )
    add_output_arguments(parser, "the dated plan that follows the cyclic one")
    parser.set_defaults(run=run)


def _date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a date, such as 2026-03-02") from None


def run(args: Namespace) -> int:
    """Writes the problem, and notes where it cannot follow the cyclic plan."""
    from emuplan_solver.dating import unrolled

    require_outputs(args)
    problem, plan = read_plan_arguments(args)
    period, day = problem.rules.period_days or 1, args.period_day
    if day is None:
        day = 0 if period % _WEEK else args.first_date.weekday()
    flags = {"problem.horizon.days": "--days", "problem.horizon.first_date": "--first-date"}
    with faults_named(flags | {"first_day": "--period-day", "problem": args.problem, "plan": args.plan}):
        dated = unrolled(problem, plan, args.first_date.isoformat(), args.days, day)
    if period > 1 and args.period_day is None:
        note(f"note: {args.first_date:%A %Y-%m-%d} is day {day} of the period; --period-day sets another")
    if dated.by_calendar:
        note("note: trains that leave after 24:00 are written for the date on which they leave")
    if units := dated.without_hand_over:
        note(
            f"note: no hand-over for {counted(len(units), 'unit')} that the cyclic plan has in no depot "
            f"when the horizon ends: {named(units)}"
        )
    if args.plan_out and (runs := [f"{train} on day {day}" for train, day in dated.given_up]):
        note(f"note: the plan leaves out {named(runs)}, after which a unit could end in no depot")
    write_dated(args, dated.problem, dated.plan)
    return SUCCESS
