"""Lays a cyclic plan out on dates: a dated problem, and the plan that follows the cyclic one."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.problem_pb2 import HandOver, Horizon, Problem, Unit
from emuplan_solver.checker.routes import Step
from emuplan_solver.checker.rulebook import DAY, MM_PER_KM, Rulebook, RunKey
from emuplan_solver.dating.laps import Lap, Visit, laps_of
from emuplan_solver.dating.requests import require_kept, require_valid
from emuplan_solver.dating.timetable import copy_of, last_night, set_days, shift_times
from emuplan_solver.dating.totals import add_totals
from emuplan_solver.validate import LAST_DEPARTURE_HOUR, Fault, InvalidProblemError
from emuplan_solver.validate.moments import moment_text

_HOUR = 3600


class Unrolled(NamedTuple):
    problem: Problem
    plan: pb.Plan
    without_hand_over: list[str]  # ids of the units that the cyclic plan has in no depot at the end
    given_up: list[RunKey]  # runs after which a unit could end in no depot
    by_calendar: bool  # trains that leave after 24:00 are written for the day on which they leave


def unrolled(problem: Problem, plan: pb.Plan, first_date: str, days: int, first_day: int = 0) -> Unrolled:
    """`first_day` is the day of the period on which the first date falls.

    Raises InvalidProblemError for a faulty problem or horizon, or a plan that breaks a rule.
    """
    if problem.HasField("horizon"):
        raise InvalidProblemError([Fault("problem.horizon", "the problem is dated already")])
    require_kept(problem, plan)
    book, dated = Rulebook(problem), copy_of(problem)
    if not 0 <= first_day < book.period:
        cause = f"must be a day of the period, from 0 to {book.period - 1}, not {first_day}"
        raise InvalidProblemError([Fault("first_day", cause)])
    dated.rules.ClearField("period_days")
    dated.horizon.CopyFrom(Horizon(first_date=first_date, days=days))
    require_valid(dated, only="problem.horizon")

    laps = list(laps_of(book, plan, first_day))
    rows = [lap.between(0, days * DAY + (LAST_DEPARTURE_HOUR + 1) * _HOUR) for lap in laps]
    # A unit's runs in the horizon must follow one another, which 00:30 of one day and 25:10 of the last may not.
    by_calendar = any(a.day >= end > b.day for row in rows for a, b in pairwise(row) for end in (0, days))
    later = {train.id: train.departure // DAY * by_calendar for train in book.trains.values()}
    for train in dated.timetable.trains:
        if later[train.id]:
            shift_times(book, train, -later[train.id] * DAY)
    set_days(
        dated,
        lambda train: (
            day
            for day in range(days)
            if (day + first_day - later[train.id]) % book.period in book.trains[train.id].days
        ),
    )
    result = Unrolled(dated, *_Writer(book, dated, later).write(laps, rows), by_calendar)
    require_valid(dated)
    return result


@dataclass
class _Work:
    """One unit's part of the horizon."""

    lap: Lap
    unit: Unit
    available: int
    visits: list[Visit]  # the last before the horizon, those in it, and the first after it
    runs: int  # how many it works
    hand_over: int | None = None
    ending: list[Step] = field(default_factory=list)  # what follows its last run

    @property
    def last(self) -> Visit:
        return self.visits[self.runs]

    @property
    def is_whole(self) -> bool:
        return self.runs == len(self.visits) - 2


