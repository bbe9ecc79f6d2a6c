"""A dated plan as the findings see it: where its units are, where they could go, and the words for it."""

import heapq
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.problem_pb2 import Problem, Unit
from emuplan_solver.checker.driving import NO_WAY
from emuplan_solver.checker.rulebook import DAY, Rulebook, RunKey, Way
from emuplan_solver.dating.standing import Standing
from emuplan_solver.support.words import MOST_NAMED, named
from emuplan_solver.validate import moment_seconds, moment_text

_EVENTS = pb.ACTIVITY_KIND_TRAIN, pb.ACTIVITY_KIND_BOOKING


class Place(NamedTuple):
    depot: str = ""
    station: str = ""


class Track:
    """One unit's duty."""

    def __init__(self, problem: Problem, unit: Unit, duty: pb.Duty) -> None:
        self.unit, self.duty = unit, duty
        self.standings = [Standing.at_start(problem, unit)]
        since_row = [one for one in duty.activities if one.start_seconds >= self.standings[0].since]
        for activity in since_row:
            self.standings.append(self.standings[-1].after(problem, activity))
        self._starts = [activity.start_seconds for activity in since_row]
        self._events = [k for k, activity in enumerate(since_row) if activity.kind in _EVENTS]
        self.runs_a_train = any(activity.train for activity in duty.activities)

    def at(self, time: int) -> Standing:
        """Once all that begins before that time is done."""
        return self.standings[bisect_left(self._starts, time)]

    def since_event(self, time: int) -> list[Standing]:
        """Each standing from the last train or booking that begins before that time, up to that time."""
        begun = bisect_left(self._starts, time)
        events = bisect_left(self._events, begun)
        return self.standings[self._events[events - 1] + 1 if events else 0 : begun + 1]

    def is_busy(self, start: int, end: int) -> bool:
        return self.since_event(end)[0].since > start


class Case:
    def __init__(self, problem: Problem, plan: pb.Plan) -> None:
        self.problem, self.plan, self.book = problem, plan, Rulebook(problem)
        duties = {duty.unit: duty for duty in plan.duties}
        self.tracks = {unit.id: Track(problem, unit, duties[unit.id]) for unit in problem.units}
        self.fixed_until = self.seconds(plan.fixed_until) if plan.fixed_until else -DAY
        self.start = max(
            self.fixed_until, self.seconds(problem.horizon.start) if problem.horizon.start else -DAY
        )
        self.ways_from = cache(self._ways_from)
        self._labels = {train.id: train.number or train.id for train in problem.timetable.trains}
        self._stations = {train.origin for train in problem.timetable.trains}
        self._tasks = [
            one for duty in plan.duties for one in duty.activities if one.kind == pb.ACTIVITY_KIND_MAINTENANCE
        ]
        self._in_slots = Counter((task.depot, task.slot) for task in self._tasks if task.HasField("slot"))
        self._full_days = defaultdict(set)
        for use in plan.figures.depots:
            if use.HasField("maintenance_capacity") and use.maintenance_tasks >= use.maintenance_capacity:
                self._full_days[use.depot].add(use.day)

    def seconds(self, moment: str) -> int:
        return moment_seconds(self.problem.horizon.first_date, moment)

    def when(self, seconds: int) -> str:
        return moment_text(self.problem.horizon.first_date, seconds).replace("T", " ")

    def name(self, runs: Sequence[RunKey]) -> str:
        names = [f"{self._labels[train]} on {self.when(day * DAY)[:10]}" for train, day in runs[:MOST_NAMED]]
        return named("train", names, len(runs))

    def way(self, standing: Standing, place: Place) -> Way | None:
        """The quickest without a train."""
        return self.ways_from(Place(standing.depot, standing.station)).get(place)

    def arrival(self, standing: Standing, way: Way) -> int:
        return max(standing.since, self.start) + way.seconds

    def has_left(self, unit: Unit, standing: Standing, way: Way, until: int, need: Way = NO_WAY) -> bool:
        """Whether the limits allow that way, and what is needed from the time `until` on."""
        limits = self.book.unit_type(unit.emu_type)
        return not self.book.maintained or (
            standing.millimetres + way.millimetres + need.millimetres <= limits.max_millimetres
            and standing.seconds_at(until) + need.seconds <= limits.max_seconds
        )

    def workshops(self, unit: Unit) -> list[str]:
        book = self.book
        home = "" if book.collaborative else unit.home_depot
        return [
            name
            for name, depot in book.depots.items()
            if book.maintains(name, (unit.emu_type, unit.company))
            and home in ("", name)
            and (depot.slots or depot.maintenance_capacity or not depot.HasField("maintenance_capacity"))
        ]

    def has_room_for_task(self, unit: Unit, before: int) -> bool:
        since = max(self.tracks[unit.id].standings[0].since, self.start)
        days = set(range(self.book.railway_day(since), self.book.railway_day(before) + 1))
        for name in self.workshops(unit):
            slots = self.book.depots[name].slots
            if not slots and not days <= self._full_days[name]:
                return True
            for k, slot in enumerate(slots):
                is_open = max(since, self.book.start) <= self.seconds(slot.start)
                in_time = is_open and self.seconds(slot.end) <= before
                if in_time and self._in_slots[name, k] < (slot.units or 1):
                    return True
        return False

    def _ways_from(self, start: Place) -> dict[Place, Way]:
        ways: dict[Place, Way] = {}
        heap = [(Way(0, 0), start)]
        while heap:
            way, place = heapq.heappop(heap)
            if place in ways:
                continue
            ways[place] = way
            # A unit makes no two empty runs in a row, so it goes on only from depots.
            for other, step in self._steps(place) if place.depot or place == start else ():
                if step and other not in ways:
                    heapq.heappush(heap, (way.then(step), other))
        return ways

    def _steps(self, place: Place) -> Iterator[tuple[Place, Way | None]]:
        book, (here, at) = self.book, place
        for depot in book.depots:
            if here:
                yield from (
                    (Place(depot=depot), out.then(into)) for out, into in book.moves(here, depot).values()
                )
            else:
                yield Place(depot=depot), book.leg(at, depot, inward=True)
        for station in self._stations:
            way = book.leg(station, here, inward=False) if here else book.empty_run(at, station)
            yield Place(station=station), way
