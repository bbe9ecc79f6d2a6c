"""Compiles missing kernels, on two cores where there are two: a child process puts some into the cache.

numba's lock rules out a thread, and `multiprocessing` would run the user's script again.
"""

import importlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from emuplan_solver.support.compiled import Variant, has_cache, is_cached
from emuplan_solver.support.cores import available_cores
from emuplan_solver.support.garbage import rare_collections

_TICK = 0.02  # seconds between looks at `given_up`
# Seconds for the child's last kernel. Less repeats a slow child's work, and more waits for a stuck one.
_PATIENCE = 30.0


def compile_all(missing: list[Variant], on_cached: Callable[[Any], None], given_up: threading.Event) -> None:
    """This process works from the front and the child from the back, since neighbours share steps.

    `on_cached` hears, on another thread, of each kernel that the child has finished. One that the child fails
    at may be left to compile at its first call.
    """
    waiting = deque(missing)
    with _child_at_work(waiting, on_cached, given_up):
        for kernel, signature in _taken(waiting.popleft):
            if not given_up.is_set():
                kernel.compile(signature)


def _taken(take: Callable[[], Variant]) -> Iterator[Variant]:
    with suppress(IndexError):
        while True:
            yield take()


@contextmanager
def _child_at_work(
    waiting: deque[Variant], on_cached: Callable[[Any], None], given_up: threading.Event
) -> Iterator[None]:
    is_of_use = len(waiting) > 1 and available_cores() > 1 and all(has_cache(each.kernel) for each in waiting)
    if not is_of_use or (child := _start_child()) is None:
        yield
        return
    feeder = threading.Thread(
        target=_feed, args=(child, waiting, on_cached), name="emuplan-feed", daemon=True
    )
    try:
        feeder.start()
        yield
        deadline = time.monotonic() + _PATIENCE
        while feeder.is_alive() and not given_up.is_set() and time.monotonic() < deadline:
            feeder.join(_TICK)
    finally:
        child.kill()
        child.wait()


def _start_child() -> subprocess.Popen[bytes] | None:
    # Where Python is embedded or frozen, the executable is the user's application.
    if not Path(sys.executable or "").name.lower().startswith("python"):
        return None
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
    except OSError:
        return None


def _feed(child: subprocess.Popen[bytes], waiting: deque[Variant], on_cached: Callable[[Any], None]) -> None:
    """Hands the child one kernel at a time, for as long as they turn up in the cache."""
    assert child.stdin and child.stdout
    with suppress(OSError), child.stdin, child.stdout:
        for variant in _taken(waiting.pop):
            function = variant.kernel.py_func
            child.stdin.write(pickle.dumps((function.__module__, function.__name__, variant.signature)))
            child.stdin.flush()
            if not (child.stdout.read(1) and is_cached(variant)):
                return
            on_cached(variant.kernel)


def _serve() -> None:
    """The child's program. It ends with its input, so at once if the parent dies."""
    orders = queue.SimpleQueue[tuple[str, str, tuple[Any, ...]]]()

    def read() -> None:
        try:
            while True:
                orders.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    answers = os.dup(1)
    os.dup2(2, 1)  # numba can be set to print
    threading.Thread(target=read, daemon=True).start()
    try:
        with rare_collections():
            while True:
                module, name, signature = orders.get()
                getattr(importlib.import_module(module), name).compile(signature)
                os.write(answers, b".")
    finally:
        os._exit(1)


if __name__ == "__main__":
    _serve()
