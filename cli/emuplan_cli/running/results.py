"""Hands a plan to the user: its file, its summary and the exit status."""

import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from emuplan_cli.console.errors import PARTIAL_PLAN, SUCCESS, CommandError
from emuplan_cli.console.terminal import note, say
from emuplan_cli.files.storage import is_standard_output

if TYPE_CHECKING:
    from emuplan.v1.plan_pb2 import Plan
    from emuplan.v1.problem_pb2 import Problem


def add_result_arguments(parser: ArgumentParser) -> None:
    """Adds the flags that `save_plan` and `show_plan` read."""
    parser.add_argument(
        "--out", metavar="PLAN.json", type=Path, help="write the plan here; - is standard output"
    )
    parser.add_argument(
        "--rotations", action="store_true", help="list the rotations or duties of a large plan too"
    )


def save_plan(plan: "Plan", args: Namespace) -> None:
    """Writes `--out`. If that fails, a long search is still not lost."""
    from emuplan_cli.files.json_files import write_message

    if args.out is None:
        return
    try:
        write_message(args.out, plan)
    except CommandError as error:
        try:
            spare = Path(tempfile.mkdtemp(prefix="emuplan-")) / "plan.json"
            write_message(spare, plan)
        except (OSError, CommandError):
            raise error from None
        raise CommandError(*error.messages, f"the plan is in {spare} instead") from error
    if not is_standard_output(args.out):
        note(f"Wrote the plan to {args.out}")


def show_plan(
    plan: "Plan",
    args: Namespace,
    problem: "Problem | None" = None,
    *,
    aside: bool = False,
    closing: Sequence[str] = (),
) -> int:
    """Prints the summary, and gives the exit status. It steps aside for a file on standard output."""
    from emuplan_cli.schedule.outcome import unmet
    from emuplan_cli.text.summary import summarise

    tell = note if aside or is_standard_output(args.out) else say
    derived = getattr(args, "derive_empty_runs", None)
    tell(*summarise(plan, problem, all_rotations=args.rotations, derived_minutes=derived), *closing)
    return PARTIAL_PLAN if plan.uncovered_trains or unmet(plan) else SUCCESS
