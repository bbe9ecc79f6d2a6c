"""What a re-plan starts from: a plan's file, or the present blocks. Light, because `--help` imports it."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from emuplan_cli.console.errors import InputError
from emuplan_cli.console.terminal import counted, note
from emuplan_cli.running.solve_arguments import moment

if TYPE_CHECKING:
    from emuplan.v1.plan_pb2 import Plan
    from emuplan.v1.problem_pb2 import Problem


def add_previous_plan_arguments(parser: ArgumentParser) -> None:
    """Adds the flags that `read_previous_plan` reads."""
    group = parser.add_argument_group("re-planning")
    either = group.add_mutually_exclusive_group()
    either.add_argument(
        "--previous-plan",
        metavar="PLAN.json",
        type=Path,
        help="start from this plan, keep as many of its connections as possible, and list what changed",
    )
    either.add_argument(
        "--keep-blocks", action="store_true", help="take the trains' present blocks as the previous plan"
    )
    either.add_argument(
        "--blocks", metavar="FILE", type=Path, help="the same from a table of block, train and running days"
    )
    group.add_argument(
        "--fixed-until",
        metavar="MOMENT",
        type=moment,
        help="keep all that a dated previous plan begins before then, such as 2026-03-02T09:30",
    )


def read_previous_plan(
    args: Namespace,
    problem: "Problem",
    *,
    tell: Callable[[str], None] = lambda text: note(f"note: {text}"),
    warn: Callable[[str], None] = lambda text: note(f"warning: {text}"),
) -> "Plan | None":
    """The plan that the flags name, if any. The problem must be valid."""
    from emuplan_cli.files.json_files import read_plan
    from emuplan_cli.importing.finishing.runs import Runs
    from emuplan_cli.importing.sheets.block_table import read_block_table
    from emuplan_cli.schedule.blocks import block_work, plan_of_blocks

    if args.fixed_until and not problem.HasField("horizon"):
        raise InputError("--fixed-until: needs a dated problem, such as `emuplan date` writes")
    if args.fixed_until and not args.previous_plan:
        raise InputError("--fixed-until: needs --previous-plan, which says what has begun by then")
    if problem.HasField("horizon"):
        return _read_dated(args, problem, warn)
    if args.blocks:
        in_blocks = read_block_table(args.blocks, problem, note=tell, warn=warn)
    elif not args.keep_blocks:
        plan = read_plan(args.previous_plan) if args.previous_plan else None
        if plan is not None and (doubt := _doubt(plan, problem)):
            warn(f"{args.previous_plan}: {doubt}")
        return plan
    elif not (in_blocks := Runs(problem).in_blocks()):
        raise InputError(
            "--keep-blocks: no train has a block; name their column with --column block=HEADER, "
            "or give them with --blocks FILE"
        )
    work = block_work(problem, in_blocks)
    connections = {pair for runs in work for pair in pairwise(runs)}
    without = len(problem.timetable.trains) - len({one.train for one in in_blocks})
    tell(
        f"the previous plan is {counted(len({one.block for one in in_blocks}), 'block')}, "
        f"with {counted(len(connections), 'connection')}; the nights are planned freely"
        + f", and so is the work of {counted(without, 'train')} without a block"
        * bool(without)
    )
    return plan_of_blocks(work)


def _read_dated(args: Namespace, problem: "Problem", warn: Callable[[str], None]) -> "Plan | None":
    from emuplan_cli.files.json_files import read_plan
    from emuplan_cli.running.dated_files import faults_named
    from emuplan_solver.dating import aligned, previous_plan_faults
    from emuplan_solver.validate import InvalidProblemError

    if args.blocks or args.keep_blocks:
        flag = "--blocks" if args.blocks else "--keep-blocks"
        raise InputError(
            f"{flag}: blocks name no units, so a dated problem is re-planned from --previous-plan"
        )
    if not args.previous_plan:
        return None
    plan = read_plan(args.previous_plan)
    with faults_named({"previous_plan": args.previous_plan}):
        if faults := previous_plan_faults(problem, plan, args.fixed_until or ""):
            raise InvalidProblemError(faults)
        duties = aligned(plan, problem).duties
    runs = {
        (train.id, day)
        for train in problem.timetable.trains
        for day in train.days or range(problem.horizon.days)
    }
    if runs.isdisjoint((one.train, one.day) for duty in duties for one in duty.activities):
        warn(f"{args.previous_plan}: it works no run of these dates, so there is nothing to keep")
    elif plan.fixed_until > problem.horizon.start and not args.fixed_until:
        warn(
            f"{args.previous_plan}: what it begins before {plan.fixed_until} has happened, "
            "and is planned anew unless you give --fixed-until"
        )
    return plan


def _doubt(plan: "Plan", problem: "Problem") -> str:
    """What speaks against this being an earlier plan of this timetable."""
    from emuplan_cli.schedule.outcome import period_days

    routes = (route for rotation in plan.rotations for route in rotation.routes)
    worked = {activity.train for route in routes for activity in route.activities}
    if worked.isdisjoint(train.id for train in problem.timetable.trains):
        return "it works no train of this timetable, so there is nothing to keep"
    before, now = period_days(plan), period_days(plan, problem)
    if plan.figures.depots and now % before:
        return (
            f"its period of {before} days does not fit into this one of {now}, "
            "so connections of different days fall on one, and not all can be kept"
        )
    return ""


def note_idle_goals(args: Namespace, problem: "Problem", previous_plan: "Plan | None") -> None:
    """A goal in `--goal-order` that has nothing to count is most likely a flag forgotten."""
    from emuplan_cli.schedule.goals import Scope

    named = args.goal_order or ()
    if "GOAL_CHANGES" in named and previous_plan is None:
        note("note: changes in --goal-order has no effect without --previous-plan, --keep-blocks or --blocks")
    if "GOAL_BUFFER" in named and not Scope.of(problem).buffer:
        note("note: buffer in --goal-order has no effect without --buffer, or a station's own buffer")
