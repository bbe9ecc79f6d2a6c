"""What routes and duties share: trains, turns, legs and the rules of connections."""

from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker.breaches import Breaches, fleet_name, span, when
from emuplan_solver.checker.rulebook import NO_LIMIT, Fleet, Rulebook, RunKey, Train, Way
from emuplan_solver.validate import quoted

NO_WAY = Way(0, 0)  # stands in for a missing way, so that the other rules are still checked
_MOST_NAMED = 4  # fleets in one message


class Step(NamedTuple):
    """An activity as the rules make it, whatever the plan states."""

    kind: "pb.ActivityKind.ValueType"
    origin: str
    destination: str
    start: int
    end: int
    millimetres: int = 0
    depot: str = ""
    nights: range = range(0)
    stated: int | None = None  # in a duty: the position of the activity that stands for it


class Run(NamedTuple):
    """A train on a day. A unit's arrival at the start of its duty is one too, with a key of no train."""

    train: Train
    key: RunKey
    departure: int
    arrival: int
    place: str
    stabled_before_at: str | None
    stated: pb.Activity
    past: bool = False  # it is history

    def later(self, seconds: int) -> "Run":
        return self._replace(departure=self.departure + seconds, arrival=self.arrival + seconds)


class Turn(NamedTuple):
    earlier: Run
    later: Run
    spare: int  # seconds left for coupling


class Spare(NamedTuple):
    """The time that a connection has beyond what it needs, before any coupling."""

    run: Run  # that it leads to
    seconds: int
    wants_buffer: bool = False
    turn: Turn | None = None  # if coupling takes of that time


class Passage(NamedTuple):
    """The way by which one unit leaves a run, or comes to it."""

    run: Run
    leaving: bool
    way: str | tuple[RunKey, int]  # a depot, or a turn as the other run and the gap
    past: bool = False


class Task(NamedTuple):
    depot: str
    day: int
    millimetres: int  # since the one before
    past: bool = False


@dataclass(kw_only=True)
class Driven:
    """A route or a duty, as the rules make it."""

    place: str
    fleet: Fleet
    runs: list[Run] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    turns: list[Turn] = field(default_factory=list)
    spares: list[Spare] = field(default_factory=list)
    passages: list[Passage] = field(default_factory=list)
    tasks: list[Task] = field(default_factory=list)
    drivable: bool = True  # False if a way is missing or times run backwards, so that steps are guesses
    history_end: int = -NO_LIMIT
    past_shortfall: int = 0  # the seconds of buffer that history states as lacking

    @property
    def millimetres(self) -> int:
        return sum(step.millimetres for step in self.steps)

    @property
    def empty_millimetres(self) -> int:
        return sum(step.millimetres for step in self.steps if step.kind != pb.ACTIVITY_KIND_TRAIN)


_Work = TypeVar("_Work", bound=Driven)


