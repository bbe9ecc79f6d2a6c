"""What each unit of a cyclic plan does, as an endless row of runs."""

from collections.abc import Iterator
from typing import NamedTuple

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker.breaches import Breaches
from emuplan_solver.checker.driving import Step
from emuplan_solver.checker.rotations import drive_rotation
from emuplan_solver.checker.rulebook import DAY, Fleet, Rulebook, RunKey, Train


class Visit(NamedTuple):
    """A run, and all that its unit does until the next one. Times count from the run's departure."""

    train: Train
    departure: int
    onward: list[Step]
    since_pull_out: int
    until_pull_in: int
    millimetres_before: int  # of its route
    millimetres_after: int  # the same, with the run itself
    days_later: int = 0  # by which the dated timetable lists the run later than the cyclic one

    @property
    def arrival(self) -> int:
        return self.departure + self.train.arrival - self.train.departure

    @property
    def day(self) -> int:
        return (self.departure - self.train.departure) // DAY + self.days_later

    @property
    def run(self) -> RunKey:
        return self.train.id, self.day

    @property
    def depot(self) -> str:
        """The one that the unit goes to, unless it turns."""
        return self.onward[0].depot if self.onward else ""

    @property
    def is_maintained(self) -> bool:
        return any(step.kind == pb.ACTIVITY_KIND_MAINTENANCE for step in self.onward)

    def steps(self) -> list[Step]:
        return [_later(step, self.departure) for step in self.onward]


class Lap(NamedTuple):
    """One unit's way round its rotation."""

    fleet: Fleet
    home_depot: str
    visits: list[Visit]
    seconds: int
    shift: int

    def between(self, start: int, end: int) -> list[Visit]:
        """The runs that leave in that time, and at least one on each side."""
        first = self.visits[0].departure + self.shift
        return [
            visit._replace(departure=visit.departure + self.shift + lap * self.seconds)
            for lap in range((start - 1 - first) // self.seconds, (end - first) // self.seconds + 2)
            for visit in self.visits
        ]


def laps_of(book: Rulebook, plan: pb.Plan, first_day: int) -> Iterator[Lap]:
    """One for each unit, on a clock that starts with that day of the period. The plan must be valid."""
    for rotation in plan.rotations:
        seconds = rotation.units * book.period * DAY
        visits = _visits(book, rotation, seconds)
        home_depot = "" if book.collaborative else rotation.routes[0].start_depot
        for k in range(rotation.units):
            shift = (k * book.period - first_day) * DAY
            yield Lap((rotation.emu_type, rotation.company), home_depot, visits, seconds, shift)


def _visits(book: Rulebook, rotation: pb.Rotation, seconds: int) -> list[Visit]:
    routes = drive_rotation(book, rotation, "", Breaches())
    visits: list[Visit] = []
    for route in routes:
        runs, done, whole = iter(route.runs), 0, route.millimetres
        for step in route.steps:
            if step.kind == pb.ACTIVITY_KIND_TRAIN:
                times = step.start - route.pull_out, route.pull_in - step.start
                visits.append(Visit(next(runs).train, step.start, [], *times, done, whole - done))
            elif visits:
                visits[-1].onward.append(_later(step, -visits[-1].departure))
            done += step.millimetres
    if book.maintained:
        visits[-1].onward.append(_later(routes[0].steps[0], seconds - visits[-1].departure))
    return visits


def _later(step: Step, seconds: int) -> Step:
    return step._replace(start=step.start + seconds, end=step.end + seconds)
