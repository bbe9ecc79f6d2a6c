"""The process that `beside_server` starts. It ends when its input does, so also if the server is killed."""

import asyncio
import pickle
import shutil
import socket
import sys
import tempfile

from emuplan_cli.monitor.access import Api
from emuplan_cli.monitor.serving import WebServer


async def main() -> None:
    settings, address, descriptor, folder = pickle.load(sys.stdin.buffer)
    tempfile.tempdir = folder
    server = WebServer(Api(address, None, settings), settings)
    loop, is_alone = asyncio.get_running_loop(), asyncio.Event()

    def leave() -> None:
        loop.remove_reader(sys.stdin)
        is_alone.set()
        server.stop()

    loop.add_reader(sys.stdin, leave)
    await server.serve([socket.socket(fileno=descriptor)])
    if is_alone.is_set():
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    asyncio.run(main())
