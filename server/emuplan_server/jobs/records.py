"""Reading and changing stored jobs on a caller's behalf. Each function is one transaction."""

import base64
import hashlib
import re
import secrets
from collections.abc import Callable, Collection
from typing import Any

import sqlalchemy as sa

from emuplan.v1 import jobs_pb2
from emuplan.v1.jobs_pb2 import Job, JobEvent
from emuplan.v1.service_pb2 import Fault, SolveRequest
from emuplan_server.errors import Reason, ServiceError, invalid_request
from emuplan_server.jobs.attempts import end_job, lock_job
from emuplan_server.jobs.database import lock_out_others, now_micros
from emuplan_server.jobs.tables import events, jobs, plans, requests

_EVENTS_AT_ONCE = 200


def submit(
    connection: sa.Connection,
    tenant: str,
    submission: jobs_pb2.SubmitJobRequest,
    max_queued: int,
    enqueue: Callable[[sa.Connection, str], None],
) -> tuple[Job, bool]:
    """The job, and whether it is new. Its row and its workflow are stored together or not at all."""
    request = SolveRequest(problem=submission.problem, options=submission.options)
    if submission.HasField("previous_plan"):
        request.previous_plan.CopyFrom(submission.previous_plan)
    message = request.SerializeToString(deterministic=True)
    digest = hashlib.sha256(message).hexdigest()
    lock_out_others(connection, "submit")
    same_id = jobs.select().where(jobs.c.tenant == tenant, jobs.c.request_id == submission.request_id)
    if earlier := connection.execute(same_id).first():
        if earlier.request_digest != digest:
            raise ServiceError(
                Reason.REQUEST_ID_REUSED,
                f"request id {submission.request_id!r} was used for another request: job {earlier.id}",
            )
        return _job_of(earlier), False
    if count_queued(connection) >= max_queued:
        raise ServiceError(
            Reason.QUEUE_FULL, f"the queue is at its limit of {max_queued} jobs; try again later"
        )
    new_job = jobs.insert().values(
        id=secrets.token_hex(10),
        tenant=tenant,
        request_id=submission.request_id or None,
        request_digest=digest,
        trains=len(request.problem.timetable.trains),
        state=jobs_pb2.JOB_STATE_QUEUED,
        create_micros=now_micros(),
    )
    row = connection.execute(new_job.returning(jobs)).one()
    connection.execute(requests.insert().values(job_id=row.id, message=message))
    enqueue(connection, row.id)
    return _job_of(row), True


def get(connection: sa.Connection, tenant: str, job_id: str) -> Job:
    with_plan = sa.select(jobs, plans.c.message).select_from(jobs.outerjoin(plans))
    row = _own_row(connection, tenant, job_id, with_plan)
    job = _job_of(row)
    if row.progress is not None:
        job.progress.ParseFromString(row.progress)
    if row.message is not None:
        job.plan.ParseFromString(row.message)
    return job


def page(connection: sa.Connection, tenant: str, size: int, token: str) -> jobs_pb2.ListJobsResponse:
    """A token names the last job shown, so jobs that come or go between pages shift nothing."""
    query = jobs.select().where(jobs.c.tenant == tenant)
    if token:
        query = query.where(sa.tuple_(jobs.c.create_micros, jobs.c.id) < _position_of(token))
    query = query.order_by(jobs.c.create_micros.desc(), jobs.c.id.desc()).limit(size + 1)
    rows = connection.execute(query).all()
    response = jobs_pb2.ListJobsResponse(jobs=[_job_of(row) for row in rows[:size]])
    if len(rows) > size:
        position = f"{rows[size - 1].create_micros}:{rows[size - 1].id}"
        response.next_page_token = base64.urlsafe_b64encode(position.encode()).decode()
    return response


