"""Plans a week of a daily problem, with some trains dropped at the weekend."""

import argparse
import sys

from benchmarks.measure import add_limit_arguments, measure_emuplan, problem_file, read_limits
from benchmarks.outcomes import COLUMNS, COUNTS, Outcome, print_header, print_row
from benchmarks.problems.changes import as_week


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.week", description=__doc__)
    parser.add_argument("problem", type=problem_file, metavar="PROBLEM.json")
    parser.add_argument(
        "--dropped", type=float, default=0.15, metavar="SHARE", help="of the trains (default: 0.15)"
    )
    parser.add_argument("--seed", type=int, default=0)
    add_limit_arguments(parser, seconds=300)
    args = parser.parse_args()
    name, daily = args.problem
    if daily.rules.period_days > 1:
        parser.error("the problem must have a period of one day")
    week = as_week(daily, args.seed, args.dropped)
    outcome = measure_emuplan(week, read_limits(args))
    runs = sum(len(train.days) or 7 for train in week.timetable.trains)
    print_header(["A week of", "Runs", "Widest gap", *COLUMNS])
    print_row([name, runs, _widest_gap(outcome), *outcome.cells()])
    return int(outcome.is_faulty)


def _widest_gap(outcome: Outcome) -> str:
    if outcome.plan is None or outcome.counts is None:
        return "–"
    bounds = [getattr(outcome.plan.bounds, name) for name in COUNTS]
    pairs = [(count, bound) for count, bound in zip(outcome.counts, bounds, strict=True) if count > bound]
    if not all(bound for _, bound in pairs):
        return "–"
    return f"{max((count / bound - 1 for count, bound in pairs), default=0):.1%}"


if __name__ == "__main__":
    sys.exit(main())
