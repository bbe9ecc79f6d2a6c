"""The client for programs without an event loop."""

import threading
import time
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator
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
from emuplan_client.errors import CancelledError, EmuplanError, typed_errors
from emuplan_client.streams import CANCEL_POLL_SECONDS, SolveReader, WatchPosition, plan_of_ended

Request = TypeVar("Request")
Response = TypeVar("Response")


class Client:
    """A connection to the server at HOST:PORT, which threads may share.

    `timeout` bounds each call that does not stream, and `reconnect_seconds` how long a watch goes on
    trying to reach a server that it has lost.
    """

    def __init__(
        self,
        address: str,
        *,
        tls: Tls | None = None,
        token: str | None = None,
        timeout: float | None = 60.0,
        reconnect_seconds: float = 600.0,
    ) -> None:
        self._address = address
        self._metadata = call_metadata(token)
        self._timeout = timeout
        self._reconnect_seconds = reconnect_seconds
        self._closed = False
        options = channel_options(address, tls)
        if tls is None:
            self._channel = grpc.insecure_channel(address, options)
        else:
            self._channel = grpc.secure_channel(address, channel_credentials(tls), options)
        self._circulation = CirculationServiceStub(self._channel)
        self._jobs = JobServiceStub(self._channel)

    def close(self) -> None:
        """Ends open solves and watches. Jobs go on."""
        self._closed = True
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def solve(
        self,
        problem: Problem,
        options: SolveOptions | None = None,
        *,
        previous_plan: Plan | None = None,
        on_progress: Callable[[Progress], object] | None = None,
        on_plan: Callable[[Plan], object] | None = None,
        cancel: threading.Event | None = None,
        timeout: float | None = None,
    ) -> Plan:
        """Solves a problem. `on_plan` gets better plans as they come; `cancel` returns the best one."""
        request = service_pb2.SolveRequest(problem=problem, options=options, previous_plan=previous_plan)
        request.send_best_plans = on_plan is not None or cancel is not None
        reader = SolveReader(on_progress, on_plan)
        call = self._circulation.Solve(request, metadata=self._metadata, timeout=timeout)
        if cancel is not None:
            threading.Thread(target=_cancel_on_request, args=(call, cancel, reader), daemon=True).start()
        try:
            for response in self._read(call):
                reader.read(response)
        except CancelledError:
            if not reader.cancelled:
                raise
        finally:
            call.cancel()
        return reader.result()

    def solve_stream(
        self,
        problem: Problem,
        options: SolveOptions | None = None,
        *,
        previous_plan: Plan | None = None,
        timeout: float | None = None,
    ) -> Generator[Progress | Plan, None, None]:
        """Yields progress and then, last, the plan. Closing the iterator ends the solve."""
        request = service_pb2.SolveRequest(problem=problem, options=options, previous_plan=previous_plan)
        for response in self._read(
            self._circulation.Solve(request, metadata=self._metadata, timeout=timeout)
        ):
            if kind := response.WhichOneof("event"):
                yield getattr(response, kind)

    def validate_problem(
        self, problem: Problem, options: SolveOptions | None = None
    ) -> list[service_pb2.Fault]:
        """The faults for which the server would refuse the problem."""
        request = service_pb2.ValidateProblemRequest(problem=problem, options=options)
        return list(self._call(self._circulation.ValidateProblem, request).faults)

    def check_plan(self, problem: Problem, plan: Plan) -> list[Breach]:
        """The rules that the plan breaks."""
        request = service_pb2.CheckPlanRequest(problem=problem, plan=plan)
        return list(self._call(self._circulation.CheckPlan, request).breaches)

    def submit_job(
        self,
        problem: Problem,
        options: SolveOptions | None = None,
        *,
        previous_plan: Plan | None = None,
        request_id: str | None = None,
        name: str = "",
        priority: int = 0,
    ) -> Job:
        """Stores a job. The same `request_id` and request give the same job again."""
        request = jobs_pb2.SubmitJobRequest(
            problem=problem, options=options, previous_plan=previous_plan, name=name, priority=priority
        )
        request.request_id = request_id or str(uuid.uuid4())
        return self._call(self._jobs.SubmitJob, request).job

    def get_job(self, job_id: str, *, with_problem: bool = False) -> Job:
        """The job with its best plan so far."""
        return self._call(
            self._jobs.GetJob, jobs_pb2.GetJobRequest(job_id=job_id, with_problem=with_problem)
        ).job

    def list_jobs(
        self, *, page_size: int = 0, states: Iterable[JobState.ValueType] = (), name_contains: str = ""
    ) -> Iterator[Job]:
        """The jobs that pass the filters, newest first and without plans, fetched a page at a time."""
        request = jobs_pb2.ListJobsRequest(page_size=page_size, states=states, name_contains=name_contains)
        while True:
            page = self._call(self._jobs.ListJobs, request)
            yield from page.jobs
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def cancel_job(self, job_id: str) -> Job:
        """Stops a job, which keeps its best plan."""
        return self._call(self._jobs.CancelJob, jobs_pb2.CancelJobRequest(job_id=job_id)).job

    def delete_job(self, job_id: str) -> None:
        """Removes a job that has ended."""
        self._call(self._jobs.DeleteJob, jobs_pb2.DeleteJobRequest(job_id=job_id))

    def watch_job(self, job_id: str, *, after_event: int = 0) -> Generator[JobEvent, None, None]:
        """Yields each event once, up to the one that ends the job, across lost connections."""
        position = WatchPosition(job_id, after_event, self._reconnect_seconds)
        while True:
            call = self._jobs.WatchJob(position.request, metadata=self._metadata)
            try:
                if call.initial_metadata():
                    position.connected()
                for response in self._read(call):
                    position.received(response.event)
                    yield response.event
                return
            except EmuplanError as error:
                if self._closed:
                    raise
                time.sleep(position.pause_after(error))
            finally:
                call.cancel()

    def wait_for_job(self, job_id: str, *, on_progress: Callable[[Progress], object] | None = None) -> Plan:
        """The job's plan, once it has ended. A cancelled job gives its best one."""
        for event in self.watch_job(job_id):
            if event.HasField("ended"):
                return plan_of_ended(event.ended)
            if on_progress and event.HasField("progress"):
                on_progress(event.progress)
        return plan_of_ended(self.get_job(job_id))

    def _call(self, method: "grpc.UnaryUnaryMultiCallable[Request, Response]", request: Request) -> Response:
        with typed_errors(self._address):
            return method(request, metadata=self._metadata, timeout=self._timeout)

    def _read(self, call: "grpc._CallIterator[Response]") -> Iterator[Response]:
        try:
            with typed_errors(self._address):
                yield from call
        finally:
            call.cancel()


def _cancel_on_request(call: "grpc._CallIterator[Any]", cancel: threading.Event, reader: SolveReader) -> None:
    while call.is_active():
        if cancel.is_set() and reader.may_cancel():
            call.cancel()
        time.sleep(CANCEL_POLL_SECONDS)
