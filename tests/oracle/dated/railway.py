"""The oracle's reading of a dated problem. Times are seconds from midnight of the first date."""

from datetime import datetime
from functools import cache
from itertools import pairwise, permutations
from math import gcd

from emuplan.v1 import problem_pb2
from tests.oracle.routes import DAY, FOREVER, Railway, Run

_MOST_TICKS = 400


class DatedRailway(Railway):
    def __init__(self, problem, *, as_searched=True):
        """The search and its bounds leave out some duties that the rules allow."""
        super().__init__(problem)
        self.as_searched = as_searched
        self.start = self.seconds(problem.horizon.start) if problem.horizon.start else -FOREVER
        self.runs = [run for run in self.runs if run.departure >= self.start]
        self.last_departure = max((run.departure for run in self.runs), default=-FOREVER)
        self.last_night = self.night + self.days * DAY
        self.arrivals = self._arrivals()
        self.through, self.required = {}, {}
        for run in [*self.runs, *self.arrivals.values()]:
            self.through[run] = {runs[0] for runs in self._later(run, problem.through_connections)}
            self.required[run] = {runs[0].train for runs in self._later(run, problem.required_connections)}
        self.forbidden = {(pair.from_train, pair.to_train) for pair in problem.forbidden_connections}
        self.moves = {(a, b): self._move(a, b) for a in self.depots for b in self.depots if a != b}
        self.slots = {
            name: [(self.seconds(slot.start), self.seconds(slot.end)) for slot in depot.slots]
            for name, depot in self.depots.items()
        }
        self.capacities = dict(self._capacities())
        self.turnaround = {
            run: self.station_seconds(run.origin, "turnaround_minutes", 15) for run in self.runs
        }
        self.unbeaten_ways = cache(self._unbeaten_ways)
        self.tick, self.end = self._ticks()

    def rule(self, name, default):
        return self.problem.horizon.days if name == "period_days" else super().rule(name, default)

    def seconds(self, moment):
        first = datetime.fromisoformat(self.problem.horizon.first_date)
        return round((datetime.fromisoformat(moment) - first).total_seconds())

    def day(self, time):
        return (time - self.night) // DAY

    def nights(self, start, end):
        return range(self.day(start), self.day(end))

    def least_gap(self, run, later):
        return later.departure - run.departure - run.duration

    def has_one_stay(self, event):
        """Whether the search gives the gap after this event one stay only, whatever nights it has."""
        if not self.as_searched or not isinstance(event, Run):
            return False
        return bool(self.required[event]) or any(event.train == train for train, _ in self.forbidden)

    def limits(self, fleet):
        """The most millimetres and seconds."""
        if not self.maintained:
            return FOREVER * 10**6, FOREVER
        km, hours = self.type_rule(fleet, "max_distance_km", 4400), self.type_rule(fleet, "max_hours", 48)
        return round(km * 1e6), round(hours * 3600)

    def task_seconds(self, fleet):
        return round(self.type_rule(fleet, "maintenance_minutes", 240) * 60)

    def maintainers(self, unit):
        anywhere = self.problem.rules.maintenance_mode == problem_pb2.MAINTENANCE_MODE_COLLABORATIVE
        return frozenset(
            name
            for name, depot in self.depots.items()
            if self.maintained
            and (depot.slots or depot.maintenance_capacity or not depot.HasField("maintenance_capacity"))
            and unit.emu_type in (depot.emu_types or [unit.emu_type])
            and unit.company in (depot.companies or [unit.company])
            and (anywhere or unit.home_depot in ("", name))
        )

    def turn_way(self, origin, destination):
        return (0, 0) if origin == destination else min(self._empty_runs(origin, destination), default=None)

    def _arrivals(self):
        """By unit at a station: a run of no length that brings it, with those that share its last train."""
        groups, arrivals = {}, {}
        for unit in (unit for unit in self.problem.units if unit.station):
            key = (
                unit.last_train,
                self.seconds(unit.available),
                unit.station,
                "" if unit.last_train else unit.id,
            )
            groups.setdefault(key, []).append(unit.id)
        for (train, time, station, _), units in groups.items():
            run = Run(train, None, (), station, station, time, 0, 0, [], len(units), {})
            arrivals |= dict.fromkeys(units, run)
        return arrivals

    def _later(self, run, connections):
        """For each of these connections that binds the run, the runs that it may lead to."""
        for pair in (pair for pair in connections if pair.from_train == run.train):
            runs = [later for later in self.runs if later.train == pair.to_train]
            if runs := [later for later in runs if self.least_gap(run, later) >= 0]:
                yield sorted(runs, key=lambda later: later.departure)

    def _move(self, origin, destination):
        """Its time and its distance, or None."""
        legs = (
            (self.leg(entry.station, origin, False), self.leg(entry.station, destination, True))
            for entry in self.depots[origin].access
        )
        return min(((out[0] + into[0], out[1] + into[1]) for out, into in legs if into), default=None)

    def _unbeaten_ways(self, origin, destination):
        """Between two places, each a "station" or a "depot" with its name: the seconds, millimetres and
        number of legs and moves of each way that no other beats."""
        places = [origin, destination]
        others = [("depot", name) for name in self.depots if ("depot", name) not in places]
        if any(kind == "station" and name in self.no_coupling for kind, name in places):
            others = []
        ways = [(0, 0, 0)] * (origin == destination)
        for passed in (row for count in range(len(others) + 1) for row in permutations(others, count)):
            parts = [self._way(*ends) for ends in pairwise([origin, *passed, destination])]
            if all(parts):
                ways.append((*map(sum, zip(*parts, strict=True)), len(parts)))
        return {way for way in ways if not any(other < way and other[1] <= way[1] for other in ways)}

    def _way(self, origin, destination):
        if origin[0] == "station":
            return self.leg(origin[1], destination[1], True)
        if destination[0] == "station":
            return self.leg(destination[1], origin[1], False)
        return self.moves.get((origin[1], destination[1]))

    def _capacities(self):
        for name, depot in self.depots.items():
            for index, slot in enumerate(depot.slots):
                yield ("slot", name, index), slot.units or 1
            if depot.HasField("stabling_capacity"):
                nights = range(max(self.day(self.start), -1), self.days)
                yield from ((("places", name, day), depot.stabling_capacity) for day in nights)
            if depot.HasField("maintenance_capacity") and not depot.slots:
                days = range(-2, self.days + 20)
                yield from ((("tasks", name, day), depot.maintenance_capacity) for day in days)

    def _ticks(self):
        """The step that divides every time, so that no move need begin between two; and the last moment."""
        problem = self.problem
        texts = [unit.available for unit in problem.units] + [one.time for one in problem.hand_overs]
        texts += [time for booking in problem.bookings for time in (booking.start, booking.end)]
        moments = [self.last_night, *map(self.seconds, filter(None, [*texts, problem.horizon.start]))]
        moments += [time for slots in self.slots.values() for slot in slots for time in slot]
        moments += [run.departure + later for run in self.runs for later in (0, run.duration)]
        ways = [*problem.empty_runs, *(entry for depot in problem.depots for entry in depot.access)]
        spans = [DAY, *self.turnaround.values(), *(round(way.minutes * 60) for way in ways)]
        for unit in problem.units if self.maintained else ():
            fleet = unit.emu_type, unit.company
            spans += [self.task_seconds(fleet), self.limits(fleet)[1]]
        tick = gcd(*spans, *(moment - self.night for moment in moments))
        if (max(moments) - min(moments)) // tick > _MOST_TICKS:
            raise ValueError(f"the problem's times share a step of only {tick} s, which is too fine to list")
        return tick, max(moments)
