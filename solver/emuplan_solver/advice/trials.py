"""Solves of the problem and of its retimings, each only as far as it takes to compare them."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from emuplan.v1 import plan_pb2, problem_pb2, solve_pb2
from emuplan_solver.advice.retiming import Nudge, Retiming, Timetable
from emuplan_solver.api import solve
from emuplan_solver.railway.goals import Goal
from emuplan_solver.state.control import Control

GOALS = Goal.UNCOVERED, Goal.SEATS, Goal.FLEET


class Counts(NamedTuple):
    """The values of `GOALS`. A gain is any that sorts before the base's."""

    uncovered_trains: int
    missing_seats: int
    fleet_cost: int

    @staticmethod
    def of(goals: plan_pb2.Goals | plan_pb2.Bounds) -> "Counts":
        return Counts(goals.uncovered_trains, goals.missing_seats, goals.fleet_cost)

    @staticmethod
    def of_plan(plan: plan_pb2.Plan) -> "Counts":
        return Counts(len(plan.uncovered_trains), plan.missing_seats, plan.fleet_cost)


def is_proven(plan: plan_pb2.Plan) -> bool:
    return Counts.of_plan(plan) == Counts.of(plan.bounds)


# A trial may take this many times as long as the base did, or these seconds if that is more.
# More confirms harder retimings, and leaves less time for others.
_PATIENCE, _LEAST_SECONDS = 3, 10.0


class Trials:
    def __init__(self, timetable: Timetable, options: solve_pb2.SolveOptions, control: Control) -> None:
        """Solves the base, within the time limit of `options`."""
        self._timetable, self._options, self._control = timetable, options, control
        self._known: dict[object, plan_pb2.Plan | None] = {}
        began = time.monotonic()
        self.base = self._solve(timetable.problem, options.time_limit_seconds, None, lambda a, b: a == b)
        self._base_seconds, self.counts = time.monotonic() - began, Counts.of_plan(self.base)

    def gain(self, retiming: Retiming, eased: Sequence[Nudge] = ()) -> plan_pb2.Plan | None:
        """A checked plan that beats the base, if one is found."""
        key = frozenset(retiming.items()), frozenset(eased)
        if key not in self._known:
            self._known[key] = self._try(retiming, eased)
        return self._known[key]

    def _try(self, retiming: Retiming, eased: Sequence[Nudge]) -> plan_pb2.Plan | None:
        self._control.check()
        timetable, soon = self._timetable, time.monotonic() + self._base_seconds

        def settled(best: Counts, bound: Counts) -> bool:
            # A first gain may not be the whole gain, so the search gets a while to go on.
            waited = bool(eased) or time.monotonic() > soon
            return best == bound or bound >= self.counts or (best < self.counts and waited)

        problem = timetable.retimed(retiming, [(n.service, n.sign * timetable.max_shift) for n in eased])
        plan = self._solve(problem, max(_PATIENCE * self._base_seconds, _LEAST_SECONDS), self.base, settled)
        if Counts.of_plan(plan) < self.counts:
            return plan
        self._control.check()
        return None

    def _solve(
        self,
        problem: problem_pb2.Problem,
        seconds: float,
        start: plan_pb2.Plan | None,
        settled: Callable[[Counts, Counts], bool],
    ) -> plan_pb2.Plan:
        options = solve_pb2.SolveOptions(
            time_limit_seconds=seconds, seed=self._options.seed, threads=self._options.threads
        )
        enough = threading.Event()

        def watch(progress: solve_pb2.Progress) -> None:
            if self._control.stopped or (
                progress.HasField("best") and settled(Counts.of(progress.best), Counts.of(progress.bounds))
            ):
                enough.set()

        return solve(problem, options, start_plan=start, on_progress=watch, cancel=enough)
