"""A search and its child process, without a server round them."""

import asyncio
from dataclasses import asdict
from types import SimpleNamespace

from emuplan.v1.plan_pb2 import STOP_REASON_MEMORY_LIMIT
from emuplan.v1.service_pb2 import SolveRequest
from emuplan_server.settings import Settings
from emuplan_server.solving.children import Children
from emuplan_server.solving.searches import Searches
from tests.server.harness import assert_checked
from tests.server.problems import ONE_THREAD, endless


def test_a_search_that_passes_the_memory_limit_keeps_its_plan():
    settings = SimpleNamespace(**asdict(Settings()))

    async def search_until_it_is_too_large():
        children = Children()
        search = Searches(children, settings).start_for_call(
            SolveRequest(problem=endless(), options=ONE_THREAD)
        )
        while not (news := await search.news(pause=0)).ended:
            if news.best_plan and news.best_plan.rotations:
                settings.max_memory_mb = 1
        await children.close()
        return search.plan

    plan = asyncio.run(search_until_it_is_too_large())
    assert plan.stop_reason == STOP_REASON_MEMORY_LIMIT
    assert_checked(plan)
