"""`emuplan advise`: which trains to move by a few minutes, to save a unit or cover a train."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace, _SubParsersAction
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from emuplan_cli.console.errors import SUCCESS, CommandError, InputError
from emuplan_cli.console.terminal import note, say
from emuplan_cli.files.storage import make_folder, require_writable
from emuplan_cli.importing.arguments import add_input_arguments
from emuplan_cli.running.solve_arguments import OPTION_FLAGS
from emuplan_cli.running.solving import noted_interruptions

if TYPE_CHECKING:
    from emuplan.v1.solve_pb2 import Progress
    from emuplan_solver.advice.adviser import Advice

_USUAL_SHIFT, _MOST_SHIFT = 10, 60  # minutes
_USUAL_SECONDS = 100
_OPTIONS = {
    "time_limit_seconds": f"stop then, with the advice so far ({_USUAL_SECONDS}; 0 is none)",
    "seed": "of each solve (0)",
    "threads": "for each solve (the CPU quota, else all cores)",
}


def add_parser(subparsers: "_SubParsersAction[ArgumentParser]") -> None:
    """Adds the command."""
    parser = subparsers.add_parser(
        "advise",
        help="list small retimings that save a unit or cover a train",
        description="Lists the smallest retimings that save a unit or cover a train, each confirmed by a "
        "checked plan. Track capacity is not checked. Ctrl-C keeps the advice so far.",
    )
    parser.add_argument(
        "--max-shift",
        metavar="MINUTES",
        type=_shift,
        default=_USUAL_SHIFT,
        help=f"move no train further than this, earlier or later ({_USUAL_SHIFT})",
    )
    parser.add_argument(
        "--plans", metavar="FOLDER", type=Path, help="keep each entry's problem and plan here"
    )
    parser.add_argument("--json", action="store_true", help="print the advice as JSON")
    group = parser.add_argument_group("search")
    for flag, field, reader, metavar, _ in OPTION_FLAGS:
        if field in _OPTIONS:
            group.add_argument(flag, dest=field, type=reader, metavar=metavar, help=_OPTIONS[field])
    add_input_arguments(parser)
    parser.set_defaults(run=run, time_limit_seconds=_USUAL_SECONDS)


def _shift(text: str) -> int:
    if not (text.isdecimal() and len(text) < 10 and 1 <= int(text) <= _MOST_SHIFT):
        raise ArgumentTypeError(f"{text!r} is not a whole number of minutes from 1 to {_MOST_SHIFT}")
    return int(text)


def run(args: Namespace) -> int:
    """Shows the advice, also when its files cannot be written."""
    from emuplan.v1.solve_pb2 import SolveOptions
    from emuplan_cli.importing.load import input_paths, load_problem
    from emuplan_cli.text.retimings import advice_json, advice_lines, news_line
    from emuplan_solver import InvalidProblemError
    from emuplan_solver.advice.adviser import advise

    problem = load_problem(args)
    if problem.HasField("horizon"):
        raise InputError(f"{args.input}: is dated, and `advise` needs a timetable that repeats")
    if args.plans:
        make_folder(args.plans)
        require_writable(*args.plans.glob("advice-*.json"), inputs=input_paths(args))
    note("Solving the timetable as it is")
    try:
        with noted_interruptions() as interruptions, _compiling_display() as show_compiling:
            advice = advise(
                problem,
                args.max_shift,
                SolveOptions(**{field: getattr(args, field) for field in _OPTIONS}),
                on_news=lambda so_far: note(news_line(so_far, problem)),
                on_loading=show_compiling,
                cancelled=lambda: bool(interruptions),
            )
    except InvalidProblemError as error:
        raise InputError(*(f"{fault.field}: {fault.description}" for fault in error.faults)) from error
    if advice.base is None:
        raise CommandError("stopped before the timetable had a plan")
    try:
        if args.plans:
            _write_plans(advice, args.plans)
    finally:
        if args.json:
            print(advice_json(advice, problem, args.max_shift), flush=True)
        else:
            wish = ["Add --plans FOLDER to keep them."] * bool(advice.entries and not args.plans)
            say(*advice_lines(advice, problem, args.max_shift), *wish)
    return SUCCESS


@contextmanager
def _compiling_display() -> "Iterator[Callable[[Progress], None]]":
    """The display of `solve`, for as long as the kernels compile."""
    from emuplan.v1.solve_pb2 import STAGE_COMPILING
    from emuplan_cli.text.progress import progress_display

    display = None

    def show(progress: "Progress") -> None:
        nonlocal display
        if progress.stage == STAGE_COMPILING:
            display = display or shown.enter_context(progress_display(""))
            display.show(progress)
        else:
            shown.close()

    with ExitStack() as shown:
        yield show


def _write_plans(advice: "Advice", folder: Path) -> None:
    from emuplan_cli.files.json_files import write_message

    assert advice.base is not None
    write_message(folder / "advice-base.plan.json", advice.base)
    for number, entry in enumerate(advice.entries, 1):
        write_message(folder / f"advice-{number}.problem.json", entry.problem)
        write_message(folder / f"advice-{number}.plan.json", entry.plan)
    written = "the base's plan, and each entry's problem and plan," if advice.entries else "the base's plan"
    note(f"Wrote {written} to {folder}")
    if (folder / f"advice-{(beyond := len(advice.entries) + 1)}.plan.json").exists():
        note(f"warning: {folder}: the files from advice-{beyond} on are left from an earlier run")
