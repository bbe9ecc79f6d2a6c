"""Loads every kernel before the clock starts, by solving a tiny problem."""

import threading
import time
from collections.abc import Callable

from numba.core import event

from emuplan.v1 import problem_pb2, solve_pb2
from emuplan_solver.branching.branch_and_price import TreeParams
from emuplan_solver.search.request import Listeners, Request
from emuplan_solver.search.schedule import SearchParams
from emuplan_solver.search.session import run_session
from emuplan_solver.support.compiled import KERNELS


class _GivenUp(BaseException):
    """numba would take an `Exception` for a fault in the kernel, and remember it."""


class _Watcher(event.Listener):
    """Hears of all that numba compiles in the process, and heeds only the solver's kernels."""

    def __init__(self, report: Callable[[solve_pb2.Compilation], None], given_up: threading.Event) -> None:
        self._report, self._given_up, self._depth = report, given_up, 0

    def on_start(self, started: event.Event) -> None:
        if started.data.get("dispatcher") in KERNELS:
            self._depth += 1
            ready = sum(bool(kernel.signatures) for kernel in KERNELS)
            self._report(solve_pb2.Compilation(ready_kernels=ready, kernels=len(KERNELS)))
        # Only between functions, so that all that is done by then serves the next attempt.
        elif self._depth and self._given_up.is_set() and "translate_bytecode" in started.data.get("name", ""):
            raise _GivenUp

    def on_end(self, ended: event.Event) -> None:
        self._depth -= ended.data.get("dispatcher") in KERNELS


def load_kernels(report: Callable[[solve_pb2.Compilation], None], given_up: threading.Event) -> None:
    """Reports each kernel that is not in the cache, as its compiling starts."""
    watcher = _Watcher(report, given_up)
    with event.install_listener("numba:compile", watcher), event.install_listener("numba:run_pass", watcher):
        request = Request(_three_shuttles(), solve_pb2.SolveOptions(threads=1))
        run_session(request, Listeners(), time.monotonic(), SearchParams(tree=TreeParams(small=0)))


def _three_shuttles() -> problem_pb2.Problem:
    """No two fit into one route, which counting does not show, so the proof takes column generation."""
    problem = problem_pb2.Problem()
    problem.depots.add(id="A").access.add(station="A")
    for clock in "06", "09", "12":
        train = problem.timetable.trains.add(id=clock, origin="A", destination="A", distance_km=2300)
        train.departure, train.arrival = f"{clock}:00", f"{clock}:30"
    return problem
