"""The rules by which a search stops short of its proof. Each gives its reason once it applies."""

import threading
import time
from dataclasses import dataclass
from typing import Protocol

from emuplan.v1 import plan_pb2
from emuplan_solver.state.totals import Totals

_GO_ON = plan_pb2.STOP_REASON_UNSPECIFIED


class StoppingRule(Protocol):
    def __call__(self, now: Totals) -> "plan_pb2.StopReason.ValueType": ...


@dataclass(frozen=True)
class TimeLimit:
    began: float
    seconds: float  # 0 for none

    def __call__(self, now: Totals) -> "plan_pb2.StopReason.ValueType":
        return (
            plan_pb2.STOP_REASON_TIME_LIMIT if 0 < self.seconds <= time.monotonic() - self.began else _GO_ON
        )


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
