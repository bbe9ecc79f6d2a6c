"""The plan by unit, by train and by depot. A time counts from the midnight that starts its row's day."""

from collections.abc import Callable, Iterator
from datetime import timedelta

from emuplan_cli.schedule import headline, tables
from emuplan_cli.schedule.advice import next_steps
from emuplan_cli.schedule.model import DAY, Kind, Schedule, Step
from emuplan_cli.schedule.tables import Cell, Table
from emuplan_cli.schedule.unit_days import unit_days

_Row = tuple[Cell, ...]
_FLEET = ("EMU type", "Company")


def by_unit(schedule: Schedule) -> Table:
    """Every activity, in the unit-day on which it starts."""
    rows: list[_Row] = []
    cell = schedule.names.cell
    for rotation, steps in schedule.rotations.items():
        for day in unit_days(rotation, steps):
            # A day on which nothing starts still gets its row.
            for step, start, end in day.begun or day.pieces:
                activity = str(step.kind) if start >= 0 else f"{step.kind}, continued"
                who: _Row = (day.unit, day.day, rotation.number, step.route.number)
                what = (
                    rotation.fleet.emu_type,
                    rotation.fleet.company,
                    activity,
                    cell(step.train),
                    step.origin,
                    step.destination,
                )
                times = _times(schedule, max(start, 0), end, day=0)
                onward = cell(schedule.through.get(step.train, ""))
                rows.append((*who, *what, *times, step.km, _since_maintenance(schedule, step), onward))
    columns = ("Unit", "Day", "Rotation", "Route", *_FLEET, "Activity", "Train", "From", "To", "Start", "End")
    table = Table("By unit", (*columns, "km", "km since maintenance", "Goes on as"), rows)
    return table if schedule.through else table.without("Goes on as")


def by_train(schedule: Schedule) -> Table:
    """Every run of every train in the timetable's order, covered or not."""
    trains = {train.id: train for train in schedule.problem.timetable.trains}
    cell = schedule.names.cell
    previous = {link.later: cell(link.earlier.train) for link in schedule.connections}
    reasons = tables.reasons_by_train(schedule)
    runs: dict[tuple[str, int], _Row] = {}
    for link in schedule.connections:
        step, rotation = link.earlier, link.earlier.route.rotation
        times = _times(schedule, step.start, step.end, step.train_day)
        who = rotation.unit_on(step.start // DAY)[0], rotation.number, step.route.number
        neighbours = previous[step], tables.joined_by(schedule, link), cell(link.later.train)
        runs[step.run] = (*times, step.km, *who, *neighbours, None)
    for left in schedule.uncovered:
        times = _times(schedule, left.start, left.end, left.run.day)
        runs[left.run] = (*times, left.km, *[None] * 6, reasons.get(left.run.train, "yes"))
    rows = [
        (
            cell(name),
            day,
            train.emu_type,
            train.company,
            train.origin,
            train.destination,
            *runs[name, day],
            train.block,
        )
        for name, train in trains.items()
        for day in sorted(set(train.days)) or range(schedule.period_days)
    ]
    columns = (
        *("Train", "Day", *_FLEET, "From", "To", "Departure", "Arrival", "km", "Unit", "Rotation", "Route"),
        *("Previous train", "Then", "Next train", "Uncovered", "Present block"),
    )
    return Table("By train", columns, rows)


def by_depot(schedule: Schedule) -> Table:
    """Every stay in a depot. A maintenance is on the day on which it counts: that of the last arrival."""
    stays: list[tuple[tuple[str, int, int], _Row]] = []
    for earlier, between, later in schedule.connections:
        rotation = earlier.route.rotation
        for stay in (step for step in between if step.in_depot):
            is_task = stay.kind == Kind.MAINTENANCE
            # A stabling is on the day that its first night ends.
            waited = not is_task and any(step.kind == Kind.MAINTENANCE for step in between)
            counted_on = (stay.start if waited else earlier.end) // DAY
            unit, day = rotation.unit_on(counted_on)
            times = _times(schedule, stay.start, stay.end, counted_on)
            what = stay.origin, day, str(stay.kind), *times, None if is_task else stay.nights
            who = unit, rotation.number, rotation.fleet.emu_type, rotation.fleet.company
            trains = map(schedule.names.cell, (earlier.train, later.train))
            row: _Row = (*what, *who, *trains, _since_maintenance(schedule, stay))
            stays.append(((stay.origin, day, stay.start - counted_on * DAY), row))
    columns = (
        *("Depot", "Day", "Activity", "Start", "End", "Nights", "Unit", "Rotation", *_FLEET),
        *("After train", "Before train", "km since maintenance"),
    )
    return Table("By depot", columns, [row for _, row in sorted(stays, key=lambda stay: stay[0])])


LISTINGS: dict[str, Callable[[Schedule], Table]] = {"unit": by_unit, "train": by_train, "depot": by_depot}


def workbook_tables(schedule: Schedule) -> Iterator[Table]:
    """The workbook's sheets. Those on what the plan does not use are left out."""
    yield _summary(schedule)
    yield from (listing(schedule) for listing in LISTINGS.values())
    yield _depot_use(schedule)
    yield tables.fleets(schedule)
    if schedule.maintained:
        yield tables.fleets_at_depots(schedule)
    for optional in (tables.findings, tables.connection_rules, tables.through_connections):
        if (table := optional(schedule)).rows:
            yield table
    if schedule.plan.HasField("changes"):
        yield tables.changes(schedule)
    yield tables.rules(schedule)


def _since_maintenance(schedule: Schedule, step: Step) -> float | None:
    return step.km_since_maintenance if schedule.maintained else None


def _times(schedule: Schedule, start: int, end: int, day: int) -> tuple[timedelta, timedelta]:
    midnight = day * DAY - schedule.night
    return timedelta(seconds=start - midnight), timedelta(seconds=end - midnight)


def _summary(schedule: Schedule) -> Table:
    verdict = headline.verdict(schedule)
    rows: list[_Row] = [("Status", verdict.word, None, verdict.sentence)]
    rows += [(figure.name, figure.value, figure.proof, figure.note) for figure in headline.figures(schedule)]
    if schedule.plan.HasField("changes"):
        rows.append(("Connections of the previous plan", None, None, tables.changes_sentence(schedule)))
    if schedule.through:
        rows.append(("Through connections", len(schedule.through), None, tables.through_sentence(schedule)))
    steps = next_steps(schedule.plan, schedule.problem)
    rows += [("To cover more", None, None, f"Solve with {step.flags}, which {step.reason}") for step in steps]
    return Table("Summary", ("Figure", "Value", "Proof", "Note"), rows)


def _depot_use(schedule: Schedule) -> Table:
    rows = [
        (
            load.depot,
            day,
            load.tasks[day],
            load.maintenance_capacity,
            load.places[day],
            load.stabling_capacity,
        )
        for load in schedule.depots
        for day in range(schedule.period_days)
    ]
    columns = ("Depot", "Day", "Tasks", "Maintenance capacity", "Units stabled", "Stabling capacity")
    table = Table("Depot use", columns, rows)
    return table if schedule.maintained else table.without("Tasks", "Maintenance capacity")
