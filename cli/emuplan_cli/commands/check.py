"""`emuplan check`: recomputes every rule for a plan from any source."""

from argparse import ArgumentParser, Namespace, _SubParsersAction

from emuplan_cli.console.errors import FAILURE, SUCCESS
from emuplan_cli.console.terminal import counted, say
from emuplan_cli.running.plan_arguments import add_plan_arguments, read_plan_arguments


def add_parser(subparsers: "_SubParsersAction[ArgumentParser]") -> None:
    """Adds the command."""
    parser = subparsers.add_parser(
        "check",
        help="check a plan against every rule",
        description="Recomputes every rule from the problem and the plan, and names each breach.",
    )
    add_plan_arguments(parser)
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    """Prints the breaches, or that there are none."""
    from emuplan.v1.plan_pb2 import BreachKind
    from emuplan_cli.schedule.goals import Scope
    from emuplan_cli.schedule.headline import totals_of
    from emuplan_cli.schedule.outcome import unmet_sentence
    from emuplan_cli.schedule.reading import read_schedule
    from emuplan_solver import check

    problem, plan = read_plan_arguments(args)
    breaches = check(problem, plan)
    for breach in breaches:
        rule = BreachKind.Name(breach.kind).removeprefix("BREACH_KIND_").lower().replace("_", " ")
        say(f"{breach.place or 'plan'}: {breach.message} [{rule}]")
    if breaches:
        say(f"Failed: the plan has {len(breaches):,} {'breach' if len(breaches) == 1 else 'breaches'}.")
        return FAILURE
    uncovered = len(plan.uncovered_trains)
    coverage = f"leaves {counted(uncovered, 'train')} uncovered" if uncovered else "covers every train"
    say(f"Passed: the plan keeps every rule, and {coverage}.")
    if problem.HasField("horizon") and (lacks := unmet_sentence(totals_of(read_schedule(problem, plan)))):
        say(lacks)
    if plan.fixed_until:
        say(f"What begins before {plan.fixed_until} is history, and is held to no rule.")
    if Scope.of(problem).demand:
        missing = sum(one.missing_seats for one in read_schedule(problem, plan).formations.values())
        say(f"It is short of {counted(missing, 'seat')}." if missing else "No seat is missing.")
    return SUCCESS
