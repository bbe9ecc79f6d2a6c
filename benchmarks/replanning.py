"""Retimes or cancels some trains, and sets a solve from the earlier plan beside a cold one."""

import argparse
import sys

from benchmarks.measure import add_limit_arguments, measure_emuplan, problem_file, read_limits
from benchmarks.outcomes import COLUMNS, print_header, print_row, ratio, seconds
from benchmarks.problems.changes import with_changed_trains
from emuplan.v1.plan_pb2 import Plan
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_cli.running.solve_arguments import OPTION_FLAGS


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.replanning", description=__doc__)
    parser.add_argument("problem", type=problem_file, metavar="PROBLEM.json")
    parser.add_argument("--trains", type=int, default=10, help="how many to change (default: 10)")
    parser.add_argument("--changes", type=int, default=3, help="how many seeded changes to try (default: 3)")
    parser.add_argument("--retime-only", action="store_true", help="instead of cancelling half of them")
    read_goals = next(reader for flag, _, reader, *_ in OPTION_FLAGS if flag == "--goal-order")
    parser.add_argument(
        "--goal-order", type=read_goals, metavar="GOALS", help="of the re-plans, such as units,changes"
    )
    add_limit_arguments(parser, seconds=60)
    args = parser.parse_args()
    problem, limits = args.problem[1], read_limits(args)
    if not 0 <= args.trains <= len(problem.timetable.trains):
        parser.error("--trains must lie between 0 and the number of trains")

    print_header(
        ["Change", "Start", "Connections dropped", "Solve (s)", "Solve ÷ cold", "Best ÷ cold", *COLUMNS]
    )
    earlier = measure_emuplan(problem, limits)
    print_row(["none", "cold", "", seconds(earlier.total_seconds), "", "", *earlier.cells()])
    if earlier.plan is None:
        return 1
    faulty, options = False, SolveOptions(goal_order=args.goal_order)
    for seed in range(args.changes):
        changed = with_changed_trains(problem, seed, args.trains, retime_only=args.retime_only)
        cold = measure_emuplan(changed, limits)
        print_row([seed + 1, "cold", "", seconds(cold.total_seconds), "", "", *cold.cells()])
        warm = measure_emuplan(changed, limits, options=options, previous_plan=earlier.plan)
        dropped = _dropped(warm.plan) if warm.plan else "–"
        ratios = ratio(warm.total_seconds, cold.total_seconds), ratio(warm.best_seconds, cold.best_seconds)
        print_row(["", "earlier plan", dropped, seconds(warm.total_seconds), *ratios, *warm.cells()])
        faulty |= cold.is_faulty or warm.is_faulty
    return int(faulty)


def _dropped(plan: Plan) -> str:
    """As the goal counts them, so without those of cancelled trains."""
    dropped, bound = plan.changes.dropped_connections, plan.bounds.dropped_connections
    return f"{dropped}" if bound == dropped else f"{dropped} (≥ {bound})"


if __name__ == "__main__":
    sys.exit(main())
