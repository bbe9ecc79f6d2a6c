"""What a worker writes about the job that it runs. Each public function is one transaction.

Every write first locks the job's row, and only while the job has not ended and no later worker has it.
So events are numbered without gaps, a job ends once, and a worker that was given up for dead changes
nothing.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from emuplan.v1 import jobs_pb2, plan_pb2
from emuplan.v1.jobs_pb2 import JobError, JobEvent, JobState
from emuplan.v1.plan_pb2 import Goals, Plan
from emuplan.v1.service_pb2 import SolveRequest
from emuplan.v1.solve_pb2 import Progress
from emuplan_server.errors import Reason, ServiceError
from emuplan_server.jobs.database import now_micros
from emuplan_server.jobs.tables import events, jobs, plans, requests


class JobTakenError(Exception):
    """A later worker has the job."""


@dataclass(frozen=True)
class Attempt:
    job_id: str
    number: int
    request: SolveRequest
    saved_plan: Plan | None
    spent_seconds: float
    waited_seconds: float
    after: str | None
    """What ended the attempt before: "solver_crash", "worker_lost" or "handover"."""


@dataclass(frozen=True)
class Ended:
    """A job that needs no more attempts. `state` is set if it was this call that ended it."""

    state: JobState.ValueType | None = None


def begin(
    connection: sa.Connection,
    job_id: str,
    claim: str,
    is_mine: Callable[[str], bool],
    max_crashes: int,
    crash: ServiceError | None,
) -> Attempt | Ended:
    """Starts an attempt. `crash` is how this worker's last one failed."""
    row = lock_job(connection, job_id)
    if row is None:
        return Ended()
    # Asked with the row locked: a worker that gets the job after this answer also begins after this attempt.
    if not is_mine(job_id):
        raise JobTakenError
    if row.cancel_requested:
        return end_job(connection, job_id, jobs_pb2.JOB_STATE_CANCELLED)
    after = "solver_crash" if crash else "handover" if row.attempts else None
    if row.state == jobs_pb2.JOB_STATE_RUNNING and row.claim != claim:
        crash, after = ServiceError(Reason.WORKER_LOST, "the server that ran it was lost"), "worker_lost"
    crashes = row.crashes + (crash is not None)
    if crash and crashes >= max_crashes:
        error = ServiceError(crash.reason, f"gave up after crash {crashes} of {max_crashes}: {crash.message}")
        return end_job(connection, job_id, jobs_pb2.JOB_STATE_FAILED, error=error)
    saved_plan, number = saved_plan_of(connection, job_id), row.attempts + 1
    changes = {"claim": claim, "dispatch": 0, "attempts": number, "crashes": crashes}
    lock_job(connection, job_id, state=jobs_pb2.JOB_STATE_RUNNING, **changes)
    started = jobs_pb2.Attempt(number=number, resumed_from=saved_plan and goals_of(saved_plan))
    _add_event(connection, job_id, JobEvent(started=started))
    request = SolveRequest.FromString(stored_message(connection, requests, job_id) or b"")
    waited = (now_micros() - row.create_micros) / 1e6
    return Attempt(job_id, number, request, saved_plan, row.search_seconds, waited, after)


def save(
    connection: sa.Connection, attempt: Attempt, seconds: float, news: Sequence[Progress], plan: Plan | None
) -> bool:
    """Stores what is new, and says whether a caller wants the job cancelled."""
    row = _lock_own(connection, attempt, search_seconds=attempt.spent_seconds + seconds)
    if plan is not None:
        _save_plan(connection, attempt.job_id, plan)
    for progress in news:
        changes: dict[str, object] = {"progress": progress.SerializeToString()}
        if progress.HasField("gap"):
            changes |= {"gap": progress.gap, "gap_goal": progress.gap_goal}
        _add_event(connection, attempt.job_id, JobEvent(progress=progress), **changes)
    return bool(row.cancel_requested)


def hand_on(connection: sa.Connection, attempt: Attempt, plan: Plan | None) -> None:
    """Puts the job back to wait, which the next worker does not count as a crash."""
    _lock_own(connection, attempt, state=jobs_pb2.JOB_STATE_QUEUED)
    if plan is not None:
        plan.stop_reason = plan_pb2.STOP_REASON_UNSPECIFIED
        _save_plan(connection, attempt.job_id, plan)


