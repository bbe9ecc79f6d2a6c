"""Wakes watchers when their job has a new event. One query serves them all, however many they are."""

import asyncio
import contextlib
import contextvars

from emuplan_server.errors import ServiceError, shutting_down
from emuplan_server.jobs import records
from emuplan_server.jobs.database import Database

_POLL_SECONDS = 0.05
_JOBS_IN_A_QUERY = 5000


class EventWatch:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiting: dict[asyncio.Event, tuple[str, int]] = {}
        self._polling: asyncio.Task[None] | None = None
        self._closed = False

    async def wait_for_event(self, job_id: str, after: int) -> None:
        """Returns once the job has an event with a higher number, or is gone."""
        news = asyncio.Event()
        self._waiting[news] = job_id, after
        if self._polling is None or self._polling.done():
            self._polling = asyncio.create_task(self._poll(), context=contextvars.Context())
        try:
            if not self._closed:
                await news.wait()
        finally:
            del self._waiting[news]
        if self._closed:
            raise shutting_down()

    def close(self) -> None:
        """Sends the watchers to another replica."""
        self._closed = True
        for news in self._waiting:
            news.set()

    async def _poll(self) -> None:
        while self._waiting and not self._closed:
            waiting = list(self._waiting.items())
            # Watchers sit out an outage of the database.
            with contextlib.suppress(ServiceError):
                for start in range(0, len(waiting), _JOBS_IN_A_QUERY):
                    await self._wake(dict(waiting[start : start + _JOBS_IN_A_QUERY]))
            await asyncio.sleep(_POLL_SECONDS)

    async def _wake(self, waiting: dict[asyncio.Event, tuple[str, int]]) -> None:
        last = await self._database.run(records.last_events, {job_id for job_id, _ in waiting.values()})
        for news, (job_id, after) in waiting.items():
            if last.get(job_id) != after:
                news.set()
