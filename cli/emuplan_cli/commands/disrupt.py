"""`emuplan disrupt`: writes failed units and cancelled or late trains into a dated problem."""

import re
import shlex
from argparse import ArgumentParser, ArgumentTypeError, Namespace, _SubParsersAction

from emuplan_cli.console.errors import SUCCESS, InputError
from emuplan_cli.console.terminal import note
from emuplan_cli.files.storage import is_standard_output
from emuplan_cli.running.dated_files import add_output_arguments, faults_named, require_outputs, write_dated
from emuplan_cli.running.plan_arguments import add_plan_arguments, read_plan_arguments
from emuplan_cli.running.solve_arguments import moment

_DATED_TRAIN = re.compile(r"(.*?)(?:@([0-9]{4}-[0-9]{2}-[0-9]{2}))?", re.DOTALL)
_MOST_MINUTES = 24 * 60


def add_parser(subparsers: "_SubParsersAction[ArgumentParser]") -> None:
    """Adds the command."""
    parser = subparsers.add_parser(
        "disrupt",
        help="write failed units and cancelled or late trains into a dated problem",
        description="Writes the changed problem, which `solve --previous-plan --fixed-until` then repairs. "
        "Each event may be repeated. Without its date, a train is that of the date of --at, or the day "
        "before's if that has yet to leave or, for --late, to arrive.",
    )
    add_plan_arguments(parser)
    parser.add_argument("--at", required=True, type=moment, metavar="MOMENT", help="such as 2026-03-02T09:30")
    for flag, reader, metavar, meaning in (
        (
            "--failed",
            _failure,
            "UNIT[=UNTIL]",
            "it goes to the nearest depot, until that moment or for a year",
        ),
        ("--cancel", _train, "TRAIN[@DATE]", "this run does not take place"),
        (
            "--late",
            _delay,
            "TRAIN[@DATE]=MINUTES",
            "this run arrives later, and leaves later if it has not left",
        ),
    ):
        parser.add_argument(flag, type=reader, metavar=metavar, action="append", default=[], help=meaning)
    add_output_arguments(parser)
    parser.set_defaults(run=run)


def _failure(text: str) -> tuple[str, str | None]:
    unit, _, until = text.rpartition("=")
    return (unit, moment(until)) if unit else (text, None)


def _train(text: str) -> tuple[str, str | None]:
    match = _DATED_TRAIN.fullmatch(text)
    assert match is not None
    return match[1], match[2]


def _delay(text: str) -> tuple[tuple[str, str | None], int]:
    train, _, minutes = text.rpartition("=")
    if not (train and minutes.isdecimal() and len(minutes) < 9 and int(minutes) <= _MOST_MINUTES):
        raise ArgumentTypeError(f"{text!r} is not a train and up to {_MOST_MINUTES} minutes, such as G1=20")
    return _train(train), int(minutes) * 60


def run(args: Namespace) -> int:
    """Writes the problem, and says how to repair the plan."""
    from emuplan_solver.dating import disrupted

    if not (args.failed or args.cancel or args.late):
        raise InputError("nothing is disrupted; give --failed, --cancel or --late")
    require_outputs(args)
    problem, plan = read_plan_arguments(args)
    flags = {"moment": "--at", "failed": "--failed", "cancelled": "--cancel", "late": "--late"}
    with faults_named(flags | {"problem": args.problem, "previous_plan": args.plan}):
        changed = disrupted(
            problem,
            plan,
            args.at,
            cancelled=args.cancel,
            late=args.late,
            failed=dict(args.failed),
        )
    for one in changed.bookings:
        if one not in problem.bookings:
            note(f"note: unit {one.unit} is booked into {one.depot} from {one.start} to {one.end}")
    for before, unit in zip(problem.units, changed.units, strict=True):
        if unit.available != before.available:
            stays = f"unit {unit.id} stays at {unit.station} until {unit.available}"
            note(f"note: no leg leads to a depot, so {stays}")
    begun = {(one.unit, one.start) for one in changed.bookings}
    for one in problem.bookings:
        if (one.unit, one.start) not in begun:
            note(f"note: that takes the place of unit {one.unit}'s booking at {one.depot} from {one.start}")
    write_dated(args, changed)
    words = ["emuplan", "solve", args.out, "--previous-plan", args.plan, "--fixed-until", args.at]
    words += ["--out", args.out.parent / f"{args.out.stem}.plan.json"]
    if not is_standard_output(args.out):
        note(f"To repair the plan, run: {shlex.join(map(str, words))}")
    return SUCCESS
