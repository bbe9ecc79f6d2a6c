"""Starts a process for each chore, and ends one that grows too large or that nobody waits for."""

import asyncio
import pickle
import signal
import sys
from asyncio.subprocess import DEVNULL, PIPE, Process
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar, cast

import psutil
import structlog
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request

from emuplan_cli.console.errors import CommandError
from emuplan_cli.monitor.chores.child_main import MOST_SECONDS

# More let a short chore pass long ones, and each may take its full memory from the searches.
_AT_ONCE = 2
_WAIT_SECONDS = 60
_LOOK_SECONDS = 0.05
_INSTEAD = "the emuplan command has no such limit"

Result = TypeVar("Result")

log = structlog.get_logger()


class Chores:
    def __init__(self, memory_mb: int) -> None:
        self._memory_mb, self._turns = memory_mb, asyncio.Semaphore(_AT_ONCE)

    async def run(self, chore: Callable[[], Result], folder: Path | None, request: Request) -> Result:
        """Calls `chore`, which must pickle, in `folder`. Its CommandError is raised here."""
        try:
            await asyncio.wait_for(self._turns.acquire(), _WAIT_SECONDS)
        except TimeoutError:
            raise HTTPException(503, "The monitor is busy with other files. Try again shortly.") from None
        try:
            command = [sys.executable, "-P", "-m", "emuplan_cli.monitor.chores.child_main"]
            child = await asyncio.create_subprocess_exec(
                *command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, cwd=folder, process_group=0
            )
            output = await self._watch(child, pickle.dumps(chore), request)
        finally:
            self._turns.release()
        if child.returncode == -signal.SIGALRM:
            raise CommandError(f"this takes more than the monitor's {MOST_SECONDS} s; {_INSTEAD}")
        result, faults, crash = pickle.loads(output) if child.returncode == 0 else (None, (), "no answer")
        if crash:
            log.error("an import or a report failed", status=child.returncode, cause=crash)
            raise CommandError("the monitor failed at this; its log has the cause")
        if faults:
            raise CommandError(*faults)
        return cast(Result, result)

    async def _watch(self, child: Process, orders: bytes, request: Request) -> bytes:
        talk = asyncio.create_task(child.communicate(orders))
        try:
            while not (await asyncio.wait([talk], timeout=_LOOK_SECONDS))[0]:
                if _resident_mb(child) > self._memory_mb:
                    raise CommandError(
                        f"this needs more than the {self._memory_mb:,} MB of --web-memory-mb; {_INSTEAD}"
                    )
                if request.app.state.is_stopping():
                    raise HTTPException(503, "The monitor is shutting down. Try again shortly.")
                if await request.is_disconnected():
                    raise ClientDisconnect
            return talk.result()[0]
        finally:
            with suppress(ProcessLookupError):
                child.kill()
            await asyncio.wait([talk])


def _resident_mb(child: Process) -> float:
    try:
        return psutil.Process(child.pid).memory_info().rss / 2**20
    except psutil.Error:
        return 0
