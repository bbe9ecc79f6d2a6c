"""`emuplan import`: turns a spreadsheet, a GTFS feed or a qETRC diagram into a problem in JSON."""

from argparse import ArgumentParser, Namespace, _SubParsersAction
from pathlib import Path

from emuplan_cli.console.errors import SUCCESS
from emuplan_cli.console.terminal import counted, note, say
from emuplan_cli.files.storage import is_standard_output, require_writable
from emuplan_cli.importing.arguments import add_input_arguments


def add_parser(subparsers: "_SubParsersAction[ArgumentParser]") -> None:
    """Adds the command."""
    parser = subparsers.add_parser(
        "import",
        usage="%(prog)s INPUT [options] --out PROBLEM.json",
        help="turn a spreadsheet, a GTFS feed or a qETRC diagram into a problem",
        description="Reads a timetable as `solve` does, and writes the problem that `solve` would plan.",
    )
    parser.add_argument(
        "--out",
        required=True,
        type=Path,
        metavar="PROBLEM.json",
        help="where to write it; - for stdout, and a name in .xlsx for a workbook",
    )
    add_input_arguments(parser)
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    """Writes the problem, and says what it holds."""
    from emuplan_cli.importing.finishing.fleets import Fleets
    from emuplan_cli.importing.finishing.names import terminals_of
    from emuplan_cli.importing.load import input_paths, load_problem
    from emuplan_cli.importing.writing import require_new_workbook, write_problem

    require_writable(args.out, inputs=input_paths(args))
    require_new_workbook(args.out)
    problem = load_problem(args)
    write_problem(problem, args.out)
    trains = problem.timetable.trains
    parts = [
        counted(len(trains), "train"),
        counted(len(terminals_of(problem)), "terminal"),
        counted(len(Fleets(problem).in_use()), "fleet"),
        counted(len(problem.depots), "depot"),
        counted(len(problem.empty_runs), "empty run"),
    ]
    if with_demand := sum(bool(train.demand) for train in trains):
        parts.append(f"demand on {counted(with_demand, 'train')}")
    if problem.through_connections:
        parts.append(counted(len(problem.through_connections), "through connection"))
    if problem.rules.period_days > 1:
        parts.append(f"a period of {problem.rules.period_days} days")
    dated = {
        "unit": len(problem.units),
        "slot": sum(len(depot.slots) for depot in problem.depots),
        "booking": len(problem.bookings),
        "hand-over": len(problem.hand_overs),
    }
    parts += [counted(count, noun) for noun, count in dated.items() if count]
    if problem.HasField("horizon"):
        parts.append(f"{counted(problem.horizon.days, 'day')} from {problem.horizon.first_date}")

    if is_standard_output(args.out):
        note(f"Imported {', '.join(parts)}.")
    else:
        say(f"Wrote {args.out}: {', '.join(parts)}.")
    return SUCCESS
