"""The rules by which a search stops short of its proof. Each gives its reason once it applies."""

import math
import threading
import time
from dataclasses import dataclass
from typing import Protocol

from emuplan.v1 import plan_pb2
from emuplan_solver.state.totals import Totals

_GO_ON = plan_pb2.STOP_REASON_UNSPECIFIED
_OVERRUN = 0.25  # seconds of writing that may come after the limit; with less, small problems stop early too


class StoppingRule(Protocol):
    def __call__(self, now: Totals) -> "plan_pb2.StopReason.ValueType": ...


@dataclass
class TimeLimit:
    """Stops the search of a large problem early, by the time that its plan takes to write and check."""

    began: float
    seconds: float  # 0 for none
    writing_seconds: float = 0.0  # a guess, until a plan has been written

    def left(self) -> float:
        return self.began + self.seconds - time.monotonic() if self.seconds else math.inf

    @property
    def reserve(self) -> float:
        return max(self.writing_seconds - _OVERRUN, 0.0)

    def __call__(self, now: Totals) -> "plan_pb2.StopReason.ValueType":
        # The search for a first plan keeps at least half of a short limit.
        reserve = self.reserve if now.found else min(self.reserve, self.seconds / 2)
        return plan_pb2.STOP_REASON_TIME_LIMIT if self.left() <= reserve else _GO_ON


@dataclass(frozen=True)
class Cancellation:
    event: threading.Event | None

    def __call__(self, now: Totals) -> "plan_pb2.StopReason.ValueType":
        return plan_pb2.STOP_REASON_CANCELLED if self.event is not None and self.event.is_set() else _GO_ON


@dataclass(frozen=True)
class GapLimit:
    """A search that has closed its gaps is left to end by itself."""

    share: float

    def __call__(self, now: Totals) -> "plan_pb2.StopReason.ValueType":
        return plan_pb2.STOP_REASON_GAP_LIMIT if 0 < max(now.gaps().values()) <= self.share else _GO_ON
