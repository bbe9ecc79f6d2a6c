"""`emuplan compare`: one timetable under several modes and limits, and what more units would buy."""

import math
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace, _SubParsersAction
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from emuplan_cli.console.errors import FAILURE, PARTIAL_PLAN, SUCCESS, InputError
from emuplan_cli.console.terminal import note, say
from emuplan_cli.exporting import format_of
from emuplan_cli.files.storage import is_standard_output, make_folder, require_writable
from emuplan_cli.importing.arguments import add_input_arguments
from emuplan_cli.running.previous_plan import add_previous_plan_arguments, read_previous_plan
from emuplan_cli.running.solve_arguments import read_options, whole_number
from emuplan_cli.running.solving import add_solve_arguments, run_solve

if TYPE_CHECKING:
    from emuplan.v1.plan_pb2 import Plan
    from emuplan.v1.problem_pb2 import Problem
    from emuplan.v1.solve_pb2 import SolveOptions
    from emuplan_cli.comparing.study import Variant

_SECONDS_A_SOLVE = 60


def add_parser(subparsers: "_SubParsersAction[ArgumentParser]") -> None:
    """Adds the command."""
    parser = subparsers.add_parser(
        "compare",
        help="solve under several modes and limits, and show what more units buy",
        description="With no lists given: home-depot maintenance, collaborative, and collaborative with a "
        f"distance limit a quarter higher. --time-limit is for each solve ({_SECONDS_A_SOLVE}; 0 is none).",
    )
    for flag, reader, metavar, meaning in (
        ("--modes", _modes, "MODES", "maintenance modes, as home,collaborative,none"),
        ("--max-distances", _distances, "KM,...", "distance limits, as 4400,5500"),
        ("--hour-limits", _limits, "HOURS,...", "time limits of a route, as 48,72"),
        ("--buffers", _buffers, "MINUTES,...", "buffers, as 0,10,15; adds how delays would spread"),
        ("--platform-limits", _waits, "MINUTES,...", "longest waits at a station, as none,180,90"),
    ):
        parser.add_argument(flag, type=reader, default=[], metavar=metavar, help=meaning)
    curves = parser.add_mutually_exclusive_group()
    curves.add_argument(
        "--curve",
        type=whole_number,
        metavar="N",
        help="go up to N units above the fewest (2; for seats, as far as units add any)",
    )
    curves.add_argument("--no-curve", action="store_true", help="compare only the modes and limits")
    parser.add_argument("--out", metavar="FILE", type=Path, help="also write it as .html, .xlsx or .csv")
    parser.add_argument(
        "--plans", metavar="FOLDER", type=Path, help="keep each solve's problem and plan here"
    )
    add_previous_plan_arguments(parser)
    add_solve_arguments(parser)
    add_input_arguments(parser)
    parser.set_defaults(run=run)


def _modes(text: str) -> list[str]:
    modes = [mode.strip().lower() for mode in text.split(",")]
    if not set(modes) <= {"home", "collaborative", "none"}:
        raise ArgumentTypeError(f"{text!r} is not a list of home, collaborative and none")
    return list(dict.fromkeys(modes))


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _limits(text: str) -> list[float]:
    limits = [_number(part) for part in text.split(",")]
    if not all(0 < limit < math.inf for limit in limits):
        raise ArgumentTypeError(f"{text!r} is not a list of numbers above 0")
    return list(dict.fromkeys(limits))


def _buffers(text: str) -> list[float]:
    buffers = [_number(part) for part in text.split(",")]
    if not all(0 <= buffer < math.inf for buffer in buffers):
        raise ArgumentTypeError(f"{text!r} is not a list of minutes, 0 or more")
    return buffers


def _waits(text: str) -> list[float | None]:
    waits = [None if part.strip().lower() == "none" else _number(part) for part in text.split(",")]
    if not all(wait is None or 0 <= wait < math.inf for wait in waits):
        raise ArgumentTypeError(f"{text!r} is not a list of minutes and none")
    return waits


def _distances(text: str) -> list[float]:
    if re.search(r"(^|,) *\d\d?,\d{3}(,|$)", text):
        raise ArgumentTypeError(f"{text!r} seems to mark thousands; write 4400,5500")
    return _limits(text)


class _Interrupted(Exception):
    """Ctrl-C ends the whole comparison, not only the solve that it falls in."""


def run(args: Namespace) -> int:
    """Shows the solves that have ended, also when a later one fails or is interrupted."""
    from emuplan_cli.comparing.results import terminal_lines, write_comparison
    from emuplan_cli.comparing.study import Study
    from emuplan_cli.importing.load import input_paths

    if args.out and format_of(args.out) not in (".html", ".xlsx", ".csv"):
        raise InputError(f"{args.out}: must end in .html, .xlsx or .csv")
    require_writable(args.out, inputs=(*input_paths(args), args.previous_plan, args.blocks))
    options = read_options(args)
    if args.time_limit_seconds is None:
        options.time_limit_seconds = _SECONDS_A_SOLVE
    problem, wanted = _load(args, options)
    previous_plan = read_previous_plan(args, problem)
    if args.plans:
        make_folder(args.plans)

    study = Study(problem)
    solve = partial(_solve, args, previous_plan)
    try:
        study.solve_variants(wanted, options, solve)
        if not args.no_curve:
            study.solve_curves(args.curve, options, solve)
    except _Interrupted:
        note("Interrupted: the comparison has only the solves that had ended.")
        return FAILURE
    finally:
        if study.plans:
            (note if is_standard_output(args.out) else say)(*terminal_lines(study))
        if study.plans and args.out:
            write_comparison(study, args.out, args.input.stem)
    return PARTIAL_PLAN if any(plan.uncovered_trains for plan in study.plans.values()) else SUCCESS


def _load(args: Namespace, options: "SolveOptions") -> "tuple[Problem, list[Variant]]":
    """Refuses a faulty variant before the first solve."""
    from emuplan_cli.comparing.study import Variant, variants
    from emuplan_cli.importing.load import load_problem
    from emuplan_solver.validate import validate

    problem = load_problem(args)
    if problem.HasField("horizon"):
        raise InputError(
            f"{args.input}: is dated, and `compare` sizes the fleet of a timetable that repeats; "
            "to try other limits on these units, give them to `emuplan solve`"
        )
    if faults := validate(problem, options):
        raise InputError(*(f"{fault.field}: {fault.description}" for fault in faults))
    wanted = variants(
        Variant.of(problem),
        args.modes,
        args.max_distances,
        args.hour_limits,
        args.buffers,
        args.platform_limits,
    )
    if (args.max_distances or args.hour_limits) and not any(variant.maintained for variant in wanted):
        raise InputError("mode none has no limits to compare; add --modes home or collaborative")
    if refusals := [
        f"{v}: {f.field}: {f.description}" for v in wanted for f in validate(v.applied_to(problem))
    ]:
        raise InputError(*refusals)
    return problem, wanted


def _solve(
    args: Namespace, previous_plan: "Plan | None", name: str, problem: "Problem", options: "SolveOptions"
) -> "Plan":
    from emuplan.v1.plan_pb2 import STOP_REASON_CANCELLED
    from emuplan_cli.files.json_files import write_message

    note(f"Solving {name}")
    plan = run_solve(problem, args, options=options, previous_plan=previous_plan)
    if args.plans:
        write_message(args.plans / f"{name}.problem.json", problem)
        write_message(args.plans / f"{name}.plan.json", plan)
    if plan.stop_reason == STOP_REASON_CANCELLED:
        raise _Interrupted
    return plan