class _Writer:
    def __init__(self, book: Rulebook, dated: Problem, later: dict[str, int]) -> None:
        self._book, self._dated, self._later = book, dated, later
        self._latest = (dated.horizon.days + 2) * DAY
        self._last_night = last_night(book, dated)
        self._last_departure = {
            train.id: book.trains[train.id].departure
            + (max(train.days, default=dated.horizon.days - 1) - later[train.id]) * DAY
            for train in dated.timetable.trains
        }

    def write(self, laps: list[Lap], rows: list[list[Visit]]) -> tuple[pb.Plan, list[str], list[RunKey]]:
        works, numbers = [], Counter[str]()
        for lap, row in zip(laps, rows, strict=True):
            first, end = (sum(self._run(v)[1] < day for v in row) for day in (0, self._dated.horizon.days))
            unit, available = self._start(lap, row[first - 1], row[first])
            if available <= self._latest:  # else one train holds it for all of the horizon
                numbers[name := lap.fleet[0] or "Unit"] += 1
                unit.id = f"{name}-{numbers[name]}"
                self._dated.units.append(unit)
                works.append(_Work(lap, unit, available, row[first - 1 : end + 1], end - first))
                self._add_hand_over(works[-1])
        given_up: set[RunKey] = set()
        while stuck := self._end_duties(works):
            given_up |= stuck
            _cut(works, given_up, self._run)
        plan = pb.Plan(duties=map(self._duty, works))
        add_totals(self._dated, plan)
        without = [work.unit.id for work in works if work.hand_over is None]
        return plan, without, sorted(given_up, key=lambda run: run[::-1])

    def _run(self, visit: Visit) -> RunKey:
        return visit.train.id, visit.day + self._later[visit.train.id]

    def _moment(self, seconds: int) -> str:
        return moment_text(self._dated.horizon.first_date, seconds)

    def _start(self, lap: Lap, last: Visit, first: Visit) -> tuple[Unit, int]:
        book, steps = self._book, last.steps()
        unit = Unit(emu_type=lap.fleet[0], company=lap.fleet[1], home_depot=lap.home_depot)
        available, millimetres = last.arrival, last.millimetres_before + last.train.millimetres
        if not steps or not steps[0].depot:
            unit.station = last.train.destination
            if last.train.id in self._last_departure:
                unit.last_train = last.train.id
            elif first.train.id in book.through.get(last.train.id, ()):
                # The problem cannot name the through connection, so the unit gets the time of a plain turn.
                available = first.departure - book.turnaround(unit.station)
        else:
            unit.depot, unit.just_maintained = steps[0].depot, steps[1].kind == pb.ACTIVITY_KIND_MAINTENANCE
            available = steps[1 if unit.just_maintained else 0].end
            millimetres += steps[0].millimetres
        available = max(available, -DAY)
        unit.available = self._moment(available)
        if book.maintained and not unit.just_maintained:
            unit.km_since_maintenance = millimetres / MM_PER_KM
            unit.hours_since_maintenance = max(available - last.departure + last.since_pull_out, 0) / _HOUR
        return unit, available

    def _add_hand_over(self, work: _Work) -> None:
        steps, following = work.last.steps(), work.visits[-1]
        if not steps or not steps[0].depot:
            return
        maintained, leg_out = steps[1].kind == pb.ACTIVITY_KIND_MAINTENANCE, steps[-1]
        ready = leg_out.start - (0 if maintained else self._book.turnaround(following.train.origin))
        time = min(ready, self._latest)
        if time < steps[1 if maintained else 0].end:
            return
        emu_type, company = work.lap.fleet
        wanted = HandOver(depot=leg_out.depot, time=self._moment(time), emu_type=emu_type, company=company)
        if self._book.maintained:
            wanted.km_left = (following.millimetres_after + leg_out.millimetres) / MM_PER_KM
            counted_from = leg_out.start if maintained else time
            wanted.hours_left = (following.departure + following.until_pull_in - counted_from) / _HOUR
        work.hand_over = len(self._dated.hand_overs)
        self._dated.hand_overs.append(wanted)
        arriving = steps[: 1 + maintained] if work.runs else []
        work.ending = [
            *arriving,
            *_stay(leg_out.depot, arriving[-1].end if arriving else work.available, time),
        ]

    def _end_duties(self, works: list[_Work]) -> set[RunKey]:
        """Ends the duties that lead to no hand-over. Gives the runs after which one cannot end."""
        load: Counter[tuple[str, str, int]] = Counter()
        together: dict[object, list[_Work]] = defaultdict(list)
        for work in works:
            if work.hand_over is None or not work.is_whole:
                work.ending = []
                # Units that would have stayed coupled do so, since a split may not be allowed.
                ways = self._run(work.last), self._run(work.visits[work.runs + 1])
                together[work.unit.id if work.unit.depot and not work.runs else ways].append(work)
            for k, visit in enumerate(work.visits[: work.runs + 1]):
                if k < work.runs:
                    load.update(
                        self._needs(visit.arrival, visit.steps(), work.visits[k + 1].departure, bool(k))
                    )
            load.update(self._needs(work.last.arrival, work.ending, None, bool(work.runs)))
        return {
            self._run(group[0].last)
            for group in together.values()
            if not self._end_together(group, load) and group[0].runs
        }

    def _end_together(self, group: list[_Work], load: Counter[tuple[str, str, int]]) -> bool:
        book, first = self._book, group[0]
        last, following = first.last, first.visits[first.runs + 1].train.id
        bound = following in (book.required.get(last.train.id), *book.through.get(last.train.id, ()))
        if first.runs and bound and self._last_departure.get(following, -DAY) >= last.arrival:
            return False
        if first.unit.depot and not first.runs:
            first.ending = _stay(first.unit.depot, first.available, self._last_night)
            return True
        legs = {depot: book.leg(last.train.destination, depot, inward=True) for depot in book.depots}
        for _, depot in sorted((way, depot) for depot, way in legs.items() if way):
            trial, endings = load.copy(), []
            for work in group:
                for ending in self._endings(work, depot):
                    needs = Counter(self._needs(ending[0].start, ending, None, True))
                    if all(trial[key] < self._capacity(*key[:2]) for key in needs):
                        trial.update(needs)
                        endings.append(ending)
                        break
            if len(endings) == len(group):
                load |= trial
                for work, ending in zip(group, endings, strict=True):
                    work.ending = ending
                return True
        return False

    def _endings(self, work: _Work, depot: str) -> Iterator[list[Step]]:
        """A stabling there, or else a task, whose night takes no place."""
        book, last = self._book, work.last
        way, limits = book.leg(last.train.destination, depot, inward=True), book.unit_type(work.lap.fleet[0])
        assert way is not None
        start = last.arrival if work.runs else work.available
        there = start + way.seconds
        if book.maintained and (
            last.millimetres_before + last.train.millimetres + way.millimetres > limits.max_millimetres
            or there - last.departure + last.since_pull_out > limits.max_seconds
        ):
            return
        leg = Step(
            pb.ACTIVITY_KIND_LEG_IN, last.train.destination, depot, start, there, way.millimetres, depot
        )
        yield [leg, *_stay(depot, there, self._last_night)]
        if book.maintained and book.maintains(depot, work.lap.fleet) and work.lap.home_depot in ("", depot):
            ready = there + limits.maintenance_seconds
            if not book.depots[depot].daytime_maintenance:
                ready = max(ready, book.night + (book.railway_day(start) + 1) * DAY)
            task = Step(pb.ACTIVITY_KIND_MAINTENANCE, depot, depot, there, ready, 0, depot)
            yield [leg, task, *_stay(depot, ready, self._last_night)]

    def _needs(
        self, arrival: int, steps: list[Step], departure: int | None, with_task: bool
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

    def _duty(self, work: _Work) -> pb.Duty:
        duty = pb.Duty(unit=work.unit.id, hand_over=work.hand_over if work.is_whole else None)
        for k, (visit, following) in enumerate(pairwise(work.visits[: work.runs + 1])):
            steps = visit.steps()
            if steps and steps[0].depot:
                leg_out, maintained = steps[-1], steps[1].kind == pb.ACTIVITY_KIND_MAINTENANCE
                arriving = steps[: 1 + maintained] if k else []
                since = arriving[-1].end if arriving else work.available
                steps = [*arriving, *_stay(leg_out.depot, since, leg_out.start), leg_out]
            duty.activities.extend(map(_activity, steps))
            train, times = following.train, (following.departure, following.arrival)
            run = Step(pb.ACTIVITY_KIND_TRAIN, train.origin, train.destination, *times, train.millimetres)
            duty.activities.append(_activity(run))
            duty.activities[-1].train, duty.activities[-1].day = self._run(following)
        duty.activities.extend(map(_activity, work.ending))
        duty.end_depot = work.ending[-1].depot if work.ending else work.unit.depot
        return duty


def _cut(works: list[_Work], given_up: set[RunKey], run_of: Callable[[Visit], RunKey]) -> None:
    """Ends each duty before its first run that is given up, and gives up the runs that follow it."""
    count = 0
    while count < len(given_up):
        count = len(given_up)
        for work in works:
            runs = [run_of(visit) for visit in work.visits[1 : work.runs + 1]]
            work.runs = next((k for k, run in enumerate(runs) if run in given_up), work.runs)
            given_up.update(runs[work.runs :])


def _stay(depot: str, start: int, end: int) -> list[Step]:
    return [Step(pb.ACTIVITY_KIND_STABLING, depot, depot, start, end, 0, depot)] if end > start else []


def _activity(step: Step) -> pb.Activity:
    return pb.Activity(
        kind=step.kind,
        depot=step.depot,
        origin=step.origin,
        destination=step.destination,
        start_seconds=step.start,
        end_seconds=step.end,
        distance_km=step.millimetres / MM_PER_KM,
    )
