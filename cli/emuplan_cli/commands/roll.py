"""`emuplan roll`: moves a dated problem and its plan on to a later moment."""

from argparse import ArgumentParser, Namespace, _SubParsersAction
from pathlib import Path

from emuplan_cli.console.errors import SUCCESS, InputError
from emuplan_cli.console.terminal import note
from emuplan_cli.running.dated_files import (
    add_output_arguments,
    faults_named,
    named,
    require_outputs,
    write_dated,
)
from emuplan_cli.running.plan_arguments import add_plan_arguments, read_plan_arguments, read_whole_problem
from emuplan_cli.running.solve_arguments import moment


def add_parser(subparsers: "_SubParsersAction[ArgumentParser]") -> None:
    """Adds the command."""
    parser = subparsers.add_parser(
        "roll",
        help="move a dated problem and its plan on to a later moment",
        description="Writes what is left of a dated problem at a moment, with each unit's place and counters "
        "as the plan leaves them. Whatever has begun by then is completed.",
    )
    add_plan_arguments(parser)
    parser.add_argument("--to", required=True, type=moment, metavar="MOMENT", help="such as 2026-03-03T03:00")
    parser.add_argument(
        "--into",
        type=Path,
        metavar="NEXT",
        help="go on in this dated problem, with its days, trains, slots, bookings and hand-overs",
    )
    add_output_arguments(parser, "what is left of the plan")
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    """Writes the problem, and notes the units that it could not take along."""
    from emuplan_solver.dating import rolled

    if args.into and args.plan_out:
        raise InputError(
            f"--plan-out: the plan does not answer {args.into}; give it to solve as --previous-plan"
        )
    require_outputs(args, args.into)
    problem, plan = read_plan_arguments(args)
    following = read_whole_problem(args.into) if args.into else None
    with faults_named({"moment": "--to", "problem": args.problem, "plan": args.plan, "into": args.into}):
        left, rest = rolled(problem, plan, args.to, following)
    kept = {unit.id for unit in left.units}
    if gone := [unit.id for unit in problem.units if unit.id not in kept]:
        note(f"note: left out, as not free until long after the horizon: {named(gone)}")
    if following is not None:
        booked = {(one.unit, one.depot) for one in following.bookings}
        ahead = [
            one for one in problem.bookings if one.start >= args.to and (one.unit, one.depot) not in booked
        ]
        if ahead:
            note(f"warning: {args.into} lacks the coming bookings of {named([one.unit for one in ahead])}")
    write_dated(args, left, rest)
    return SUCCESS
