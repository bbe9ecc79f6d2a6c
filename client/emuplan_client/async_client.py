"""The client for asyncio programs."""

import asyncio
import inspect
import uuid
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterable
from contextlib import aclosing
from typing import Any, Self, TypeVar

import grpc

from emuplan.v1 import jobs_pb2, service_pb2
from emuplan.v1.jobs_pb2 import Job, JobEvent, JobState
from emuplan.v1.jobs_pb2_grpc import JobServiceStub
from emuplan.v1.plan_pb2 import Breach, Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan.v1.service_pb2_grpc import CirculationServiceStub
from emuplan.v1.solve_pb2 import Progress, SolveOptions
from emuplan_client.connection import Tls, call_metadata, channel_credentials, channel_options
from emuplan_client.errors import EmuplanError, typed_errors
from emuplan_client.streams import CANCEL_POLL_SECONDS, SolveReader, WatchPosition, plan_of_ended

Request = TypeVar("Request")
Response = TypeVar("Response")


class AsyncClient:
    """`Client` with awaitable calls. Make it inside the running loop. Callbacks may be coroutines."""

    def __init__(
        self,
        address: str,
        *,
        tls: Tls | None = None,
        token: str | None = None,
        timeout: float | None = 60.0,
        reconnect_seconds: float = 600.0,
    ) -> None:
        options = channel_options(address, tls)
        self._metadata = call_metadata(token)
        self._channel = (
            grpc.aio.secure_channel(address, channel_credentials(tls), options)
            if tls
            else grpc.aio.insecure_channel(address, options)
        )
        self._circulation = CirculationServiceStub(self._channel)
        self._jobs = JobServiceStub(self._channel)
        self._address, self._timeout, self._reconnect_seconds = address, timeout, reconnect_seconds

    async def close(self) -> None:
        await self._channel.close(None)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    async def solve(
        self,
        problem: Problem,
        options: SolveOptions | None = None,
        *,
        previous_plan: Plan | None = None,
        on_progress: Callable[[Progress], object] | None = None,
        on_plan: Callable[[Plan], object] | None = None,
        cancel: asyncio.Event | None = None,
        timeout: float | None = None,
    ) -> Plan:
        """Setting `cancel` returns the best plan; cancelling the task ends the solve without one."""
        request = service_pb2.SolveRequest(problem=problem, options=options, previous_plan=previous_plan)
        request.send_best_plans = on_plan is not None or cancel is not None
        reader = SolveReader(on_progress, on_plan)
        call = self._circulation.Solve(request, metadata=self._metadata, timeout=timeout)
        reading = asyncio.create_task(self._feed(reader, call))
        try:
            while not reading.done():
                if cancel is not None and cancel.is_set() and reader.may_cancel():
                    return reader.result()
                await asyncio.wait([reading], timeout=None if cancel is None else CANCEL_POLL_SECONDS)
            await reading
            return reader.result()
        finally:
            reading.cancel()
            call.cancel()

    async def solve_stream(
        self,
        problem: Problem,
        options: SolveOptions | None = None,
        *,
        previous_plan: Plan | None = None,
        timeout: float | None = None,
    ) -> AsyncGenerator[Progress | Plan, None]:
        request = service_pb2.SolveRequest(problem=problem, options=options, previous_plan=previous_plan)
        call = self._circulation.Solve(request, metadata=self._metadata, timeout=timeout)
        try:
            with typed_errors(self._address):
                async for response in call:
                    if kind := response.WhichOneof("event"):
                        yield getattr(response, kind)
        finally:
            call.cancel()

    async def validate_problem(
        self, problem: Problem, options: SolveOptions | None = None
    ) -> list[service_pb2.Fault]:
        request = service_pb2.ValidateProblemRequest(problem=problem, options=options)
        return list((await self._call(self._circulation.ValidateProblem, request)).faults)

    async def check_plan(self, problem: Problem, plan: Plan) -> list[Breach]:
        request = service_pb2.CheckPlanRequest(problem=problem, plan=plan)
        return list((await self._call(self._circulation.CheckPlan, request)).breaches)

    async def submit_job(
        self,
        problem: Problem,
        options: SolveOptions | None = None,
        *,
        previous_plan: Plan | None = None,
        request_id: str | None = None,
        name: str = "",
        priority: int = 0,
    ) -> Job:
        request = jobs_pb2.SubmitJobRequest(
            problem=problem, options=options, previous_plan=previous_plan, name=name, priority=priority
        )
        request.request_id = request_id or str(uuid.uuid4())
        return (await self._call(self._jobs.SubmitJob, request)).job

    async def get_job(self, job_id: str, *, with_problem: bool = False) -> Job:
        return (
            await self._call(
                self._jobs.GetJob, jobs_pb2.GetJobRequest(job_id=job_id, with_problem=with_problem)
            )
        ).job

    async def list_jobs(
        self, *, page_size: int = 0, states: Iterable[JobState.ValueType] = (), name_contains: str = ""
    ) -> AsyncIterator[Job]:
        request = jobs_pb2.ListJobsRequest(page_size=page_size, states=states, name_contains=name_contains)
        while True:
            page = await self._call(self._jobs.ListJobs, request)
            for job in page.jobs:
                yield job
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    async def cancel_job(self, job_id: str) -> Job:
        return (await self._call(self._jobs.CancelJob, jobs_pb2.CancelJobRequest(job_id=job_id))).job

    async def delete_job(self, job_id: str) -> None:
        await self._call(self._jobs.DeleteJob, jobs_pb2.DeleteJobRequest(job_id=job_id))

    async def watch_job(self, job_id: str, *, after_event: int = 0) -> AsyncGenerator[JobEvent, None]:
        position = WatchPosition(job_id, after_event, self._reconnect_seconds)
        while True:
            call = self._jobs.WatchJob(position.request, metadata=self._metadata)
            try:
                with typed_errors(self._address):
                    if await call.initial_metadata():
                        position.connected()
                    async for response in call:
                        position.received(response.event)
                        yield response.event
                return
            except EmuplanError as error:
                await asyncio.sleep(position.pause_after(error))
            finally:
                call.cancel()

    async def wait_for_job(
        self, job_id: str, *, on_progress: Callable[[Progress], object] | None = None
    ) -> Plan:
        async with aclosing(self.watch_job(job_id)) as events:
            async for event in events:
                if event.HasField("ended"):
                    return plan_of_ended(event.ended)
                if on_progress and event.HasField("progress"):
                    await _settle(on_progress(event.progress))
        return plan_of_ended(await self.get_job(job_id))

    async def _call(
        self, method: "grpc.aio.UnaryUnaryMultiCallable[Request, Response]", request: Request
    ) -> Response:
        with typed_errors(self._address):
            return await method(request, metadata=self._metadata, timeout=self._timeout)

    async def _feed(
        self, reader: SolveReader, call: "grpc.aio.UnaryStreamCall[Any, service_pb2.SolveResponse]"
    ) -> None:
        with typed_errors(self._address):
            async for response in call:
                await _settle(reader.read(response))


async def _settle(outcome_of_callback: object) -> None:
    if inspect.isawaitable(outcome_of_callback):
        await outcome_of_callback
