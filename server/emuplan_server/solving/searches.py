"""All the searches of a server: whose turn it is, and stopping them together."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, nullcontext

from emuplan.v1.plan_pb2 import STOP_REASON_SHUTDOWN, Plan
from emuplan.v1.service_pb2 import SolveRequest
from emuplan_server import metrics
from emuplan_server.errors import Reason, ServiceError, shutting_down
from emuplan_server.settings import Settings
from emuplan_server.solving.children import Children
from emuplan_server.solving.search import Search


class Searches:
    def __init__(self, children: Children, settings: Settings) -> None:
        self._children, self._settings = children, settings
        self._turns = asyncio.Semaphore(settings.max_solves)
        self._open: set[Search] = set()
        self._calls: set[Search] = set()
        self._running_calls = 0
        self._running_jobs = 0
        self.stopping = False
        metrics.solves_running.set_function(lambda: self._running_calls + self._running_jobs)
        metrics.solves_waiting.set_function(lambda: len(self._calls) - self._running_calls)

    def start_for_call(self, request: SolveRequest) -> Search:
        """A search that waits for its own turn, if there is room to wait."""
        if self.stopping:
            raise shutting_down()
        running, waiting = self._settings.max_solves, self._settings.max_waiting_solves
        if len(self._calls) + self._running_jobs >= running + waiting:
            raise ServiceError(
                Reason.SERVER_BUSY,
                f"the server is at its limit of {running} running and {waiting} waiting solves; "
                "try again later, or submit a job",
            )
        search = Search(
            request, kind="solve", turn=self._call_turn(), children=self._children, settings=self._settings
        )
        return self._keep(search, self._open, self._calls)

    @asynccontextmanager
    async def job_turn(self) -> AsyncIterator[None]:
        async with self._turns:
            self._running_jobs += 1
            try:
                yield
            finally:
                self._running_jobs -= 1

    def start_for_job(self, request: SolveRequest, start_plan: Plan | None, spent_seconds: float) -> Search:
        """A search within a `job_turn`."""
        search = Search(
            request,
            kind="job",
            turn=nullcontext(),
            children=self._children,
            settings=self._settings,
            start_plan=start_plan,
            spent_seconds=spent_seconds,
        )
        if self.stopping:
            search.stop(STOP_REASON_SHUTDOWN)
        return self._keep(search, self._open)

    async def stop_all(self, grace_seconds: float) -> None:
        self.stopping = True
        for search in self._open:
            search.stop(STOP_REASON_SHUTDOWN, grace_seconds)
        if self._open:
            await asyncio.wait([search.task for search in self._open])

    @asynccontextmanager
    async def _call_turn(self) -> AsyncIterator[None]:
        arrival = time.monotonic()
        async with self._turns:
            metrics.queue_wait.labels("solve").observe(time.monotonic() - arrival)
            self._running_calls += 1
            try:
                yield
            finally:
                self._running_calls -= 1

    def _keep(self, search: Search, *groups: set[Search]) -> Search:
        def forget(task: object) -> None:
            for group in groups:
                group.discard(search)

        for group in groups:
            group.add(search)
        search.task.add_done_callback(forget)
        return search
