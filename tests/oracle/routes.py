"""Lists every route of a small problem, straight from the rules and with no attempt at speed.

Times are seconds from midnight of day 0, and distances are millimetres.
"""

from dataclasses import dataclass, replace
from functools import cache
from itertools import count, pairwise
from typing import NamedTuple

from emuplan.v1 import problem_pb2
from tests.oracle.formations import admitted_types, formations, unit_type

DAY = 86_400
FOREVER = 60 * 10**9


@dataclass(frozen=True, eq=False)
class Run:
    train: str
    day: int
    fleets: tuple  # those that it admits, each as (type, company)
    origin: str
    destination: str
    departure: int
    duration: int
    distance: int
    formations: list  # each as the types of its units
    most_units: int
    demand: dict

    @property
    def fleet(self):
        (only,) = self.fleets
        return only


@dataclass(frozen=True)
class Visit:
    run: Run
    departure: int
    stabled_before_at: str | None = None
    spare: int | None = None  # what the turn before it leaves for coupling; None if that needs no time
    shortfall: int = 0  # of the connection before it, if nothing couples

    @property
    def arrival(self):
        return self.departure + self.run.duration


class Turn(NamedTuple):
    earlier: Run
    later: Run
    gap: int
    spare: int | None


@dataclass(frozen=True)
class Route:
    fleet: tuple
    start_depot: str
    pull_out: int
    visits: tuple
    distance: int
    empty: int
    places: tuple = ()  # (depot, day of the period) for each night of stabling
    end_depot: str = ""
    ready: int = 0

    @property
    def shortfall(self):
        return sum(visit.shortfall for visit in self.visits)

    def ways(self):
        """Each run's way in and way out, as (side, run, way). A way is a depot, or a turn."""
        if self.start_depot:
            yield "in", self.visits[0].run, self.start_depot
            yield "out", self.visits[-1].run, self.end_depot
        for one, other in pairwise(self.visits):
            way = other.stabled_before_at or Turn(
                one.run, other.run, other.departure - one.arrival, other.spare
            )
            yield "out", one.run, way
            yield "in", other.run, way


def clock(text):
    parts = [int(part) for part in text.split(":")]
    return parts[0] * 3600 + parts[1] * 60 + sum(parts[2:])


