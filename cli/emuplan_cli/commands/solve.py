"""`emuplan solve`: plans a timetable, in this process or on a server."""

from argparse import ArgumentParser, Namespace, _SubParsersAction
from pathlib import Path

from emuplan_cli.console.terminal import note
from emuplan_cli.files.storage import is_standard_output, require_writable
from emuplan_cli.importing.arguments import add_input_arguments
from emuplan_cli.running.previous_plan import add_previous_plan_arguments, note_idle_goals, read_previous_plan
from emuplan_cli.running.results import add_result_arguments, save_plan, show_plan
from emuplan_cli.running.solving import add_solve_arguments, run_solve


def add_parser(subparsers: "_SubParsersAction[ArgumentParser]") -> None:
    """Adds the command."""
    parser = subparsers.add_parser(
        "solve",
        help="plan a timetable",
        description="Plans a timetable and prints a summary. Ctrl-C keeps the best plan so far.",
    )
    add_result_arguments(parser)
    parser.add_argument("--report", metavar="REPORT.html", type=Path, help="write a page of diagrams")
    parser.add_argument(
        "--export",
        metavar="FILE",
        type=Path,
        action="append",
        default=[],
        help="write the plan as `emuplan export` does, in the format of the suffix; may be repeated",
    )
    add_previous_plan_arguments(parser)
    add_solve_arguments(parser)
    add_input_arguments(parser)
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    """Solves, and writes the plan before anything that could still fail."""
    from emuplan_cli.exporting import require_exportable, write_export
    from emuplan_cli.importing.load import input_paths, load_problem
    from emuplan_cli.schedule.goals import Scope
    from emuplan_cli.text.progress import show_convergence

    views = [path for path in (args.report, *args.export) if path is not None]
    # A new plan may take the place of the previous one.
    require_writable(args.out, *views, inputs=(*input_paths(args), args.blocks))
    require_writable(*views, inputs=(args.previous_plan,))
    for path in args.export:
        require_exportable(path, feed=args.input, date=args.date)
    problem = load_problem(args)
    previous_plan = read_previous_plan(args, problem)
    note_idle_goals(args, problem, previous_plan)

    plan = run_solve(problem, args, previous_plan=previous_plan)

    save_plan(plan, args)
    try:
        show_convergence(plan, Scope.of(problem))
        if args.report:
            from emuplan_cli.report.page import write_report

            write_report(
                problem, plan, args.report, title=args.input.stem, derived_minutes=args.derive_empty_runs
            )
            note(f"Wrote the report to {args.report}")
        for path in args.export:
            notes = write_export(problem, plan, path, feed=args.input, date=args.date)
            note(*(f"note: {text}" for text in notes), f"Wrote {path}")
    finally:
        aside = any(map(is_standard_output, views))
        status = show_plan(plan, args, problem, aside=aside, closing=["", _closing(args)])
    return status


def _closing(args: Namespace) -> str:
    """No plan leaves the solver without passing the checker."""
    wishes = ["--report report.html for its diagrams"] * (not args.report)
    wishes += ["--out plan.json to keep it"] * (not args.out)
    return "The plan passed the check of every rule." + (f" Add {', and '.join(wishes)}." if wishes else "")
