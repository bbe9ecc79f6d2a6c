"""Reads a planner's files, says what the import found, and starts the job. Nothing is kept in between:
the browser sends the files each time, so any replica can answer."""

import asyncio
import hashlib
import re
import shutil
import tempfile
import uuid
from functools import partial
from pathlib import Path

from starlette.datastructures import FormData, UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_cli.console.errors import CommandError, InputError
from emuplan_cli.monitor.access import client_for, require_admission
from emuplan_cli.monitor.chores.tasks import Reading, read_upload
from emuplan_cli.monitor.pages import form as fields
from emuplan_cli.monitor.pages.failures import messages_of
from emuplan_cli.monitor.rendering import page
from emuplan_cli.running.solve_arguments import read_options
from emuplan_client import AsyncClient, InvalidRequestError, ResourceExhaustedError

# Each holds its files on the temporary disk until it is answered.
MOST_UPLOADS = 4
_UPLOAD_SECONDS = 300
_MOST_FIELDS, _MOST_FIELD_BYTES = 100, 64 << 10
_LONGEST_FILE_NAME = 60  # characters, of up to four bytes


async def show(request: Request) -> Response:
    async with await client_for(request) as client:
        await require_admission(client)
    most_mb = request.app.state.settings.max_message_mb
    return page(request, "new_job", fields=fields, most_mb=most_mb, form_id=uuid.uuid4().hex)


async def receive(request: Request) -> Response:
    async with await client_for(request) as client:
        # The body stays with its sender until the server has accepted the token.
        await require_admission(client)
        if request.app.state.uploads.locked():
            raise HTTPException(503, "The monitor is busy with other uploads. Try again shortly.")
        async with request.app.state.uploads:
            with tempfile.TemporaryDirectory() as folder:
                texts, files = await _save(request, Path(folder))
                reading, options = await _read(request, texts, files, Path(folder))
        try:
            return await _answer(request, client, texts, files.get("input", ""), reading, options)
        except (InputError, InvalidRequestError, ResourceExhaustedError) as error:
            reading.faults += error.messages if isinstance(error, InputError) else messages_of(error)
            return page(request, "reading", 422, reading=reading, seen="", held_back=False)


async def _save(request: Request, folder: Path) -> tuple[dict[str, str], dict[str, str]]:
    """The form's texts, and the names of its files in `folder`."""
    try:
        async with asyncio.timeout(_UPLOAD_SECONDS):
            form = await request.form(
                max_files=len(fields.FILE_FIELDS), max_fields=_MOST_FIELDS, max_part_size=_MOST_FIELD_BYTES
            )
        try:
            files = await asyncio.to_thread(_copy_files, form, folder)
        finally:
            await form.close()
    except TimeoutError:
        raise HTTPException(408, f"The upload took more than {_UPLOAD_SECONDS} s.") from None
    except OSError as error:
        raise HTTPException(507, f"The monitor cannot store the upload: {error.strerror}.") from None
    return {name: value for name, value in form.items() if isinstance(value, str)}, files


def _copy_files(form: FormData, folder: Path) -> dict[str, str]:
    """Files keep their names as far as is safe, since messages name them."""
    names: dict[str, str] = {}
    for field in fields.FILE_FIELDS:
        if isinstance(upload := form.get(field), UploadFile) and upload.filename:
            last_part = re.split(r"[/\\]", upload.filename)[-1]
            name = "".join(filter(str.isprintable, last_part))[-_LONGEST_FILE_NAME:].lstrip(".- ") or "file"
            names[field] = f"{len(names) + 1}-{name}" if (folder / name).exists() else name
            with (folder / names[field]).open("xb") as file:
                shutil.copyfileobj(upload.file, file)
    return names


async def _read(
    request: Request, texts: dict[str, str], files: dict[str, str], folder: Path
) -> tuple[Reading, SolveOptions]:
    try:
        args = fields.read_form(texts.items(), files)
        chore = partial(read_upload, args)
        return await request.app.state.chores.run(chore, folder, request), read_options(args)
    except CommandError as error:
        return Reading(faults=list(error.messages)), SolveOptions()


async def _answer(
    request: Request,
    client: AsyncClient,
    texts: dict[str, str],
    file_name: str,
    reading: Reading,
    options: SolveOptions,
) -> Response:
    if reading.problem is None:
        raise InputError
    if faults := await client.validate_problem(reading.problem, options):
        raise InputError(*(f"{fault.field}: {fault.description}" for fault in faults))
    # No job starts on warnings that its planner has not been shown.
    seen = _digest(*reading.warnings)
    wants_start = texts.get("action") == "start"
    if not wants_start or (reading.warnings and texts.get("seen") != seen):
        return page(request, "reading", reading=reading, seen=seen, held_back=wants_start)
    name, priority = texts.get("name", "").strip() or Path(file_name).stem, texts.get("priority") or "0"
    if not re.fullmatch(r"-?[0-9]{1,9}", priority):
        raise InputError("priority: must be a whole number")
    # Sending one form twice, as after a lost answer, gives one job.
    messages = filter(None, (reading.problem, options, reading.previous_plan))
    content = (message.SerializeToString(deterministic=True) for message in messages)
    request_id = _digest(texts.get("form_id") or uuid.uuid4().hex, name, priority, *content)
    job = await client.submit_job(
        reading.problem,
        options,
        previous_plan=reading.previous_plan,
        request_id=request_id,
        name=name,
        priority=int(priority),
    )
    return Response(status_code=201, headers={"location": f"/jobs/{job.id}"})


def _digest(*parts: str | bytes) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()
