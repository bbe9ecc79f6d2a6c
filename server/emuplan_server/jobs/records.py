"""Reading and changing stored jobs on a caller's behalf. Each function is one transaction."""

import base64
import hashlib
import re
import secrets
import unicodedata
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple, Self

import sqlalchemy as sa

from emuplan.v1 import jobs_pb2
from emuplan.v1.jobs_pb2 import Job, JobEvent
from emuplan.v1.plan_pb2 import GOAL_UNSPECIFIED, PLAN_STATUS_OPTIMAL
from emuplan.v1.service_pb2 import Fault, SolveRequest
from emuplan_server.errors import Reason, ServiceError, invalid_request
from emuplan_server.jobs import order
from emuplan_server.jobs.attempts import end_job, lock_job, saved_plan_of, stored_message
from emuplan_server.jobs.database import lock_out_others, now_micros
from emuplan_server.jobs.tables import events, jobs, plans, requests, restores

_EVENTS_AT_ONCE = 200
_LAST_NUMBER = 2**31 - 1


class Submission(NamedTuple):
    """A request as it is stored. Its digest leaves out the name and the priority, as format 1 did."""

    tenant: str
    request: jobs_pb2.SubmitJobRequest
    message: bytes
    digest: str

    @classmethod
    def of(cls, tenant: str, request: jobs_pb2.SubmitJobRequest) -> Self:
        solve = SolveRequest(problem=request.problem, options=request.options)
        if request.HasField("previous_plan"):
            solve.previous_plan.CopyFrom(request.previous_plan)
        message = solve.SerializeToString(deterministic=True)
        return cls(tenant, request, message, hashlib.sha256(message).hexdigest())


def submit(
    connection: sa.Connection, tenant: str, request: jobs_pb2.SubmitJobRequest, places: int, quota: int
) -> tuple[Job, bool]:
    """The job, and whether it is new. The queue has `places`, of which this tenant may fill `quota`."""
    submission = Submission.of(tenant, request)
    lock_out_others(connection, "submit")
    if earlier := _earlier_job(connection, submission):
        return earlier, False
    queued = order.count_queued(connection)
    if queued.total() >= places:
        raise ServiceError(Reason.QUEUE_FULL, f"the queue is at its limit of {places} jobs; try again later")
    if queued[tenant] >= quota:
        raise ServiceError(
            Reason.QUEUE_FULL, f"this tenant is at its quota of {quota} queued jobs; try again later"
        )
    new_job = jobs.insert().values(
        id=secrets.token_hex(10),
        tenant=tenant,
        request_id=request.request_id or None,
        request_digest=submission.digest,
        name=request.name,
        folded_name=_folded(request.name),
        priority=request.priority,
        trains=len(request.problem.timetable.trains),
        state=jobs_pb2.JOB_STATE_QUEUED,
        create_micros=now_micros(),
        offer_micros=None,
    )
    row = connection.execute(new_job.returning(jobs)).one()
    connection.execute(requests.insert().values(job_id=row.id, message=submission.message))
    return _jobs_of(connection, [row])[0], True


def repeated(connection: sa.Connection, tenant: str, request: jobs_pb2.SubmitJobRequest) -> Job | None:
    """The job that this very request made before, if any."""
    return _earlier_job(connection, Submission.of(tenant, request))


def get(connection: sa.Connection, tenant: str, job_id: str, with_problem: bool = False) -> Job:
    with_plan = sa.select(jobs, plans.c.message).select_from(jobs.outerjoin(plans))
    row = _own_row(connection, tenant, job_id, with_plan)
    (job,) = _jobs_of(connection, [row])
    if row.progress is not None:
        job.progress.ParseFromString(row.progress)
    if row.message is not None:
        job.plan.ParseFromString(row.message)
    if with_problem:
        job.problem.CopyFrom(
            SolveRequest.FromString(stored_message(connection, requests, job_id) or b"").problem
        )
    return job


