"""Follows what a duty began before the plan's `fixed_until`, as it is stated and by no rule."""

from itertools import takewhile

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.problem_pb2 import Unit
from emuplan_solver.checker.driving import Step
from emuplan_solver.checker.journeys import Journey, arrival_at
from emuplan_solver.checker.rulebook import DAY, MM_PER_KM, NO_LIMIT, Rulebook
from emuplan_solver.checker.stays import find_booking, note_task, take_slot
from emuplan_solver.validate import MAX_ROUTE_KM


def history_length(book: Rulebook, duty: pb.Duty) -> int:
    """How many of its activities are history."""
    if book.fixed_until == -NO_LIMIT:
        return 0
    starts = (
        one.start_seconds if one.HasField("start_seconds") else _stated_step(book, one).start
        for one in duty.activities
    )
    return max((k for k, start in enumerate(starts, 1) if start < book.fixed_until), default=0)


def length_before(book: Rulebook, duty: pb.Duty, available: int) -> int:
    """How much of its history comes before the unit's row, which says what became of it."""
    history = duty.activities[: history_length(book, duty)]
    return sum(1 for _ in takewhile(lambda one: _stated_step(book, one).start < available, history))


def unit_of(book: Rulebook, duty: pb.Duty) -> Unit | None:
    """A unit that the problem no longer has keeps its history, and has nothing else."""
    if duty.unit in book.units:
        return book.units[duty.unit]
    if (
        duty.end_depot
        or duty.HasField("hand_over")
        or not 0 < history_length(book, duty) == len(duty.activities)
    ):
        return None
    return Unit(id=duty.unit, emu_type=duty.emu_type, company=duty.company)


def is_stated_in_full(book: Rulebook, activity: pb.Activity) -> bool:
    """History cannot be derived from the rules."""
    step = _stated_step(book, activity)
    return step.start <= step.end < NO_LIMIT and bool(step.destination)


def _stated_step(book: Rulebook, activity: pb.Activity) -> Step:
    """A time that is unknown is NO_LIMIT."""
    depot = depot_of(activity)
    step = Step(activity.kind, depot, depot, NO_LIMIT, NO_LIMIT, 0, depot)
    if activity.kind == pb.ACTIVITY_KIND_LEG_OUT:
        step = step._replace(destination="")
    elif activity.kind == pb.ACTIVITY_KIND_TRAIN and (train := book.trains.get(activity.train)):
        times = train.departure + activity.day * DAY, train.arrival + activity.day * DAY
        step = Step(activity.kind, train.origin, train.destination, *times, train.millimetres)
    has_km = activity.HasField("distance_km") and 0 <= activity.distance_km <= MAX_ROUTE_KM
    return step._replace(
        origin=activity.origin or step.origin,
        destination=activity.destination or step.destination,
        start=activity.start_seconds if activity.HasField("start_seconds") else step.start,
        end=activity.end_seconds if activity.HasField("end_seconds") else step.end,
        millimetres=round(activity.distance_km * MM_PER_KM) if has_km else step.millimetres,
    )


def depot_of(activity: pb.Activity) -> str:
    if activity.kind in (pb.ACTIVITY_KIND_TRAIN, pb.ACTIVITY_KIND_EMPTY_RUN):
        return ""
    return activity.depot or (
        activity.origin if activity.kind == pb.ACTIVITY_KIND_LEG_OUT else activity.destination
    )


def follow_history(journey: Journey, first: int, length: int) -> None:
    book, duty = journey.book, journey.work
    duty.history_end = book.fixed_until
    for k, activity in enumerate(duty.stated.activities[first:length], first):
        step, place = _stated_step(book, activity), f"{duty.place}.activities[{k}]"
        journey.time, journey.last_run = step.start, None
        if step.depot:
            journey.enter(step.depot, past=True)
        if activity.passed:
            continue
        if step.kind == pb.ACTIVITY_KIND_TRAIN:
            _follow_train(journey, activity, step, place)
            continue
        if step.kind != pb.ACTIVITY_KIND_STABLING:
            journey.record(step)
        elif k < length - 1:
            journey.record(step._replace(nights=book.nights(step.start, step.end)))
        else:
            # It may be under way, and then the rules decide its end.
            journey.awaited[step.kind] = k
        if step.kind in (pb.ACTIVITY_KIND_LEG_OUT, pb.ACTIVITY_KIND_EMPTY_RUN):
            journey.arrival = arrival_at(step.destination, step.end, place, -1)
            journey.has_left_depot = step.kind == pb.ACTIVITY_KIND_LEG_OUT
        elif step.kind == pb.ACTIVITY_KIND_MAINTENANCE:
            slot = take_slot(journey, activity, past=True) if step.depot in book.depots else None
            note_task(
                journey, step.start if slot or journey.task_after is None else journey.task_after, past=True
            )
        elif step.kind == pb.ACTIVITY_KIND_BOOKING and (index := find_booking(journey, activity)) is not None:
            journey.note_booking(index)
        journey.gap.has_history = True
    if length > first:
        duty.history_end = max(book.fixed_until, journey.time)


def _follow_train(journey: Journey, activity: pb.Activity, step: Step, place: str) -> None:
    run = arrival_at(step.destination, step.end, place, -1, journey.book.trains.get(activity.train))
    journey.settle_nights()
    journey.record(step)
    key = activity.train, activity.day
    journey.board(
        run._replace(key=key, departure=step.start, stated=activity, past=True), left_in_history=True
    )
    journey.work.past_shortfall += activity.buffer_shortfall_seconds
