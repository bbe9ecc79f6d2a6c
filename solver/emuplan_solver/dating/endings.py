"""Ends the duties of a laid-out cyclic plan that lead to no hand-over, cut short if need be."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.problem_pb2 import Problem, Unit
from emuplan_solver.checker.driving import Step, stabling
from emuplan_solver.checker.rulebook import DAY, NO_LIMIT, Rulebook, RunKey, Way
from emuplan_solver.dating.laps import Lap, Visit

_Load = Counter[tuple[str, str, int]]  # by depot, field of its capacity, and day


@dataclass
class Work:
    """One unit's part of the horizon."""

    lap: Lap
    unit: Unit
    available: int
    visits: list[Visit]  # the last before the horizon, those in it, and the first after it
    runs: int  # how many it works
    hand_over: int | None = None
    ending: list[Step] = field(default_factory=list)  # what follows its last run; nothing if it is stranded

    @property
    def last(self) -> Visit:
        return self.visits[self.runs]


def stay(depot: str, start: int, end: int) -> Step:
    return stabling(depot, start, max(start, end), range(0))


def end_duties(dated: Problem, works: list[Work]) -> list[RunKey]:
    """Gives the runs that it had to take out of them."""
    ender, given_up = _Ender(Rulebook(dated)), set[RunKey]()
    while stuck := ender.end_all(works):
        given_up |= stuck
        _cut(works, given_up)
    return sorted(given_up, key=lambda run: run[::-1])


def _cut(works: list[Work], given_up: set[RunKey]) -> None:
    """Ends each duty before its first run that is given up, and gives up the runs that follow it."""
    count = 0
    while count < len(given_up):
        count = len(given_up)
        for work in works:
            runs = [visit.run for visit in work.visits[1 : work.runs + 1]]
            if not given_up.isdisjoint(runs):
                work.runs, work.hand_over = next(k for k, run in enumerate(runs) if run in given_up), None
                given_up.update(runs[work.runs :])


class _Ender:
    def __init__(self, book: Rulebook) -> None:
        self._book, self._last_night = book, book.night + book.period * DAY

    def end_all(self, works: list[Work]) -> set[RunKey]:
        """Gives the runs after which a duty cannot end."""
        if bound := {work.last.run for work in works if work.runs and self._must_go_on(work)}:
            return bound
        load: _Load = Counter()
        together: dict[object, list[Work]] = defaultdict(list)
        for work in works:
            if work.hand_over is None:
                work.ending = []
                # Units that would have stayed coupled do so, since a split may not be allowed.
                turn = work.last.run, work.visits[work.runs + 1].run
                together[turn if work.runs or work.unit.station else work.unit.id].append(work)
            for k, (visit, following) in enumerate(pairwise(work.visits[: work.runs + 1])):
                load.update(self._needs(visit.arrival, visit.steps(), following.departure, with_task=k > 0))
            load.update(self._needs(work.last.arrival if work.runs else work.available, work.ending))
        return {
            group[0].last.run
            for group in together.values()
            if not self._end_together(group, load) and group[0].runs
        }

    def _must_go_on(self, work: Work) -> bool:
        book, last, following = self._book, work.last, work.visits[work.runs + 1].train.id
        steps = last.steps()
        goes_through = following in book.through.get(last.train.id, ()) and not steps
        bound = goes_through or book.required.get(last.train.id) == following
        return (
            bound
            and following in book.trains
            and book.next_departure(book.trains[following], last.arrival) < NO_LIMIT
        )

    def _end_together(self, group: list[Work], load: _Load) -> bool:
        """In the nearest depot that the limits and capacities allow."""
        book, first = self._book, group[0]
        legs = {depot: book.leg(first.last.train.destination, depot, inward=True) for depot in book.depots}
        if first.unit.last_train and not first.runs and self._must_go_on(first):
            return False
        if first.unit.depot and not first.runs:
            legs = {first.unit.depot: Way(0, 0)}
        for way, depot in sorted((way, depot) for depot, way in legs.items() if way):
            trial, endings = load.copy(), []
            for work in group:
                for ending in self._endings(work, depot, way):
                    needs = list(self._needs(ending[0].start, ending))
                    if all(trial[need] < self._capacity(*need[:2]) for need in needs):
                        trial.update(needs)
                        endings.append(ending)
                        break
            if len(endings) == len(group):
                load |= trial
                for work, ending in zip(group, endings, strict=True):
                    work.ending = ending
                return True
        return False

    def _endings(self, work: Work, depot: str, way: Way) -> Iterator[list[Step]]:
        """A stabling there, or else a task, whose night takes no place."""
        book, last, limits = self._book, work.last, self._book.unit_type(work.lap.fleet[0])
        start = last.arrival if work.runs else work.available
        there = start + way.seconds
        if work.unit.depot and not work.runs:
            yield [stay(depot, start, self._last_night)]
            return
        if book.maintained and (
            last.millimetres_before + last.train.millimetres + way.millimetres > limits.max_millimetres
            or there - last.departure + last.since_pull_out > limits.max_seconds
        ):
            return
        leg = Step(
            pb.ACTIVITY_KIND_LEG_IN, last.train.destination, depot, start, there, way.millimetres, depot
        )
        yield [leg, stay(depot, there, self._last_night)]
        if book.maintained and book.maintains(depot, work.lap.fleet) and work.lap.home_depot in ("", depot):
            ready = book.ready(depot, work.lap.fleet, start, there)
            task = Step(pb.ACTIVITY_KIND_MAINTENANCE, depot, depot, there, ready, 0, depot)
            yield [leg, task, stay(depot, ready, self._last_night)]

    def _needs(
        self, arrival: int, steps: list[Step], departure: int | None = None, *, with_task: bool = True
    ) -> Iterator[tuple[str, str, int]]:
        """The task and the places that a unit takes after a run."""
        if not steps or not (depot := steps[0].depot):
            return
        since = arrival
        for step in steps:
            if step.kind == pb.ACTIVITY_KIND_MAINTENANCE:
                since = step.end
                if with_task:
                    yield depot, "maintenance_capacity", self._book.railway_day(arrival)
        until = min(steps[-1].end if departure is None else departure, self._last_night)
        for night in self._book.nights(max(since, self._book.night - 1), until):
            yield depot, "stabling_capacity", night

    def _capacity(self, depot: str, name: str) -> float:
        stated = {field.name: value for field, value in self._book.depots[depot].ListFields()}
        return float(stated.get(name, "inf"))
