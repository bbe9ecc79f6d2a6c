"""What a unit does in a depot beside standing there: its tasks, its bookings and its hand-over."""

from collections.abc import Iterator

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker.breaches import fleet_name, km, span, when
from emuplan_solver.checker.driving import Step, Task
from emuplan_solver.checker.journeys import Journey
from emuplan_solver.checker.rulebook import MM_PER_KM
from emuplan_solver.validate import quoted


def maintain(journey: Journey, activity: pb.Activity) -> None:
    book, depot = journey.book, journey.depot
    if fault := journey.maintenance_fault(depot):
        journey.refuse_here(pb.BREACH_KIND_MAINTENANCE_DEPOT, fault)
    if book.depots[depot].slots:
        end, counted_at = _wait_for_slot(journey, activity), journey.time
        journey.gap.needs += end - journey.time
        journey.gap.has_slot = True
    else:
        _wait_for_task(journey, activity)
        counted_at = journey.time if journey.task_after is None else journey.task_after
        end = book.ready(depot, journey.work.fleet, counted_at, journey.time)
        journey.gap.needs += journey.counters.limits.maintenance_seconds
    if journey.task_after is None:
        message = "the unit has had a task, and no train, booking or night in a stabling since"
        journey.refuse_here(pb.BREACH_KIND_DUTY, message)
    journey.add(Step(pb.ACTIVITY_KIND_MAINTENANCE, depot, depot, journey.time, end, 0, depot))
    note_task(journey, counted_at)


def note_task(journey: Journey, counted_at: int, *, past: bool = False) -> None:
    day = journey.book.railway_day(counted_at)
    journey.work.tasks.append(Task(journey.depot, day, journey.counters.millimetres, past))
    journey.counters.restart()
    journey.task_after, journey.gap.rested, journey.excused = None, True, False


def _stated_start(journey: Journey, activity: pb.Activity) -> int | None:
    if activity.HasField("start_seconds"):
        return activity.start_seconds
    return journey.stated_time(pb.ACTIVITY_KIND_STABLING, "end_seconds")


def _wait_for_task(journey: Journey, activity: pb.Activity) -> None:
    """A task with no stated time begins at once, or at the next night after a stabling or a task."""
    if activity.HasField("slot"):
        journey.refuse_here(pb.BREACH_KIND_SLOT, f"depot {quoted(journey.depot)} has no slots")
    earliest = journey.free_from()
    waits = pb.ACTIVITY_KIND_STABLING in journey.awaited or journey.task_after is None
    if (start := _stated_start(journey, activity)) is None:
        start = journey.book.next_night(earliest) if waits else earliest
    if start < earliest:
        message = (
            f"the task begins at {when(start)}, but the unit is not there and free until {when(earliest)}"
        )
        journey.refuse_here(pb.BREACH_KIND_DUTY, message, drivable=False)
    journey.stand_until(start)


def _wait_for_slot(journey: Journey, activity: pb.Activity) -> int:
    """Gives the slot's end."""
    if (found := take_slot(journey, activity)) is None:
        message = f"the maintenance fills no slot of depot {quoted(journey.depot)}"
        journey.refuse_here(pb.BREACH_KIND_SLOT, message, drivable=False)
        journey.stand_until(journey.time)
        return journey.time
    start, end = found
    if start < (earliest := journey.free_from()):
        message = (
            f"the slot begins at {when(start)}, but the unit is not there and free until {when(earliest)}"
        )
        journey.refuse_here(pb.BREACH_KIND_SLOT, message, drivable=False)
    journey.stand_until(start)
    return max(end, journey.time)


def take_slot(journey: Journey, activity: pb.Activity, *, past: bool = False) -> tuple[int, int] | None:
    """The slot that is stated, or has the stated times; or else the next with room. Gives its times."""
    book, depot, use = journey.book, journey.depot, journey.slot_use
    slots, stated_start = book.depots[depot].slots, _stated_start(journey, activity)
    # The list of slots may have changed since history was planned.
    by_index, choices = activity.HasField("slot") and not past, []
    for index, slot in enumerate(slots):
        if by_index and index != activity.slot:
            continue
        start, end = book.moment(slot.start), book.moment(slot.end)
        ends_as_stated = end == activity.end_seconds or not activity.HasField("end_seconds")
        if by_index or (stated_start in (None, start) and ends_as_stated):
            is_full = use[depot, index, True] + use[depot, index, False] >= (slot.units or 1)
            is_over = start < (journey.time if past else journey.free_from())
            choices.append((is_over, is_full, past and index != activity.slot, start, end, index))
    if not choices:
        return None
    *_, start, end, index = min(choices)
    use[depot, index, past] += 1
    return start, end


def find_booking(journey: Journey, activity: pb.Activity) -> int | None:
    """The unit's booking that an activity names, or that has its time; or else its next in that depot."""
    book = journey.book
    for index in journey.own_bookings:
        booking = book.bookings[index]
        if index in journey.work.bookings or activity.depot not in ("", booking.depot):
            continue
        if activity.HasField("booking"):
            found = index == activity.booking
        elif activity.HasField("start_seconds"):
            found = book.moment(booking.start) == activity.start_seconds
        else:
            found = book.moment(booking.start) >= journey.time
        if found:
            return index
    return None


def hand_over_faults(journey: Journey, index: int) -> Iterator[str]:
    book, counters, wanted = journey.book, journey.counters, journey.book.hand_overs[index]
    time, fleet = book.moment(wanted.time), (wanted.emu_type, wanted.company)
    if wanted.depot != journey.depot:
        yield f"is in depot {quoted(wanted.depot)}, but the duty ends in {quoted(journey.depot)}"
    if fleet != journey.work.fleet:
        yield f"needs {fleet_name(fleet)}, but the unit is of {fleet_name(journey.work.fleet)}"
    if journey.time > time:
        yield f"is at {when(time)}, but the unit is not ready until {when(journey.time)}"
    if not book.maintained:
        return
    used, limit = counters.millimetres, counters.limits.max_millimetres
    if limit - used < (left := round(wanted.km_left * MM_PER_KM)):
        yield f"needs {km(left)} left of {km(limit)}, but the unit has run {km(used)}"
    used, limit = counters.seconds(time), counters.limits.max_seconds
    if limit - used < (left := round(wanted.hours_left * 3600)):
        yield f"needs {span(left)} left of {span(limit)}, but the unit has used {span(used)}"
