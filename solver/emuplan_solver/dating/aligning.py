"""Puts a plan's duties on the clock of a problem that begins on another date."""

from collections import defaultdict
from functools import partial

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.problem_pb2 import Problem
from emuplan_solver.checker.rulebook import DAY, NO_LIMIT, Rulebook
from emuplan_solver.dating.timetable import keep
from emuplan_solver.validate import Fault, InvalidProblemError, moment_seconds, moment_text

_STAYS = pb.ACTIVITY_KIND_STABLING, pb.ACTIVITY_KIND_BOOKING
_MOST_DAYS = 366
_FARTHEST = 2**30  # seconds; it leaves room for any shift within a field of 32 bits


def own_id(train: str, date: str) -> str:
    """The id of one run that has become a train of its own. A previous plan knows it by the train's."""
    return f"{train}@{date}"


def aligned(plan: pb.Plan, problem: Problem) -> pb.Plan:
    """What a previous plan has yet to do when the problem begins, with the problem's hand-overs.

    Raises InvalidProblemError as `redated` does.
    """
    plan, book = redated(plan, problem), Rulebook(problem)
    for duty in plan.duties:
        unit = book.units.get(duty.unit)
        start = max(book.moment(unit.available) if unit else 0, book.start)
        keep(duty.activities, partial(_lies_ahead, book, start))
        for stay in duty.activities:
            if stay.kind in _STAYS and stay.HasField("start_seconds") and stay.start_seconds < start:
                stay.start_seconds = start
                stay.ClearField("nights")
    _find_hand_overs(book, plan)
    return plan


def _lies_ahead(book: Rulebook, start: int, activity: pb.Activity) -> bool:
    if activity.passed:
        return False
    if activity.train in book.trains and activity.day in book.trains[activity.train].days:
        return True
    if not (activity.HasField("start_seconds") and activity.HasField("end_seconds")):
        return not activity.train or activity.day >= 0
    return activity.start_seconds >= start or (activity.kind in _STAYS and activity.end_seconds > start)


def _find_hand_overs(book: Rulebook, plan: pb.Plan) -> None:
    """By depot, fleet and time, since the problem's list may have changed. Alike ones keep their order."""
    wanted = defaultdict(list)
    for k, one in enumerate(book.hand_overs):
        wanted[one.depot, one.emu_type, one.company, book.moment(one.time)].append(k)
    duties = [duty for duty in plan.duties if duty.HasField("hand_over") and duty.unit in book.units]
    for duty in sorted(duties, key=lambda duty: duty.hand_over):
        unit, end = book.units[duty.unit], duty.activities[-1].end_seconds if duty.activities else NO_LIMIT
        if alike := wanted[duty.end_depot, unit.emu_type, unit.company, end]:
            duty.hand_over = alike.pop(alike.index(duty.hand_over) if duty.hand_over in alike else 0)


def redated(plan: pb.Plan, problem: Problem) -> pb.Plan:
    """The duties alone. A plan without a first date is taken to have the problem's.

    Raises InvalidProblemError for a cyclic plan, or one whose dates are unknown or far off.
    """
    first_date = problem.horizon.first_date
    if plan.rotations:
        raise InvalidProblemError(
            [Fault("previous_plan", "is cyclic, and a dated problem needs one with duties")]
        )
    try:
        days = moment_seconds(plan.first_date or first_date, f"{first_date}T00:00") // DAY
    except ValueError as error:
        raise InvalidProblemError([Fault("previous_plan.first_date", str(error))]) from None
    if abs(days) > _MOST_DAYS:
        cause = f"{plan.first_date} is more than a year from the problem's first date, {first_date}"
        raise InvalidProblemError([Fault("previous_plan.first_date", cause)])
    try:
        moment_seconds(first_date, plan.fixed_until or f"{first_date}T00:00")
    except ValueError as error:
        raise InvalidProblemError([Fault("previous_plan.fixed_until", str(error))]) from None
    trains = {train.id for train in problem.timetable.trains}
    moved = pb.Plan(first_date=first_date, duties=plan.duties, fixed_until=plan.fixed_until)
    for i, duty in enumerate(moved.duties):
        for k, activity in enumerate(duty.activities):
            if (
                max(abs(activity.day) * DAY, abs(activity.start_seconds), abs(activity.end_seconds))
                > _FARTHEST
            ):
                place = f"previous_plan.duties[{i}].activities[{k}]"
                raise InvalidProblemError([Fault(place, "lies decades from the first date")])
            if activity.kind == pb.ACTIVITY_KIND_TRAIN:
                activity.day -= days
                own = own_id(activity.train, moment_text(first_date, activity.day * DAY)[:10])
                activity.train = own if own in trains else activity.train
            if activity.HasField("start_seconds"):
                activity.start_seconds -= days * DAY
            if activity.HasField("end_seconds"):
                activity.end_seconds -= days * DAY
    return moved
