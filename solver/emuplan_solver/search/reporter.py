"""Watches a running search from the caller's thread: sends its progress and plans, and stops it."""

import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import copy_context

from emuplan.v1 import plan_pb2, solve_pb2
from emuplan_solver.output.plan import PlanWriter
from emuplan_solver.search.history import History
from emuplan_solver.search.request import Listeners
from emuplan_solver.search.stopping import StoppingRule, TimeLimit
from emuplan_solver.state.control import Control
from emuplan_solver.state.incumbent import Snapshot

# In seconds. Shorter intervals are livelier, and cost the search and the network more.
_TICK = 0.02
_BUSY_INTERVAL, _QUIET_INTERVAL = 0.125, 0.5  # between messages, with and without news
_PLAN_INTERVAL = 1.0
_WRITING_SHARE = 0.05  # of the time, at most, goes to writing out interim plans
_WRITINGS_FIRST = 5  # the first interim plan waits for the time of this many, or it would slow a short search
_WRITINGS_LEFT = 3  # an interim plan needs the time of this many, or it might hold up the last


class Reporter:
    def __init__(self, control: Control, writer: PlanWriter, listeners: Listeners, limit: TimeLimit) -> None:
        self._limit, began = limit, limit.began
        self._control, self._writer, self._listeners, self._began = control, writer, listeners, began
        control.activity.log.clear()
        self._history = History(control.activity.now, began)
        self._sent, self._sent_at, self._stages_sent = solve_pb2.Progress(), began, set[int]()
        self._scribe = ThreadPoolExecutor(1, "emuplan-plans")
        self._writing: Future[plan_pb2.Plan] | None = None
        self._written, self._writing_since = list[int](), 0.0
        self._next_plan_at = began + _WRITINGS_FIRST * limit.writing_seconds

    def watch(self, search: Future[None], rules: list[StoppingRule]) -> None:
        """Does not wait for a stopped search, which ends at its next look at the stop flag."""
        while not self._control.stopped and wait([search], _TICK).not_done:
            self._catch_up()
            self._send_progress(time.monotonic())
            self._send_plan()
            for rule in rules:
                if reason := rule(self._history.totals):
                    self._control.stop(reason)
        if search.done():
            search.result()

    def final_plan(self) -> plan_pb2.Plan:
        reason, self._stages_sent = self._control.stop_reason, set()
        self._catch_up()
        self._send_progress(time.monotonic())  # the last stage may not have been shown yet
        self._history.advance(self._history.moment._replace(stage=solve_pb2.STAGE_CHECKING, dive=None))
        self._send_progress(time.monotonic())
        writing = self._scribe.submit(copy_context().run, self._writer.write, self._history.moment.parts)
        self._scribe.shutdown(wait=False)
        while wait([writing], _TICK).not_done:
            self._send_progress(time.monotonic())
        plan = self._with_summary(writing.result())
        plan.stop_reason = reason or plan_pb2.STOP_REASON_COMPLETED
        return plan

    def _catch_up(self) -> None:
        """A stage that no message has shown yet gets one as it ends, however brief it was."""
        log = self._control.activity.log
        for moment in [log.popleft() for _ in range(len(log))]:
            if moment.stage != self._history.moment.stage:
                self._send_progress(moment.time)
            self._history.advance(moment)

    def _send_progress(self, now: float) -> None:
        stage, waited = self._history.moment.stage, now - self._sent_at
        if self._listeners.on_progress is None or (waited < _BUSY_INTERVAL and stage in self._stages_sent):
            return
        progress = self._history.progress()
        if progress != self._sent or waited >= _QUIET_INTERVAL:
            # Where stages change many times in an interval, each is shown once in it.
            self._stages_sent = {stage, *(self._stages_sent if waited < _BUSY_INTERVAL else ())}
            added = progress.columns_total - self._sent.columns_total
            self._sent = progress
            self._sent_at = max(now, self._sent_at)
            message = solve_pb2.Progress(elapsed_seconds=self._sent_at - self._began, columns_added=added)
            message.MergeFrom(progress)
            self._listeners.on_progress(message)

    def _send_plan(self) -> None:
        """Writing and checking a large plan takes a second, so it is done beside the progress."""
        now, totals = time.monotonic(), self._history.totals
        on_plan, limit = self._listeners.on_plan, self._limit
        if not totals.found:
            return
        if self._writing is None:
            # Where nobody listens, one plan is written to learn how long that takes.
            wanted = on_plan is not None or (limit.seconds and limit.reserve and not self._written)
            due = now >= self._next_plan_at and limit.left() > _WRITINGS_LEFT * limit.reserve
            if wanted and due and self._written != [*totals.goals, *totals.bounds]:
                self._written, self._writing_since = [*totals.goals, *totals.bounds], now
                self._writing = self._scribe.submit(self._timed_write, self._history.moment.parts)
        elif self._writing.done():
            plan, self._writing = self._writing.result(), None
            self._next_plan_at = self._writing_since + max(
                _PLAN_INTERVAL, (now - self._writing_since) / _WRITING_SHARE
            )
            if on_plan is not None:
                on_plan(self._with_summary(plan))

    def _timed_write(self, parts: Sequence[Snapshot]) -> plan_pb2.Plan:
        """By the processor's time, since the last plan will not have to share it with the search."""
        before = time.thread_time()
        plan = self._writer.write(parts)
        self._limit.writing_seconds = time.thread_time() - before
        return plan

    def _with_summary(self, plan: plan_pb2.Plan) -> plan_pb2.Plan:
        plan.search.CopyFrom(self._history.summary(time.monotonic()))
        return plan
