"""This server as one of a database's workers: its parts, and the order in which they start and stop."""

import asyncio
import secrets
import socket

import sqlalchemy as sa

from emuplan_server.health import Health
from emuplan_server.jobs.database import START_FAULTS, Database
from emuplan_server.jobs.housekeeping import Housekeeping
from emuplan_server.jobs.intake import Intake
from emuplan_server.jobs.presence import presence_in
from emuplan_server.jobs.runner import JobRunner
from emuplan_server.jobs.watching import EventWatch
from emuplan_server.jobs.workflows import Workflows
from emuplan_server.settings import Settings
from emuplan_server.solving.searches import Searches


class Worker:
    """Making one blocks on the database, so it is done off the loop."""

    def __init__(
        self,
        url: sa.URL,
        searches: Searches,
        health: Health,
        settings: Settings,
        loop: asyncio.AbstractEventLoop,
    ) -> None:
        # New at every start, so a restarted server takes up its old jobs as any other replica would.
        self.id = f"{socket.gethostname()}-{secrets.token_hex(4)}"
        self._searches = searches
        self.database = Database(url)
        self.database.prepare()
        self.watch = EventWatch(self.database)
        try:
            self._presence = presence_in(self.database, self.id)
            self._presence.renew()
            self.workflows = Workflows(self.database, self.id)
            self._runner = JobRunner(self.database, searches, self.workflows.is_mine, settings.max_attempts)
            self.intake = Intake(
                self.database, self.workflows, searches, self._runner, settings.max_running_jobs_per_tenant
            )
            self.workflows.start(self.intake.receive, loop, settings.max_solves)
        except START_FAULTS as error:
            raise self.database.unusable(error) from None
        self._calling = asyncio.run_coroutine_threadsafe(self.intake.call_jobs(), loop)

        def report(up: bool) -> None:
            asyncio.run_coroutine_threadsafe(health.update(database_up=up), loop)

        self._housekeeping = Housekeeping(
            self.database, self.workflows, self._presence, settings.retention_hours, report
        )

    @property
    def stopping(self) -> bool:
        return self._searches.stopping

    async def hand_on(self) -> None:
        """Once the searches have stopped: saves their jobs, and lets the other workers have them."""
        self._calling.cancel()
        await self._runner.wait_until_saved()
        self.watch.close()
        await asyncio.to_thread(self._housekeeping.stop)
        await asyncio.to_thread(self.workflows.stop)
        self.intake.note_queue_closed()
        await asyncio.to_thread(self._presence.close)
