"""What a re-plan starts from: a plan's file, or the trains' blocks. Light, because `--help` imports it."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from emuplan_cli.console.errors import InputError
from emuplan_cli.console.terminal import counted, note

if TYPE_CHECKING:
    from emuplan.v1.plan_pb2 import Plan
    from emuplan.v1.problem_pb2 import Problem


def add_previous_plan_arguments(parser: ArgumentParser) -> None:
    """Adds the flags that `read_previous_plan` reads."""
    either = parser.add_argument_group("re-planning").add_mutually_exclusive_group()
    either.add_argument(
        "--previous-plan",
        metavar="PLAN.json",
        type=Path,
        help="start from this plan, keep as many of its connections as possible, and list what changed",
    )
    either.add_argument(
        "--keep-blocks", action="store_true", help="take the trains' present blocks as the previous plan"
    )


def read_previous_plan(
    args: Namespace, problem: "Problem", tell: Callable[[str], None] = lambda text: note(f"note: {text}")
) -> "Plan | None":
    """The plan that the flags name, if any."""
    from emuplan_cli.files.json_files import read_plan
    from emuplan_cli.importing.finishing.runs import blocks_of
    from emuplan_cli.schedule.blocks import block_connections, plan_of_blocks

    if not args.keep_blocks:
        return read_plan(args.previous_plan) if args.previous_plan else None
    trains = problem.timetable.trains
    if not (blocks := {block for train in trains for block in blocks_of(train)}):
        raise InputError(
            "--keep-blocks: no train has a block; name the column that holds them with --column block=HEADER"
        )
    without = sum(not train.block for train in trains)
    tell(
        f"the previous plan is {counted(len(blocks), 'block')}, "
        f"with {counted(len(block_connections(problem)), 'connection')}; the nights are planned freely"
        + f"; it leaves out {counted(without, 'train')} without a block"
        * bool(without)
    )
    return plan_of_blocks(problem)
