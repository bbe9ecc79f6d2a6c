"""What the commands share that write a dated problem. Light, because `--help` imports it."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from emuplan_cli.console.errors import CommandError, InputError
from emuplan_cli.console.terminal import counted, note, say
from emuplan_cli.files.storage import is_standard_output, require_writable

if TYPE_CHECKING:
    from emuplan.v1.plan_pb2 import Plan
    from emuplan.v1.problem_pb2 import Problem

_MOST_NAMED = 5


def add_output_arguments(parser: ArgumentParser, plan: str | None = None) -> None:
    """Adds `--out`, and `--plan-out` for the plan that is described."""
    meaning = "write the problem here: as a workbook if the name ends in .xlsx, and else as JSON"
    parser.add_argument("--out", required=True, type=Path, metavar="FILE", help=meaning)
    if plan:
        parser.add_argument("--plan-out", type=Path, metavar="PLAN.json", help=f"also write {plan}")
    parser.set_defaults(plan_out=None)


def require_outputs(args: Namespace, *inputs: Path | None) -> None:
    """Refuses to replace an input, or a workbook that a planner may have edited."""
    from emuplan_cli.importing.writing import require_new_workbook

    require_writable(args.out, args.plan_out, inputs=(args.problem, args.plan, *inputs))
    require_new_workbook(args.out)


@contextmanager
def faults_named(places: Mapping[str, object]) -> Iterator[None]:
    """Turns the solver's faults into bad input, each with the file or flag whose key starts its field."""
    from emuplan_solver.validate import InvalidProblemError

    def place(field: str) -> str:
        key = next((key for key in places if field.startswith(key)), None)
        rest = field.removeprefix(key or "").lstrip(".")
        return field if key is None else f"{places[key]}: {rest}".removesuffix(": ")

    try:
        yield
    except InvalidProblemError as error:
        raise InputError(*(f"{place(fault.field)}: {fault.description}" for fault in error.faults)) from error


def write_dated(args: Namespace, problem: "Problem", plan: "Plan | None" = None) -> None:
    """Writes both files, but no plan that fails its check."""
    from emuplan_cli.files.json_files import write_message
    from emuplan_cli.importing.writing import write_problem
    from emuplan_solver import check

    write_problem(problem, args.out)
    tell = note if is_standard_output(args.out) or is_standard_output(args.plan_out) else say
    horizon = problem.horizon
    parts = [
        f"{counted(horizon.days, 'day')} from {horizon.first_date}",
        counted(len(problem.timetable.trains), "train"),
        counted(len(problem.units), "unit"),
        *[counted(len(problem.bookings), "booking")] * bool(problem.bookings),
        counted(len(problem.hand_overs), "hand-over"),
    ]
    tell(f"Wrote {args.out}: {', '.join(parts)}.")
    if plan is None or args.plan_out is None:
        return
    for breach in check(problem, plan, most=1):
        raise CommandError(
            f"{args.plan_out}: not written, since the plan would break a rule: {breach.message}",
            f"for a plan, run: emuplan solve {args.out}",
        )
    write_message(args.plan_out, plan)
    left = len(plan.uncovered_trains)
    coverage = f"leaves {counted(left, 'run')} uncovered" if left else "covers every run"
    tell(f"Wrote {args.plan_out}: it keeps every rule, and {coverage}.")


def named(names: Sequence[str]) -> str:
    """The first few, and how many more."""
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
