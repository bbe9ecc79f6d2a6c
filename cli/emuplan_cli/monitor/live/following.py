"""Keeps a job and its curves current, from its events."""

import asyncio
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing

from emuplan.v1.jobs_pb2 import JOB_STATE_RUNNING, Job, JobEvent
from emuplan_cli.monitor.live.curves import Curves
from emuplan_cli.monitor.live.standing import has_ended
from emuplan_cli.schedule.goals import Scope
from emuplan_cli.schedule.outcome import has_maintenance
from emuplan_client import AsyncClient

_FRAME_SECONDS = 0.5
# Events tell nothing of the queue, of a request to stop or of a withdrawn token, so the job is read again:
# often while it waits, and seldom while it runs, when it comes with a whole plan.
_WAITING_SECONDS, _RUNNING_SECONDS = 2.0, 10.0


class Follower:
    def __init__(self, job: Job) -> None:
        """The job comes with its problem, which says what its goals are. Later readings leave it out."""
        self.job, self.problem = job, job.problem
        scope = Scope.of(job.problem).widened_by(job.best)
        self._curves = Curves(scope, maintained=has_maintenance(job.plan, job.problem))
        self._has_seen_end = False

    def curves(self) -> Curves:
        # After a second attempt, nothing says whose history the plan has.
        history = self.job.plan.search.history if self.job.attempts <= 1 else []
        return self._curves.refined_by(history)

    async def follow(self, client: AsyncClient) -> AsyncGenerator[bool, None]:
        """Yields for each frame until the job ends: whether the curves have caught up with the job."""
        reading, read_at = asyncio.create_task(self._read_events(client)), time.monotonic()
        try:
            while not (await asyncio.wait([reading], timeout=_FRAME_SECONDS))[0]:
                is_busy = self.job.state == JOB_STATE_RUNNING and self.job.HasField("plan")
                if time.monotonic() > read_at + (_RUNNING_SECONDS if is_busy else _WAITING_SECONDS):
                    job, read_at = await client.get_job(self.job.id), time.monotonic()
                    self.job = self.job if self._has_seen_end else job
                yield self._catch_up()
            reading.result()
            yield True
        finally:
            reading.cancel()

    async def _read_events(self, client: AsyncClient) -> None:
        async with aclosing(client.watch_job(self.job.id)) as events:
            async for event in events:
                self._take(event)

    def _take(self, event: JobEvent) -> None:
        self._curves.add_event(event)
        if event.HasField("ended"):
            self.job, self._has_seen_end = event.ended, True

    def _catch_up(self) -> bool:
        """Brings the job up to the latest event, unless the events are still those of its past."""
        job, attempt, progress = self.job, self._curves.attempt, self._curves.latest
        if job.state != JOB_STATE_RUNNING:
            return not has_ended(job)
        if (attempt, progress.elapsed_seconds) < (job.attempts, job.progress.elapsed_seconds):
            return False
        if progress.ListFields():
            job.progress.CopyFrom(progress)
        if progress.HasField("best"):
            job.best.CopyFrom(progress.best)
            job.gap, job.gap_goal = progress.gap, progress.gap_goal
        return True
