"""Lists every route of a small problem, straight from the rules and with no attempt at speed.

Times are seconds from midnight of day 0, and distances are millimetres.
"""

from dataclasses import dataclass, replace
from functools import cache
from itertools import count

from emuplan.v1 import problem_pb2

DAY = 86_400


@dataclass(frozen=True, eq=False)
class Run:
    train: str
    day: int
    fleet: tuple
    origin: str
    destination: str
    departure: int
    duration: int
    distance: int


@dataclass(frozen=True)
class Visit:
    run: Run
    departure: int
    stabled_before_at: str | None = None

    @property
    def arrival(self):
        return self.departure + self.run.duration


@dataclass(frozen=True)
class Route:
    start_depot: str
    pull_out: int
    visits: tuple
    distance: int
    empty: int
    places: tuple = ()  # (depot, day of the period) for each night of stabling
    end_depot: str = ""
    ready: int = 0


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
        self.through = {pair.from_train: pair.to_train for pair in problem.through_connections}
        self.max_distance = round(self.rule("max_distance_km", 4400) * 1e6)
        self.max_time = round(self.rule("max_hours", 48) * 3600)
        self.max_night_turn = round(self.rule("max_night_turn_minutes", 90) * 60)
        self.leg = cache(self._leg)
        ways = cache(
            lambda origin, destination: sorted(self._ways(origin, destination), key=lambda way: way[2])
        )
        self._moves = {(a, b): ways(a.destination, b.origin) for a in self.runs for b in self.runs}
        self._followers = {a: [b for b in self.runs if self.may_follow(a, b)] for a in self.runs}

    def rule(self, name, default):
        return getattr(self.problem.rules, name) if self.problem.rules.HasField(name) else default

    def _run(self, train, day):
        departure = clock(train.departure)
        arrival = next(time for time in count(clock(train.arrival), DAY) if time > departure)
        fleet, distance = (train.emu_type, train.company), round(train.distance_km * 1e6)
        ends = train.origin, train.destination
        return Run(train.id, day, fleet, *ends, departure + day * DAY, arrival - departure, distance)

    def nights(self, start, end):
        """For each night instant in (start, end], the day of the period that it ends."""
        near = range(start // DAY - 1, end // DAY + 1)
        return [(k - 1) % self.days for k in near if start < self.night + k * DAY <= end]

    def task_day(self, route):
        arrival = route.visits[-1].arrival
        return self.nights(arrival, arrival + DAY)[0]

    def may_follow(self, earlier, later):
        required = {c.to_train for c in self.problem.required_connections if c.from_train == earlier.train}
        if earlier.train in self.through:
            arrival = earlier.departure + earlier.duration
            onward = [run for run in self.runs if run.train == self.through[earlier.train]]
            return later is min(onward, key=lambda run: (run.departure - arrival) % self.period)
        forbidden = {c.to_train for c in self.problem.forbidden_connections if c.from_train == earlier.train}
        return earlier.fleet == later.fleet and required <= {later.train} and later.train not in forbidden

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
        """Each way to be ready to leave the second station, as (depot or None, time, distance)."""
        minutes = self.rule("turnaround_minutes", 15)
        for station in self.problem.stations:
            if station.id == destination and station.HasField("turnaround_minutes"):
                minutes = station.turnaround_minutes
        turnaround = round(minutes * 60)
        for time, distance in [(0, 0)] if origin == destination else self._empty_runs(origin, destination):
            yield None, time + turnaround, distance
        for depot, stated in self.depots.items():
            inward, outward = self.leg(origin, depot, True), self.leg(destination, depot, False)
            if inward and outward and (stated.stabling_capacity or not stated.HasField("stabling_capacity")):
                yield depot, inward[0] + outward[0] + turnaround, inward[1] + outward[1]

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
            if route.visits[-1].run.train not in self.through:
                yield from self._endings(route)

    def connections(self, run, later):
        """Each way from one run to another, as a route of the two. Enough where there is no maintenance."""
        start = Route("", run.departure, (Visit(run, run.departure),), 0, 0)
        first = start.visits[0].arrival + (later.departure - start.visits[0].arrival) % self.period
        for departure in (
            range(first, first + 3 * self.period, self.period) if self.may_follow(run, later) else ()
        ):
            yield from self._continuations(start, later, departure)

    def open_routes(self):
        """Every way from a pull-out to the arrival of some train."""
        for run in self.runs:
            for depot in self.maintainers(run.fleet):
                if leg := self.leg(run.origin, depot, False):
                    visits = (Visit(run, run.departure),)
                    yield from self._grow(
                        Route(depot, run.departure - leg[0], visits, leg[1] + run.distance, leg[1])
                    )

    def _fits(self, route, time):
        return route.distance <= self.max_distance and time - route.pull_out <= self.max_time

    def _grow(self, route):
        last = route.visits[-1]
        if not self._fits(route, last.arrival):
            return
        yield route
        done = {visit.run for visit in route.visits}
        for run in self._followers[last.run]:
            if run in done:
                continue
            first = last.arrival + (run.departure - last.arrival) % self.period
            for departure in range(first, route.pull_out + self.max_time, self.period):
                for longer in self._continuations(route, run, departure):
                    yield from self._grow(longer)

    def _continuations(self, route, run, departure):
        last = route.visits[-1]
        gap, nights = departure - last.arrival, self.nights(last.arrival, departure)
        may_stand, moves = not nights or gap <= self.max_night_turn, self._moves[last.run, run]
        if last.run.train in self.through:
            may_stand, moves = gap < self.period, [(None, 0, 0)]
        for depot, time, distance in moves:
            if gap >= time and (may_stand if depot is None else nights):
                yield Route(
                    route.start_depot,
                    route.pull_out,
                    (*route.visits, Visit(run, departure, depot)),
                    route.distance + distance + run.distance,
                    route.empty + distance,
                    route.places + tuple((depot, day) for day in nights if depot is not None),
                )
                # The moves are listed shortest first, so none after one that takes no scarce place is better.
                if depot is None or not self.depots[depot].HasField("stabling_capacity"):
                    return

    def _endings(self, route):
        last = route.visits[-1]
        anywhere = self.problem.rules.maintenance_mode == problem_pb2.MAINTENANCE_MODE_COLLABORATIVE
        for depot in self.maintainers(last.run.fleet) if anywhere else [route.start_depot]:
            if leg := self.leg(last.run.destination, depot, True):
                pull_in = last.arrival + leg[0]
                ready = pull_in + round(self.rule("maintenance_minutes", 240) * 60)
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
