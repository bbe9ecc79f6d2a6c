"""A real unit's km and hours since its maintenance, held against its limits."""

from dataclasses import dataclass

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker.breaches import Breaches, km, span, when
from emuplan_solver.checker.driving import Step
from emuplan_solver.checker.rulebook import UnitType


@dataclass
class Counters:
    limits: UnitType
    millimetres: int
    since: int | None  # when its hours began to run; None until it leaves the depot that maintained it
    _too_far: bool = False  # each limit is reported once between two maintenances
    _too_long: bool = False

    def seconds(self, time: int) -> int:
        return 0 if self.since is None else time - self.since

    def are_past(self, time: int) -> bool:
        return self.millimetres > self.limits.max_millimetres or self.seconds(time) > self.limits.max_seconds

    def follow(self, step: Step) -> None:
        """For any step but a stabling."""
        self.millimetres += step.millimetres
        if self.since is None:
            self.since = step.start

    def restart(self) -> None:
        self.millimetres, self.since, self._too_far, self._too_long = 0, None, False, False

    def check(self, time: int, place: str, breaches: Breaches) -> None:
        """A move ends at this time."""
        if self.millimetres > (limit := self.limits.max_millimetres) and not self._too_far:
            self._too_far = True
            message = f"by {when(time)} the unit has run {km(self.millimetres)}, and the limit is {km(limit)}"
            breaches.add(pb.BREACH_KIND_DISTANCE_LIMIT, place, message)
        if (seconds := self.seconds(time)) > (limit := self.limits.max_seconds) and not self._too_long:
            self._too_long = True
            message = f"the unit moves at {when(time)}, {span(seconds)} after its maintenance"
            breaches.add(pb.BREACH_KIND_TIME_LIMIT, place, f"{message}, and the limit is {span(limit)}")
