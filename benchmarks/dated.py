"""Solves dated problems, and sets the repair of a failed unit beside the first plan that misses nothing."""

import argparse
import random
import sys

from benchmarks.measure import add_limit_arguments, measure_emuplan, problem_file, read_limits
from benchmarks.outcomes import COLUMNS, Outcome, print_header, print_row, ratio, seconds
from benchmarks.processes import Limits
from emuplan.v1.plan_pb2 import ACTIVITY_KIND_TRAIN, Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_solver.dating import disrupted, unrolled

_FIRST_DATE = "2001-01-01"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.dated", description=__doc__)
    parser.add_argument("problems", nargs="+", type=problem_file, metavar="PROBLEM.json")
    parser.add_argument(
        "--days",
        type=int,
        choices=range(1, 43),
        default=3,
        metavar="N",
        help="made of a cyclic problem (default: 3)",
    )
    parser.add_argument("--seeds", type=int, default=3, help="of the search (default: 3)")
    parser.add_argument("--failures", type=int, default=5, help="units that fail, one at a time (default: 5)")
    add_limit_arguments(parser, seconds=60)
    args = parser.parse_args()
    limits, outcomes = read_limits(args), list[Outcome]()
    print_header(
        ["Problem", "Solve", "Hand-overs missed", "Dropped", "Total (s)", "Total ÷ complete", *COLUMNS]
    )
    for name, problem in args.problems:
        running = None
        if not problem.HasField("horizon"):
            if (cyclic := measure_emuplan(problem, limits).plan) is None:
                return 1
            made = unrolled(problem, cyclic, _FIRST_DATE, args.days)
            problem, running = made.problem, made.plan
        for seed in range(max(args.seeds, 1)):
            outcomes.append(cold := measure_emuplan(problem, limits, options=SolveOptions(seed=seed)))
            print_row([name, f"seed {seed}", *_cells(cold, None)])
        if (running := running or cold.plan) is not None:
            outcomes += _repairs(problem, running, args.failures, limits, cold.complete_seconds)
    return int(any(outcome.is_faulty for outcome in outcomes))


def _repairs(problem: Problem, plan: Plan, count: int, limits: Limits, cold: float | None) -> list[Outcome]:
    """Each unit fails for good at noon on the first date."""
    noon, outcomes = f"{problem.horizon.first_date}T12:00", []
    working = [
        duty.unit for duty in plan.duties if any(a.kind == ACTIVITY_KIND_TRAIN for a in duty.activities)
    ]
    for unit in random.Random(0).sample(working, max(min(count, len(working)), 0)):
        changed = disrupted(problem, plan, noon, failed={unit: None})
        outcomes.append(
            measure_emuplan(changed, limits, options=SolveOptions(fixed_until=noon), previous_plan=plan)
        )
        print_row(["", f"{unit} fails", *_cells(outcomes[-1], cold)])
    return outcomes


def _cells(outcome: Outcome, cold: float | None) -> list[object]:
    plan, total = outcome.plan, outcome.total_seconds
    dropped = plan.changes.dropped_connections if plan and plan.HasField("changes") else "–"
    return [
        len(plan.missed_hand_overs) if plan else "–",
        dropped,
        seconds(total),
        ratio(total, cold),
        *outcome.cells(),
    ]


if __name__ == "__main__":
    sys.exit(main())
