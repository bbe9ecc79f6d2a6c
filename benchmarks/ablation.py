"""What a tuning value is worth: solves the same problems with the defaults, and with each change."""

import argparse
import ast
import dataclasses
import statistics
import threading
import time
from typing import Any

from benchmarks.measure import problem_file
from emuplan.v1.problem_pb2 import Problem
from emuplan.v1.solve_pb2 import Progress, SolveOptions
from emuplan_solver import warm_up
from emuplan_solver.search.params import SearchParams
from emuplan_solver.search.request import Listeners, Request
from emuplan_solver.search.session import run_session

_SHIFT = 0.5  # seconds added to each time, so that the quickest problems do not rule the mean


def changed(params: Any, path: list[str], value: object) -> Any:
    inner = value if len(path) == 1 else changed(getattr(params, path[0]), path[1:], value)
    return dataclasses.replace(params, **{path[0]: inner})


def seconds_to_proof(problem: Problem, params: SearchParams, seed: int, limit: float) -> float:
    """Processor time on one thread, which other load bears on least. Twice the limit if there is no proof."""
    began, proven, cancel = time.process_time(), list[float](), threading.Event()

    def watch(progress: Progress) -> None:
        spent = time.process_time() - began
        if progress.HasField("gap") and not progress.gap:
            proven.append(spent)
        if proven or spent > limit:
            cancel.set()

    request = Request(problem, SolveOptions(seed=seed, threads=1))
    run_session(request, Listeners(on_progress=watch, cancel=cancel), time.monotonic(), params)
    return proven[0] if proven else 2 * limit


def _change(text: str) -> tuple[str, SearchParams]:
    params = SearchParams()
    try:
        for setting in text.split():
            path, _, value = setting.partition("=")
            params = changed(params, path.split("."), ast.literal_eval(value))
    except (AttributeError, SyntaxError, TypeError, ValueError) as error:
        raise argparse.ArgumentTypeError(f"{text}: {error}") from None
    return text, params


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="+", type=problem_file, metavar="PROBLEM.json")
    parser.add_argument("--change", action="append", type=_change, default=[], help="such as diving.mends=0")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--time-limit", type=float, default=10, metavar="SECONDS")
    args = parser.parse_args()
    warm_up()
    print("| Change | Proven | Time ÷ the defaults' |\n|---|---|---|")
    usual = 0.0
    for name, params in [("none", SearchParams()), *args.change]:
        cases = [(problem, seed) for _, problem in args.problems for seed in range(args.seeds)]
        times = [seconds_to_proof(problem, params, seed, args.time_limit) for problem, seed in cases]
        mean = statistics.geometric_mean(seconds + _SHIFT for seconds in times) - _SHIFT
        usual, proven = usual or mean, sum(seconds < 2 * args.time_limit for seconds in times)
        print(f"| {name} | {proven} of {len(times)} | {mean / usual:.2f} |", flush=True)


if __name__ == "__main__":
    main()
