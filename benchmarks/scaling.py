"""Shows how time and memory grow with the size of a made-up network."""

import argparse
import sys
import timeit

from benchmarks.measure import add_limit_arguments, measure_emuplan, read_limits
from benchmarks.outcomes import COLUMNS, print_header, print_row, seconds
from benchmarks.problems.network import generate_network
from emuplan.v1.problem_pb2 import Problem
from emuplan_solver.network.build import build_network
from emuplan_solver.railway.reading import read_problem


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scaling", description=__doc__)
    parser.add_argument("sizes", nargs="*", type=int, default=[400, 1000, 2000, 4000], metavar="TRAINS")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--home-depot", action="store_true", help="instead of collaborative maintenance")
    add_limit_arguments(parser, seconds=120)
    args = parser.parse_args()
    if min(args.sizes) < 1:
        parser.error("a network needs at least one train")
    faulty = False
    print_header(["Trains", "Network (ms)", "First plan (s)", *COLUMNS])
    for size in args.sizes:
        problem = generate_network(size, args.seed, home_depot=args.home_depot)
        outcome = measure_emuplan(problem, read_limits(args))
        print_row(
            [
                size,
                f"{_network_seconds(problem) * 1000:.0f}",
                seconds(outcome.first_seconds),
                *outcome.cells(),
            ]
        )
        faulty |= outcome.is_faulty
    return int(faulty)


def _network_seconds(problem: Problem) -> float:
    railway = read_problem(problem).railway
    return min(timeit.repeat(lambda: build_network(railway), number=1, repeat=3))


if __name__ == "__main__":
    sys.exit(main())
