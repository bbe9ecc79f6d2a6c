"""Lays a cyclic plan out on dates: a dated problem, and the plan that follows the cyclic one."""

from collections import Counter
from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.problem_pb2 import HandOver, Horizon, Problem, Unit
from emuplan_solver.checker.rulebook import DAY, MM_PER_KM, Rulebook, RunKey
from emuplan_solver.dating.endings import Work, end_duties, stay
from emuplan_solver.dating.laps import Lap, Visit, laps_of
from emuplan_solver.dating.requests import require_kept, require_valid
from emuplan_solver.dating.standing import HOUR, hours
from emuplan_solver.dating.timetable import copy_of, latest_moment, set_days, shift_times
from emuplan_solver.dating.totals import written_out
from emuplan_solver.validate import LAST_DEPARTURE_HOUR, Fault, InvalidProblemError, moment_text


class Unrolled(NamedTuple):
    problem: Problem
    plan: pb.Plan
    without_hand_over: list[str]  # ids of the units that the cyclic plan has in no depot at the end
    given_up: list[RunKey]  # runs after which a duty could not end
    by_calendar: bool  # trains that leave after 24:00 are written for the day on which they leave


def unrolled(problem: Problem, plan: pb.Plan, first_date: str, days: int, first_day: int = 0) -> Unrolled:
    """`first_day` is the day of the period on which the first date falls.

    Raises InvalidProblemError for a faulty problem or horizon, or a plan that breaks a rule.
    """
    if problem.HasField("horizon"):
        raise InvalidProblemError([Fault("problem", "is dated already")])
    require_kept(problem, plan)
    book, dated = Rulebook(problem), copy_of(problem)
    if not 0 <= first_day < book.period:
        cause = f"must be a day of the period, from 0 to {book.period - 1}, not {first_day}"
        raise InvalidProblemError([Fault("first_day", cause)])
    dated.rules.ClearField("period_days")
    dated.horizon.CopyFrom(Horizon(first_date=first_date, days=days))
    require_valid(dated, only="problem.horizon")

    laps = list(laps_of(book, plan, first_day))
    rows = [lap.between(0, days * DAY + (LAST_DEPARTURE_HOUR + 1) * HOUR) for lap in laps]
    # One day's 00:30 comes before the 25:10 of the day before, so the horizon could cut through a duty twice.
    by_calendar = any(a.day >= end > b.day for row in rows for a, b in pairwise(row) for end in (0, days))
    later = {train.id: train.departure // DAY * by_calendar for train in book.trains.values()}
    for train in dated.timetable.trains:
        if seconds := -later[train.id] * DAY:
            shift_times(book, train, seconds, seconds)
    rows = [[visit._replace(days_later=later[visit.train.id]) for visit in row] for row in rows]
    running = {
        name: [day for day in range(days) if (day + first_day - later[name]) % book.period in train.days]
        for name, train in book.trains.items()
    }
    set_days(dated, lambda train: running[train.id])

    works = _add_units(book, dated, laps, rows)
    if not works or not dated.timetable.trains:
        raise InvalidProblemError([Fault("plan", "works no train on these dates")])
    for work in works:
        _add_hand_over(book, dated, work)
    require_valid(dated)
    without = [work.unit.id for work in works if work.hand_over is None]
    given_up = end_duties(dated, works)
    return Unrolled(
        dated, written_out(dated, pb.Plan(duties=map(_duty, works))), without, given_up, by_calendar
    )


def _add_units(book: Rulebook, dated: Problem, laps: list[Lap], rows: list[list[Visit]]) -> list[Work]:
    works, numbers, trains = [], Counter[str](), {train.id for train in dated.timetable.trains}
    first_pull_out = cache(partial(_first_pull_out, Rulebook(dated)))
    for lap, row in zip(laps, rows, strict=True):
        first, end = (sum(visit.day < day for visit in row) for day in (0, dated.horizon.days))
        unit, available = _start(book, trains, first_pull_out, lap, row[first - 1], row[first])
        if available <= latest_moment(dated):  # else one train holds it for all of the horizon
            numbers[name := lap.fleet[0] or "Unit"] += 1
            unit.id = f"{name}-{numbers[name]}"
            unit.available = moment_text(dated.horizon.first_date, available)
            dated.units.append(unit)
            works.append(Work(lap, unit, available, row[first - 1 : end + 1], end - first))
    return works


def _first_pull_out(book: Rulebook, depot: str) -> int:
    """Midnight, or the start of a leg that leaves before it for a train of the first date."""
    trains = (train for train in book.trains.values() if 0 in train.days)
    legs = ((train, book.leg(train.origin, depot, inward=False)) for train in trains)
    return min([0, *(train.departure - leg.seconds for train, leg in legs if leg)])


def _start(
    book: Rulebook,
    trains: set[str],
    first_pull_out: Callable[[str], int],
    lap: Lap,
    last: Visit,
    first: Visit,
) -> tuple[Unit, int]:
    unit, steps = Unit(emu_type=lap.fleet[0], company=lap.fleet[1], home_depot=lap.home_depot), last.steps()
    available, millimetres = last.arrival, last.millimetres_before + last.train.millimetres
    if last.depot:
        unit.depot, unit.just_maintained = last.depot, last.is_maintained
        available, millimetres = steps[last.is_maintained].end, millimetres + steps[0].millimetres
        is_turning = available + book.longest_turnaround > first_pull_out(last.depot)
        unit.just_pulled_in = is_turning and not last.is_maintained
    else:
        unit.station = last.train.destination
        if last.train.id in trains:
            unit.last_train = last.train.id
        elif first.train.id in book.through.get(last.train.id, ()):
            # The problem cannot name the through connection, so the unit gets the time of a plain turn.
            available = first.departure - book.turnaround(unit.station)
    available = max(available, -DAY)
    if book.maintained and not unit.just_maintained:
        unit.km_since_maintenance = millimetres / MM_PER_KM
        unit.hours_since_maintenance = hours(available - last.departure + last.since_pull_out)
    return unit, available


def _add_hand_over(book: Rulebook, dated: Problem, work: Work) -> None:
    last, following = work.last, work.visits[-1]
    if not last.depot:
        return
    steps = last.steps()
    arriving, leg_out = steps[: 1 + last.is_maintained], steps[-1]
    ready = leg_out.start - (0 if last.is_maintained else book.turnaround(following.train.origin))
    if (time := min(ready, latest_moment(dated))) < arriving[-1].end:
        return
    wanted = HandOver(depot=last.depot, emu_type=work.unit.emu_type, company=work.unit.company)
    wanted.time = moment_text(dated.horizon.first_date, time)
    if book.maintained:
        wanted.km_left = (following.millimetres_after + leg_out.millimetres) / MM_PER_KM
        counted_from = leg_out.start if last.is_maintained else time
        wanted.hours_left = hours(following.departure + following.until_pull_in - counted_from)
    work.hand_over = len(dated.hand_overs)
    dated.hand_overs.append(wanted)
    work.ending = (
        [*arriving, stay(last.depot, arriving[-1].end, time)]
        if work.runs
        else [stay(last.depot, work.available, time)]
    )


def _duty(work: Work) -> pb.Duty:
    """Only its trains and stays, from which the rest follows."""
    duty = pb.Duty(unit=work.unit.id, hand_over=work.hand_over)
    for k, (visit, following) in enumerate(pairwise(work.visits[: work.runs + 1])):
        if k and visit.depot:
            kind = pb.ACTIVITY_KIND_MAINTENANCE if visit.is_maintained else pb.ACTIVITY_KIND_STABLING
            duty.activities.add(kind=kind, depot=visit.depot)
        duty.activities.add(kind=pb.ACTIVITY_KIND_TRAIN, train=following.train.id, day=following.day)
    for step in work.ending:
        duty.end_depot = step.depot
        if step.kind == pb.ACTIVITY_KIND_MAINTENANCE:
            duty.activities.add(kind=step.kind, depot=step.depot)
    return duty
