"""Where a real unit is as its duty is followed, and what it has done so far."""

from collections import Counter
from dataclasses import dataclass, field
from typing import TypeAlias

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1 import problem_pb2
from emuplan_solver.checker.activities import NAMES
from emuplan_solver.checker.breaches import when
from emuplan_solver.checker.counters import Counters
from emuplan_solver.checker.driving import (
    Driven,
    Driver,
    Passage,
    Run,
    Step,
    stabling,
)
from emuplan_solver.checker.places import with_nights_on_ways
from emuplan_solver.checker.rulebook import DAY, NO_LIMIT, Train
from emuplan_solver.validate import quoted

_Kind: TypeAlias = "pb.ActivityKind.ValueType"
MOVES = pb.ACTIVITY_KIND_LEG_OUT, pb.ACTIVITY_KIND_LEG_IN, pb.ACTIVITY_KIND_EMPTY_RUN


@dataclass(kw_only=True)
class DrivenDuty(Driven):
    unit: problem_pb2.Unit
    stated: pb.Duty
    bookings: list[int] = field(default_factory=list)  # that it meets
    stranded: bool = False
    steps_before_row: int = 0  # history from before the unit's `available`


@dataclass
class Gap:
    """What has happened since the unit's last event."""

    start: int
    from_station: bool
    needs: int = 0  # seconds
    stood: int | None = None  # seconds in its last stay, if it has had one; NO_LIMIT after a maintenance
    is_turned: bool = False  # it needs no turnaround, until it stays in a depot that it has pulled into
    rested: bool = False  # by a task or a night
    has_slot: bool = False
    has_history: bool = False


