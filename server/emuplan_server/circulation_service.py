"""The calls that are answered while the caller waits."""

from emuplan.v1 import service_pb2
from emuplan.v1.service_pb2 import SolveResponse
from emuplan.v1.service_pb2_grpc import CirculationServiceServicer
from emuplan_server.admission.gate import Admission
from emuplan_server.calls import Context, acknowledge
from emuplan_server.errors import MOST_LISTED
from emuplan_server.solving.searches import Searches
from emuplan_server.tenancy import caller

_PROGRESS_PAUSE_SECONDS = 0.1


class CirculationService(CirculationServiceServicer):
    def __init__(self, admission: Admission, searches: Searches) -> None:
        self._admission, self._searches = admission, searches

    async def Solve(self, request: service_pb2.SolveRequest, context: Context) -> None:  # type: ignore[override]
        await self._admission.require_valid(request)
        search = self._searches.start_for_call(request, caller.get())
        try:
            await acknowledge(context)
            while True:
                news = await search.news(pause=_PROGRESS_PAUSE_SECONDS)
                for progress in news.progress:
                    await context.write(SolveResponse(progress=progress))
                if news.ended:
                    break
                if news.best_plan is not None and request.send_best_plans:
                    await context.write(SolveResponse(best_plan=news.best_plan))
        finally:
            search.abandon()
        if search.error:
            raise search.error
        await context.write(SolveResponse(plan=search.plan))

    async def ValidateProblem(
        self, request: service_pb2.ValidateProblemRequest, context: Context
    ) -> service_pb2.ValidateProblemResponse:
        faults = await self._admission.faults(request.problem, request.options)
        return service_pb2.ValidateProblemResponse(
            faults=faults[:MOST_LISTED], more_faults=len(faults) > MOST_LISTED
        )

    async def CheckPlan(
        self, request: service_pb2.CheckPlanRequest, context: Context
    ) -> service_pb2.CheckPlanResponse:
        breaches = await self._admission.breaches(request.problem, request.plan)
        return service_pb2.CheckPlanResponse(
            breaches=breaches[:MOST_LISTED], more_breaches=len(breaches) > MOST_LISTED
        )