def page(
    connection: sa.Connection, tenant: str, size: int, request: jobs_pb2.ListJobsRequest
) -> jobs_pb2.ListJobsResponse:
    """A token names the last job shown, so jobs that come or go between pages shift nothing."""
    query = jobs.select().where(jobs.c.tenant == tenant)
    if request.states:
        query = query.where(jobs.c.state.in_(set(request.states)))
    if request.name_contains:
        query = query.where(jobs.c.folded_name.contains(_folded(request.name_contains), autoescape=True))
    if request.page_token:
        query = query.where(sa.tuple_(jobs.c.create_micros, jobs.c.id) < _position_of(request.page_token))
    query = query.order_by(jobs.c.create_micros.desc(), jobs.c.id.desc()).limit(size + 1)
    rows = connection.execute(query).all()
    response = jobs_pb2.ListJobsResponse(jobs=_jobs_of(connection, rows[:size]))
    if len(rows) > size:
        position = f"{rows[size - 1].create_micros}:{rows[size - 1].id}"
        response.next_page_token = base64.urlsafe_b64encode(position.encode()).decode()
    return response


class Events(NamedTuple):
    found: list[JobEvent]
    is_all: bool
    """Whether the job has none to come after them."""
    last_read: int
    """The stored event up to which there is nothing more to send."""


def events_after(connection: sa.Connection, tenant: str, job_id: str, number: int) -> Events:
    """The next few events."""
    row = _own_row(connection, tenant, job_id, jobs.select())
    has_ended = row.end_micros is not None
    if number >= row.last_event and _was_set_back(connection, row):
        # This watcher has used up the numbers on events that the restore undid. It must still see the end.
        if not has_ended:
            return Events([], False, row.last_event)
        (end,) = events_after(connection, tenant, job_id, row.last_event - 1).found
        end.number = min(number + 1, _LAST_NUMBER)
        return Events([end], True, row.last_event)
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
    return Events(found, has_ended and last == row.last_event, last)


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


def _earlier_job(connection: sa.Connection, submission: Submission) -> Job | None:
    request = submission.request
    same_id = jobs.select().where(jobs.c.tenant == submission.tenant, jobs.c.request_id == request.request_id)
    if (row := connection.execute(same_id).first()) is None:
        return None
    if (row.request_digest, row.name, row.priority) != (submission.digest, request.name, request.priority):
        raise ServiceError(
            Reason.REQUEST_ID_REUSED,
            f"request id {request.request_id!r} was used for another request: job {row.id}",
        )
    return _jobs_of(connection, [row])[0]


def _was_set_back(connection: sa.Connection, row: Any) -> bool:
    """Whether the job was under way in a backup that has been restored."""
    during = restores.c.micros.between(row.create_micros, row.end_micros or now_micros())
    return bool(connection.scalar(sa.select(sa.exists().where(during))))


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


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


def _jobs_of(connection: sa.Connection, rows: Sequence[Any]) -> list[Job]:
    found = [_job_of(row) for row in rows]
    waiting = [job for job in found if job.state == jobs_pb2.JOB_STATE_QUEUED]
    positions = order.positions(connection) if waiting else {}
    for job in waiting:
        job.queue_position = positions.get(job.id, 1)  # unless it has started just now
    for job in found:
        # Format 1 kept the status only within the plan.
        if job.HasField("best") and not job.plan_status and (plan := saved_plan_of(connection, job.id)):
            job.plan_status = plan.status
        if job.plan_status == PLAN_STATUS_OPTIMAL:
            job.gap, job.gap_goal = 0, GOAL_UNSPECIFIED
    return found


def _job_of(row: Any) -> Job:
    job = Job(
        id=row.id,
        request_id=row.request_id,
        state=row.state,
        trains=row.trains,
        attempts=row.attempts,
        cancel_requested=row.cancel_requested,
        name=row.name,
        priority=row.priority,
        plan_status=row.plan_status,
    )
    job.create_time.FromMicroseconds(row.create_micros)
    if row.end_micros is not None:
        job.end_time.FromMicroseconds(row.end_micros)
    if row.best is not None:
        job.best.ParseFromString(row.best)
        job.MergeFrom(Job(gap=row.gap, gap_goal=row.gap_goal))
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
