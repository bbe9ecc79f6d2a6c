"""Retimes or cancels some trains, and sets a solve from the earlier plan beside a cold one."""

import argparse
import sys

from benchmarks.measure import add_limit_arguments, measure_emuplan, problem_file, read_limits
from benchmarks.outcomes import COLUMNS, Outcome, print_header, print_row, ratio, seconds
from benchmarks.problems.changes import with_changed_trains


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.replanning", description=__doc__)
    parser.add_argument("problem", type=problem_file, metavar="PROBLEM.json")
    parser.add_argument("--trains", type=int, default=10, help="how many to change (default: 10)")
    parser.add_argument("--changes", type=int, default=3, help="how many seeded changes to try (default: 3)")
    add_limit_arguments(parser, seconds=60)
    args = parser.parse_args()
    problem, limits = args.problem[1], read_limits(args)
    if not 0 <= args.trains <= len(problem.timetable.trains):
        parser.error("--trains must lie between 0 and the number of trains")

    print_header(
        ["Change", "Start", "Connections dropped", "Solve (s)", "Solve ÷ cold", "Best ÷ cold", *COLUMNS]
    )
    earlier = measure_emuplan(problem, limits)
    print_row(["none", "cold", "", seconds(_elapsed(earlier)), "", "", *earlier.cells()])
    if earlier.plan is None:
        return 1
    faulty = False
    for seed in range(args.changes):
        changed = with_changed_trains(problem, seed, args.trains)
        cold = measure_emuplan(changed, limits)
        print_row([seed + 1, "cold", "", seconds(_elapsed(cold)), "", "", *cold.cells()])
        warm = measure_emuplan(changed, limits, previous_plan=earlier.plan)
        dropped = len(warm.plan.changes.removed_connections) if warm.plan else "–"
        ratios = ratio(_elapsed(warm), _elapsed(cold)), ratio(warm.best_seconds, cold.best_seconds)
        print_row(["", "earlier plan", dropped, seconds(_elapsed(warm)), *ratios, *warm.cells()])
        faulty |= cold.is_faulty or warm.is_faulty
    return int(faulty)


def _elapsed(outcome: Outcome) -> float | None:
    return outcome.plan.search.elapsed_seconds if outcome.plan else None


if __name__ == "__main__":
    sys.exit(main())
