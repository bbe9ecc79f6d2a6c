"""Watches a running search: reports its progress, and stops it when a limit is reached."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field

from emuplan.v1 import plan_pb2, solve_pb2
from emuplan_solver.control import Control
from emuplan_solver.output.plan import PlanWriter, bounds_message, goals_message
from emuplan_solver.standing import Snapshot, Standing

_TICK = 0.02
_BUSY_INTERVAL = 0.125  # seconds between messages while there is news
_QUIET_INTERVAL = 0.5
_PLAN_INTERVAL = 1.0
_WRITING_SHARE = 0.05  # of the time, at most, goes to writing out interim plans
_MOST_MILESTONES = 400


@dataclass
class Reporter:
    control: Control
    standing: Standing
    writer: PlanWriter
    options: solve_pb2.SolveOptions
    began: float
    on_progress: Callable[[solve_pb2.Progress], None] | None
    on_plan: Callable[[plan_pb2.Plan], None] | None
    cancel: threading.Event | None
    _history: list[plan_pb2.Milestone] = field(default_factory=list)
    _last = solve_pb2.Progress()
    _last_sent = -_BUSY_INTERVAL / 2
    _scribe: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(1, "emuplan-plans"))
    _writing: Future[plan_pb2.Plan] | None = None
    _writing_since = _next_plan = 0.0
    _published: Snapshot | None = None

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.began

    def watch(self, finished: threading.Event) -> None:
        """Does not wait for a stopped search, which may be inside an LP and ends at its next step."""
        while not self.control.stopped and not finished.wait(_TICK):
            now = self.standing.now
            self._note(now)
            self._send_progress(now)
            self._send_plan(now)
            if self.cancel is not None and self.cancel.is_set():
                self.control.stop(plan_pb2.STOP_REASON_CANCELLED)
            elif 0 < self.options.time_limit_seconds <= self.elapsed:
                self.control.stop(plan_pb2.STOP_REASON_TIME_LIMIT)

    def final_plan(self) -> plan_pb2.Plan:
        now, reason = self.standing.now, self.control.stop_reason
        self.control.stage = solve_pb2.STAGE_CHECKING
        self._note(now)
        self._send_progress(now, last=True)
        writing = self._scribe.submit(self.writer.write, now)
        self._scribe.shutdown(wait=False)
        while wait([writing], _TICK).not_done:
            self._send_progress(now)
        plan = self._with_summary(writing.result())
        plan.stop_reason = reason or plan_pb2.STOP_REASON_COMPLETED
        return plan

    def _note(self, now: Snapshot) -> None:
        milestone = plan_pb2.Milestone(
            bounds=bounds_message(now.bounds), best=goals_message(now.best.goals) if now.found else None
        )
        history = self._history
        if not history or (history[-1].bounds, history[-1].best) != (milestone.bounds, milestone.best):
            milestone.elapsed_seconds = self.elapsed
            history.append(milestone)
        if len(history) > _MOST_MILESTONES:
            # Thin out the steps that moved only the empty km; failing that, any.
            minor = [k for k in range(1, len(history) - 1) if _counts(history[k]) == _counts(history[k - 1])]
            for k in reversed(minor[::2] or range(1, len(history) - 1, 2)):
                del history[k]

    def _send_progress(self, now: Snapshot, last: bool = False) -> None:
        control, before, waited = self.control, self._last, self.elapsed - self._last_sent
        if self.on_progress is None or (waited < _BUSY_INTERVAL and not last):
            return
        progress = solve_pb2.Progress(
            stage=control.stage,
            iteration=control.iterations,
            bounds=bounds_message(now.bounds),
            best=goals_message(now.best.goals) if now.found else None,
            columns_total=min(control.columns, 2**31 - 1),
            nodes_explored=control.nodes_explored,
            nodes_open=control.nodes_open,
        )
        if progress != before or waited >= _QUIET_INTERVAL or last:
            self._last, self._last_sent = progress, self.elapsed
            message = solve_pb2.Progress(
                elapsed_seconds=self._last_sent, columns_added=progress.columns_total - before.columns_total
            )
            message.MergeFrom(progress)
            self.on_progress(message)

    def _send_plan(self, now: Snapshot) -> None:
        """Writing and checking a large plan takes a second, so it is done beside the progress."""
        if self.on_plan is None or not now.found:
            return
        if self._writing is None:
            if self.elapsed >= self._next_plan and self._is_news(now):
                self._published, self._writing_since = now, self.elapsed
                self._writing = self._scribe.submit(self.writer.write, now)
        elif self._writing.done():
            plan, self._writing = self._writing.result(), None
            taken = self.elapsed - self._writing_since
            self._next_plan = self._writing_since + max(_PLAN_INTERVAL, taken / _WRITING_SHARE)
            self.on_plan(self._with_summary(plan))

    def _is_news(self, now: Snapshot) -> bool:
        last = self._published
        return last is None or bool(
            (now.best.goals != last.best.goals).any() or (now.bounds != last.bounds).any()
        )

    def _with_summary(self, plan: plan_pb2.Plan) -> plan_pb2.Plan:
        plan.search.elapsed_seconds = self.elapsed
        plan.search.columns_total = min(self.control.columns, 2**31 - 1)
        plan.search.nodes_explored = self.control.nodes_explored
        plan.search.history.extend(self._history)
        return plan


def _counts(milestone: plan_pb2.Milestone) -> list[int]:
    both: tuple[plan_pb2.Goals | plan_pb2.Bounds, ...] = milestone.best, milestone.bounds
    return [
        count for goals in both for count in (goals.uncovered_trains, goals.units, goals.maintenance_tasks)
    ]
