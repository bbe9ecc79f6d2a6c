"""One search in a child process, held to the server's limits whether or not anyone reads its news."""

import asyncio
import contextlib
import math
import time
from typing import NamedTuple

import structlog

from emuplan.v1 import plan_pb2
from emuplan.v1.plan_pb2 import Plan, PlanStatus, StopReason
from emuplan.v1.service_pb2 import SolveRequest, ValidateProblemResponse
from emuplan.v1.solve_pb2 import STAGE_CHECKING, STAGE_COMPILING, Progress
from emuplan_server import metrics
from emuplan_server.errors import Reason, ServiceError, invalid_request, shutting_down
from emuplan_server.settings import Settings
from emuplan_server.solving import container
from emuplan_server.solving.backlog import Backlog
from emuplan_server.solving.children import Child, Children
from emuplan_server.solving.frames import Tag
from emuplan_server.solving.turns import Turn

_HEARTBEAT_SECONDS = 0.8
_PATROL_SECONDS = 0.1
_STOP_GRACE_SECONDS = 5.0
# While it winds down, a search may hold this much of the memory limit.
_MEMORY_OVERRUN = 1.1
# Past this share of the container's memory the largest search ends. The rest is for one patrol's growth.
_CONTAINER_SHARE = 0.92

log = structlog.get_logger()


class News(NamedTuple):
    """What happened since the last look. A slow reader skips to the latest plan."""

    progress: list[Progress]
    best_plan: Plan | None
    ended: bool


