"""Drives one route from pull-out to pull-in, and notes what the unit must do on the way."""

from dataclasses import dataclass, field
from typing import NamedTuple

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker.breaches import Breaches, fleet_name, km, span, when
from emuplan_solver.checker.rulebook import DAY, NO_LIMIT, Fleet, Rulebook, RunKey, Train, Way
from emuplan_solver.validate import quoted

_NO_WAY = Way(0, 0)  # stands in for a missing way, so that the other rules are still checked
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


class Run(NamedTuple):
    train: Train
    departure: int
    arrival: int
    place: str
    stabled_before_at: str | None
    stated: pb.Activity

    def later(self, seconds: int) -> "Run":
        return self._replace(departure=self.departure + seconds, arrival=self.arrival + seconds)

    def key(self, period: int) -> RunKey:
        return self.train.id, (self.departure - self.train.departure) // DAY % period


class Turn(NamedTuple):
    earlier: Run
    later: Run
    spare: int | None  # seconds left for coupling; None for a through turn, and one that is too short anyway


class Spare(NamedTuple):
    """The time that a connection has beyond what it needs, before any coupling."""

    run: Run  # that it leads to
    seconds: int
    wants_buffer: bool = False
    turn: Turn | None = None  # if coupling takes of that time


@dataclass
class DrivenRoute:
    stated: pb.Route
    place: str
    fleet: Fleet
    runs: list[Run]
    steps: list[Step] = field(default_factory=list)
    turns: list[Turn] = field(default_factory=list)
    spares: list[Spare] = field(default_factory=list)
    pull_out: int = 0
    pull_in: int = 0
    ready: int = 0
    drivable: bool = True  # False if a way is missing or times run backwards, so that steps are guesses
    wait_before: Step | None = None  # the stabling after the previous route's maintenance

    @property
    def millimetres(self) -> int:
        return sum(step.millimetres for step in self.steps)

    @property
    def empty_millimetres(self) -> int:
        return sum(step.millimetres for step in self.steps if step.kind != pb.ACTIVITY_KIND_TRAIN)


def drive_route(
    book: Rulebook, stated: pb.Route, rotation: pb.Rotation, place: str, breaches: Breaches
) -> DrivenRoute | None:
    """Checks the rules within a route. Gives None for one too malformed to follow."""
    runs = _read_runs(book, stated, place, breaches)
    if runs is None:
        return None
    route = DrivenRoute(stated, place, (rotation.emu_type, rotation.company), runs)
    driver = _Driver(book, route, breaches)
    if book.maintained:
        driver.drive_between_maintenances()
    else:
        driver.drive_round(rotation.units * book.period * DAY)
    return route


def _read_runs(book: Rulebook, route: pb.Route, place: str, breaches: Breaches) -> list[Run] | None:
    faults: list[tuple[str, str]] = []
    for end in ("start_depot", "end_depot"):
        if (name := getattr(route, end)) not in (book.depots if book.maintained else [""]):
            cause = f"the problem has no depot {quoted(name)}"
            faults.append(
                (f"{place}.{end}", cause if book.maintained else "without maintenance a route has no ends")
            )
    runs: list[Run] = []
    stabled_at = None
    for k, activity in enumerate(route.activities):
        at = f"{place}.activities[{k}]"
        if activity.kind == pb.ACTIVITY_KIND_TRAIN:
            if train := book.trains.get(activity.train):
                shift = activity.day * DAY
                runs.append(
                    Run(train, train.departure + shift, train.arrival + shift, at, stabled_at, activity)
                )
            else:
                faults.append((f"{at}.train", f"the timetable has no train {quoted(activity.train)}"))
            stabled_at = None
        elif activity.kind == pb.ACTIVITY_KIND_STABLING:
            if activity.depot not in book.depots:
                faults.append((f"{at}.depot", f"the problem has no depot {quoted(activity.depot)}"))
            elif stabled_at is not None:
                faults.append((at, "a second stabling with no train since the first"))
            stabled_at = activity.depot
        elif activity.kind == pb.ACTIVITY_KIND_UNSPECIFIED or activity.kind not in pb.ActivityKind.values():
            faults.append((f"{at}.kind", "the activity has no known kind"))
    if not any(activity.kind == pb.ACTIVITY_KIND_TRAIN for activity in route.activities):
        faults.append((place, "the route has no train"))
    for at, message in faults:
        breaches.add(pb.BREACH_KIND_MALFORMED, at, message)
    if runs and not book.maintained:
        runs[0] = runs[0]._replace(stabled_before_at=stabled_at)
    return None if faults else runs


