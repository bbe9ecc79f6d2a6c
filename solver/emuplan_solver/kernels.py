"""Loads every kernel before the clock starts, by putting a tiny problem through each method."""

from collections.abc import Callable

import numpy as np
from numba.core import event

from emuplan.v1 import problem_pb2, solve_pb2
from emuplan_solver.control import Control
from emuplan_solver.goals import GoalOrder
from emuplan_solver.heuristics.local_search import LocalSearch
from emuplan_solver.master.stage_two import StageTwo
from emuplan_solver.network.build import build_network
from emuplan_solver.problem import read_problem
from emuplan_solver.standing import Standing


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
        railway, control = read_problem(_shuttle()).railway, Control()
        standing = Standing(railway, GoalOrder.of(solve_pb2.SolveOptions(), replanning=False))
        local = LocalSearch(build_network(railway), standing, control)
        local.anneal(1, np.random.default_rng(0))
        master = StageTwo(local, standing, control, seed=0)
        master.start(standing.now.best, from_flow=False)
        master.solve_root()


def _shuttle() -> problem_pb2.Problem:
    problem = problem_pb2.Problem()
    problem.timetable.trains.add(
        id="1", origin="A", destination="B", departure="08:00", arrival="09:00", distance_km=1
    )
    problem.timetable.trains.add(
        id="2", origin="B", destination="A", departure="10:00", arrival="11:00", distance_km=1
    )
    problem.depots.add(id="A").access.add(station="A", minutes=1, distance_km=1)
    return problem
