"""The monitor's addresses."""

import asyncio
from collections.abc import Callable

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from emuplan_cli.console.errors import CommandError
from emuplan_cli.monitor.access import Api
from emuplan_cli.monitor.chores.runner import Chores
from emuplan_cli.monitor.guards import Guards
from emuplan_cli.monitor.pages import downloads, failures, job, job_list, new_job, signing_in
from emuplan_client import EmuplanError
from emuplan_server.settings import Settings

# Anyone may send the form with the token, so it is small.
_FORM_BYTES = 8192


def build_app(api: Api, settings: Settings, is_stopping: Callable[[], bool]) -> ASGIApp:
    routes = [
        Route("/", job_list.show),
        Route("/sign-in", signing_in.sign_in, methods=["POST"], max_body_size=_FORM_BYTES),
        Route("/sign-out", signing_in.sign_out, methods=["POST"]),
        Route("/new", new_job.show),
        Route("/new", new_job.receive, methods=["POST"], max_body_size=settings.max_message_mb << 20),
        Route("/template.xlsx", downloads.send_template),
        Route("/jobs/{id}", job.show),
        Route("/jobs/{id}/live", job.stream),
        Route("/jobs/{id}/stop", job.stop, methods=["POST"]),
        Route("/jobs/{id}/delete", job.delete, methods=["POST"]),
        Route("/jobs/{id}/{file}", downloads.send),
        Mount("/static", StaticFiles(packages=[(__package__, "static")])),
    ]
    expected = (EmuplanError, CommandError, HTTPException, ClientDisconnect)
    app = Starlette(routes=routes, exception_handlers=dict.fromkeys(expected, failures.explain))
    app.state.api, app.state.settings, app.state.is_stopping = api, settings, is_stopping
    app.state.chores = Chores(settings.web_memory_mb)
    app.state.uploads = asyncio.Semaphore(new_job.MOST_UPLOADS)
    return Guards(app)