class Search:
    """Starts when it is made. Once it has ended it has a `plan`, an `error`, or neither if it was
    cancelled before its first plan."""

    def __init__(
        self,
        request: SolveRequest,
        *,
        kind: str,
        turn: Turn,
        children: Children,
        settings: Settings,
        start_plan: Plan | None = None,
        spent_seconds: float = 0.0,
    ) -> None:
        self.plan: Plan | None = None
        self.error: ServiceError | None = None
        self.stop_reason = plan_pb2.STOP_REASON_UNSPECIFIED
        self._request, self._start_plan, self._kind = request, start_plan, kind
        self._children, self._settings = children, settings
        self._stop_after = _share_time(request, settings.max_solve_seconds, spent_seconds)
        self._child: Child | None = None
        self._start_time: float | None = None
        self._borrow_time = self._compiling_seconds = 0.0
        self._kill_time = math.inf
        self._memory_limit = f"server's memory limit of {settings.max_memory_mb} MB (--max-memory-mb)"
        self._best: Plan | None = None
        self._progress, self._progress_time = _no_progress(), time.monotonic()
        self._backlog = Backlog()
        self._unread_plan: Plan | None = None
        self._told = _no_progress()
        self._told_time = time.monotonic()
        self._news = asyncio.Event()
        self._concluded = False
        self.task = asyncio.create_task(self._run(turn))
        self.task.add_done_callback(self._conclude)

    @property
    def seconds(self) -> float:
        return 0.0 if self._start_time is None else time.monotonic() - self._start_time

    def stop(self, reason: StopReason.ValueType, grace_seconds: float = _STOP_GRACE_SECONDS) -> None:
        """Asks for the best plan now. After the grace, the last one received has to do."""
        self._kill_time = min(self._kill_time, time.monotonic() + grace_seconds)
        if self.stop_reason or self.task.done():
            return
        self.stop_reason = reason
        if self._child and self._start_time is not None:
            self._child.send(Tag.CANCEL)
        else:
            self.task.cancel()

    def abandon(self) -> None:
        """Nobody wants the plan: ends the child at once."""
        self.task.cancel()

    async def news(self, *, pause: float, patience: float = _HEARTBEAT_SECONDS) -> News:
        """Waits for news, for `patience` seconds at most, and keeps `pause` seconds between progress.
        A silent solver's last progress is repeated, so that there is some every second."""
        now = time.monotonic()
        due = self._told_time + _HEARTBEAT_SECONDS
        if self._told.stage and now < self._told_time + pause:
            await asyncio.wait([self.task], timeout=self._told_time + pause - now)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(min(due, now + patience) - time.monotonic()):
                await self._news.wait()
        self._news.clear()
        unread = self._backlog.take()
        best_plan, self._unread_plan = self._unread_plan, None
        if not unread and time.monotonic() >= due:
            unread = [self._heartbeat()]
        for progress in unread:
            progress.columns_added = max(progress.columns_total - self._told.columns_total, 0)
            progress.elapsed_seconds = max(progress.elapsed_seconds, self._told.elapsed_seconds)
            self._told, self._told_time = progress, time.monotonic()
        return News(unread, best_plan, self._concluded)

    def error_without_plan(self, reason: StopReason.ValueType) -> ServiceError | None:
        """What to tell of a search that was stopped before its first plan."""
        if reason == plan_pb2.STOP_REASON_MEMORY_LIMIT:
            message = f"the search passed the {self._memory_limit} before it had a plan"
            return ServiceError(Reason.MEMORY_LIMIT, message)
        if reason == plan_pb2.STOP_REASON_TIME_LIMIT:
            return ServiceError(Reason.TIME_LIMIT, "the search ran out of time before it had a plan")
        return shutting_down() if reason == plan_pb2.STOP_REASON_SHUTDOWN else None

    def _heartbeat(self) -> Progress:
        progress = Progress()
        progress.CopyFrom(self._progress)
        if self._start_time is not None:
            progress.elapsed_seconds += time.monotonic() - max(self._progress_time, self._start_time)
        elif self._child and self._child.compilation is not None:
            progress.stage = STAGE_COMPILING
            progress.compilation.CopyFrom(self._child.compilation)
            progress.elapsed_seconds = self._compiling_seconds = time.monotonic() - self._borrow_time
        return progress

    async def _run(self, turn: Turn) -> None:
        await turn.take()
        if self._kind == "solve":
            metrics.queue_wait.labels("solve").observe(time.monotonic() - self._progress_time)
        self._child = child = await self._children.borrow()
        self._borrow_time, at_rest = time.monotonic(), True
        try:
            tag, payload = await asyncio.shield(child.first_frame)
            at_rest = False
            if tag == Tag.READY:
                tag, payload = await self._follow(child)
            at_rest = tag != Tag.FAILED and not self.stop_reason
        finally:
            self._children.give_back(child, at_rest=at_rest)
        if tag == Tag.PLAN:
            self.plan = Plan.FromString(payload)
        elif tag == Tag.INVALID:
            raise invalid_request(*ValidateProblemResponse.FromString(payload).faults)
        elif not self.stop_reason:
            raise ServiceError(Reason.SOLVER_CRASHED, f"the solver crashed: {payload.decode()}")

    async def _follow(self, child: Child) -> tuple[Tag, bytes]:
        if self._start_plan is not None:
            child.send(Tag.START_PLAN, self._start_plan.SerializeToString())
        child.send(Tag.SOLVE, self._request.SerializeToString())
        self._start_time = time.monotonic()
        log.info("search started", solver_pid=child.pid, trains=len(self._request.problem.timetable.trains))
        patrol = asyncio.create_task(self._patrol(child))
        try:
            while True:
                tag, payload = await child.receive()
                if tag == Tag.PROGRESS:
                    self._progress = Progress.FromString(payload)
                    self._progress.elapsed_seconds += self._compiling_seconds
                    self._backlog.add(self._progress)
                    self._progress_time = time.monotonic()
                elif tag == Tag.BEST_PLAN:
                    self._best, self._unread_plan = Plan.FromString(payload), Plan.FromString(payload)
                else:
                    return tag, payload
                self._news.set()
        finally:
            patrol.cancel()

    async def _patrol(self, child: Child) -> None:
        while True:
            share_of_limit = child.resident_bytes() / (self._settings.max_memory_mb << 20)
            if share_of_limit > 1:
                grace = _STOP_GRACE_SECONDS if share_of_limit < _MEMORY_OVERRUN else 0
                self.stop(plan_pb2.STOP_REASON_MEMORY_LIMIT, grace)
            elif container.share_of_memory_used() > _CONTAINER_SHARE and self._children.is_largest(child):
                log.warning("the container is nearly out of memory, so its largest search ends")
                self._memory_limit = "container's memory limit"
                self.stop(plan_pb2.STOP_REASON_MEMORY_LIMIT, 0)
            if self.seconds > self._stop_after:
                self.stop(plan_pb2.STOP_REASON_TIME_LIMIT, self._grace_after_time_limit())
            if time.monotonic() >= self._kill_time:
                break
            await asyncio.sleep(_PATROL_SECONDS)
        self.task.cancel()

    def _grace_after_time_limit(self) -> float:
        """A solver that has overrun a limit which it knows gets more only to write its plan."""
        has_overrun = self._request.options.time_limit_seconds and self._progress.stage != STAGE_CHECKING
        return 0 if has_overrun else _STOP_GRACE_SECONDS

    def _conclude(self, task: asyncio.Task[None]) -> None:
        failure = None if task.cancelled() else task.exception()
        if isinstance(failure, ServiceError):
            self.error = failure
        elif failure:
            log.error("search failed", exc_info=failure)
            self.error = ServiceError(Reason.SOLVER_CRASHED, f"the solver could not be run: {failure}")
        elif self.stop_reason:
            self._conclude_stopped()
        self._record()
        self._concluded = True
        self._news.set()

    def _conclude_stopped(self) -> None:
        self.plan = self.plan or self._best or self._start_plan
        if self.plan is not None:
            # The solver takes every stop for a cancellation. One that finished first says so itself.
            if self.plan.stop_reason in (plan_pb2.STOP_REASON_UNSPECIFIED, plan_pb2.STOP_REASON_CANCELLED):
                self.plan.stop_reason = self.stop_reason
        else:
            self.error = self.error_without_plan(self.stop_reason)

    def _record(self) -> None:
        outcome, status = self.error.reason.name.lower() if self.error else "cancelled", None
        if self.plan is not None:
            outcome = StopReason.Name(self.plan.stop_reason).removeprefix("STOP_REASON_").lower()
            status = PlanStatus.Name(self.plan.status).removeprefix("PLAN_STATUS_").lower()
            metrics.plans.labels(status).inc()
            metrics.observe_gaps(self.plan)
        metrics.searches.labels(self._kind, outcome).inc()
        if self._start_time is not None:
            metrics.solve_time.labels(self._kind).observe(self.seconds)
        error = self.error and self.error.message
        write = log.warning if error else log.info
        write("search ended", outcome=outcome, status=status, seconds=round(self.seconds, 3), error=error)


def _share_time(request: SolveRequest, server_limit: float, spent: float) -> float:
    """Cuts the request's time limit to what is left, and returns when the server steps in."""
    asked = request.options.time_limit_seconds
    limit = min(asked or server_limit, server_limit)
    # A resumed search gets long enough to take up its saved plan and bound it again.
    left = max(limit - spent, min(limit, _STOP_GRACE_SECONDS))
    if not asked:
        # The solver paces itself by a limit, and must search here as it would in the caller's process.
        return left
    request.options.time_limit_seconds = left
    return left + min(left / 10, _STOP_GRACE_SECONDS) + 2


def _no_progress() -> Progress:
    return Progress(
        elapsed_seconds=0, iteration=0, columns_added=0, columns_total=0, nodes_explored=0, nodes_open=0
    )
