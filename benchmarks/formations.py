"""Times the proof of the fleet by emuplan and by the plain flow model, and prints a Markdown table."""

import argparse
import sys
import threading
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from benchmarks.baseline.flow import why_it_would_mislead
from benchmarks.baseline.flow_search import ENGINES
from benchmarks.baseline.program import load, save
from benchmarks.measure import add_limit_arguments, problem_file, read_limits
from benchmarks.outcomes import print_header, print_row, ratio, seconds
from benchmarks.processes import Ending, Limits, run_limited
from emuplan.v1.plan_pb2 import Bounds, Goals, Milestone, Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan.v1.solve_pb2 import Progress, SolveOptions
from emuplan_solver import solve, warm_up
from emuplan_solver.checker import check

_COLUMNS = "Uncovered", "Missing seats", "Fleet cost", "Proof (s)", "Peak MB", "Proof ÷ emuplan's", "Note"


class Timing(NamedTuple):
    counts: tuple[int, ...] | None = None
    proof_seconds: float | None = None
    peak_bytes: int = 0
    note: str = ""
    is_faulty: bool = False

    def cells(self) -> list[object]:
        peak = f"{self.peak_bytes / 1e6:,.0f}" if self.peak_bytes else "–"
        return [*(self.counts or ["–"] * 3), seconds(self.proof_seconds), peak]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.formations", description=__doc__)
    parser.add_argument("problems", nargs="+", type=problem_file, metavar="PROBLEM.json")
    add_limit_arguments(parser, seconds=60)
    args = parser.parse_args()
    limits, faulty = read_limits(args), False
    print_header(["Problem", "Trains", "Solver", *_COLUMNS])
    for name, problem in args.problems:
        ours = time_emuplan(problem, limits)
        print_row([name, len(problem.timetable.trains), "emuplan", *ours.cells(), "", ours.note])
        faulty |= ours.is_faulty
        for engine in ENGINES:
            theirs = time_flow(problem, limits, engine)
            print_row(["", "", engine, *theirs.cells(), *compare(ours, theirs)])
            faulty |= theirs.is_faulty
    return int(faulty)


def compare(ours: Timing, theirs: Timing) -> tuple[str, str]:
    """The ratio and the note. Times to different answers are not compared."""
    if ours.counts is None or theirs.counts is None or ours.counts == theirs.counts:
        return ratio(theirs.proof_seconds, ours.proof_seconds), theirs.note
    if theirs.counts < ours.counts:
        return "–", "lower, with fewer rules"
    return "–", "emuplan's plan beats this proof" if theirs.proof_seconds is not None else theirs.note


def time_flow(problem: Problem, limits: Limits, engine: str) -> Timing:
    if reason := why_it_would_mislead(problem):
        return Timing(note=f"refused: {reason}")
    result, ending = _run(["-m", "benchmarks.baseline.flow_search"], problem, limits, engine)
    counts, proof_seconds = result or (None, None)
    return Timing(
        counts, proof_seconds, ending.peak_bytes, ending.failure or ("" if counts else "no solution")
    )


def time_emuplan(problem: Problem, limits: Limits) -> Timing:
    code = "import sys, benchmarks.formations as f; f.solve_until_proven(*sys.argv[1:])"
    result, ending = _run(["-c", code], problem, limits, str(limits.threads))
    if ending.failure:
        return Timing(None, None, ending.peak_bytes, ending.failure, is_faulty=True)
    plan = Plan.FromString(result)
    if breaches := check(problem, plan):
        note = f"failed the check: {breaches[0].message}"
        return Timing(None, None, ending.peak_bytes, note, is_faulty=True)
    counts = len(plan.uncovered_trains), plan.missing_seats, plan.fleet_cost
    proof = next((moment.elapsed_seconds for moment in plan.search.history if _is_proven(moment)), None)
    bounds = ", ".join(map(str, _counts(plan.bounds)))
    return Timing(counts, proof, ending.peak_bytes, f"bounds {bounds}" if proof is None else "")


def solve_until_proven(folder: str, threads: str, time_limit: str) -> None:
    """emuplan's side of the measurement, in a process of its own."""
    problem, proven = Problem.FromString(load(Path(folder, "problem"))), threading.Event()
    options = SolveOptions(time_limit_seconds=float(time_limit), threads=int(threads))

    def watch(progress: Progress) -> None:
        if _is_proven(progress):
            proven.set()

    warm_up()
    Path(folder, "started").touch()
    save(
        Path(folder, "result"), solve(problem, options, on_progress=watch, cancel=proven).SerializeToString()
    )


def _run(program: list[str], problem: Problem, limits: Limits, choice: str) -> tuple[Any, Ending]:
    with TemporaryDirectory() as name:
        save(Path(name, "problem"), problem.SerializeToString())
        command = [sys.executable, *program, name, choice, str(limits.seconds)]
        ending = run_limited(command, limits, Path(name, "started"))
        return None if ending.failure else load(Path(name, "result")), ending


def _is_proven(moment: Milestone | Progress) -> bool:
    return moment.HasField("best") and _counts(moment.best) == _counts(moment.bounds)


def _counts(message: Goals | Bounds) -> tuple[int, ...]:
    return message.uncovered_trains, message.missing_seats, message.fleet_cost


if __name__ == "__main__":
    sys.exit(main())
