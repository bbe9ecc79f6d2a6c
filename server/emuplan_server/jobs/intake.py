"""Brings jobs to this server as it has turns for them, and passes on those for which it has none."""

import asyncio
import contextlib

import sqlalchemy as sa
import structlog

from emuplan_server.errors import ServiceError
from emuplan_server.jobs import order
from emuplan_server.jobs.database import Database
from emuplan_server.jobs.runner import JobRunner
from emuplan_server.jobs.workflows import Workflows
from emuplan_server.solving.searches import Searches
from emuplan_server.solving.turns import Turn

_POLL_SECONDS = 0.2
# A turn is kept this long for a job that is on its way, while `Solve` calls may be waiting for it.
_KEEP_SECONDS = 1.0
_LOOK_SECONDS = 0.05

log = structlog.get_logger()


class Intake:
    def __init__(
        self,
        database: Database,
        workflows: Workflows,
        searches: Searches,
        runner: JobRunner,
        most_for_tenant: int | None,
    ) -> None:
        self._database, self._workflows = database, workflows
        self._searches, self._runner = searches, runner
        self._most_for_tenant = most_for_tenant
        self._kept: Turn | None = None
        self._news = asyncio.Event()
        self._room = asyncio.Event()
        self._closed = False

    def wake(self) -> None:
        """Looks for jobs now, instead of at the next poll."""
        self._news.set()

    async def call_jobs(self) -> None:
        """While jobs wait, stands in line for a turn as a `Solve` call does."""
        while not self._searches.stopping:
            try:
                while not self._searches.stopping and await self._database.run(self._has_work):
                    await self._fill_a_turn()
            except ServiceError:
                pass  # housekeeping reports an outage
            except Exception:
                log.exception("looking for jobs failed")
            await self._wait_for_news(_POLL_SECONDS)

    async def receive(self, job_id: str) -> bool:
        """Deals with a job that DBOS has brought, and says whether it has ended."""
        structlog.contextvars.bind_contextvars(job_id=job_id)
        turn, self._kept = self._kept or self._searches.turn_for_job(), None
        self.wake()
        room = self._room
        if turn.take_if_free():
            ended = await self._runner.run(job_id, turn)
            if ended or not self._searches.stopping:
                return ended
        else:
            await self._database.insist(lambda _: self._workflows.pass_on(job_id))
            log.debug("job passed on, since every turn is taken")
            # While this workflow fills its place, DBOS brings no other.
            await room.wait()
        while self._searches.stopping and not self._closed:
            await self._room.wait()
        return False

    def note_queue_closed(self) -> None:
        self._closed = True
        self._room.set()

    async def _fill_a_turn(self) -> None:
        turn = self._searches.turn_for_job()
        try:
            await turn.take()
        except asyncio.CancelledError:
            turn.give_up()
            raise
        self._kept = turn
        try:
            self._room.set()
            self._room = asyncio.Event()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_KEEP_SECONDS):
                    await self._call_one_job()
        finally:
            if self._kept:
                self._kept = None
                turn.give_up()

    async def _call_one_job(self) -> None:
        if not self._searches.stopping:
            await self._database.run(self._offer)
        while self._kept:
            self._workflows.wake()
            await self._wait_for_news(_LOOK_SECONDS)
            if self._kept and not await self._database.run(self._is_on_offer):
                return

    def _has_work(self, connection: sa.Connection) -> bool:
        return order.can_offer(connection, self._most_for_tenant) or self._workflows.any_enqueued()

    def _is_on_offer(self, connection: sa.Connection) -> bool:
        return order.has_open_offer(connection) or self._workflows.any_enqueued()

    def _offer(self, connection: sa.Connection) -> None:
        # A job that was recovered or passed on goes first.
        if not self._workflows.any_enqueued():
            order.offer_next(connection, self._most_for_tenant, self._workflows.enqueue)

    async def _wait_for_news(self, seconds: float) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._news.wait()
        self._news.clear()