@dataclass
class Driver(Generic[_Work]):
    book: Rulebook
    work: _Work
    breaches: Breaches

    def add(self, step: Step) -> None:
        self.work.steps.append(step)

    def turn(self, earlier: Run, run: Run) -> Spare | None:
        """Gives the time to spare, if the turn can be made."""
        if _goes_through(self.book, earlier, run):
            return Spare(run, run.departure - earlier.arrival)
        if (spare := self._turn(earlier, run)) is None:
            return None
        self.work.turns.append(turn := Turn(earlier, run, spare))
        return Spare(run, spare, True, turn)

    def note_turn(self, earlier: Run, run: Run, *, past: bool = False) -> None:
        gap = run.departure - earlier.arrival
        self.work.passages.append(Passage(earlier, True, (run.key, gap), past))
        self.work.passages.append(Passage(run, False, (earlier.key, gap), run.past))

    def run_train(self, run: Run) -> None:
        train, (emu_type, company) = run.train, self.work.fleet
        if emu_type not in train.types or company != train.company:
            fleets = [fleet_name((name, train.company)) for name in train.types[:_MOST_NAMED]]
            needed = " or ".join(fleets) + (" or another" if len(train.types) > _MOST_NAMED else "")
            self.breaches.add(
                pb.BREACH_KIND_FLEET,
                run.place,
                f"train {quoted(train.id)} needs {needed}, "
                f"but the {'unit' if self.book.dated else 'rotation'} is of {fleet_name(self.work.fleet)}",
            )
        ends = train.origin, train.destination, run.departure, run.arrival
        self.add(Step(pb.ACTIVITY_KIND_TRAIN, *ends, train.millimetres))

    def _turn(self, earlier: Run, run: Run) -> int | None:
        """Gives the time to spare, if the turn can be made."""
        here, there = earlier.train.destination, run.train.origin
        way = NO_WAY if here == there else self.book.empty_run(here, there)
        if way is None:
            self.work.drivable = False
            slow = (here, there) in self.book.too_slow
            cause = "takes longer than the rules allow" if slow else "does not exist"
            words = f"an empty run from {quoted(here)} to {quoted(there)} {cause}"
            self.refuse(pb.BREACH_KIND_TURN, earlier, run, words)
            return None
        moving = 0
        if here != there:
            start = max(earlier.arrival, self.book.first_move)
            moving = start + way.seconds - earlier.arrival
            ends = here, there, start, start + way.seconds
            self.add(Step(pb.ACTIVITY_KIND_EMPTY_RUN, *ends, way.millimetres))
        spare = self.check_gap(pb.BREACH_KIND_TURN, earlier, run, moving)
        gap = run.departure - earlier.arrival
        if self.book.nights(earlier.arrival, run.departure) and gap > self.book.max_night_turn:
            words = (
                f"the unit waits {span(gap)} over a night without stabling, "
                f"and at most {span(self.book.max_night_turn)} is allowed"
            )
            self.refuse(pb.BREACH_KIND_TURN, earlier, run, words)
        elif gap - moving > (limit := self.book.max_platform(there)):
            words = (
                f"the unit stands {span(gap - moving)} at {quoted(there)}, "
                f"and at most {span(limit)} is allowed"
            )
            self.refuse(pb.BREACH_KIND_TURN, earlier, run, words)
        return spare if spare >= 0 else None

    def check_gap(self, kind: "pb.BreachKind.ValueType", earlier: Run, run: Run, moving: int) -> int:
        """Gives the time to spare."""
        gap, needed = run.departure - earlier.arrival, moving + self.book.turnaround(run.train.origin)
        if gap < 0:
            self.work.drivable = False
            words = f"it leaves at {when(run.departure)}, before the arrival at {when(earlier.arrival)}"
            self.refuse(kind, earlier, run, words)
        elif gap < needed:
            self.refuse(kind, earlier, run, f"the gap is {span(gap)}, and {span(needed)} is needed")
        return gap - needed

    def refuse(self, kind: "pb.BreachKind.ValueType", earlier: Run, run: Run, cause: str) -> None:
        self.breaches.add(kind, run.place, cannot_follow(earlier, run, cause))

    def leg(self, run: Run, station: str, depot: str, *, inward: bool) -> Way:
        way = self.book.leg(station, depot, inward=inward)
        if way is None:
            self.work.drivable = False
            ends = f"station {quoted(station)}", f"depot {quoted(depot)}"
            start, end = ends if inward else ends[::-1]
            side = f" {'after' if inward else 'before'} train {quoted(run.train.id)}" if run.train.id else ""
            message = f"no leg leads from {start} to {end}{side}"
            self.breaches.add(pb.BREACH_KIND_LEG, run.place, message)
        return way or NO_WAY


def cannot_follow(earlier: Run, run: Run, cause: str) -> str:
    before = quoted(earlier.train.id) if earlier.train.id else "the unit's arrival"
    return f"train {quoted(run.train.id)} cannot follow {before}: {cause}"


def required_after(book: Rulebook, run: Run) -> str | None:
    name = book.required.get(run.train.id)
    return name if name and book.next_departure(book.trains[name], run.arrival) < NO_LIMIT else None


def check_connection(book: Rulebook, run: Run, next_run: Run, by_turn: bool, breaches: Breaches) -> None:
    """The rules that bind each unit. A through connection is one of them where a route has it alone."""
    earlier, later = run.train.id, next_run.train.id
    through = book.through.get(earlier, []) if run.train.max_units == 1 and not book.dated else []
    if (required := required_after(book, run) or later) != later:
        cause = f"but {quoted(required)} is required"
    elif (earlier, later) in book.forbidden:
        cause = "which is forbidden"
    elif through and later not in through:
        cause = f"but it goes on as {quoted(through[0])}"
    elif through and not by_turn:
        cause = "as which it goes on, but the unit goes to a depot in between"
    elif through and next_run.departure > (first := book.next_departure(next_run.train, run.arrival)):
        cause = f"but not by its next run, at {when(first)}"
    else:
        return
    message = f"train {quoted(earlier)} is followed by {quoted(later)}, {cause}"
    breaches.add(pb.BREACH_KIND_CONNECTION_RULE, run.place, message)


def _goes_through(book: Rulebook, earlier: Run, run: Run) -> bool:
    if run.train.id not in book.through.get(earlier.train.id, ()) or run.departure < earlier.arrival:
        return False
    # A lone unit that takes a later run has broken the through connection, and once is enough to say so.
    alone = earlier.train.max_units == 1 and not book.dated
    return alone or run.departure == book.next_departure(run.train, earlier.arrival)


def stabling(depot: str, start: int, end: int, nights: range) -> Step:
    return Step(pb.ACTIVITY_KIND_STABLING, depot, depot, start, end, 0, depot, nights)
