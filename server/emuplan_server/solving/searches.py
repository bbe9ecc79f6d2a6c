"""All the searches of a server: which may wait for a turn, and stopping them together."""

import asyncio

from emuplan.v1.plan_pb2 import STOP_REASON_SHUTDOWN, Plan
from emuplan.v1.service_pb2 import SolveRequest
from emuplan_server import metrics
from emuplan_server.errors import Reason, ServiceError, shutting_down
from emuplan_server.settings import Settings
from emuplan_server.solving.children import Children
from emuplan_server.solving.search import Search
from emuplan_server.solving.turns import Turn, Turns
from emuplan_server.tenancy import NOBODY_ELSE, Tenant


class Searches:
    def __init__(self, children: Children, settings: Settings) -> None:
        self._children, self._settings = children, settings
        self._turns = Turns(settings.max_solves)
        self._open: dict[Search, Turn] = {}
        self.stopping = False
        metrics.solves_running.set_function(lambda: sum(turn.held for turn in list(self._open.values())))
        metrics.solves_waiting.set_function(lambda: len(self._waiting_tenants()))

    def start_for_call(self, request: SolveRequest, tenant: Tenant = NOBODY_ELSE) -> Search:
        """A search that waits for its own turn, if there is room to wait."""
        if self.stopping:
            raise shutting_down()
        turn = Turn(self._turns, tenant.name)
        if not turn.take_if_free():
            self._require_room(tenant)
        search = Search(request, kind="solve", turn=turn, children=self._children, settings=self._settings)
        return self._keep(search, turn)

    def turn_for_job(self) -> Turn:
        return Turn(self._turns, None)

    def start_for_job(
        self, request: SolveRequest, turn: Turn, start_plan: Plan | None, spent_seconds: float
    ) -> Search:
        search = Search(
            request,
            kind="job",
            turn=turn,
            children=self._children,
            settings=self._settings,
            start_plan=start_plan,
            spent_seconds=spent_seconds,
        )
        if self.stopping:
            search.stop(STOP_REASON_SHUTDOWN)
        return self._keep(search, turn)

    async def stop_all(self, grace_seconds: float) -> None:
        self.stopping = True
        for search in self._open:
            search.stop(STOP_REASON_SHUTDOWN, grace_seconds)
        if self._open:
            await asyncio.wait([search.task for search in self._open])

    def _waiting_tenants(self) -> list[str]:
        """One entry for each call that waits. The metrics read this from another thread."""
        return [turn.party for turn in list(self._open.values()) if turn.party is not None and not turn.held]

    def _require_room(self, tenant: Tenant) -> None:
        waiting, places = self._waiting_tenants(), self._settings.max_waiting_solves
        if len(waiting) >= places:
            cause = f"the server is at its limit of {self._settings.max_solves} running and {places}"
        elif waiting.count(tenant.name) >= (share := tenant.share_of(places)):
            cause = f"this tenant is at its share of {share}"
        else:
            return
        raise ServiceError(Reason.SERVER_BUSY, f"{cause} waiting solves; try again later, or submit a job")

    def _keep(self, search: Search, turn: Turn) -> Search:
        self._open[search] = turn
        search.task.add_done_callback(lambda _: self._open.pop(search).give_up())
        return search