@dataclass(kw_only=True)
class Journey(Driver[DrivenDuty]):
    counters: Counters
    depot: str  # the last that it was in
    time: int  # until which its steps are known
    gap: Gap
    standing_since: int
    task_after: int | None  # the event or night after which it may still have a task
    own_bookings: list[int]  # by their starts
    unstated_bookings: list[int]  # those of them that a stabling may stand for
    slot_use: Counter[tuple[str, int, bool]]  # of all duties, by depot, slot and whether it is history
    arrival: Run | None = None  # at the station where it is; None in a depot
    has_left_depot: bool = False  # it is at that station by a leg out, in history
    leaving: Run | None = None  # the run that it has yet to take a way from
    last_run: Run | None = None  # whose connection rules bind it
    excused: bool = False  # it starts past a limit, and has not moved yet
    must_stay_at: int = -1  # the number of its steps as it pulled in from a station without coupling
    at: str = ""  # the place of the activity that is being followed
    awaited: dict[_Kind, int] = field(default_factory=dict)  # stated activities that have no step yet
    since_train: int = 0  # the position of the first step after its last train
    _maintained_until: set[int] = field(default_factory=set)

    def refuse_here(self, kind: "pb.BreachKind.ValueType", message: str, *, drivable: bool = True) -> None:
        self.work.drivable &= drivable
        self.breaches.add(kind, self.at, message)

    def free_from(self) -> int:
        """When a move or a task can begin."""
        return max(self.time, self.book.first_move)

    def stated_time(self, kind: _Kind, name: str) -> int | None:
        activity = self.work.stated.activities[self.awaited[kind]] if kind in self.awaited else pb.Activity()
        return getattr(activity, name) if activity.HasField(name) else None  # type: ignore[arg-type]

    def record(self, step: Step) -> None:
        """Follows a step, and holds it to no rule."""
        if step.kind == pb.ACTIVITY_KIND_STABLING:
            self.gap.stood = step.end - self.standing_since
            self.gap.is_turned &= not self.has_pulled_in()
            if step.nights:
                self.task_after = self.book.next_night(step.end) - DAY
        else:
            if step.kind in MOVES:
                self.gap.needs += step.end - step.start
                if self.counters.since is None:
                    self.gap.stood = NO_LIMIT
                    self._maintained_until.add(len(self.work.steps) - self.since_train)
            self.counters.follow(step)
            self.standing_since = step.end
        self.work.steps.append(step)
        self.time = max(self.time, step.end)
        if step.kind in (pb.ACTIVITY_KIND_TRAIN, pb.ACTIVITY_KIND_BOOKING):
            self.gap, self.task_after = Gap(step.end, step.kind == pb.ACTIVITY_KIND_TRAIN), step.end
        if step.kind == pb.ACTIVITY_KIND_TRAIN:
            self.since_train = len(self.work.steps)

    def add(self, step: Step) -> None:
        self.record(step._replace(stated=self.awaited.pop(step.kind, None)))
        if self.book.maintained and not self.excused and step.kind in (*MOVES, pb.ACTIVITY_KIND_TRAIN):
            self.counters.check(step.end, self.at, self.breaches)

    def settle_nights(self, *, handed_over: bool = False) -> list[Step]:
        """Gives the steps since the last train, once they are complete."""
        steps = self.work.steps[self.since_train :]
        steps = with_nights_on_ways(self.book, steps, self._maintained_until, handed_over=handed_over)
        self.work.steps[self.since_train :] = steps
        self._maintained_until.clear()
        return steps

    def skip_steps(self) -> None:
        """The steps so far are another journey's."""
        self.since_train = self.work.steps_before_row = len(self.work.steps)

    def drop_awaited(self, *kinds: _Kind) -> None:
        """The unit has made no such moves, so they must not be stated."""
        for kind in kinds:
            if (position := self.awaited.pop(kind, None)) is not None and self.work.drivable:
                message = f"the unit has no {NAMES[kind]} at this point of the duty"
                self.breaches.add(pb.BREACH_KIND_DUTY, f"{self.work.place}.activities[{position}]", message)

    def stand_until(self, end: int, *, always: bool = False) -> None:
        while (index := self._unstated_booking(end)) is not None:
            self.awaited.pop(pb.ACTIVITY_KIND_STABLING, None)
            self.attend(index)
        if end > self.time or always or pb.ACTIVITY_KIND_STABLING in self.awaited:
            end = max(end, self.time)
            self.add(stabling(self.depot, self.time, end, self.book.nights(self.time, end)))

    def _unstated_booking(self, until: int) -> int | None:
        for index in self.unstated_bookings:
            booking = self.book.bookings[index]
            if booking.depot == self.depot and self.time <= self.book.moment(booking.start):
                if self.book.moment(booking.end) > until:
                    break
                self.unstated_bookings.remove(index)
                return index
        return None

    def attend(self, index: int) -> None:
        booking = self.book.bookings[index]
        start, end = self.book.moment(booking.start), self.book.moment(booking.end)
        if self.time > start:
            message = f"the booking begins at {when(start)}, but the unit comes only at {when(self.time)}"
            self.refuse_here(pb.BREACH_KIND_BOOKING, message, drivable=False)
        stated = self.awaited.pop(pb.ACTIVITY_KIND_BOOKING, None)
        self.stand_until(start)
        self.record(
            Step(pb.ACTIVITY_KIND_BOOKING, self.depot, self.depot, start, end, 0, self.depot, stated=stated)
        )
        self.note_booking(index)

    def note_booking(self, index: int) -> None:
        self.work.bookings.append(index)
        if self.book.bookings[index].maintains:
            self.counters.restart()
            self.task_after, self.excused = None, False

    def has_pulled_in(self) -> bool:
        steps = self.work.steps
        return len(steps) > self.work.steps_before_row and steps[-1].kind == pb.ACTIVITY_KIND_LEG_IN

    def enter(self, depot: str, *, past: bool = False) -> None:
        if self.leaving:
            self.work.passages.append(Passage(self.leaving, True, depot, past))
        self.depot, self.arrival, self.leaving, self.has_left_depot = depot, None, None, False

    def board(self, run: Run, *, left_in_history: bool = False) -> None:
        """Notes the way by which the unit came to a run that it has made."""
        if self.leaving:
            self.note_turn(self.leaving, run, past=left_in_history)
        else:
            self.work.passages.append(Passage(run, False, self.depot, run.past))
        self.work.runs.append(run)
        self.arrival = self.leaving = self.last_run = run
        self.has_left_depot = False

    def maintenance_fault(self, depot: str) -> str | None:
        """Why this depot cannot give the unit a task."""
        book, unit, listed = self.book, self.work.unit, self.book.depots[depot]
        is_yard = (
            not listed.slots and listed.HasField("maintenance_capacity") and not listed.maintenance_capacity
        )
        if not book.maintained:
            return "the problem has no maintenance"
        if is_yard or not book.maintains(depot, self.work.fleet):
            return f"depot {quoted(depot)} does not maintain unit {quoted(unit.id)}"
        if not book.collaborative and unit.home_depot not in ("", depot):
            return f"in home-depot mode only {quoted(unit.home_depot)} maintains unit {quoted(unit.id)}"
        return None


def arrival_at(station: str, time: int, place: str, number: int, train: Train | None = None) -> Run:
    """Stands for what brought a unit to a station. Units with the same number came together."""
    train = train or Train("", station, station, time, time, 0, "", frozenset(), (), 1, 1, None, {})
    return Run(train._replace(destination=station), ("", number), time, time, place, None, pb.Activity())
