"""Loads every kernel before the clock starts, by solving a tiny problem."""

import time
from collections.abc import Callable

from numba.core import event

from emuplan.v1 import problem_pb2, solve_pb2
from emuplan_solver.branching.branch_and_price import TreeParams
from emuplan_solver.search.request import Listeners, Request
from emuplan_solver.search.schedule import SearchParams
from emuplan_solver.search.session import run_session


class _CompileListener(event.Listener):
    def __init__(self, on_compile: Callable[[], None]) -> None:
        self._on_compile = on_compile

    def on_start(self, _: event.Event) -> None:
        self._on_compile()

    def on_end(self, _: event.Event) -> None:
        pass


def load_kernels(on_compile: Callable[[], None]) -> None:
    """Calls `on_compile` if a kernel is not in the cache."""
    with event.install_listener("numba:compile", _CompileListener(on_compile)):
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