def finish(
    connection: sa.Connection,
    attempt: Attempt,
    state: JobState.ValueType,
    plan: Plan | None,
    error: ServiceError | None,
) -> Ended:
    if lock_job(connection, attempt.job_id) is None:
        return Ended()
    _lock_own(connection, attempt)
    return end_job(connection, attempt.job_id, state, plan=plan, error=error)


def fail(connection: sa.Connection, job_id: str, error: ServiceError) -> Ended:
    if lock_job(connection, job_id) is None:
        return Ended()
    return end_job(connection, job_id, jobs_pb2.JOB_STATE_FAILED, error=error)


def lock_job(connection: sa.Connection, job_id: str, **changes: object) -> Any:
    """The row after the changes, or None if the job has ended. An update locks in both databases."""
    update = jobs.update().where(jobs.c.id == job_id, jobs.c.end_micros.is_(None))
    return connection.execute(update.values(changes or {"state": jobs.c.state}).returning(jobs)).first()


def end_job(
    connection: sa.Connection,
    job_id: str,
    state: JobState.ValueType,
    *,
    plan: Plan | None = None,
    error: ServiceError | None = None,
) -> Ended:
    """Ends a job whose row is locked."""
    if plan is None and state == jobs_pb2.JOB_STATE_CANCELLED and (plan := saved_plan_of(connection, job_id)):
        plan.stop_reason = plan_pb2.STOP_REASON_CANCELLED
    if plan is not None:
        _save_plan(connection, job_id, plan)
    stored_error = error and JobError(reason=error.reason.name, message=error.message).SerializeToString()
    _add_event(
        connection,
        job_id,
        JobEvent(ended=jobs_pb2.Job()),
        state=state,
        error=stored_error,
        end_micros=now_micros(),
    )
    return Ended(state)


def goals_of(plan: Plan) -> Goals:
    dated = "stranded_units", "missed_bookings", "missed_hand_overs"
    optional = "buffer_shortfall_minutes", "dropped_connections", *dated
    stated = {name: getattr(plan, name) for name in Goals.DESCRIPTOR.fields_by_name if name not in optional}
    if plan.first_date:
        stated |= {name: len(getattr(plan, name)) for name in dated}
    if plan.HasField("buffer_shortfall_minutes"):
        stated["buffer_shortfall_minutes"] = plan.buffer_shortfall_minutes
    if plan.changes.HasField("dropped_connections"):
        stated["dropped_connections"] = plan.changes.dropped_connections
    # A plan that an earlier release saved states no cost.
    stated |= {"uncovered_trains": len(plan.uncovered_trains), "fleet_cost": plan.fleet_cost or plan.units}
    return Goals(**stated)


def _lock_own(connection: sa.Connection, attempt: Attempt, **changes: object) -> Any:
    row = lock_job(connection, attempt.job_id, **changes)
    if row is None or row.attempts != attempt.number:
        raise JobTakenError
    return row


def _add_event(connection: sa.Connection, job_id: str, event: JobEvent, **changes: object) -> None:
    event.number = lock_job(connection, job_id, last_event=jobs.c.last_event + 1, **changes).last_event
    event.time.GetCurrentTime()
    connection.execute(
        events.insert().values(job_id=job_id, number=event.number, message=event.SerializeToString())
    )


def stored_message(connection: sa.Connection, table: sa.Table, job_id: str) -> bytes | None:
    message: bytes | None = connection.scalar(sa.select(table.c.message).where(table.c.job_id == job_id))
    return message


def saved_plan_of(connection: sa.Connection, job_id: str) -> Plan | None:
    message = stored_message(connection, plans, job_id)
    return None if message is None else Plan.FromString(message)


def _save_plan(connection: sa.Connection, job_id: str, plan: Plan) -> None:
    connection.execute(plans.delete().where(plans.c.job_id == job_id))
    connection.execute(plans.insert().values(job_id=job_id, message=plan.SerializeToString()))
    lock_job(connection, job_id, best=goals_of(plan).SerializeToString(), plan_status=plan.status)
