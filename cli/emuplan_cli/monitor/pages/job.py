"""A job's page, the stream that keeps it current, and its buttons."""

import asyncio
import json
from collections.abc import AsyncIterator
from contextlib import aclosing, suppress
from functools import partial

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import RedirectResponse, Response, StreamingResponse

from emuplan_cli.console.errors import CommandError
from emuplan_cli.monitor.access import client_for
from emuplan_cli.monitor.chores.runner import Chores
from emuplan_cli.monitor.chores.tasks import advise
from emuplan_cli.monitor.live import standing
from emuplan_cli.monitor.live.charts import panels_of
from emuplan_cli.monitor.live.following import Follower
from emuplan_cli.monitor.pages.downloads import DOWNLOADS
from emuplan_cli.monitor.rendering import fragment, page
from emuplan_cli.schedule.outcome import duty_findings, numbered_findings
from emuplan_client import AsyncClient, EmuplanError

# Less than the silence after which the browser gives a stream up.
_ADVICE_SECONDS = 12


async def show(request: Request) -> Response:
    async with await client_for(request) as client:
        follower = await _follower(request, client)
    return page(request, "job", 200, **_view(follower))


async def stream(request: Request) -> Response:
    """Server-sent events, each with the parts of the page as they now stand. After any failure the stream
    just ends: the browser then asks for the page, and so learns the cause."""
    return StreamingResponse(
        _messages(request), media_type="text/event-stream", headers={"x-accel-buffering": "no"}
    )


async def stop(request: Request) -> Response:
    async with await client_for(request) as client:
        job = await client.cancel_job(request.path_params["id"])
    return RedirectResponse(f"/jobs/{job.id}", 303)


async def delete(request: Request) -> Response:
    async with await client_for(request) as client:
        await client.delete_job(request.path_params["id"])
    return RedirectResponse("/", 303)


async def _messages(request: Request) -> AsyncIterator[str]:
    with suppress(EmuplanError, HTTPException):
        async with await client_for(request) as client:
            follower, sent = await _follower(request, client), ""
            async with aclosing(follower.follow(client)) as moments:
                async for is_current in moments:
                    if request.app.state.is_stopping():
                        return
                    parts = fragment("job_parts", **_view(follower)) if is_current else sent
                    # Without news a sign of life goes out, by which the browser tells a dead connection.
                    yield _message(parts if parts != sent else "")
                    sent = parts
            plan = follower.job.plan
            if plan.uncovered_trains or plan.missing_seats or plan.changes.removed_connections:
                advice = await _advice(request, follower)
                yield _message(fragment("job_parts", **_view(follower, advice)))
            yield "event: end\ndata:\n\n"


def _message(parts: str) -> str:
    return f"data: {json.dumps(parts)}\n\n"


async def _follower(request: Request, client: AsyncClient) -> Follower:
    return Follower(await client.get_job(request.path_params["id"], with_problem=True))


async def _advice(request: Request, follower: Follower) -> dict[str, list[str]]:
    """The page can do without it."""
    chore = partial(advise, follower.job.plan, follower.problem)
    with suppress(CommandError, HTTPException, ClientDisconnect, TimeoutError):
        chores: Chores = request.app.state.chores
        return await asyncio.wait_for(chores.run(chore, None, request), _ADVICE_SECONDS)
    return {}


def _view(follower: Follower, advice: dict[str, list[str]] | None = None) -> dict[str, object]:
    job, curves = follower.job, follower.curves()
    reasons = {
        heading: [finding.message for _, finding in numbered_findings(job.plan, of_seats=of_seats)]
        for heading, of_seats in (("Why trains are uncovered", False), ("Why seats are missing", True))
    }
    reasons["What else is not met"] = [finding.message for _, finding in duty_findings(job.plan)]
    return {
        "job": job,
        "dates": standing.dates_of(follower.problem),
        "sentence": standing.sentence(job, follower.problem),
        "figures": list(standing.figures(job, curves.goals, curves.scope)),
        "panels": list(panels_of(curves)),
        "advice": advice or {},
        "reasons": reasons,
        "downloads": DOWNLOADS,
    }
