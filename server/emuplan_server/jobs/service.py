"""The calls on jobs."""

import asyncio
import contextlib
import re
from collections.abc import AsyncIterator, Iterator
from datetime import timedelta

import structlog

from emuplan.v1 import jobs_pb2
from emuplan.v1.jobs_pb2 import Job, JobEvent
from emuplan.v1.jobs_pb2_grpc import JobServiceServicer
from emuplan.v1.service_pb2 import Fault
from emuplan_server import metrics
from emuplan_server.admission.gate import Admission
from emuplan_server.calls import Context, acknowledge
from emuplan_server.errors import ServiceError, invalid_request, shutting_down
from emuplan_server.jobs import records
from emuplan_server.jobs.runner import record_end
from emuplan_server.jobs.worker import Worker
from emuplan_server.settings import Settings
from emuplan_server.tenancy import caller

_DEFAULT_PAGE_SIZE = 50
_LARGEST_PAGE_SIZE = 1000
_CANCEL_WAIT_SECONDS = 8.0
_LONGEST_NAME = 200
_HIGHEST_PRIORITY = 100

log = structlog.get_logger()


class JobService(JobServiceServicer):
    def __init__(self, admission: Admission, worker: Worker, settings: Settings) -> None:
        self._admission, self._worker, self._settings = admission, worker, settings
        self._database = worker.database

    async def SubmitJob(
        self, request: jobs_pb2.SubmitJobRequest, context: Context
    ) -> jobs_pb2.SubmitJobResponse:
        if self._worker.stopping:
            raise shutting_down()
        tenant, faults = caller.get(), list(_label_faults(request))
        if problem_faults := await self._admission.request_faults(request):
            # A job that was taken under other limits is still the answer to its request.
            if not faults and request.request_id:
                with contextlib.suppress(ServiceError):
                    if job := await self._database.run(records.repeated, tenant.name, request):
                        return jobs_pb2.SubmitJobResponse(job=self._with_expiry(job))
            faults = problem_faults + faults
        if faults:
            raise invalid_request(*faults)
        places = self._settings.max_queued_jobs
        quota = self._settings.max_queued_jobs_per_tenant or tenant.share_of(places)
        job, is_new = await self._database.run(records.submit, tenant.name, request, places, quota)
        _log_for(job.id)
        if is_new:
            self._worker.intake.wake()
            log.info("job submitted", trains=job.trains)
        return jobs_pb2.SubmitJobResponse(job=self._with_expiry(job))

    async def GetJob(self, request: jobs_pb2.GetJobRequest, context: Context) -> jobs_pb2.GetJobResponse:
        _log_for(request.job_id)
        return jobs_pb2.GetJobResponse(job=await self._get(request.job_id, request.with_problem))

    async def ListJobs(
        self, request: jobs_pb2.ListJobsRequest, context: Context
    ) -> jobs_pb2.ListJobsResponse:
        if faults := list(_listing_faults(request)):
            raise invalid_request(*faults)
        size = min(request.page_size or _DEFAULT_PAGE_SIZE, _LARGEST_PAGE_SIZE)
        page = await self._database.run(records.page, caller.get().name, size, request)
        for job in page.jobs:
            self._with_expiry(job)
        return page

    async def WatchJob(self, request: jobs_pb2.WatchJobRequest, context: Context) -> None:  # type: ignore[override]
        _log_for(request.job_id)
        if request.after_event < 0:
            raise invalid_request(Fault(field="after_event", description="must not be negative"))
        await acknowledge(context)
        with metrics.watchers.track_inprogress():
            async for event in self._events(request.job_id, request.after_event):
                await context.write(jobs_pb2.WatchJobResponse(event=event))

    async def CancelJob(
        self, request: jobs_pb2.CancelJobRequest, context: Context
    ) -> jobs_pb2.CancelJobResponse:
        _log_for(request.job_id)
        last_event, has_ended_it = await self._database.run(records.cancel, caller.get().name, request.job_id)
        if has_ended_it:
            record_end(jobs_pb2.JOB_STATE_CANCELLED)
        # The request is stored, so the wait for its effect may end in any way.
        with contextlib.suppress(TimeoutError, ServiceError):
            async with asyncio.timeout(min(_CANCEL_WAIT_SECONDS, (context.time_remaining() or 1e9) / 2)):
                async for _ in self._events(request.job_id, last_event):
                    pass
        return jobs_pb2.CancelJobResponse(job=await self._get(request.job_id))

    async def DeleteJob(
        self, request: jobs_pb2.DeleteJobRequest, context: Context
    ) -> jobs_pb2.DeleteJobResponse:
        _log_for(request.job_id)
        await self._database.run(records.require_ended, caller.get().name, request.job_id)
        await self._database.run(records.delete, [request.job_id], self._worker.workflows.forget)
        return jobs_pb2.DeleteJobResponse()

    async def _events(self, job_id: str, after: int) -> AsyncIterator[JobEvent]:
        """Each watcher reads from the database at its own pace, so a slow one holds up nobody."""
        while True:
            events = await self._database.run(records.events_after, caller.get().name, job_id, after)
            for event in events.found:
                if event.HasField("ended"):
                    self._with_expiry(event.ended)
                yield event
            if events.is_all:
                return
            after += len(events.found)
            await self._worker.watch.wait_for_event(job_id, events.last_read)

    async def _get(self, job_id: str, with_problem: bool = False) -> Job:
        return self._with_expiry(
            await self._database.run(records.get, caller.get().name, job_id, with_problem)
        )

    def _with_expiry(self, job: Job) -> Job:
        if job.HasField("end_time"):
            job.expire_time.FromDatetime(
                job.end_time.ToDatetime() + timedelta(hours=self._settings.retention_hours)
            )
        return job


def _label_faults(request: jobs_pb2.SubmitJobRequest) -> Iterator[Fault]:
    if not re.fullmatch(r"[ -~]{0,128}", request.request_id):
        yield Fault(field="request_id", description="must be at most 128 printable ASCII characters")
    yield from _name_faults("name", request.name)
    if abs(request.priority) > _HIGHEST_PRIORITY:
        description = f"must be from -{_HIGHEST_PRIORITY} to {_HIGHEST_PRIORITY}, not {request.priority}"
        yield Fault(field="priority", description=description)


def _listing_faults(request: jobs_pb2.ListJobsRequest) -> Iterator[Fault]:
    if request.page_size < 0:
        yield Fault(field="page_size", description="must not be negative")
    if unknown := set(request.states) - (set(jobs_pb2.JobState.values()) - {jobs_pb2.JOB_STATE_UNSPECIFIED}):
        yield Fault(field="states", description=f"{min(unknown)} is not a state of a job")
    yield from _name_faults("name_contains", request.name_contains)


def _name_faults(field: str, text: str) -> Iterator[Fault]:
    if len(text) > _LONGEST_NAME:
        yield Fault(field=field, description=f"must be at most {_LONGEST_NAME} characters, not {len(text)}")
    elif re.search(r"[\x00-\x1f\x7f-\x9f]", text):
        yield Fault(field=field, description="must be one line, without control characters")


def _log_for(job_id: str) -> None:
    structlog.contextvars.bind_contextvars(job_id=job_id[:64])
