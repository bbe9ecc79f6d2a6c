"""Where a unit stands between its activities, and what its counters say."""

from typing import NamedTuple

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.problem_pb2 import Problem, Unit
from emuplan_solver.checker.rulebook import MM_PER_KM
from emuplan_solver.validate import moment_seconds

HOUR = 3600


def hours(seconds: int) -> float:
    """In the fewest digits that still tell the second, since a planner reads them."""
    return round(max(seconds, 0) / HOUR, 4)


class Standing(NamedTuple):
    depot: str
    station: str
    since: int
    millimetres: int
    counted_from: int | None  # when its hours were 0; None if it is just maintained
    last_train: str = ""
    is_turned: bool = False  # it is where it started, and needs no turnaround to leave

    @staticmethod
    def at_start(problem: Problem, unit: Unit) -> "Standing":
        since = moment_seconds(problem.horizon.first_date, unit.available)
        counted_from = None if unit.just_maintained else since - round(unit.hours_since_maintenance * HOUR)
        millimetres = round(unit.km_since_maintenance * MM_PER_KM)
        is_turned = bool(unit.depot) and not unit.just_pulled_in
        return Standing(
            unit.depot, unit.station, since, millimetres, counted_from, unit.last_train, is_turned
        )

    def seconds_at(self, time: int) -> int:
        return 0 if self.counted_from is None else time - self.counted_from

    def after(self, problem: Problem, activity: pb.Activity) -> "Standing":
        kind, end = activity.kind, activity.end_seconds
        if kind == pb.ACTIVITY_KIND_STABLING:
            return self
        if kind == pb.ACTIVITY_KIND_MAINTENANCE or (
            activity.HasField("booking") and problem.bookings[activity.booking].maintains
        ):
            return Standing(activity.depot, "", end, 0, None)
        in_depot = kind in (pb.ACTIVITY_KIND_LEG_IN, pb.ACTIVITY_KIND_BOOKING)
        return Standing(
            activity.depot if in_depot else "",
            "" if in_depot else activity.destination,
            end,
            self.millimetres + round(activity.distance_km * MM_PER_KM),
            activity.start_seconds if self.counted_from is None else self.counted_from,
            activity.train,
        )
