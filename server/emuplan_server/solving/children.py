"""The solver's child processes. Loading the solver takes seconds, so one is always kept warm."""

import asyncio
import contextlib
import contextvars
import os
import signal
import sys
import time
from asyncio.subprocess import PIPE, Process

import psutil
import structlog

from emuplan.v1.solve_pb2 import Compilation
from emuplan_server.solving.frames import HEADER, Tag, frame

# A child that a solve has left this much larger is replaced, so that memory stays flat.
_REUSABLE_GROWTH_BYTES = 200 << 20

log = structlog.get_logger()


class Child:
    def __init__(self, process: Process) -> None:
        assert process.stdin and process.stdout and process.stderr
        self._process = process
        self._input, self._output = process.stdin, process.stdout
        self.pid = process.pid
        self.birth_time = time.monotonic()
        self._warm_bytes = 0
        self._spent = False
        self.compilation: Compilation | None = None
        self._logging = asyncio.create_task(self._log(process.stderr), context=contextvars.Context())
        self.first_frame = asyncio.create_task(self._warm_up())
        """READY once the solver is loaded, or else FAILED."""

    def send(self, tag: Tag, payload: bytes = b"") -> None:
        if not self._input.is_closing():
            self._input.write(frame(tag, payload))

    async def receive(self) -> tuple[Tag, bytes]:
        """The next frame. The child's death comes as FAILED."""
        try:
            tag, length = HEADER.unpack(await self._output.readexactly(HEADER.size))
            if tag == Tag.SPENT:
                self._spent = True
                return await self.receive()
            return Tag(tag), await self._output.readexactly(length)
        except asyncio.IncompleteReadError:
            return Tag.FAILED, _cause_of_death(await self._process.wait()).encode()

    def resident_bytes(self) -> int:
        try:
            return psutil.Process(self.pid).memory_info().rss
        except psutil.Error:
            return 0

    @property
    def alive(self) -> bool:
        return self._process.returncode is None and self.resident_bytes() > 0

    @property
    def reusable(self) -> bool:
        has_grown = self.resident_bytes() > self._warm_bytes + _REUSABLE_GROWTH_BYTES
        return self.alive and not self._spent and not has_grown

    async def end(self) -> None:
        if self._process.returncode is None:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, signal.SIGKILL)
        self._input.close()
        await self.first_frame
        # The process counts as ended only once its pipes are read to their ends.
        await self._output.read()
        await self._process.wait()
        await self._logging

    async def _warm_up(self) -> tuple[Tag, bytes]:
        while (first := await self.receive())[0] == Tag.COMPILING:
            self.compilation = Compilation.FromString(first[1])
        self.compilation = None
        self._warm_bytes = self.resident_bytes()
        return first

    async def _log(self, errors: asyncio.StreamReader) -> None:
        while text := await errors.read(16_384):
            log.warning("solver output", solver_pid=self.pid, text=text.decode(errors="replace").rstrip())


class Children:
    """Lends children, one to a search. Only one that finished its search is lent again."""

    def __init__(self) -> None:
        self._idle: list[Child] = []
        self._lent: set[Child] = set()
        self._chores: set[asyncio.Task[None]] = set()
        self._starting = asyncio.Lock()
        self._closed = False

    async def keep_one_warm(self) -> None:
        async with self._starting:
            if not self._idle and not self._closed:
                try:
                    self._idle.append(await _start_child())
                except OSError as error:
                    log.error("cannot start a solver process", error=str(error))

    async def wait_until_warm(self, seconds: float) -> None:
        if self._idle:
            await asyncio.wait([self._idle[0].first_frame], timeout=seconds)

    async def borrow(self) -> Child:
        child = await self._idle_or_new()
        self._lent.add(child)
        return child

    def is_largest(self, child: Child) -> bool:
        return child is max(self._lent, key=Child.resident_bytes)

    async def _idle_or_new(self) -> Child:
        async with self._starting:
            while self._idle:
                child = min(self._idle, key=lambda idle: idle.birth_time)
                self._idle.remove(child)
                if child.alive:
                    return child
                self._discard(child)
            return await _start_child()

    def give_back(self, child: Child, *, at_rest: bool) -> None:
        """A child is at rest if it has no search under way: it finished, or never began."""
        self._lent.discard(child)
        if at_rest and not self._closed and (child.reusable or not child.first_frame.done()):
            self._idle.append(child)
        else:
            self._discard(child)

    async def close(self) -> None:
        async with self._starting:
            self._closed = True
        while self._idle:
            self._discard(self._idle.pop())
        await asyncio.gather(*self._chores)

    def _discard(self, child: Child) -> None:
        async def replace() -> None:
            await asyncio.gather(child.end(), self.keep_one_warm())

        chore = asyncio.create_task(replace())
        self._chores.add(chore)
        chore.add_done_callback(self._chores.discard)


async def _start_child() -> Child:
    # -P keeps the working directory off the import path. In a process group of its own, the child
    # does not get the Ctrl-C that is meant for the server.
    command = [sys.executable, "-P", "-m", "emuplan_server.solving.child_main"]
    return Child(
        await asyncio.create_subprocess_exec(*command, stdin=PIPE, stdout=PIPE, stderr=PIPE, process_group=0)
    )


def _cause_of_death(status: int) -> str:
    if status >= 0:
        return f"its process exited with status {status}"
    hint = ", which may mean that the machine ran out of memory" if status == -signal.SIGKILL else ""
    return f"its process was ended by signal {-status} ({signal.strsignal(-status)}){hint}"
