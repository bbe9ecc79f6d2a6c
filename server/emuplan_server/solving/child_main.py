"""The program of a solver's child process. It loads the solver, then solves one request at a time."""

import contextlib
import ctypes
import faulthandler
import gc
import os
import queue
import signal
import sys
import threading
import traceback
from pathlib import Path
from typing import NamedTuple

import emuplan_solver
from emuplan.v1.plan_pb2 import Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan.v1.service_pb2 import SolveRequest, ValidateProblemResponse
from emuplan.v1.solve_pb2 import STAGE_COMPILING, Progress
from emuplan_server.solving.frames import HEADER, Tag, frame

_PR_SET_PDEATHSIG = 1


class _Order(NamedTuple):
    request: SolveRequest
    start_plan: Plan | None
    cancel: threading.Event


class _Server:
    """The pipes to the server."""

    def __init__(self) -> None:
        # Native code may print, so frames go out on a copy and standard output joins the log.
        self._output = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)
        self._output_lock = threading.Lock()
        self.orders: queue.SimpleQueue[_Order] = queue.SimpleQueue()
        threading.Thread(target=self._read, daemon=True).start()

    def send(self, tag: Tag, payload: bytes = b"") -> None:
        with self._output_lock:
            self._output.write(frame(tag, payload))
            self._output.flush()

    def _read(self) -> None:
        start_plan, cancel = None, threading.Event()
        try:
            while header := sys.stdin.buffer.read(HEADER.size):
                tag, length = HEADER.unpack(header)
                payload = sys.stdin.buffer.read(length)
                if tag == Tag.START_PLAN:
                    start_plan = Plan.FromString(payload)
                elif tag == Tag.SOLVE:
                    cancel = threading.Event()
                    self.orders.put(_Order(SolveRequest.FromString(payload), start_plan, cancel))
                    start_plan = None
                else:
                    cancel.set()
        finally:
            os._exit(0)


def _tie_to_server() -> None:
    """The end of its input stops this process anywhere. Linux does so even within native code."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        # When a container runs out of memory, the kernel should take a solve and spare the server.
        with contextlib.suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000")


def _warm_up(server: _Server) -> None:
    """By a tiny solve, since only a solve tells whether the kernels have to be compiled."""

    def report(progress: Progress) -> None:
        if progress.stage == STAGE_COMPILING:
            server.send(Tag.COMPILING, progress.compilation.SerializeToString())

    problem = Problem()
    trains = problem.timetable.trains
    trains.add(id="1", origin="A", destination="B", departure="08:00", arrival="09:00", distance_km=1)
    trains.add(id="2", origin="B", destination="A", departure="10:00", arrival="11:00", distance_km=1)
    problem.depots.add(id="A").access.add(station="A", minutes=1, distance_km=1)
    emuplan_solver.solve(problem, on_progress=report)


def _solve(order: _Order, server: _Server) -> None:
    request, threads_before = order.request, set(threading.enumerate())
    try:
        plan = emuplan_solver.solve(
            request.problem,
            request.options,
            previous_plan=request.previous_plan if request.HasField("previous_plan") else None,
            start_plan=order.start_plan,
            on_progress=lambda progress: server.send(Tag.PROGRESS, progress.SerializeToString()),
            on_plan=lambda plan: server.send(Tag.BEST_PLAN, plan.SerializeToString()),
            cancel=order.cancel,
        )
    except emuplan_solver.InvalidProblemError as error:
        verdict = ValidateProblemResponse()
        for fault in error.faults:
            verdict.faults.add(field=fault.field, description=fault.description)
        server.send(Tag.INVALID, verdict.SerializeToString())
    else:
        # At a limit, the solver leaves behind what it cannot interrupt. That must not slow the next search.
        if any(_goes_on(thread) for thread in set(threading.enumerate()) - threads_before):
            server.send(Tag.SPENT)
        server.send(Tag.PLAN, plan.SerializeToString())


def _goes_on(thread: threading.Thread) -> bool:
    with contextlib.suppress(RuntimeError):  # a thread that native code started cannot be joined
        thread.join(0.05)
    return thread.is_alive()


def main() -> None:
    _tie_to_server()
    faulthandler.enable()
    server = _Server()
    try:
        _warm_up(server)
        # What is loaded by now stays, and collections need not walk it.
        gc.freeze()
        server.send(Tag.READY)
        while True:
            _solve(server.orders.get(), server)
            gc.collect()
    except Exception as error:
        traceback.print_exc()
        server.send(Tag.FAILED, f"{type(error).__name__}: {error}".encode(errors="replace"))
    finally:
        os._exit(1)


if __name__ == "__main__":
    main()
