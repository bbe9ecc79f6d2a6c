"""Solves problem files with emuplan and with the compact baseline, and prints a Markdown table."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from benchmarks.measure import (
    add_limit_arguments,
    measure_baseline,
    measure_emuplan,
    positive,
    problem_file,
    read_limits,
)
from benchmarks.outcomes import COLUMNS, Outcome, print_header, print_row, ratio, seconds
from benchmarks.processes import ROOT

ORTOOLS_PYTHON = ROOT / "build/ortools/bin/python"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.run", description=__doc__)
    parser.add_argument("problems", nargs="+", type=problem_file, metavar="PROBLEM.json")
    add_limit_arguments(parser, seconds=60)
    parser.add_argument("--no-baselines", action="store_true", help="measure emuplan alone")
    parser.add_argument(
        "--baseline-factor",
        type=positive,
        metavar="N",
        help="give each baseline N times emuplan's time to the proof, instead of the time limit",
    )
    parser.add_argument("--baseline", choices=["scip", "cp-sat"], help="run only this one (default: both)")
    parser.add_argument(
        "--ortools-python",
        type=Path,
        default=ORTOOLS_PYTHON,
        metavar="PATH",
        help="a Python that has OR-Tools (default: build/ortools/bin/python)",
    )
    args = parser.parse_args()
    baselines = [("SCIP", "scip", sys.executable), ("CP-SAT", "cp_sat", str(args.ortools_python.absolute()))]
    baselines = [
        one for one in baselines if not args.no_baselines and args.baseline in (None, one[0].lower())
    ]
    if any(engine == "cp_sat" for _, engine, _ in baselines) and not args.ortools_python.exists():
        parser.error(
            f"{args.ortools_python} does not exist; see benchmarks/README.md, or pass --no-baselines"
        )
    limits, faulty = read_limits(args), False

    print_header(["Problem", "Trains", "Solver", *COLUMNS[:-1], "Proof ÷ emuplan's", "Note"])
    for name, problem in args.problems:
        ours = measure_emuplan(problem, limits)
        print_row([name, len(problem.timetable.trains), "emuplan", *ours.cells()[:-1], "", ours.note])
        faulty |= ours.is_faulty
        allowed, allowance = limits, ""
        if args.baseline_factor and ours.proof_seconds:
            allowed = replace(limits, seconds=args.baseline_factor * ours.proof_seconds)
            allowance = f"given {seconds(allowed.seconds)} s, {args.baseline_factor:g} times emuplan's proof"
        for label, engine, python in baselines:
            theirs = measure_baseline(problem, allowed, engine, python)
            note = "; ".join(filter(None, [allowance, theirs.note, compare(ours, theirs)]))
            print_row(
                ["", "", label, *theirs.cells()[:-1], ratio(theirs.proof_seconds, ours.proof_seconds), note]
            )
            faulty |= theirs.is_faulty
    return int(faulty)


def compare(ours: Outcome, theirs: Outcome) -> str:
    """What must not go unnoticed in a long table."""
    if ours.counts is None or theirs.counts is None or ours.counts == theirs.counts:
        return ""
    better, worse = sorted([ours, theirs], key=lambda outcome: outcome.counts or ())
    if worse.proof_seconds is not None:
        return "one plan beats the other's proof"
    return "better than emuplan's plan" if better is theirs else ""


if __name__ == "__main__":
    sys.exit(main())
