"""Where a real unit is, and how it gets to its next train or depot."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile
from typing import TypeAlias

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1 import problem_pb2
from emuplan_solver.checker.activities import NAMES
from emuplan_solver.checker.breaches import span, when
from emuplan_solver.checker.counters import Counters
from emuplan_solver.checker.driving import (
    NO_WAY,
    Driven,
    Driver,
    Passage,
    Run,
    Spare,
    Step,
    check_connection,
    required_after,
    stabling,
)
from emuplan_solver.checker.places import with_nights_on_ways
from emuplan_solver.checker.rulebook import DAY, NO_LIMIT, Train, Way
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
    _since_train: int = 0  # the position of the first step after its last train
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
                    self._maintained_until.add(len(self.work.steps) - self._since_train)
            self.counters.follow(step)
            self.standing_since = step.end
        self.work.steps.append(step)
        self.time = max(self.time, step.end)
        if step.kind in (pb.ACTIVITY_KIND_TRAIN, pb.ACTIVITY_KIND_BOOKING):
            self.gap, self.task_after = Gap(step.end, step.kind == pb.ACTIVITY_KIND_TRAIN), step.end
        if step.kind == pb.ACTIVITY_KIND_TRAIN:
            self._since_train = len(self.work.steps)

    def add(self, step: Step) -> None:
        self.record(step._replace(stated=self.awaited.pop(step.kind, None)))
        if self.book.maintained and not self.excused and step.kind in (*MOVES, pb.ACTIVITY_KIND_TRAIN):
            self.counters.check(step.end, self.at, self.breaches)

    def settle_nights(self, *, handed_over: bool = False) -> list[Step]:
        """Gives the steps since the last train, once they are complete."""
        steps = self.work.steps[self._since_train :]
        steps = with_nights_on_ways(self.book, steps, self._maintained_until, handed_over=handed_over)
        self.work.steps[self._since_train :] = steps
        self._maintained_until.clear()
        return steps

    def skip_steps(self) -> None:
        """The steps so far are another journey's."""
        self._since_train = self.work.steps_before_row = len(self.work.steps)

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

    def go_to(self, depot: str, arrive_at: int | None = None) -> None:
        """By one leg or move."""
        if self.excused and self.maintenance_fault(depot):
            bookings = (self.book.bookings[index] for index in self.own_bookings)
            self.excused = any(booking.maintains and booking.depot == depot for booking in bookings)
        if self.arrival:
            self._pull_in(self.arrival, depot)
        else:
            self._move(depot, arrive_at)
        self.excused = False
        self.enter(depot)
        self.drop_awaited(*MOVES)

    def _pull_in(self, arrival: Run, depot: str) -> None:
        station, start = arrival.train.destination, max(arrival.arrival, self.book.first_move)
        self._add_leg(
            pb.ACTIVITY_KIND_LEG_IN, depot, station, start, self.leg(arrival, station, depot, inward=True)
        )
        self.gap.needs += start - arrival.arrival
        if self.book.nights(arrival.arrival, start):
            self.gap.rested = True
            self.task_after = None if self.task_after is None else start
        if station in self.book.no_coupling:
            self.must_stay_at = len(self.work.steps)

    def _add_leg(self, kind: _Kind, depot: str, station: str, start: int, way: Way) -> None:
        ends = (station, depot) if kind == pb.ACTIVITY_KIND_LEG_IN else (depot, station)
        self.add(Step(kind, *ends, start, start + way.seconds, way.millimetres, depot))

    def _move(self, depot: str, arrive_at: int | None) -> None:
        station, (out, into) = self._way_to(depot)
        earliest, whole = self.free_from(), out.seconds + into.seconds
        hints = (
            (self.stated_time(pb.ACTIVITY_KIND_LEG_OUT, "start_seconds"), 0),
            (self.stated_time(pb.ACTIVITY_KIND_STABLING, "end_seconds"), 0),
            (self.stated_time(pb.ACTIVITY_KIND_LEG_IN, "start_seconds"), out.seconds),
            (self.stated_time(pb.ACTIVITY_KIND_LEG_IN, "end_seconds"), whole),
            (arrive_at, whole),
        )
        start = next((time - before for time, before in hints if time is not None), earliest)
        if start < earliest:
            message = (
                f"the move to {quoted(depot)} must begin at {when(start)}, and cannot before {when(earliest)}"
            )
            self.refuse_here(pb.BREACH_KIND_DUTY, message, drivable=False)
        self.stand_until(start, always=self.must_stay_at == len(self.work.steps))
        self._add_leg(pb.ACTIVITY_KIND_LEG_OUT, self.depot, station, self.time, out)
        self._add_leg(pb.ACTIVITY_KIND_LEG_IN, depot, station, self.time, into)

    def _way_to(self, depot: str) -> tuple[str, tuple[Way, Way]]:
        ways = self.book.moves(self.depot, depot) if depot != self.depot else {}
        move = f"from depot {quoted(self.depot)} to depot {quoted(depot)}"
        if not ways:
            self.refuse_here(pb.BREACH_KIND_LEG, f"no move leads {move}", drivable=False)
            return "", (NO_WAY, NO_WAY)
        stated = {kind: self.work.stated.activities[position] for kind, position in self.awaited.items()}
        out, into = (stated.get(kind, pb.Activity()) for kind in MOVES[:2])
        station = out.destination or into.origin or min(ways)
        if station not in ways:
            message = f"the move {move} goes by {quoted(min(ways))}, and not by {quoted(station)}"
            self.refuse_here(pb.BREACH_KIND_LEG, message, drivable=False)
            station = min(ways)
        return station, ways[station]

    def take(self, run: Run) -> None:
        self.excused = False
        left_in_history = self.leaving is not self.arrival
        spare: Spare | None
        if self.arrival is None:
            spare = self._pull_out(run)
        elif self.has_left_depot and self.arrival.train.destination == run.train.origin:
            spare = Spare(run, run.departure - self.time)
            if spare.seconds < 0:
                self.check_gap(pb.BREACH_KIND_TURN, self.arrival, run, 0)
        else:
            spare = self.turn(self.arrival, run)
        self.drop_awaited(*MOVES)
        steps = self.settle_nights()
        if self.last_run:
            check_connection(self.book, self.last_run, run, self.arrival is not None, self.breaches)
            self._check_required(self.last_run, steps)
        if spare:
            self._note_spare(spare, any(step.nights for step in _since_booking(steps)))
        self.run_train(run)
        self.board(run, left_in_history=left_in_history)

    def _pull_out(self, run: Run) -> Spare | None:
        way = self.leg(run, run.train.origin, self.depot, inward=False)
        start = run.departure - way.seconds
        lacks_stay = self.gap.stood is None and self.counters.since is not None
        may_not_pass = self.has_pulled_in() and run.train.origin in self.book.no_coupling
        if lacks_stay and self.gap.is_turned and self.has_pulled_in() and not may_not_pass:
            # The stabling that the way must have is where the unit started, so that it stays turned.
            first, lacks_stay = self.work.steps[self._since_train], False
            self.work.steps.insert(
                self._since_train, stabling(first.depot, first.start, first.start, range(0))
            )
        self.stand_until(start, always=lacks_stay or may_not_pass)
        stood, free = NO_LIMIT if self.counters.since is None else self.gap.stood or 0, self.free_from()
        turnaround = 0 if stood == NO_LIMIT or self.gap.is_turned else self.book.turnaround(run.train.origin)
        needs = f"for train {quoted(run.train.id)} the unit must leave {quoted(self.depot)} at {when(start)}"
        in_time = start >= free and stood >= turnaround
        if start < free:
            self.refuse_here(pb.BREACH_KIND_DUTY, f"{needs}, and cannot before {when(free)}", drivable=False)
        elif not in_time:
            stands = f"after a last stay of {span(stood)}, and {span(turnaround)} is needed"
            self.refuse_here(pb.BREACH_KIND_STABLING, f"{needs}, {stands}")
        self._add_leg(pb.ACTIVITY_KIND_LEG_OUT, self.depot, run.train.origin, start, way)
        return (
            Spare(run, run.departure - self.gap.start - self.gap.needs - turnaround, self.gap.from_station)
            if in_time
            else None
        )

    def _note_spare(self, spare: Spare, stabled_over_night: bool) -> None:
        run, gap = spare.run, self.gap
        rested = gap.rested or stabled_over_night
        states_spare = run.stated.HasField("spare_seconds")
        if gap.has_history and (states_spare or run.stated.HasField("buffer_shortfall_seconds")):
            self.work.past_shortfall += run.stated.buffer_shortfall_seconds
        elif rested and not self.work.runs and not self.work.bookings:
            self.breaches.compare(run.place, run.stated, buffer_shortfall_seconds=0)
            if states_spare:
                self.breaches.misstated(f"{run.place}.spare_seconds", "no arrival can delay this first train")
        else:
            # A slot does not wait, so less of the time beside it may be to spare.
            if gap.has_slot and states_spare and 0 <= run.stated.spare_seconds < spare.seconds:
                spare = spare._replace(seconds=run.stated.spare_seconds)
            self.work.spares.append(spare._replace(wants_buffer=spare.wants_buffer and not rested))

    def _check_required(self, run: Run, steps: list[Step]) -> None:
        if (required := required_after(self.book, run)) is None:
            return
        if any(step.kind == pb.ACTIVITY_KIND_BOOKING for step in steps):
            cause = "a booking comes between"
        elif len({step.depot for step in steps if step.nights}) > 1:
            cause = "nights in several depots come between"
        else:
            return
        message = f"train {quoted(required)} is required after {quoted(run.train.id)}, but {cause}"
        self.breaches.add(pb.BREACH_KIND_CONNECTION_RULE, run.place, message)


def _since_booking(steps: list[Step]) -> Iterator[Step]:
    return takewhile(lambda step: step.kind != pb.ACTIVITY_KIND_BOOKING, reversed(steps))


def arrival_at(station: str, time: int, place: str, number: int, train: Train | None = None) -> Run:
    """Stands for what brought a unit to a station. Units with the same number came together."""
    train = train or Train("", station, station, time, time, 0, "", frozenset(), (), 1, 1, None, {})
    return Run(train._replace(destination=station), ("", number), time, time, place, None, pb.Activity())
