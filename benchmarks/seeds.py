"""Solves problem files with several seeds, and sets the times against those of another checkout."""

import argparse
import sys
from pathlib import Path

from benchmarks.checkouts import checkout_folder, compile_kernels
from benchmarks.measure import add_limit_arguments, measure_emuplan, problem_file, read_limits
from benchmarks.outcomes import print_header, print_row
from benchmarks.processes import ROOT, Limits
from benchmarks.run import compare
from benchmarks.series import COLUMNS, Series, speed_ratio
from emuplan.v1.problem_pb2 import Problem
from emuplan.v1.solve_pb2 import SolveOptions

_RATIOS = ["Proof ÷ ours", "Total ÷ ours"]


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.seeds", description=__doc__)
    parser.add_argument("problems", nargs="+", type=problem_file, metavar="PROBLEM.json")
    parser.add_argument("--seeds", type=int, default=5, metavar="N", help="0 to N - 1 (default: 5)")
    parser.add_argument("--against", type=checkout_folder, metavar="CHECKOUT", help="solve with this too")
    parser.add_argument("--keep-improving", action="store_true", help="as for `emuplan solve`")
    add_limit_arguments(parser, seconds=60)
    args = parser.parse_args()
    if args.seeds < 1:
        parser.error("--seeds must be at least 1")
    args.checkouts = [ROOT, args.against] if args.against else [ROOT]
    for checkout in args.checkouts:
        if not compile_kernels(checkout):
            parser.error(f"the solver in {checkout} does not load")
    return args


def _measure(
    problem: Problem, limits: Limits, options: list[SolveOptions], checkouts: list[Path]
) -> list[Series]:
    """The checkouts take turns, so that a slow spell of the machine bears on both."""
    rounds = [
        [measure_emuplan(problem, limits, options=seeded, checkout=checkout) for checkout in checkouts]
        for seeded in options
    ]
    return [Series(outcomes, limits.seconds) for outcomes in zip(*rounds, strict=True)]


def _ratios(pairs: list[tuple[Series, Series]]) -> list[str]:
    """A crash or a wrong plan has no speed, so its problem is left out."""
    sound = [(ours, theirs) for ours, theirs in pairs if not (ours.is_faulty or theirs.is_faulty)]
    return [
        speed_ratio([t for s, _ in sound for t in s.proofs], [t for _, s in sound for t in s.proofs]),
        speed_ratio([t for s, _ in sound for t in s.totals], [t for _, s in sound for t in s.totals]),
    ]


def main() -> int:
    args = _arguments()
    limits, faulty, pairs = read_limits(args), False, list[tuple[Series, Series]]()
    options = [SolveOptions(seed=seed, keep_improving=args.keep_improving) for seed in range(args.seeds)]
    print_header(["Problem", "Trains", *COLUMNS, *(_RATIOS if args.against else []), "Note"])
    for name, problem in args.problems:
        ours, *others = _measure(problem, limits, options, args.checkouts)
        print_row([name, len(problem.timetable.trains), *ours.cells(), *["", ""] * len(others), ours.note])
        faulty |= ours.is_faulty
        for theirs in others:
            pairs.append((ours, theirs))
            remarks = {compare(own, other) for own in ours.outcomes for other in theirs.outcomes}
            note = "; ".join(filter(None, [theirs.note, *sorted(remarks)]))
            print_row([f"with {args.against.name}", "", *theirs.cells(), *_ratios(pairs[-1:]), note])
    if pairs:
        print_row(["Geometric mean", "", *[""] * len(COLUMNS), *_ratios(pairs), ""])
    return int(faulty)


if __name__ == "__main__":
    sys.exit(main())
