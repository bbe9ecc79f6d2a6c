"""What one caller pays for going through an idle server."""

import time
from collections.abc import Callable
from statistics import median

import emuplan_solver
from emuplan.v1.plan_pb2 import STOP_REASON_COMPLETED, Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan.v1.solve_pb2 import Progress, SolveOptions
from emuplan_client import Client

_SAMPLES = 10
_IDLE_SECONDS = 0.5
_LIMIT = SolveOptions(time_limit_seconds=120)


def measure_first_progress(client: Client, problem: Problem) -> None:
    def as_job(on_progress: Callable[[Progress], None]) -> Plan:
        return client.wait_for_job(client.submit_job(problem, _LIMIT).id, on_progress=on_progress)

    def as_call(on_progress: Callable[[Progress], None]) -> Plan:
        return client.solve(problem, _LIMIT, on_progress=on_progress)

    for name, solve in (("Solve", as_call), ("job", as_job)):
        delays = [_first_progress_seconds(solve) for _ in range(_SAMPLES)]
        print(f"first progress of a {name}: median {median(delays):.3f} s, worst {max(delays):.3f} s")


def measure_overhead(client: Client, problem: Problem, repeats: int) -> None:
    """The three ways take turns, so that a change in the machine's speed falls on all of them."""
    emuplan_solver.warm_up()
    ways: dict[str, Callable[[], Plan]] = {
        "in process": lambda: emuplan_solver.solve(problem, _LIMIT),
        "Solve": lambda: client.solve(problem, _LIMIT),
        "job": lambda: client.wait_for_job(client.submit_job(problem, _LIMIT).id),
    }
    seconds: dict[str, list[float]] = {name: [] for name in ways}
    for _ in range(repeats):
        for name, solve in ways.items():
            start = time.monotonic()
            plan = solve()
            seconds[name].append(time.monotonic() - start)
            if plan.stop_reason != STOP_REASON_COMPLETED:
                print(f"{name}: a limit stopped the search, so its time says nothing of overhead")
    base = median(seconds["in process"])
    for name, times in seconds.items():
        spread = f"{min(times):.2f} to {max(times):.2f}"
        print(f"{name}: median {median(times):.2f} s ({spread}), {median(times) / base - 1:+.1%}")


def _first_progress_seconds(solve: Callable[[Callable[[Progress], None]], Plan]) -> float:
    time.sleep(_IDLE_SECONDS)
    start, times = time.monotonic(), []

    def note(progress: Progress) -> None:
        # Without a stage it is the server saying that the call still waits.
        if progress.stage:
            times.append(time.monotonic())

    solve(note)
    return min(times, default=time.monotonic()) - start