def events_after(
    connection: sa.Connection, tenant: str, job_id: str, number: int
) -> tuple[list[JobEvent], bool]:
    """The next few events, and whether the job has none to come after them."""
    row = _own_row(connection, tenant, job_id, jobs.select())
    if number > row.last_event:
        description = f"job {job_id} has only {row.last_event} events so far"
        raise invalid_request(Fault(field="after_event", description=description))
    last = min(number + _EVENTS_AT_ONCE, row.last_event)
    query = sa.select(events.c.message).where(
        events.c.job_id == job_id, events.c.number.between(number + 1, last)
    )
    found = [JobEvent.FromString(data) for data in connection.scalars(query.order_by(events.c.number))]
    if len(found) < last - number:
        raise _not_found(job_id)
    if found and found[-1].HasField("ended"):
        found[-1].ended.CopyFrom(get(connection, tenant, job_id))
    return found, row.end_micros is not None and last == row.last_event


def last_events(connection: sa.Connection, job_ids: Collection[str]) -> dict[str, int]:
    rows = connection.execute(sa.select(jobs.c.id, jobs.c.last_event).where(jobs.c.id.in_(job_ids)))
    return {row.id: row.last_event for row in rows}


def cancel(connection: sa.Connection, tenant: str, job_id: str) -> tuple[int, bool]:
    """Ends a job that waits. A running one is left to its worker, which has the best plan.
    Returns the number of the last event before, and whether this ended the job."""
    last_event = _own_row(connection, tenant, job_id, jobs.select()).last_event
    row = lock_job(connection, job_id, cancel_requested=True)
    is_waiting = row is not None and row.state == jobs_pb2.JOB_STATE_QUEUED
    if is_waiting:
        end_job(connection, job_id, jobs_pb2.JOB_STATE_CANCELLED)
    return last_event, is_waiting


def require_ended(connection: sa.Connection, tenant: str, job_id: str) -> None:
    if _own_row(connection, tenant, job_id, jobs.select()).end_micros is None:
        raise ServiceError(Reason.JOB_NOT_ENDED, f"job {job_id} has not ended; cancel it first")


def delete(
    connection: sa.Connection, job_ids: list[str], forget_workflows: Callable[[list[str]], None]
) -> None:
    # Workflows go first: if the rows then stay, a later deletion still finds everything.
    forget_workflows(job_ids)
    connection.execute(jobs.delete().where(jobs.c.id.in_(job_ids)))


def ended_before(connection: sa.Connection, micros: int) -> list[str]:
    return list(connection.scalars(sa.select(jobs.c.id).where(jobs.c.end_micros < micros).limit(100)))


def count_queued(connection: sa.Connection) -> int:
    return connection.scalar(sa.select(sa.func.count()).where(jobs.c.state == jobs_pb2.JOB_STATE_QUEUED)) or 0


def _own_row(connection: sa.Connection, tenant: str, job_id: str, query: Any) -> Any:
    if not job_id:
        raise invalid_request(Fault(field="job_id", description="is empty"))
    if re.fullmatch(r"[0-9a-f]{1,64}", job_id):
        row = connection.execute(query.where(jobs.c.id == job_id, jobs.c.tenant == tenant)).first()
        if row is not None:
            return row
    raise _not_found(job_id)


def _not_found(job_id: str) -> ServiceError:
    return ServiceError(
        Reason.JOB_NOT_FOUND, f"there is no job {job_id[:64]!r}; it may have been deleted or expired"
    )


def _job_of(row: Any) -> Job:
    job = Job(
        id=row.id,
        request_id=row.request_id,
        state=row.state,
        trains=row.trains,
        attempts=row.attempts,
        cancel_requested=row.cancel_requested,
    )
    job.create_time.FromMicroseconds(row.create_micros)
    if row.end_micros is not None:
        job.end_time.FromMicroseconds(row.end_micros)
    if row.best is not None:
        job.best.ParseFromString(row.best)
    if row.error is not None:
        job.error.ParseFromString(row.error)
    return job


def _position_of(token: str) -> tuple[int, str]:
    try:
        match = re.fullmatch(rb"([0-9]{1,18}):([0-9a-f]{1,64})", base64.urlsafe_b64decode(token))
    except ValueError:
        match = None
    if match is None:
        raise invalid_request(Fault(field="page_token", description="is not one that ListJobs gave"))
    return int(match[1]), match[2].decode()
