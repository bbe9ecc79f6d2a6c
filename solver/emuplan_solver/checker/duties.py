"""Drives each real unit through its duty, and supplies the moves and the waits that the duty leaves out."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.problem_pb2 import Unit
from emuplan_solver.checker.activities import compare_activity
from emuplan_solver.checker.boarding import take
from emuplan_solver.checker.breaches import Breaches
from emuplan_solver.checker.counters import Counters
from emuplan_solver.checker.driving import Run, required_after, stabling
from emuplan_solver.checker.history import (
    depot_of,
    follow_history,
    history_length,
    is_stated_in_full,
    length_before,
    unit_of,
)
from emuplan_solver.checker.journeys import MOVES, DrivenDuty, Gap, Journey, arrival_at
from emuplan_solver.checker.moves import go_to
from emuplan_solver.checker.rulebook import DAY, MM_PER_KM, Rulebook
from emuplan_solver.checker.stays import find_booking, hand_over_faults, maintain
from emuplan_solver.validate import quoted

_NEED_A_DEPOT = pb.ACTIVITY_KIND_STABLING, pb.ACTIVITY_KIND_MAINTENANCE


def drive_duties(book: Rulebook, plan: pb.Plan, breaches: Breaches) -> list[DrivenDuty]:
    """One for each unit, but those whose duty is too malformed to follow."""
    bookings = defaultdict(list)
    for index in sorted(range(len(book.bookings)), key=lambda k: book.moment(book.bookings[k].start)):
        bookings[book.bookings[index].unit].append(index)
    missed, slot_use, duties = set(plan.missed_bookings), Counter[tuple[str, int, bool]](), []
    arrivals: dict[tuple[str, int] | str, int] = {}
    for place, stated, unit in _stated_duties(book, plan, breaches):
        past = history_length(book, stated)
        if faults := list(_malformations(book, stated, past)):
            for field, message in faults:
                breaches.add(pb.BREACH_KIND_MALFORMED, f"{place}.{field}", message)
            continue
        duty = DrivenDuty(place=place, fleet=(unit.emu_type, unit.company), unit=unit, stated=stated)
        duties.append(duty)
        for field in "emu_type", "company":
            if getattr(stated, field) not in ("", own := getattr(unit, field)):
                breaches.misstated(f"{place}.{field}", f"that of unit {quoted(unit.id)} is {quoted(own)}")
        journey = _at_start(book, duty, breaches, bookings[unit.id], slot_use)
        # Other programs know no activity for a booking, and write a stabling.
        if all(activity.kind != pb.ACTIVITY_KIND_BOOKING for activity in stated.activities):
            journey.unstated_bookings = [index for index in bookings[unit.id] if index not in missed]
        if before := length_before(book, stated, journey.time):
            follow_history(earlier := _at_start(book, duty, breaches, bookings[unit.id], slot_use), 0, before)
            earlier.settle_nights()
            journey.skip_steps()
        if unit.id not in book.units:
            continue
        if unit.station:
            number = arrivals.setdefault(
                (unit.last_train, journey.time) if unit.last_train else unit.id, len(arrivals)
            )
            run = arrival_at(unit.station, journey.time, place, number, book.trains.get(unit.last_train))
            journey.arrival = journey.leaving = journey.last_run = run
        follow_history(journey, before, past)
        _drive(journey, past, holds_end=bool(plan.first_date))
    for depot, index, is_past in sorted(slot_use):
        count = slot_use[depot, index, True] + slot_use[depot, index, False]
        room = book.depots[depot].slots[index].units or 1
        if count > room and not is_past:
            message = f"slot {index} of depot {quoted(depot)} has room for {room} units, not {count}"
            breaches.add(pb.BREACH_KIND_SLOT, "duties", message)
    return duties


def _stated_duties(book: Rulebook, plan: pb.Plan, breaches: Breaches) -> Iterator[tuple[str, pb.Duty, Unit]]:
    """A unit without a duty stays where it is."""
    places: dict[str, str] = {}
    for k, duty in enumerate(plan.duties):
        at = f"duties[{k}]"
        if (unit := unit_of(book, duty)) is None:
            breaches.add(
                pb.BREACH_KIND_MALFORMED, f"{at}.unit", f"the problem has no unit {quoted(duty.unit)}"
            )
        elif (first := places.setdefault(duty.unit, at)) != at:
            breaches.add(pb.BREACH_KIND_MALFORMED, f"{at}.unit", f"unit {quoted(duty.unit)} has {first} too")
        else:
            yield at, duty, unit
    stranded = set(plan.stranded_units)
    for name, unit in book.units.items():
        if name not in places:
            yield "duties", pb.Duty(unit=name, end_depot="" if name in stranded else unit.depot), unit


def _malformations(book: Rulebook, duty: pb.Duty, past: int) -> Iterator[tuple[str, str]]:
    for k, activity in enumerate(duty.activities):
        at, depot = f"activities[{k}]", depot_of(activity)
        if activity.kind == pb.ACTIVITY_KIND_UNSPECIFIED or activity.kind not in pb.ActivityKind.values():
            yield f"{at}.kind", "the activity has no known kind"
        elif activity.passed and activity.kind != pb.ACTIVITY_KIND_STABLING:
            yield f"{at}.passed", "only a stabling can say that a depot is passed"
        elif k < past and not is_stated_in_full(book, activity):
            yield at, "an activity before fixed_until must state its times, and where it ends"
        elif k >= past and activity.kind == pb.ACTIVITY_KIND_TRAIN and activity.train not in book.trains:
            yield f"{at}.train", f"the timetable has no train {quoted(activity.train)}"
        elif k >= past - 1 and depot not in book.depots and (depot or activity.kind in _NEED_A_DEPOT):
            yield f"{at}.depot", f"the problem has no depot {quoted(depot)}"
    if duty.end_depot and duty.end_depot not in book.depots:
        yield "end_depot", f"the problem has no depot {quoted(duty.end_depot)}"
    if duty.HasField("hand_over") and not 0 <= duty.hand_over < len(book.hand_overs):
        yield "hand_over", f"the problem has no hand-over {duty.hand_over}"


def _at_start(
    book: Rulebook,
    duty: DrivenDuty,
    breaches: Breaches,
    bookings: list[int],
    slot_use: Counter[tuple[str, int, bool]],
) -> Journey:
    unit = duty.unit
    time = book.moment(unit.available) if unit.available else book.fixed_until
    since = None if unit.just_maintained else time - round(unit.hours_since_maintenance * 3600)
    is_turned = bool(unit.depot) and not unit.just_pulled_in
    return Journey(
        book,
        duty,
        breaches,
        counters=Counters(book.unit_type(unit.emu_type), round(unit.km_since_maintenance * MM_PER_KM), since),
        depot=unit.depot,
        time=time,
        gap=Gap(time, from_station=bool(unit.station), is_turned=is_turned, rested=unit.just_maintained),
        standing_since=time,
        task_after=None if unit.just_maintained else max(time, book.start),
        own_bookings=bookings,
        unstated_bookings=[],
        slot_use=slot_use,
    )


def _drive(journey: Journey, past: int, *, holds_end: bool) -> None:
    duty, stated = journey.work, journey.work.stated
    journey.excused = journey.counters.are_past(max(journey.time, journey.book.first_move))
    for k in range(past, len(stated.activities)):
        journey.at = f"{duty.place}.activities[{k}]"
        _follow(journey, k, stated.activities[k])
    journey.at, all_history = duty.place, past == len(stated.activities)
    if all_history and not stated.end_depot and not stated.HasField("hand_over"):
        duty.stranded = True
        if pb.ACTIVITY_KIND_STABLING in journey.awaited:
            end = journey.stated_time(pb.ACTIVITY_KIND_STABLING, "end_seconds") or 0
            journey.awaited.clear()
            journey.stand_until(min(end, journey.book.fixed_until))
    elif not stated.end_depot and journey.arrival:
        journey.refuse_here(pb.BREACH_KIND_DUTY, "the duty ends in no depot", drivable=False)
    else:
        _finish(journey, all_history, holds_end)
    journey.settle_nights(handed_over=stated.HasField("hand_over"))


def _follow(journey: Journey, position: int, activity: pb.Activity) -> None:
    book, kind, depot = journey.book, activity.kind, depot_of(activity)
    booking = find_booking(journey, activity) if kind == pb.ACTIVITY_KIND_BOOKING else None
    if booking is not None:
        depot = book.bookings[booking].depot
    elif kind == pb.ACTIVITY_KIND_BOOKING:
        message = f"unit {quoted(journey.work.unit.id)} has no such booking left to meet"
        journey.refuse_here(pb.BREACH_KIND_BOOKING, message, drivable=False)
        return
    start = activity.start_seconds if activity.HasField("start_seconds") else None
    if depot and kind != pb.ACTIVITY_KIND_LEG_IN and (journey.arrival or depot != journey.depot):
        waits = pb.ACTIVITY_KIND_STABLING in (kind, *journey.awaited)
        go_to(journey, depot, start if waits else None)
    if activity.passed:
        if journey.work.drivable:
            passing = stabling(depot, journey.time, journey.time, range(0))
            compare_activity(activity, passing, journey.at, journey.breaches)
        return
    if kind in MOVES:
        journey.drop_awaited(kind)
    elif kind != pb.ACTIVITY_KIND_TRAIN:
        journey.drop_awaited(*MOVES)
    if kind == pb.ACTIVITY_KIND_STABLING and kind in journey.awaited:
        end = journey.stated_time(kind, "end_seconds") if start is None else start
        journey.stand_until(journey.time if end is None else end)
    journey.awaited[kind] = position
    if kind == pb.ACTIVITY_KIND_TRAIN:
        train, shift = book.trains[activity.train], activity.day * DAY
        times = train.departure + shift, train.arrival + shift
        take(journey, Run(train, (train.id, activity.day), *times, journey.at, None, activity))
    elif kind == pb.ACTIVITY_KIND_LEG_IN and depot:
        go_to(journey, depot)
    elif kind == pb.ACTIVITY_KIND_MAINTENANCE:
        maintain(journey, activity)
    elif booking is not None:
        journey.attend(booking)


def _finish(journey: Journey, all_history: bool, holds_end: bool) -> None:
    book, duty, stated = journey.book, journey.work, journey.work.stated
    if journey.arrival or stated.end_depot not in ("", journey.depot):
        go_to(journey, stated.end_depot)
    journey.drop_awaited(*MOVES)
    if journey.last_run and (required := required_after(book, journey.last_run)):
        last = quoted(journey.last_run.train.id)
        message = f"the duty ends after train {last}, but {quoted(required)} is required"
        journey.refuse_here(pb.BREACH_KIND_CONNECTION_RULE, message)
    if stated.HasField("hand_over"):
        end = book.moment(book.hand_overs[stated.hand_over].time)
    else:
        here = (
            book.bookings[k] for k in journey.unstated_bookings if book.bookings[k].depot == journey.depot
        )
        end = max([book.night + book.period * DAY, *(book.moment(booking.end) for booking in here)])
    always = journey.has_pulled_in() or pb.ACTIVITY_KIND_STABLING in journey.awaited
    if not holds_end:  # other programs do not know where the last stabling ends
        journey.awaited.pop(pb.ACTIVITY_KIND_STABLING, None)
    journey.stand_until(end, always=always)
    if stated.HasField("hand_over") and not (all_history and end < book.fixed_until):
        for fault in hand_over_faults(journey, stated.hand_over):
            message = f"hand-over {stated.hand_over} {fault}"
            journey.breaches.add(pb.BREACH_KIND_HAND_OVER, f"{duty.place}.hand_over", message)


def check_stated_duty(duty: DrivenDuty, breaches: Breaches) -> None:
    """Any move or wait that the rules imply may be left out, but a stated one must be right."""
    for step in duty.steps if duty.drivable else ():
        if step.stated is not None:
            place = f"{duty.place}.activities[{step.stated}]"
            compare_activity(duty.stated.activities[step.stated], step, place, breaches)