@dataclass
class _Driver:
    book: Rulebook
    route: DrivenRoute
    breaches: Breaches

    def drive_between_maintenances(self) -> None:
        route = self.route
        route.pull_out = self._leg_out(route.stated.start_depot, route.runs[0])
        self._run_trains()
        route.pull_in = self._leg_in(route.runs[-1], route.stated.end_depot)
        self._check_limits(route.pull_in)
        self._maintain(route.pull_in)

    def drive_round(self, seconds: int) -> None:
        """Without maintenance, the route leads back to its own first train, this much later."""
        self._run_trains()
        self._connect(self.route.runs[-1], self.route.runs[0].later(seconds))

    def _run_trains(self) -> None:
        for earlier, run in zip([None, *self.route.runs], self.route.runs, strict=False):
            if earlier:
                self._connect(earlier, run)
            self._run_train(run)

    def _connect(self, earlier: Run, run: Run) -> None:
        check_connection(self.book, earlier, run, run.stabled_before_at is None, self.breaches)
        if run.stabled_before_at is not None:
            self._stable(earlier, run, run.stabled_before_at)
        elif _goes_through(self.book, earlier, run):
            self.route.turns.append(Turn(earlier, run, None))
            self.route.spares.append(Spare(run, run.departure - earlier.arrival))
        else:
            self.route.turns.append(turn := Turn(earlier, run, self._turn(earlier, run)))
            if turn.spare is not None:
                self.route.spares.append(Spare(run, turn.spare, True, turn))

    def _run_train(self, run: Run) -> None:
        train, (emu_type, company) = run.train, self.route.fleet
        if emu_type not in train.types or company != train.company:
            fleets = [fleet_name((name, train.company)) for name in train.types[:_MOST_NAMED]]
            needed = " or ".join(fleets) + (" or another" if len(train.types) > _MOST_NAMED else "")
            self.breaches.add(
                pb.BREACH_KIND_FLEET,
                run.place,
                f"train {quoted(train.id)} needs {needed}, "
                f"but the rotation is of {fleet_name(self.route.fleet)}",
            )
        ends = train.origin, train.destination, run.departure, run.arrival
        self.route.steps.append(Step(pb.ACTIVITY_KIND_TRAIN, *ends, train.millimetres))

    def _turn(self, earlier: Run, run: Run) -> int | None:
        """Gives the time to spare, if the turn can be made."""
        here, there = earlier.train.destination, run.train.origin
        way = _NO_WAY if here == there else self.book.empty_run(here, there)
        if way is None:
            self.route.drivable = False
            slow = (here, there) in self.book.too_slow
            cause = "takes longer than the rules allow" if slow else "does not exist"
            words = f"an empty run from {quoted(here)} to {quoted(there)} {cause}"
            self._refuse(pb.BREACH_KIND_TURN, earlier, run, words)
            return None
        if here != there:
            ends = here, there, earlier.arrival, earlier.arrival + way.seconds
            self.route.steps.append(Step(pb.ACTIVITY_KIND_EMPTY_RUN, *ends, way.millimetres))
        spare = self._check_gap(pb.BREACH_KIND_TURN, earlier, run, way.seconds)
        gap = run.departure - earlier.arrival
        if self.book.nights(earlier.arrival, run.departure) and gap > self.book.max_night_turn:
            words = (
                f"the unit waits {span(gap)} over a night without stabling, "
                f"and at most {span(self.book.max_night_turn)} is allowed"
            )
            self._refuse(pb.BREACH_KIND_TURN, earlier, run, words)
        elif gap - way.seconds > (limit := self.book.max_platform(there)):
            words = (
                f"the unit stands {span(gap - way.seconds)} at {quoted(there)}, "
                f"and at most {span(limit)} is allowed"
            )
            self._refuse(pb.BREACH_KIND_TURN, earlier, run, words)
        return spare if spare >= 0 else None

    def _stable(self, earlier: Run, run: Run, depot: str) -> None:
        start = self._leg_in(earlier, depot)
        position = len(self.route.steps)
        end = self._leg_out(depot, run)
        nights = self.book.nights(earlier.arrival, run.departure)
        self.route.steps.insert(position, stabling(depot, start, end, nights))
        legs, origin = start - earlier.arrival + run.departure - end, run.train.origin
        if (spare := self._check_gap(pb.BREACH_KIND_STABLING, earlier, run, legs)) >= 0:
            self.route.spares.append(Spare(run, spare, wants_buffer=not nights))
        if not nights and run.departure >= earlier.arrival and self.book.max_platform(origin) == NO_LIMIT:
            words = (
                f"the stabling at {quoted(depot)} holds no night, and {quoted(origin)} has no platform limit"
            )
            self._refuse(pb.BREACH_KIND_STABLING, earlier, run, words)

    def _check_gap(self, kind: "pb.BreachKind.ValueType", earlier: Run, run: Run, moving: int) -> int:
        """Gives the time to spare."""
        gap, needed = run.departure - earlier.arrival, moving + self.book.turnaround(run.train.origin)
        if gap < 0:
            self.route.drivable = False
            words = f"it leaves at {when(run.departure)}, before the arrival at {when(earlier.arrival)}"
            self._refuse(kind, earlier, run, words)
        elif gap < needed:
            self._refuse(kind, earlier, run, f"the gap is {span(gap)}, and {span(needed)} is needed")
        return gap - needed

    def _refuse(self, kind: "pb.BreachKind.ValueType", earlier: Run, run: Run, cause: str) -> None:
        message = f"train {quoted(run.train.id)} cannot follow {quoted(earlier.train.id)}: {cause}"
        self.breaches.add(kind, run.place, message)

    def _leg_out(self, depot: str, run: Run) -> int:
        """Gives the time at which the unit leaves the depot."""
        way = self._leg(run, run.train.origin, depot, inward=False)
        ends = depot, run.train.origin, run.departure - way.seconds, run.departure
        self.route.steps.append(Step(pb.ACTIVITY_KIND_LEG_OUT, *ends, way.millimetres, depot))
        return run.departure - way.seconds

    def _leg_in(self, run: Run, depot: str) -> int:
        """Gives the time at which the unit reaches the depot."""
        way = self._leg(run, run.train.destination, depot, inward=True)
        ends = run.train.destination, depot, run.arrival, run.arrival + way.seconds
        self.route.steps.append(Step(pb.ACTIVITY_KIND_LEG_IN, *ends, way.millimetres, depot))
        return run.arrival + way.seconds

    def _leg(self, run: Run, station: str, depot: str, *, inward: bool) -> Way:
        way = self.book.leg(station, depot, inward=inward)
        if way is None:
            self.route.drivable = False
            ends = f"station {quoted(station)}", f"depot {quoted(depot)}"
            start, end = ends if inward else ends[::-1]
            side = "after" if inward else "before"
            message = f"no leg leads from {start} to {end} {side} train {quoted(run.train.id)}"
            self.breaches.add(pb.BREACH_KIND_LEG, run.place, message)
        return way or _NO_WAY

    def _check_limits(self, pull_in: int) -> None:
        route, limits = self.route, self.book.unit_type(self.route.fleet[0])
        if route.millimetres > limits.max_millimetres:
            message = f"the route runs {km(route.millimetres)}, and the limit is {km(limits.max_millimetres)}"
            self.breaches.add(pb.BREACH_KIND_DISTANCE_LIMIT, route.place, message)
        if (duration := pull_in - route.pull_out) > limits.max_seconds:
            message = f"the route lasts {span(duration)}, and the limit is {span(limits.max_seconds)}"
            self.breaches.add(pb.BREACH_KIND_TIME_LIMIT, route.place, message)

    def _maintain(self, pull_in: int) -> None:
        book, route = self.book, self.route
        home, depot = route.stated.start_depot, route.stated.end_depot
        at = f"{route.place}.end_depot"
        if not book.maintains(depot, route.fleet):
            message = f"depot {quoted(depot)} does not maintain {fleet_name(route.fleet)}"
            self.breaches.add(pb.BREACH_KIND_MAINTENANCE_DEPOT, at, message)
        if not book.collaborative and depot != home:
            message = f"the route ends at {quoted(depot)}, but in home-depot mode must end at {quoted(home)}"
            self.breaches.add(pb.BREACH_KIND_MAINTENANCE_DEPOT, at, message)
        route.ready = pull_in + book.unit_type(route.fleet[0]).maintenance_seconds
        if not book.depots[depot].daytime_maintenance:
            next_night = book.night + (book.railway_day(route.runs[-1].arrival) + 1) * DAY
            route.ready = max(route.ready, next_night)
        route.steps.append(Step(pb.ACTIVITY_KIND_MAINTENANCE, depot, depot, pull_in, route.ready, 0, depot))


def check_connection(book: Rulebook, run: Run, next_run: Run, by_turn: bool, breaches: Breaches) -> None:
    """The rules that bind each unit. A through connection is one of them where the unit is alone."""
    earlier, later = run.train.id, next_run.train.id
    through = book.through.get(earlier, []) if run.train.max_units == 1 else []
    if (required := book.required.get(earlier, later)) != later:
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
    return earlier.train.max_units == 1 or run.departure == book.next_departure(run.train, earlier.arrival)


def stabling(depot: str, start: int, end: int, nights: range) -> Step:
    return Step(pb.ACTIVITY_KIND_STABLING, depot, depot, start, end, 0, depot, nights)
