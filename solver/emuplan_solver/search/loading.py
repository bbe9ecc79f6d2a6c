"""The one loading of the kernels that all solves of a process share. It goes on only while one waits."""

import atexit
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager

from emuplan.v1 import solve_pb2
from emuplan_solver.support.garbage import rare_collections


class Loading:
    """Runs on a thread of its own, which also imports numba and SCIP."""

    def __init__(self, earlier: "Loading | None") -> None:
        self.outcome = Future[None]()
        self.compilation: solve_pb2.Compilation | None = None  # once a kernel is missing from the cache
        self.waiting, self.given_up = 0, threading.Event()
        self.thread = threading.Thread(target=self._load, args=(earlier,), name="emuplan-load", daemon=True)
        self.thread.start()

    def _load(self, earlier: "Loading | None") -> None:
        try:
            if earlier is not None:
                earlier.thread.join()
            with rare_collections():
                from emuplan_solver.search.kernels import load_kernels

                load_kernels(self._note, self.given_up)
        except BaseException as failure:
            self.outcome.set_exception(failure)
        else:
            self.outcome.set_result(None)

    def _note(self, compilation: solve_pb2.Compilation) -> None:
        self.compilation = compilation


_lock = threading.Lock()
_latest: Loading | None = None


@contextmanager
def shared_loading() -> Iterator[Loading]:
    global _latest
    with _lock:
        if _latest is None or _latest.given_up.is_set():
            _latest = Loading(_latest)
        loading = _latest
        loading.waiting += 1
    try:
        yield loading
    finally:
        with _lock:
            loading.waiting -= 1
            if not loading.waiting and not loading.outcome.done():
                loading.given_up.set()


@atexit.register
def _give_up() -> None:
    """LLVM must not be at work while the process unloads it."""
    if _latest is not None:
        _latest.given_up.set()
        _latest.thread.join()
