"""Writes a dated plan out in full: every activity of its duties, and all that follows from them."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.problem_pb2 import Problem
from emuplan_solver.checker.breaches import Breaches
from emuplan_solver.checker.buffers import spare_times
from emuplan_solver.checker.couplings import check_couplings
from emuplan_solver.checker.coverage import check_coverage
from emuplan_solver.checker.driving import Step, stabling
from emuplan_solver.checker.duties import drive_duties
from emuplan_solver.checker.formations import all_missing_seats, coupled_millimetres, missing_seats
from emuplan_solver.checker.journeys import DrivenDuty
from emuplan_solver.checker.resources import depot_use, units_by_fleet
from emuplan_solver.checker.rulebook import MM_PER_KM, Rulebook
from emuplan_solver.dating.timetable import copy_of

_DISTANCE_BANDS = 10


def written_out(problem: Problem, sketch: pb.Plan) -> pb.Plan:
    """From the sketch's duties, missed bookings and `fixed_until`. It judges and proves nothing."""
    sketch, book, unheard = copy_of(sketch), Rulebook(problem, sketch.fixed_until), Breaches()
    duties = drive_duties(book, sketch, unheard)
    formations, _ = check_coverage(book, sketch, unheard)
    couplings = check_couplings(book, duties, formations, unheard)
    shortfall = sum(duty.past_shortfall for duty in duties)
    for spare, lacking in spare_times(book, duties, couplings):
        train, shortfall = spare.run.stated, shortfall + lacking
        train.spare_seconds = spare.seconds
        train.ClearField("buffer_shortfall_seconds")
        if spare.wants_buffer and book.buffer(spare.run.train.origin):
            train.buffer_shortfall_seconds = lacking

    trains, units = book.trains.values(), units_by_fleet(book, sketch)
    runs = [(train.id, day) for train in trains for day in sorted(train.days)]
    uncovered = [run for run in runs if run not in formations]
    booked = {index for duty in duties for index in duty.bookings}
    handed_over = {duty.hand_over for duty in sketch.duties if duty.HasField("hand_over")}
    plan = pb.Plan(
        status=pb.PLAN_STATUS_INCOMPLETE if uncovered else pb.PLAN_STATUS_FEASIBLE,
        first_date=problem.horizon.first_date,
        fixed_until=sketch.fixed_until,
        duties=[_duty(book, duty) for duty in duties],
        uncovered_trains=[train for train, _ in uncovered],
        uncovered_runs=[pb.TrainRun(train=train, day=day) for train, day in uncovered],
        stranded_units=[duty.unit.id for duty in duties if duty.stranded],
        missed_bookings=[k for k in range(len(problem.bookings)) if k not in booked],
        missed_hand_overs=[k for k in range(len(problem.hand_overs)) if k not in handed_over],
        units=units.total(),
        fleet_cost=sum(book.unit_type(emu_type).cost * count for (emu_type, _), count in units.items()),
        maintenance_tasks=sum(len(duty.tasks) for duty in duties),
        empty_km=sum(duty.empty_millimetres for duty in duties) / MM_PER_KM,
        missing_seats=all_missing_seats(book, formations),
        coupled_km=coupled_millimetres(book, formations) / MM_PER_KM,
        couplings=sum(run in formations for side in couplings for run in side),
        figures=_figures(book, duties),
    )
    if shortfall or any(book.buffer(train.origin) for train in trains):
        plan.buffer_shortfall_minutes = shortfall / 60
    if any(train.max_units > 1 or len(train.types) > 1 or train.demand for train in trains):
        for run in filter(formations.__contains__, runs):
            plan.formations.add(
                train=run[0],
                day=run[1],
                emu_types=sorted(unit.emu_type for unit in formations[run]),
                missing_seats=missing_seats(book, book.trains[run[0]], formations[run]),
                joins=run in couplings.joins,
                splits=run in couplings.splits,
            )
    return plan


def _activity(step: Step) -> pb.Activity:
    return pb.Activity(
        kind=step.kind,
        depot=step.depot,
        origin=step.origin,
        destination=step.destination,
        start_seconds=step.start,
        end_seconds=step.end,
        distance_km=step.millimetres / MM_PER_KM,
        nights=len(step.nights) if step.kind == pb.ACTIVITY_KIND_STABLING else None,
    )


