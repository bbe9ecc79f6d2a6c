"""Drives one route from pull-out to pull-in, and notes what the unit must do on the way."""

from dataclasses import dataclass

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker.breaches import Breaches, fleet_name, km, span
from emuplan_solver.checker.driving import (
    Driven,
    Driver,
    Passage,
    Run,
    Spare,
    Step,
    Task,
    check_connection,
    stabling,
)
from emuplan_solver.checker.rulebook import DAY, NO_LIMIT, Rulebook
from emuplan_solver.validate import quoted


@dataclass
class DrivenRoute(Driven):
    stated: pb.Route
    pull_out: int = 0
    pull_in: int = 0
    ready: int = 0
    wait_before: Step | None = None  # the stabling after the previous route's maintenance


def drive_route(
    book: Rulebook, stated: pb.Route, rotation: pb.Rotation, place: str, breaches: Breaches
) -> DrivenRoute | None:
    """Checks the rules within a route. Gives None for one too malformed to follow."""
    runs = _read_runs(book, stated, place, breaches)
    if runs is None:
        return None
    route = DrivenRoute(stated, place=place, fleet=(rotation.emu_type, rotation.company), runs=runs)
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
                key, shift = (train.id, activity.day % book.period), activity.day * DAY
                runs.append(
                    Run(train, key, train.departure + shift, train.arrival + shift, at, stabled_at, activity)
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


class _Driver(Driver[DrivenRoute]):
    def drive_between_maintenances(self) -> None:
        route = self.work
        route.pull_out = self._leg_out(route.stated.start_depot, route.runs[0])
        self._run_trains()
        route.pull_in = self._leg_in(route.runs[-1], route.stated.end_depot)
        self._check_limits(route.pull_in)
        self._maintain(route.pull_in)

    def drive_round(self, seconds: int) -> None:
        """Without maintenance, the route leads back to its own first train, this much later."""
        self._run_trains()
        self._connect(self.work.runs[-1], self.work.runs[0].later(seconds))

    def _run_trains(self) -> None:
        for earlier, run in zip([None, *self.work.runs], self.work.runs, strict=False):
            if earlier:
                self._connect(earlier, run)
            self.run_train(run)

    def _connect(self, earlier: Run, run: Run) -> None:
        check_connection(self.book, earlier, run, run.stabled_before_at is None, self.breaches)
        if run.stabled_before_at is not None:
            self._stable(earlier, run, run.stabled_before_at)
            return
        self.note_turn(earlier, run)
        if spare := self.turn(earlier, run):
            self.work.spares.append(spare)

    def _stable(self, earlier: Run, run: Run, depot: str) -> None:
        start = self._leg_in(earlier, depot)
        position = len(self.work.steps)
        end = self._leg_out(depot, run)
        nights = self.book.nights(earlier.arrival, run.departure)
        self.work.steps.insert(position, stabling(depot, start, end, nights))
        legs, origin = start - earlier.arrival + run.departure - end, run.train.origin
        if (spare := self.check_gap(pb.BREACH_KIND_STABLING, earlier, run, legs)) >= 0:
            self.work.spares.append(Spare(run, spare, wants_buffer=not nights))
        if not nights and run.departure >= earlier.arrival and self.book.max_platform(origin) == NO_LIMIT:
            words = (
                f"the stabling at {quoted(depot)} holds no night, and {quoted(origin)} has no platform limit"
            )
            self.refuse(pb.BREACH_KIND_STABLING, earlier, run, words)

    def _leg_out(self, depot: str, run: Run) -> int:
        """Gives the time at which the unit leaves the depot."""
        way = self.leg(run, run.train.origin, depot, inward=False)
        self.work.passages.append(Passage(run, False, depot))
        ends = depot, run.train.origin, run.departure - way.seconds, run.departure
        self.work.steps.append(Step(pb.ACTIVITY_KIND_LEG_OUT, *ends, way.millimetres, depot))
        return run.departure - way.seconds

    def _leg_in(self, run: Run, depot: str) -> int:
        """Gives the time at which the unit reaches the depot."""
        way = self.leg(run, run.train.destination, depot, inward=True)
        self.work.passages.append(Passage(run, True, depot))
        ends = run.train.destination, depot, run.arrival, run.arrival + way.seconds
        self.work.steps.append(Step(pb.ACTIVITY_KIND_LEG_IN, *ends, way.millimetres, depot))
        return run.arrival + way.seconds

    def _check_limits(self, pull_in: int) -> None:
        route, limits = self.work, self.book.unit_type(self.work.fleet[0])
        if route.millimetres > limits.max_millimetres:
            message = f"the route runs {km(route.millimetres)}, and the limit is {km(limits.max_millimetres)}"
            self.breaches.add(pb.BREACH_KIND_DISTANCE_LIMIT, route.place, message)
        if (duration := pull_in - route.pull_out) > limits.max_seconds:
            message = f"the route lasts {span(duration)}, and the limit is {span(limits.max_seconds)}"
            self.breaches.add(pb.BREACH_KIND_TIME_LIMIT, route.place, message)

    def _maintain(self, pull_in: int) -> None:
        book, route = self.book, self.work
        home, depot = route.stated.start_depot, route.stated.end_depot
        at = f"{route.place}.end_depot"
        if not book.maintains(depot, route.fleet):
            message = f"depot {quoted(depot)} does not maintain {fleet_name(route.fleet)}"
            self.breaches.add(pb.BREACH_KIND_MAINTENANCE_DEPOT, at, message)
        if not book.collaborative and depot != home:
            message = f"the route ends at {quoted(depot)}, but in home-depot mode must end at {quoted(home)}"
            self.breaches.add(pb.BREACH_KIND_MAINTENANCE_DEPOT, at, message)
        route.ready = book.ready(depot, route.fleet, route.runs[-1].arrival, pull_in)
        route.tasks.append(Task(depot, book.day(book.railway_day(route.runs[-1].arrival)), route.millimetres))
        route.steps.append(Step(pb.ACTIVITY_KIND_MAINTENANCE, depot, depot, pull_in, route.ready, 0, depot))
