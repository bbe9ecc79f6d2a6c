"""The monitor of `emuplan serve`. It has a process of its own, so that no page delays a call or a probe."""

import asyncio
import os
import pickle
import shutil
import socket
import sys
import tempfile
from asyncio.subprocess import PIPE
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import replace

import structlog

from emuplan_cli.monitor.port import open_port
from emuplan_server.settings import Settings

_RESTART_SECONDS = 1.0
_STOP_SECONDS = 1.0
_LONGEST_SOCKET_FOLDER = 64  # a socket's whole path may have about 100 bytes

log = structlog.get_logger()


@asynccontextmanager
async def monitor(settings: Settings, serve_also_at: Callable[[str], object]) -> AsyncIterator[str]:
    """Gives the monitor's URL.

    The monitor calls the server through a socket that only this user can reach. Tokens are checked there as
    on any port, and TLS, with its client certificates, between the browser and the monitor.
    """
    listener, url = open_port(settings)
    fits = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_SOCKET_FOLDER
    folder = tempfile.mkdtemp(prefix="emuplan-", dir=None if fits else "/tmp")
    try:
        serve_also_at(address := f"unix:{folder}/api")
        orders = pickle.dumps((replace(settings, database=None), address, listener.fileno(), folder))
        keeping = asyncio.create_task(_keep_running(orders, listener))
        try:
            yield url
        finally:
            keeping.cancel()
            await asyncio.wait([keeping])
    finally:
        listener.close()
        shutil.rmtree(folder, ignore_errors=True)


async def _keep_running(orders: bytes, listener: socket.socket) -> None:
    while True:
        try:
            cause = f"exit status {await _run_once(orders, listener)}"
        except OSError as error:
            cause = str(error)
        log.error("the monitor ended, and is started again", cause=cause)
        await asyncio.sleep(_RESTART_SECONDS)


async def _run_once(orders: bytes, listener: socket.socket) -> int:
    # It reads users' files, and has no use for the database's password.
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("EMUPLAN_", "PG"))
    }
    command = [sys.executable, "-P", "-m", "emuplan_cli.monitor.child_main"]
    child = await asyncio.create_subprocess_exec(
        *command, stdin=PIPE, pass_fds=[listener.fileno()], env=environment, process_group=0
    )
    assert child.stdin
    try:
        child.stdin.write(orders)
        return await child.wait()
    finally:
        child.stdin.close()
        with suppress(TimeoutError):
            await asyncio.wait_for(child.wait(), _STOP_SECONDS)
        if child.returncode is None:
            child.kill()
            await child.wait()
