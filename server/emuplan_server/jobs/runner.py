"""Runs the jobs that DBOS hands to this server, and saves their progress and best plans."""

import asyncio
from collections.abc import Callable
from typing import Concatenate

import sqlalchemy as sa
import structlog

from emuplan.v1 import jobs_pb2, plan_pb2
from emuplan.v1.plan_pb2 import Plan
from emuplan_server import metrics
from emuplan_server.errors import Reason, ServiceError
from emuplan_server.jobs import attempts
from emuplan_server.jobs.attempts import Attempt, Ended, JobTakenError
from emuplan_server.jobs.database import Arguments, Database, Result
from emuplan_server.solving.search import Search
from emuplan_server.solving.searches import Searches

_SAVE_SECONDS = 0.25
_RETRY_SECONDS = 0.5

log = structlog.get_logger()


class JobRunner:
    def __init__(self, database: Database, searches: Searches, max_attempts: int) -> None:
        self._database, self._searches, self._max_attempts = database, searches, max_attempts
        self._working: set[asyncio.Task[bool]] = set()
        self._queue_closed = asyncio.Event()

    async def run(self, job_id: str, dispatch: int) -> bool:
        """Whether the job has ended. If not, it is another worker's to run."""
        structlog.contextvars.bind_contextvars(job_id=job_id)
        work = asyncio.create_task(self._work(job_id, dispatch))
        self._working.add(work)
        work.add_done_callback(self._working.discard)
        ended = await work
        if self._searches.stopping and not ended:
            # While this job fills its place, DBOS brings no other.
            await self._queue_closed.wait()
        return ended

    async def wait_until_saved(self) -> None:
        if self._working:
            await asyncio.wait(self._working)

    def note_queue_closed(self) -> None:
        self._queue_closed.set()

    async def _work(self, job_id: str, dispatch: int) -> bool:
        try:
            async with self._searches.job_turn():
                ended = await self._attempt_until_ended(job_id, dispatch)
        except JobTakenError:
            log.warning("job left, since another worker has taken it over")
            return False
        except Exception:
            log.exception("job failed")
            error = ServiceError(
                Reason.INTERNAL, "the server failed; its log has the cause under the job's id"
            )
            ended = await self._store(attempts.fail, job_id, error)
        if ended and ended.state:
            record_end(ended.state)
        return ended is not None

    async def _attempt_until_ended(self, job_id: str, dispatch: int) -> Ended | None:
        crash = None
        while crash or not self._searches.stopping:
            attempt = await self._store(attempts.begin, job_id, dispatch, self._max_attempts, crash)
            if isinstance(attempt, Ended):
                return attempt
            log.info("job started", attempt=attempt.number, after=attempt.after)
            if attempt.after:
                metrics.recoveries.labels(attempt.after).inc()
            else:
                metrics.queue_wait.labels("job").observe(attempt.waited_seconds)
            search = await self._search(attempt)
            crash = search.error if search.error and search.error.reason == Reason.SOLVER_CRASHED else None
            if not crash:
                return await self._conclude(attempt, search)
        return None

    async def _search(self, attempt: Attempt) -> Search:
        search = self._searches.start_for_job(attempt.request, attempt.saved_plan, attempt.spent_seconds)
        try:
            while True:
                news = await search.news(pause=_SAVE_SECONDS, patience=_SAVE_SECONDS)
                plan = None if _is_worse(news.best_plan, attempt.saved_plan) else news.best_plan
                if await self._store(attempts.save, attempt, search.seconds, news.progress, plan):
                    search.stop(plan_pb2.STOP_REASON_CANCELLED)
                if news.ended:
                    return search
        finally:
            search.abandon()

    async def _conclude(self, attempt: Attempt, search: Search) -> Ended | None:
        plan = search.plan
        reason = plan.stop_reason if plan else search.stop_reason
        if attempt.saved_plan and _is_worse(plan, attempt.saved_plan):
            plan = attempt.saved_plan
            plan.stop_reason = reason
        if reason == plan_pb2.STOP_REASON_SHUTDOWN:
            await self._store(attempts.hand_on, attempt, plan)
            log.info("job handed on")
            return None
        state = jobs_pb2.JOB_STATE_FAILED if search.error else jobs_pb2.JOB_STATE_SUCCEEDED
        if reason == plan_pb2.STOP_REASON_CANCELLED:
            state = jobs_pb2.JOB_STATE_CANCELLED
        return await self._store(attempts.finish, attempt, state, plan, search.error)

    async def _store(
        self,
        write: Callable[Concatenate[sa.Connection, Arguments], Result],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Result:
        """Outlasts an outage of the database, during which the search goes on."""
        while True:
            try:
                return await self._database.run(write, *args, **kwargs)
            except ServiceError as error:
                if error.reason != Reason.DATABASE_UNAVAILABLE:
                    raise
            await asyncio.sleep(_RETRY_SECONDS)


def record_end(state: jobs_pb2.JobState.ValueType) -> None:
    name = jobs_pb2.JobState.Name(state).removeprefix("JOB_STATE_").lower()
    metrics.jobs_ended.labels(name).inc()
    log.info("job ended", state=name)


def _is_worse(plan: Plan | None, saved: Plan | None) -> bool:
    """A resumed search that is stopped at once may not have taken up the saved plan yet."""
    return plan is not None and saved is not None and _rank(plan) > _rank(saved)


def _rank(plan: Plan) -> list[float]:
    """The goals up to the last count. After it come kept connections, which only the solver weighs."""
    value = {
        plan_pb2.GOAL_UNITS: plan.units,
        plan_pb2.GOAL_MAINTENANCE_TASKS: plan.maintenance_tasks,
        plan_pb2.GOAL_EMPTY_KM: plan.empty_km,
    }
    order = list(plan.goal_order or value)
    if order[-1] == plan_pb2.GOAL_EMPTY_KM:
        order.pop()
    return [len(plan.uncovered_trains), *(value[goal] for goal in order)]
