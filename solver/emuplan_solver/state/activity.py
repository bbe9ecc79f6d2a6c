"""What the search is doing, kept for those who watch it."""

import threading
import time
from collections import deque
from typing import Any, NamedTuple

from emuplan.v1 import solve_pb2
from emuplan_solver.railway.goals import Goal
from emuplan_solver.state.incumbent import Snapshot


class Convergence(NamedTuple):
    """Column generation after one round, in the unit of the goal's row."""

    series: object  # equal for the rounds that make one curve
    goal: Goal
    value: float
    bound: float | None
    least_reduced_cost: float


class Moment(NamedTuple):
    time: float = 0.0
    stage: "solve_pb2.Stage.ValueType" = solve_pb2.STAGE_IDEAL_ROUTES
    parts: tuple[Snapshot, ...] = ()
    part: int = 0  # that is being worked on
    rounds: int = 0
    columns: int = 0
    nodes_explored: int = 0
    nodes_open: int = 0
    convergence: Convergence | None = None
    dive: solve_pb2.Dive | None = None


class Activity:
    """The search writes, and never waits. The reporter takes every moment from `log`, however brief."""

    def __init__(self) -> None:
        self.now, self.log, self._lock = Moment(), deque[Moment](), threading.RLock()

    def note(self, **changes: Any) -> None:
        with self._lock:
            self.now = self.now._replace(time=time.monotonic(), **changes)
            self.log.append(self.now)

    def count(self, **increases: int) -> None:
        with self._lock:
            self.note(**{name: getattr(self.now, name) + more for name, more in increases.items()})

    def note_part(self, part: int, snapshot: Snapshot) -> None:
        with self._lock:
            self.note(parts=(*self.now.parts[:part], snapshot, *self.now.parts[part + 1 :]))
