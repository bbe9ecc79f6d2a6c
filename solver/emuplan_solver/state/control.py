"""The threads of a search, and the flag that stops them."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

import numpy as np

from emuplan.v1 import plan_pb2
from emuplan_solver.state.activity import Activity
from emuplan_solver.support.arrays import Ints

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Stopped(Exception):
    """Unwinds the search once it has been told to stop."""


def _call(tasks: "list[partial[_Result]]", k: int) -> _Result:
    return tasks[k]()


@dataclass
class Control:
    """Shared by all threads of one search."""

    threads: int = 1
    activity: Activity = field(default_factory=Activity)
    stop_reason: "plan_pb2.StopReason.ValueType" = plan_pb2.STOP_REASON_UNSPECIFIED
    stop_flag: Ints = field(default_factory=lambda: np.zeros(1, np.int64))  # kernels watch it
    _lock: threading.Lock = field(default_factory=threading.Lock)
    _workers: ThreadPoolExecutor | None = None
    _inside: threading.local = field(default_factory=threading.local)

    def stop(self, reason: "plan_pb2.StopReason.ValueType") -> None:
        with self._lock:
            self.stop_reason = self.stop_reason or reason
            self.stop_flag[0] = 1

    @property
    def stopped(self) -> bool:
        return bool(self.stop_flag[0])

    def check(self) -> None:
        if self.stopped:
            raise Stopped

    def map(
        self, work: Callable[[_Item], _Result], items: Iterable[_Item], worth_threads: bool = True
    ) -> list[_Result]:
        """Works on the items side by side. The results, and so the plan, do not depend on the threads."""
        items = list(items)
        if self.threads == 1 or len(items) < 2 or not worth_threads:
            return [work(item) for item in items]
        if self._workers is None:
            self._workers = ThreadPoolExecutor(
                self.threads, "emuplan", setattr, (self._inside, "worker", True)
            )
        tasks = [partial(work, item) for item in items]
        futures = [self._workers.submit(_call, tasks, k) for k in range(len(tasks))]
        if not getattr(self._inside, "worker", False):
            return [future.result() for future in futures]
        # A worker must not wait for a free one. It takes back, from the end, what none has begun.
        own = {k: tasks[k]() for k in reversed(range(len(items))) if futures[k].cancel()}
        results = [own[k] if k in own else future.result() for k, future in enumerate(futures)]
        tasks.clear()  # what was taken back stays queued while all workers are busy, and must hold no memory
        return results

    def close(self) -> None:
        self.stop_flag[0] = 1
        if self._workers is not None:
            self._workers.shutdown(wait=False, cancel_futures=True)