class Railway:
    def __init__(self, problem):
        self.problem = problem
        self.days = self.rule("period_days", 1)
        self.period = self.days * DAY
        self.night = clock(problem.rules.night or "03:00")
        self.depots = {depot.id: depot for depot in problem.depots}
        self.runs = [
            self._run(t, day) for t in problem.timetable.trains for day in t.days or range(self.days)
        ]
        self.maintained = problem.rules.maintenance_mode != problem_pb2.MAINTENANCE_MODE_NONE
        self.through = {
            run: {
                self._next_run(run, c.to_train)
                for c in problem.through_connections
                if c.from_train == run.train
            }
            for run in self.runs
        }
        self.no_coupling = {station.id for station in problem.stations if station.no_coupling}
        self.type_rule = cache(self._type_rule)
        self.max_night_turn = round(self.rule("max_night_turn_minutes", 90) * 60)
        self.leg = cache(self._leg)
        self.buffer = {run: self.station_seconds(run.origin, "buffer_minutes", 0) for run in self.runs}
        self.max_platform = {
            run: self.station_seconds(run.origin, "max_platform_minutes", FOREVER / 60) for run in self.runs
        }
        ways = cache(
            lambda origin, destination: sorted(self._ways(origin, destination), key=lambda way: way[2])
        )
        self._moves = {(a, b): ways(a.destination, b.origin) for a in self.runs for b in self.runs}
        self._followers = {a: [b for b in self.runs if self.may_follow(a, b)] for a in self.runs}

    def rule(self, name, default):
        return getattr(self.problem.rules, name) if self.problem.rules.HasField(name) else default

    def _type_rule(self, fleet, name, default):
        return self._own_rule([unit_type(self.problem, fleet[0])], name, default)

    def station_seconds(self, station, name, default):
        return round(
            self._own_rule([s for s in self.problem.stations if s.id == station], name, default) * 60
        )

    def _own_rule(self, owners, name, default):
        return next((getattr(o, name) for o in owners if o.HasField(name)), self.rule(name, default))

    def _next_run(self, run, train):
        onward = [later for later in self.runs if later.train == train]
        return min(onward, key=lambda later: self.least_gap(run, later))

    def least_gap(self, run, later):
        return (later.departure - run.departure - run.duration) % self.period

    def _run(self, train, day):
        departure = clock(train.departure)
        arrival = next(time for time in count(clock(train.arrival), DAY) if time > departure)
        possible = formations(self.problem, train)
        return Run(
            train.id,
            day,
            tuple((name, train.company) for name in admitted_types(self.problem, train)),
            train.origin,
            train.destination,
            departure + day * DAY,
            arrival - departure,
            round(train.distance_km * 1e6),
            possible,
            max(map(len, possible)),
            dict(train.demand),
        )

    def nights(self, start, end):
        """For each night instant in (start, end], the day of the period that it ends."""
        near = range(start // DAY - 1, end // DAY + 1)
        return [(k - 1) % self.days for k in near if start < self.night + k * DAY <= end]

    def task_day(self, route):
        arrival = route.visits[-1].arrival
        return self.nights(arrival, arrival + DAY)[0]

    def may_follow(self, earlier, later):
        required = {c.to_train for c in self.problem.required_connections if c.from_train == earlier.train}
        if self._holds_its_unit(earlier) and later not in self.through[earlier]:
            return False
        forbidden = {c.to_train for c in self.problem.forbidden_connections if c.from_train == earlier.train}
        return required <= {later.train} and later.train not in forbidden

    def _holds_its_unit(self, run):
        """Whether its unit is alone, and so must be the one that goes on."""
        return bool(self.through[run]) and run.most_units == 1

    def _empty_runs(self, origin, destination):
        return [
            (round(run.minutes * 60), round(run.distance_km * 1e6))
            for run in self.problem.empty_runs
            if (run.origin, run.destination) == (origin, destination)
            and run.minutes <= self.rule("max_empty_run_minutes", run.minutes)
        ]

    def _leg(self, station, depot, inward):
        ways = []
        for entry in self.depots[depot].access:
            time, distance = round(entry.minutes * 60), round(entry.distance_km * 1e6)
            if entry.station == station:
                return time, distance
            ends = (station, entry.station) if inward else (entry.station, station)
            ways += [(time + more, distance + further) for more, further in self._empty_runs(*ends)]
        return min(ways, default=None)

    def _ways(self, origin, destination):
        """Each way to be ready to leave the second station, as (depot or None, time, distance, time
        in motion)."""
        turnaround = self.station_seconds(destination, "turnaround_minutes", 15)
        for time, distance in [(0, 0)] if origin == destination else self._empty_runs(origin, destination):
            yield None, time + turnaround, distance, time
        for depot in self.depots:
            inward, outward = self.leg(origin, depot, True), self.leg(destination, depot, False)
            if inward and outward:
                legs = inward[0] + outward[0]
                yield depot, legs + turnaround, inward[1] + outward[1], legs

    def _may_stable(self, depot, nights, run):
        if not nights:
            return self.max_platform[run] < FOREVER
        return self.depots[depot].stabling_capacity or not self.depots[depot].HasField("stabling_capacity")

    def maintainers(self, fleet):
        return [
            name
            for name, depot in self.depots.items()
            if fleet[0] in (depot.emu_types or [fleet[0]])
            and fleet[1] in (depot.companies or [fleet[1]])
            and (depot.maintenance_capacity or not depot.HasField("maintenance_capacity"))
        ]

    def routes(self):
        for route in self.open_routes():
            if not self._holds_its_unit(route.visits[-1].run):
                yield from self._endings(route)

    def connections(self, run, later):
        """Each way from one run to another, as a route of the two. Enough where there is no maintenance."""
        first = run.departure + run.duration + self.least_gap(run, later)
        for fleet in run.fleets:
            if fleet in later.fleets and self.may_follow(run, later):
                start = Route(fleet, "", run.departure, (Visit(run, run.departure),), 0, 0)
                for departure in range(first, first + 3 * self.period, self.period):
                    yield from self._continuations(start, later, departure)

    def open_routes(self):
        """Every way from a pull-out to the arrival of some train."""
        for run in self.runs:
            for fleet, depot in ((f, depot) for f in run.fleets for depot in self.maintainers(f)):
                if leg := self.leg(run.origin, depot, False):
                    visits = (Visit(run, run.departure),)
                    yield from self._grow(
                        Route(fleet, depot, run.departure - leg[0], visits, leg[1] + run.distance, leg[1])
                    )

    def _deadline(self, route):
        return route.pull_out + round(self.type_rule(route.fleet, "max_hours", 48) * 3600)

    def _fits(self, route, time):
        max_distance = round(self.type_rule(route.fleet, "max_distance_km", 4400) * 1e6)
        return route.distance <= max_distance and time <= self._deadline(route)

    def _grow(self, route):
        last = route.visits[-1]
        if not self._fits(route, last.arrival):
            return
        yield route
        done = {visit.run for visit in route.visits}
        for run in self._followers[last.run]:
            if run in done or route.fleet not in run.fleets:
                continue
            first = last.arrival + (run.departure - last.arrival) % self.period
            for departure in range(first, self._deadline(route), self.period):
                for longer in self._continuations(route, run, departure):
                    yield from self._grow(longer)

    def _continuations(self, route, run, departure):
        last = route.visits[-1]
        gap, nights = departure - last.arrival, self.nights(last.arrival, departure)
        may_stand, moves = not nights or gap <= self.max_night_turn, self._moves[last.run, run]
        through = run in self.through[last.run] and gap < self.period
        if self._holds_its_unit(last.run):
            moves = []
        if through:
            may_stand, moves = True, [(None, 0, 0, gap), *(move for move in moves if move[0] is not None)]
        for depot, time, distance, moving in moves:
            may_turn = may_stand and gap - moving <= self.max_platform[run]
            if gap >= time and (may_turn if depot is None else self._may_stable(depot, nights, run)):
                spare = gap - time if depot is None and not through else None
                wants_buffer = not through if depot is None else not nights
                shortfall = max(self.buffer[run] - (gap - time), 0) if wants_buffer else 0
                yield Route(
                    route.fleet,
                    route.start_depot,
                    route.pull_out,
                    (*route.visits, Visit(run, departure, depot, spare, shortfall)),
                    route.distance + distance + run.distance,
                    route.empty + distance,
                    route.places + tuple((depot, day) for day in nights if depot is not None),
                )
                # The moves are listed shortest first, so none after one that takes no scarce place is better,
                # unless it keeps the unit with others or has more of its buffer.
                free = depot is None or not nights or not self.depots[depot].HasField("stabling_capacity")
                if free and not shortfall and last.run.most_units == run.most_units == 1:
                    return

    def _endings(self, route):
        last = route.visits[-1]
        anywhere = self.problem.rules.maintenance_mode == problem_pb2.MAINTENANCE_MODE_COLLABORATIVE
        for depot in self.maintainers(route.fleet) if anywhere else [route.start_depot]:
            if leg := self.leg(last.run.destination, depot, True):
                pull_in = last.arrival + leg[0]
                ready = pull_in + round(self.type_rule(route.fleet, "maintenance_minutes", 240) * 60)
                if not self.depots[depot].daytime_maintenance:
                    ready = max(ready, next(t for t in count(self.night - DAY, DAY) if t > last.arrival))
                ended = replace(
                    route,
                    distance=route.distance + leg[1],
                    empty=route.empty + leg[1],
                    end_depot=depot,
                    ready=ready,
                )
                if self._fits(ended, pull_in):
                    yield ended
