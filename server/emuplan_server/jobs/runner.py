"""Runs the jobs that DBOS hands to this server, and saves their progress and best plans."""

import asyncio
import secrets
from collections.abc import Callable, Sequence

import structlog

from emuplan.v1 import jobs_pb2, plan_pb2
from emuplan.v1.plan_pb2 import Plan
from emuplan_server import metrics
from emuplan_server.errors import Reason, ServiceError
from emuplan_server.jobs import attempts
from emuplan_server.jobs.attempts import Attempt, Ended, JobTakenError
from emuplan_server.jobs.database import Database
from emuplan_server.solving.search import Search
from emuplan_server.solving.searches import Searches
from emuplan_server.solving.turns import Turn

_SAVE_SECONDS = 0.25
# A job that the database keeps from beginning for this long lets others have its turn meanwhile.
_BEGIN_SECONDS = 1.0

log = structlog.get_logger()


class JobRunner:
    """Its writes outlast an outage of the database. A job holds a turn only to search, not to save."""

    def __init__(
        self, database: Database, searches: Searches, is_mine: Callable[[str], bool], max_attempts: int
    ) -> None:
        self._database, self._searches = database, searches
        self._is_mine, self._max_attempts = is_mine, max_attempts
        self._working: set[asyncio.Task[bool]] = set()

    async def run(self, job_id: str, turn: Turn) -> bool:
        """Whether the job has ended. If not, it is another worker's to run."""
        work = asyncio.create_task(self._work(job_id, turn))
        self._working.add(work)
        work.add_done_callback(self._working.discard)
        return await work

    async def wait_until_saved(self) -> None:
        if self._working:
            await asyncio.wait(self._working)

    async def _work(self, job_id: str, turn: Turn) -> bool:
        try:
            ended = await self._attempt_until_ended(job_id, turn)
        except JobTakenError:
            log.warning("job left, since another worker has taken it over")
            return False
        except Exception:
            log.exception("job failed")
            turn.give_up()
            error = ServiceError(
                Reason.INTERNAL, "the server failed; its log has the cause under the job's id"
            )
            ended = await self._database.insist(attempts.fail, job_id, error)
        finally:
            turn.give_up()
        if ended and ended.state:
            record_end(ended.state)
        return ended is not None

    async def _attempt_until_ended(self, job_id: str, turn: Turn) -> Ended | None:
        claim, crash = secrets.token_hex(8), None
        while crash or not self._searches.stopping:
            attempt = await self._begin(job_id, claim, crash, turn)
            if isinstance(attempt, Ended):
                return attempt
            log.info("job started", attempt=attempt.number, after=attempt.after)
            if attempt.after:
                metrics.recoveries.labels(attempt.after).inc()
            else:
                metrics.queue_wait.labels("job").observe(attempt.waited_seconds)
            search = await self._search(attempt, turn)
            crash = search.error if search.error and search.error.reason == Reason.SOLVER_CRASHED else None
            if not crash:
                return await self._conclude(attempt, search)
        return None

    async def _begin(
        self, job_id: str, claim: str, crash: ServiceError | None, turn: Turn
    ) -> Attempt | Ended:
        impatience = asyncio.get_running_loop().call_later(_BEGIN_SECONDS, turn.give_up)
        try:
            return await self._database.insist(
                attempts.begin, job_id, claim, self._is_mine, self._max_attempts, crash
            )
        finally:
            impatience.cancel()

    async def _search(self, attempt: Attempt, turn: Turn) -> Search:
        search = self._searches.start_for_job(
            attempt.request, turn, attempt.saved_plan, attempt.spent_seconds
        )
        try:
            while True:
                news = await search.news(pause=_SAVE_SECONDS, patience=_SAVE_SECONDS)
                plan = None if _is_worse(news.best_plan, attempt.saved_plan) else news.best_plan
                if await self._database.insist(attempts.save, attempt, search.seconds, news.progress, plan):
                    search.stop(plan_pb2.STOP_REASON_CANCELLED)
                if news.ended:
                    return search
        finally:
            search.abandon()

    async def _conclude(self, attempt: Attempt, search: Search) -> Ended | None:
        plan, error = search.plan, search.error
        reason = plan.stop_reason if plan else search.stop_reason
        if attempt.saved_plan and _is_worse(plan, attempt.saved_plan):
            plan = attempt.saved_plan
            plan.stop_reason = reason
        if plan and _is_stopped_with_nothing(plan):
            plan, error = None, search.error_without_plan(reason)
        if reason == plan_pb2.STOP_REASON_SHUTDOWN:
            await self._database.insist(attempts.hand_on, attempt, plan)
            log.info("job handed on")
            return None
        state = jobs_pb2.JOB_STATE_FAILED if error else jobs_pb2.JOB_STATE_SUCCEEDED
        if reason == plan_pb2.STOP_REASON_CANCELLED:
            state = jobs_pb2.JOB_STATE_CANCELLED
        return await self._database.insist(attempts.finish, attempt, state, plan, error)


def record_end(state: jobs_pb2.JobState.ValueType) -> None:
    name = jobs_pb2.JobState.Name(state).removeprefix("JOB_STATE_").lower()
    metrics.jobs_ended.labels(name).inc()
    log.info("job ended", state=name)


def _is_stopped_with_nothing(plan: Plan) -> bool:
    """A solver that is stopped before its first plan answers with one that leaves every train uncovered."""
    is_stopped = plan.stop_reason not in (
        plan_pb2.STOP_REASON_COMPLETED,
        plan_pb2.STOP_REASON_GAP_LIMIT,
        plan_pb2.STOP_REASON_REPAIRED,
    )
    has_work = plan.rotations or any(one.train for duty in plan.duties for one in duty.activities)
    is_empty = not has_work and (plan.uncovered_trains or not plan.duties)
    return is_stopped and bool(is_empty) and plan.status != plan_pb2.PLAN_STATUS_INFEASIBLE


def _is_worse(plan: Plan | None, saved: Plan | None) -> bool:
    """A resumed search that is stopped at once may not have taken up the saved plan yet."""
    if plan is None or saved is None:
        return False
    return _rank(plan, plan.goal_order) > _rank(saved, plan.goal_order)


def _rank(plan: Plan, goal_order: Sequence[plan_pb2.Goal.ValueType]) -> list[float]:
    """The goals up to the last count. Only the solver weighs those that break ties."""
    goals = attempts.goals_of(plan)
    value = {
        plan_pb2.GOAL_MISSING_SEATS: goals.missing_seats,
        plan_pb2.GOAL_UNITS: goals.fleet_cost,
        plan_pb2.GOAL_MAINTENANCE_TASKS: goals.maintenance_tasks,
        plan_pb2.GOAL_CHANGES: goals.dropped_connections,
        plan_pb2.GOAL_BUFFER: goals.buffer_shortfall_minutes,
        plan_pb2.GOAL_EMPTY_KM: round(goals.empty_km + goals.coupled_km, 6),
    }
    order = [goal for goal in goal_order or value if goal in value]
    while order[-1] in (plan_pb2.GOAL_CHANGES, plan_pb2.GOAL_BUFFER, plan_pb2.GOAL_EMPTY_KM):
        order.pop()
    coverage = goals.stranded_units, goals.missed_bookings, goals.uncovered_trains, goals.missed_hand_overs
    return [*coverage, *(value[goal] for goal in order)]
