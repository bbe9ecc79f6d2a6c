"""A job's report and files, made on request from its best plan."""

import re
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from starlette.background import BackgroundTask
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, Response

from emuplan_cli.monitor.access import client_for, require_admission
from emuplan_cli.monitor.chores.tasks import write_file, write_template
from emuplan_cli.monitor.guards import REPORT_POLICY
from emuplan_cli.monitor.live.standing import title_of

DOWNLOADS = {
    "plan.xlsx": "Workbook",
    "by-unit.csv": "CSV by unit",
    "by-train.csv": "CSV by train",
    "by-depot.csv": "CSV by depot",
    "report.html": "Report as a file",
    "plan.json": "Plan as JSON",
    "problem.json": "Problem as JSON",
}


async def send(request: Request) -> Response:
    """`report` is shown, and the others are saved."""
    is_shown = request.path_params["file"] == "report"
    name = "report.html" if is_shown else request.path_params["file"]
    if name not in DOWNLOADS:
        raise HTTPException(404)
    async with await client_for(request) as client:
        job = await client.get_job(request.path_params["id"], with_problem=True)
    if name != "problem.json" and not job.HasField("plan"):
        raise HTTPException(404, "This job has not saved a plan.")
    title = title_of(job)
    stem = "-".join(re.findall(r"\w+", title))[:60] or job.id
    chore = partial(write_file, job, title)
    return await _made_by(chore, request, name, saved_as=None if is_shown else f"{stem}-{name}")


async def send_template(request: Request) -> Response:
    async with await client_for(request) as client:
        await require_admission(client)
    return await _made_by(write_template, request, "timetable.xlsx", saved_as="timetable.xlsx")


async def _made_by(
    chore: Callable[[Path], None], request: Request, name: str, *, saved_as: str | None
) -> Response:
    folder = tempfile.TemporaryDirectory()
    try:
        await request.app.state.chores.run(partial(chore, Path(name)), Path(folder.name), request)
    except BaseException:
        folder.cleanup()
        raise
    return FileResponse(
        Path(folder.name, name),
        headers={"content-security-policy": REPORT_POLICY},
        filename=saved_as,
        background=BackgroundTask(folder.cleanup),
    )