def _duty(book: Rulebook, driven: DrivenDuty) -> pb.Duty:
    stated = driven.stated
    duty = pb.Duty(unit=stated.unit, end_depot=stated.end_depot, activities=_activities(book, driven))
    duty.emu_type, duty.company = driven.fleet
    if stated.HasField("hand_over"):
        duty.hand_over = stated.hand_over
    return duty


def _activities(book: Rulebook, driven: DrivenDuty) -> Iterator[pb.Activity]:
    runs = iter(driven.runs)
    tasks = (one for one in driven.stated.activities if one.kind == pb.ACTIVITY_KIND_MAINTENANCE)
    bookings = {book.moment(book.bookings[k].start): k for k in driven.bookings}
    for k, step in enumerate(driven.steps):
        if k and (driven.steps[k - 1].kind, step.kind) == (pb.ACTIVITY_KIND_LEG_IN, pb.ACTIVITY_KIND_LEG_OUT):
            # So the depots of a duty's stays alone tell its way.
            passing = _activity(stabling(step.depot, step.start, step.start, range(0)))
            passing.passed = True
            yield passing
        activity = _activity(step)
        if step.kind == pb.ACTIVITY_KIND_TRAIN:
            timed, activity = activity, copy_of(next(runs).stated)
            activity.MergeFrom(timed)
        elif step.kind == pb.ACTIVITY_KIND_BOOKING and step.start in bookings:
            activity.booking = bookings[step.start]
        elif step.kind == pb.ACTIVITY_KIND_MAINTENANCE:
            task, slots = next(tasks), slots_at(book, activity)
            if slots:
                activity.slot = task.slot if task.slot in slots else slots[0]
        yield activity


def slots_at(book: Rulebook, task: pb.Activity, shift: int = 0) -> list[int]:
    """Those of its depot that have the task's times."""
    slots = book.depots[task.depot].slots if task.depot in book.depots else ()
    times = task.start_seconds + shift, task.end_seconds + shift
    return [k for k, slot in enumerate(slots) if (book.moment(slot.start), book.moment(slot.end)) == times]


def _figures(book: Rulebook, duties: list[DrivenDuty]) -> pb.Figures:
    figures, use = pb.Figures(), depot_use(book, duties)
    for name, depot in book.depots.items():
        has_daily_limit = depot.HasField("maintenance_capacity") and not depot.slots
        for day in range(book.period):
            figures.depots.add(
                depot=name,
                day=day,
                maintenance_tasks=use.tasks[name, day],
                maintenance_capacity=depot.maintenance_capacity if has_daily_limit else None,
                stabling_places=use.places[name, day],
                stabling_capacity=depot.stabling_capacity if depot.HasField("stabling_capacity") else None,
            )
    if not book.maintained:
        return figures
    tasks = Counter((task.depot, *duty.fleet) for duty in duties for task in duty.tasks)
    units = Counter((duty.tasks[0].depot, *duty.fleet) for duty in duties if duty.tasks)
    for key, count in sorted(tasks.items()):
        figures.fleets.add(
            depot=key[0], emu_type=key[1], company=key[2], units=units[key], maintenance_tasks=count
        )
    lengths = [task.millimetres / MM_PER_KM for duty in duties for task in duty.tasks]
    figures.mean_distance_at_maintenance_km = round(sum(lengths) / max(len(lengths), 1), 6)
    limits = (book.unit_type(unit.emu_type).max_millimetres for unit in book.units.values())
    longest = max(limits, default=0) / MM_PER_KM  # a repair may have no unit left to plan
    edges = [round(longest * k / _DISTANCE_BANDS, 6) for k in range(_DISTANCE_BANDS + 1)]
    bands = Counter(bisect_left(edges, length, 1) - 1 for length in lengths)
    for k in range(_DISTANCE_BANDS):
        figures.distance_at_maintenance.add(from_km=edges[k], to_km=edges[k + 1], routes=bands[k])
    return figures
