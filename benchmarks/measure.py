"""Measures one solve of emuplan or of a baseline. Every plan goes through the checker."""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks.baseline.arcs import NotBuiltError
from benchmarks.baseline.compact import CompactModel
from benchmarks.baseline.plans import write_plan
from benchmarks.baseline.program import load, save
from benchmarks.checkouts import environment
from benchmarks.outcomes import Outcome
from benchmarks.processes import ROOT, Ending, Limits, run_limited
from emuplan.v1.plan_pb2 import Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_cli.console.errors import InputError
from emuplan_cli.files.json_files import read_problem
from emuplan_solver.checker import check
from emuplan_solver.validate import validate


def add_limit_arguments(parser: argparse.ArgumentParser, seconds: float) -> None:
    half_of_memory = round(psutil.virtual_memory().total / 2e9)
    parser.add_argument(
        "--time-limit",
        type=positive,
        default=seconds,
        metavar="SECONDS",
        help="for each solve (default: %(default)s)",
    )
    parser.add_argument(
        "--threads",
        type=int,
        choices=range(1, 1025),
        default=2,
        metavar="N",
        help="cores for each solve (default: 2)",
    )
    parser.add_argument(
        "--memory-limit",
        type=positive,
        default=min(half_of_memory, 8),
        metavar="GB",
        help="for each solve (default: %(default)s)",
    )


def read_limits(args: argparse.Namespace) -> Limits:
    return Limits(args.time_limit, args.threads, round(args.memory_limit * 1e9))


def positive(text: str) -> float:
    if not 0 < float(text) < 1e7:
        raise argparse.ArgumentTypeError("must be above 0 and below 10,000,000")
    return float(text)


def problem_file(text: str) -> tuple[str, Problem]:
    """An argument type: the name and the problem in a file."""
    try:
        problem = read_problem(Path(text))
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from error
    if faults := validate(problem):
        raise argparse.ArgumentTypeError(f"{text}: {faults[0]}")
    return Path(text).stem, problem


def measure_emuplan(
    problem: Problem,
    limits: Limits,
    *,
    options: SolveOptions | None = None,
    previous_plan: Plan | None = None,
    checkout: Path = ROOT,
) -> Outcome:
    limited = SolveOptions(time_limit_seconds=limits.seconds, threads=limits.threads)
    limited.MergeFrom(options or SolveOptions())
    if limited.fixed_until:  # with a time limit, a repair would use it
        limited.ClearField("time_limit_seconds")
    with TemporaryDirectory() as name:
        folder = Path(name)
        for file, message in (("problem", problem), ("options", limited), ("previous", previous_plan)):
            if message is not None:
                (folder / file).write_bytes(message.SerializeToString())
        command = [sys.executable, "-m", "benchmarks.solve_once", name]
        ending = run_limited(command, limits, folder / "started", environment(checkout))
        if ending.failure:
            return Outcome(None, ending.peak_bytes, ending.failure, is_faulty=True)
        return _checked(problem, Plan.FromString((folder / "plan").read_bytes()), ending)


def measure_baseline(problem: Problem, limits: Limits, engine: str, python: str = sys.executable) -> Outcome:
    """`engine` names a module of benchmarks.baseline, which `python` runs."""
    try:
        model = CompactModel(problem, limits_as_flows=engine == "scip")
    except NotBuiltError as error:
        return Outcome(note=str(error))
    with TemporaryDirectory() as name:
        save(Path(name, "program"), model.program())
        command = [
            python,
            "-m",
            f"benchmarks.baseline.{engine}",
            name,
            str(limits.seconds),
            str(limits.threads),
        ]
        saved = Path(name, "result")
        ending = run_limited(command, limits, saved)
        result = load(saved) if saved.exists() else None
    if result is None or result.solution is None:
        return Outcome(None, ending.peak_bytes, ending.failure or "no plan")
    return _checked(problem, write_plan(model, result, result.solution), ending)


def _checked(problem: Problem, plan: Plan, ending: Ending) -> Outcome:
    if breaches := check(problem, plan):
        return Outcome(None, ending.peak_bytes, f"failed the check: {breaches[0].message}", is_faulty=True)
    return Outcome(plan, ending.peak_bytes, ending.failure)
