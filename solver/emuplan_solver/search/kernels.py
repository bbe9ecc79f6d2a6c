"""Loads every kernel before the clock starts, by solving a tiny problem.

Kernels that are not in the cache run as plain Python at first, which tells the types to compile them for.
"""

import threading
import time
from collections.abc import Callable
from typing import Any

from numba.core import event

from emuplan.v1 import problem_pb2, solve_pb2
from emuplan_solver.branching.branch_and_price import TreeParams
from emuplan_solver.heuristics.recovery import recovered
from emuplan_solver.network.context import Context
from emuplan_solver.railway.goals import GoalOrder
from emuplan_solver.railway.reading import read_problem
from emuplan_solver.search.params import SearchParams
from emuplan_solver.search.request import Listeners, Request
from emuplan_solver.search.session import run_session
from emuplan_solver.state.control import Control
from emuplan_solver.state.incumbent import Incumbent
from emuplan_solver.state.routes import NO_ROUTES
from emuplan_solver.support.compiled import KERNELS, without_compiling
from emuplan_solver.support.compiling import compile_all


class _GivenUp(BaseException):
    """numba would take an `Exception` for a fault in the kernel, and remember it."""


class _Watcher(event.Listener):
    """Hears of all that numba compiles in the process, and heeds only the solver's kernels."""

    def __init__(self, report: Callable[[solve_pb2.Compilation], None], given_up: threading.Event) -> None:
        self._report, self._given_up, self._depth = report, given_up, 0
        self._cached, self._lock = set[Any](), threading.Lock()

    def on_cached(self, kernel: Any) -> None:
        self._cached.add(kernel)
        self._count()

    def _count(self) -> None:
        with self._lock:
            ready = sum(bool(kernel.signatures) or kernel in self._cached for kernel in KERNELS)
            self._report(solve_pb2.Compilation(ready_kernels=ready, kernels=len(KERNELS)))

    def on_start(self, started: event.Event) -> None:
        if started.data.get("dispatcher") in KERNELS:
            self._depth += 1
            self._count()
        # Only between functions, so that all that is done by then serves the next attempt.
        elif self._depth and self._given_up.is_set() and "translate_bytecode" in started.data.get("name", ""):
            raise _GivenUp

    def on_end(self, ended: event.Event) -> None:
        self._depth -= ended.data.get("dispatcher") in KERNELS


def load_kernels(report: Callable[[solve_pb2.Compilation], None], given_up: threading.Event) -> None:
    """Reports how many kernels are ready, for as long as some have to be compiled."""
    with without_compiling(loading=True) as missing:
        _call_every_kernel()
    if not missing:
        return
    watcher = _Watcher(report, given_up)
    with event.install_listener("numba:compile", watcher), event.install_listener("numba:run_pass", watcher):
        compile_all(missing, watcher.on_cached, given_up)
        if given_up.is_set():
            raise _GivenUp
        _call_every_kernel()


def _call_every_kernel() -> None:
    """With few moves of annealing, which are slow in plain Python."""
    _call_dated_kernels()  # first, so that one process compiles them and annealing, whose steps they share
    params = SearchParams(
        quick_moves=1, first_moves=1, later_moves=1, polishing_moves=1, tree=TreeParams(small=0)
    )
    run_session(
        Request(_three_shuttles(), solve_pb2.SolveOptions(threads=1)), Listeners(), time.monotonic(), params
    )


def _call_dated_kernels() -> None:
    """One unit is sent to the trains, by ejection chains."""
    problem = _three_shuttles()
    problem.horizon.first_date, problem.horizon.days = "2000-01-01", 1
    problem.units.add(id="1", depot="A", available="2000-01-01T00:00")
    railway = read_problem(problem).railway
    incumbent = Incumbent(railway, GoalOrder.of(railway, solve_pb2.SolveOptions(), replanning=False))
    recovered(Context(railway, incumbent, Control(1)), NO_ROUTES)


def _three_shuttles() -> problem_pb2.Problem:
    """No two fit into one route, which counting does not show, so the proof takes column generation."""
    problem = problem_pb2.Problem()
    problem.depots.add(id="A").access.add(station="A")
    for clock in "06", "09", "12":
        train = problem.timetable.trains.add(id=clock, origin="A", destination="A", distance_km=2300)
        train.departure, train.arrival = f"{clock}:00", f"{clock}:30"
    return problem
