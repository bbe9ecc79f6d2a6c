"""All that touches DBOS: a job is one workflow, whose only argument is the job's id."""

import asyncio
import contextvars
from collections.abc import Callable, Coroutine
from typing import Any

import sqlalchemy as sa
from dbos import (
    DBOS,
    DBOSClient,
    DBOSPortableJSONSerializer,
    EnqueueOptions,
    WorkflowSerializationFormat,
    WorkflowStatus,
)

from emuplan_server.jobs.database import Database

# These names are stored with every job. Under others, the workflows of earlier releases would not run.
_APPLICATION = "emuplan"
_QUEUE = "emuplan_jobs"
_WORKFLOW = "emuplan_job"
_VERSION = "format-1"

_POLL_SECONDS = 0.2

RunJob = Callable[[str], Coroutine[Any, Any, bool]]


class _LeftToAnother(BaseException):
    """DBOS records no outcome for a BaseException, so the workflow stays open for recovery."""


class Workflows:
    def __init__(self, database: Database, worker_id: str) -> None:
        self._database, self._worker_id = database, worker_id
        self._running = False
        # Unlike DBOS itself, its client can report an outage instead of waiting it out.
        self._client = DBOSClient(
            system_database_engine=database.engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=_APPLICATION,
            retry_connection_errors=False,
        )

    def start(self, run_job: RunJob, loop: asyncio.AbstractEventLoop, at_once: int) -> None:
        """From now on, queued jobs are passed to `run_job` on the loop."""

        @DBOS.step(name="run_job")
        def run(job_id: str) -> None:
            work = run_job(job_id)
            # A new context keeps the loop's tasks from passing for parts of this step.
            if not contextvars.Context().run(asyncio.run_coroutine_threadsafe, work, loop).result():
                raise _LeftToAnother

        # Crashes are counted with the job, where a hand-over is not one.
        @DBOS.workflow(
            name=_WORKFLOW,
            max_recovery_attempts=None,
            serialization_type=WorkflowSerializationFormat.PORTABLE,
        )
        def job(job_id: str) -> None:
            run(job_id)

        self._client.register_queue(_QUEUE, worker_concurrency=at_once, polling_interval_sec=_POLL_SECONDS)
        DBOS(
            config={
                "name": _APPLICATION,
                "application_version": _VERSION,
                "executor_id": self._worker_id,
                "system_database_url": self._database.url.render_as_string(hide_password=False),
                "system_database_engine": self._database.patient_engine,
                "serializer": DBOSPortableJSONSerializer(),
                "use_listen_notify": False,
                "run_migrations": False,
                "log_level": "WARNING",
            }
        )
        DBOS.launch()
        self._running = True

    def stop(self) -> None:
        self._running = False
        self._database.usable.set()
        DBOS.destroy(destroy_registry=True)

    def enqueue(self, connection: sa.Connection, job_id: str) -> None:
        options = EnqueueOptions(
            workflow_name=_WORKFLOW,
            queue_name=_QUEUE,
            workflow_id=job_id,
            app_version=_VERSION,
            serialization_type=WorkflowSerializationFormat.PORTABLE,
        )
        self._client.enqueue_in_transaction(connection, options, job_id)

    def wake(self) -> None:
        """Looks at the queue now, instead of at the next poll."""
        if self._running:
            DBOS.wake_queue(_QUEUE)

    def any_enqueued(self) -> bool:
        return bool(self._list(status="ENQUEUED", app_version=_VERSION, limit=1))

    def is_mine(self, job_id: str) -> bool:
        """Whether DBOS has given the job to this worker, and to no other since."""
        return bool(self._list(workflow_ids=[job_id], status="PENDING", executor_id=self._worker_id))

    def pass_on(self, job_id: str) -> None:
        """Puts a job that this worker has not begun back in the queue."""
        if self.is_mine(job_id):
            self._client.resume_workflow(job_id, queue_name=_QUEUE)

    def busy_peers(self) -> set[str]:
        """The other workers, live or dead, that hold a job."""
        held = self._list(status="PENDING")
        return {status.executor_id for status in held if status.executor_id} - {self._worker_id}

    def requeue_jobs_of(self, worker_id: str) -> list[str]:
        return [handle.get_workflow_id() for handle in DBOS.recover_workflows([worker_id])]

    def forget(self, job_ids: list[str]) -> None:
        self._client.delete_workflows(job_ids)

    def _list(self, **filters: Any) -> list[WorkflowStatus]:
        return self._client.list_workflows(name=_WORKFLOW, load_input=False, load_output=False, **filters)
