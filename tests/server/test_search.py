"""A search and its child process, without a server round them."""

import asyncio
from dataclasses import asdict
from types import SimpleNamespace

import pytest

from emuplan.v1.plan_pb2 import STOP_REASON_MEMORY_LIMIT
from emuplan.v1.service_pb2 import SolveRequest
from emuplan_server.settings import Settings
from emuplan_server.solving.children import Children
from emuplan_server.solving.searches import Searches
from tests.server.harness import assert_checked
from tests.server.problems import ONE_THREAD, endless


@pytest.mark.parametrize("limit", ["its own", "the container's"])
def test_a_search_that_passes_a_memory_limit_keeps_its_plan(limit, tmp_path, monkeypatch):
    settings = SimpleNamespace(**asdict(Settings()))
    monkeypatch.setattr("emuplan_server.solving.container._GROUP", tmp_path)
    (tmp_path / "memory.max").write_text("1000\n")
    (tmp_path / "memory.stat").write_text("anon 500\nfile 499\nshmem 0\n")

    async def search_until_it_is_too_large():
        children = Children()
        search = Searches(children, settings).start_for_call(
            SolveRequest(problem=endless(), options=ONE_THREAD)
        )
        while not (news := await search.news(pause=0)).ended:
            if news.best_plan and news.best_plan.rotations:
                if limit == "its own":
                    settings.max_memory_mb = 1
                else:
                    (tmp_path / "memory.stat").write_text("anon 950\nfile 0\nshmem 0\n")
        await children.close()
        return search.plan

    plan = asyncio.run(search_until_it_is_too_large())
    assert plan.stop_reason == STOP_REASON_MEMORY_LIMIT
    assert_checked(plan)
