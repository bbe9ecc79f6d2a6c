"""What the blocking and the asyncio client both keep track of while they read a stream."""

import random
import time
from collections.abc import Callable, Sized

from emuplan.v1.jobs_pb2 import JOB_STATE_FAILED, Job, JobEvent, WatchJobRequest
from emuplan.v1.plan_pb2 import STOP_REASON_CANCELLED, Goals, Plan
from emuplan.v1.service_pb2 import SolveResponse
from emuplan.v1.solve_pb2 import Progress
from emuplan_client.errors import (
    CancelledError,
    EmuplanError,
    JobFailedError,
    ServerError,
    UnavailableError,
)

CANCEL_POLL_SECONDS = 0.05
# How long a cancellation waits for a plan on its way: a better one, or the only one. More saves the plan of a
# slower server, and holds up the caller for longer if the server hangs.
_CANCEL_GRACE_SECONDS, _ONLY_PLAN_GRACE_SECONDS = 1.5, 30.0
_FIRST_CONTACT_SECONDS = 10.0


class SolveReader:
    """Hands a solve's messages to the callbacks, and keeps the best plan for a cancellation."""

    def __init__(
        self, on_progress: Callable[[Progress], object] | None, on_plan: Callable[[Plan], object] | None
    ) -> None:
        self._on_progress = on_progress
        self._on_plan = on_plan
        self._result: Plan | None = None
        self._best: Plan | None = None
        self._announced = Goals()
        self._cancel_time: float | None = None

    def read(self, response: SolveResponse) -> object:
        """Returns what the callback does, which the asyncio client may have to await."""
        if response.HasField("plan"):
            self._result = response.plan
        elif response.HasField("best_plan"):
            self._best = response.best_plan
            return self._on_plan and self._on_plan(response.best_plan)
        elif response.HasField("progress"):
            self._announced = response.progress.best
            return self._on_progress and self._on_progress(response.progress)
        return None

    def may_cancel(self) -> bool:
        """Asked once the caller wants to stop. Plans trail progress, so an announced one is waited for."""
        if self._cancel_time is None:
            self._cancel_time = time.monotonic()
        would_lose_all = self._best is None and self._announced.ListFields()
        grace = _ONLY_PLAN_GRACE_SECONDS if would_lose_all else _CANCEL_GRACE_SECONDS
        return self._has_announced_plan() or time.monotonic() > self._cancel_time + grace

    @property
    def cancelled(self) -> bool:
        return self._cancel_time is not None

    def result(self) -> Plan:
        if self._result is not None:
            return self._result
        if not self.cancelled:
            raise ServerError("the server ended the solve without a plan")
        if self._best is None:
            raise CancelledError("the solve was cancelled before it had a plan")
        self._best.stop_reason = STOP_REASON_CANCELLED
        return self._best

    def _has_announced_plan(self) -> bool:
        """Goes by the goals that the server states, which differ between releases."""
        plan, announced = self._best, self._announced.ListFields()
        if plan is None or not announced:
            return False
        reached = {
            field.name: getattr(plan.changes if field.name == "dropped_connections" else plan, field.name)
            for field, _ in announced
        }
        counts = {name: len(value) for name, value in reached.items() if isinstance(value, Sized)}
        return self._announced == Goals(**reached | counts | {"uncovered_trains": len(plan.uncovered_trains)})


class WatchPosition:
    """Where a watch resumes, and how long it goes on trying to."""

    def __init__(self, job_id: str, after_event: int, reconnect_seconds: float) -> None:
        self.request = WatchJobRequest(job_id=job_id, after_event=after_event)
        self._reconnect_seconds = reconnect_seconds
        # A mistyped address should fail soon, so full patience starts with the first answer.
        self._patience = min(reconnect_seconds, _FIRST_CONTACT_SECONDS)
        self._lost_time: float | None = None

    def connected(self) -> None:
        self._patience = self._reconnect_seconds
        self._lost_time = None

    def received(self, event: JobEvent) -> None:
        self.request.after_event = event.number

    def pause_after(self, error: EmuplanError) -> float:
        """Seconds to wait before the next try. Raises the error if there should be none."""
        # A connection that is cut may also show as CANCELLED or INTERNAL, without a reason.
        cut = isinstance(error, CancelledError | ServerError) and not error.reason
        if not (isinstance(error, UnavailableError) or (cut and error.code.name != "UNIMPLEMENTED")):
            raise error
        if error.reason:
            self._patience = self._reconnect_seconds
        if self._lost_time is None:
            self._lost_time = time.monotonic()
        lost_for = time.monotonic() - self._lost_time
        if lost_for >= self._patience:
            raise error
        return min(0.1 + lost_for / 4, 2.0) * random.uniform(0.8, 1.2)


def plan_of_ended(job: Job) -> Plan:
    if job.state == JOB_STATE_FAILED:
        raise JobFailedError(job)
    if not job.HasField("plan"):
        raise CancelledError(f"job {job.id} was cancelled before it had a plan")
    return job.plan
