"""The plan by unit, train, formation and depot. Times count from the midnight before their row's day."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import timedelta

from emuplan_cli.schedule import changes, delays, duties, formations, headline, tables, turns
from emuplan_cli.schedule.advice import leads
from emuplan_cli.schedule.model import DAY, Kind, Run, Schedule, Step
from emuplan_cli.schedule.outcome import duty_findings
from emuplan_cli.schedule.tables import Cell, Table
from emuplan_cli.schedule.unit_days import unit_days

_Row = tuple[Cell, ...]
_FLEET = ("EMU type", "Company")
_COUPLED, _END_DATE = "Coupled with units", "End date"


def by_unit(schedule: Schedule) -> Table:
    """Every activity, in the unit-day on which it starts."""
    rows: list[_Row] = []
    cell = schedule.names.cell
    goes_on = {link.earlier: link.later.train for link in schedule.connections if schedule.is_through(link)}
    for rotation, steps in schedule.rotations.items():
        for day in unit_days(rotation, steps):
            step_unit = rotation.unit_name(day.unit)
            # A day on which nothing starts still gets its row.
            for step, start, end in day.begun or day.pieces:
                activity = str(step.kind) if start >= 0 else f"{step.kind}, continued"
                if start < 0 and schedule.dates and day.day >= schedule.period_days:
                    continue
                when, *times = _stay(schedule, day.day, max(start, 0), end)
                who: _Row = (step_unit, when, rotation.number, step.route.number)
                what = (
                    rotation.fleet.emu_type,
                    rotation.fleet.company,
                    activity,
                    cell(step.train),
                    step.origin,
                    step.destination,
                )
                more = cell(goes_on.get(step, "")), _coupled_with(schedule, step)
                rows.append((*who, *what, *times, step.km, _since_maintenance(schedule, step), *more))
    columns = ("Unit", "Day", "Rotation", "Route", *_FLEET, "Activity", "Train", "From", "To", "Start", "End")
    table = Table(
        "By unit", (*columns, _END_DATE, "km", "km since maintenance", "Goes on as", _COUPLED), rows
    )
    return _dated(schedule, table).without(
        *["Goes on as"] * (not schedule.through), *[_COUPLED] * (not schedule.scope.coupling)
    )


def by_train(schedule: Schedule) -> Table:
    """Every run of every train in the timetable's order, covered or not. It has a row for each unit."""
    trains = {train.id: train for train in schedule.problem.timetable.trains}
    cell = schedule.names.cell
    previous = {link.later: cell(link.earlier.train) for link in schedule.connections}
    reasons = tables.reasons_by_train(schedule)
    units: dict[Run, list[tuple[str, _Row, Cell]]] = defaultdict(list)
    onward = {c.earlier: (tables.joined_by(schedule, c), cell(c.later.train)) for c in schedule.connections}
    for step in sorted((step for step in schedule.steps if step.train), key=lambda step: step.unit):
        rotation = step.route.rotation
        times = _times(schedule, step.start, step.end, step.train_day)
        who = step.unit_name, rotation.number, step.route.number
        neighbours = previous.get(step), *onward.get(step, (None, None))
        work: _Row = (*times, step.km, *who, *neighbours, None)
        units[step.run].append((rotation.fleet.emu_type, work, _coupled_with(schedule, step)))
    for left in schedule.uncovered:
        times = _times(schedule, left.start, left.end, left.run.day)
        work = (*times, left.km, *[None] * 6, reasons.get(left.run.train, "yes"))
        units[left.run].append((left.fleet.emu_type, work, None))
    rows = [
        (
            cell(name),
            schedule.dates.cell(day),
            emu_type,
            train.company,
            train.origin,
            train.destination,
            *work,
            train.block,
            others,
        )
        for name, train in trains.items()
        for day in sorted(set(train.days)) or range(schedule.period_days)
        for emu_type, work, others in units[Run(name, day)]
    ]
    columns = (
        *("Train", "Day", *_FLEET, "From", "To", "Departure", "Arrival", "km", "Unit", "Rotation", "Route"),
        *("Previous train", "Then", "Next train", "Uncovered", "Present block", _COUPLED),
    )
    table = _dated(schedule, Table("By train", columns, rows))
    return table if schedule.scope.coupling else table.without(_COUPLED)


def by_formation(schedule: Schedule) -> Table:
    """One row for every run, so that its seats and demand can be summed."""
    classes = formations.classes(schedule)
    places = {
        left.run: (left.origin, left.destination, left.start, left.end, left.run.day)
        for left in schedule.uncovered
    }
    places |= {
        s.run: (s.origin, s.destination, s.start, s.end, s.train_day) for s in schedule.steps if s.train
    }
    rows: list[_Row] = []
    for run, formation in schedule.formations.items():
        origin, destination, start, end, day = places[run]
        what = (
            schedule.names.cell(run.train),
            schedule.dates.cell(run.day),
            origin,
            destination,
            *_times(schedule, start, end, day),
        )
        units = (
            len(formation.steps),
            formations.composition(formation.emu_types),
            formations.unit_numbers(formation.steps),
        )
        couplings = ("yes" if does else None for does in (formation.joins, formation.splits))
        seats = (
            count for name in classes for count in (formation.demand.get(name, 0), formation.seats[name])
        )
        rows.append((*what, *units, *couplings, formation.missing_seats, *seats))
    columns = (
        *("Train", "Day", "From", "To", "Departure", "Arrival", "Units", "Formation", "Unit numbers"),
        *(
            "Joins",
            "Splits",
            "Missing seats",
            *(f"{of} {name}" for name in classes for of in ("Demand", "Seats")),
        ),
    )
    return _dated(schedule, Table("Formations", columns, rows))


def by_depot(schedule: Schedule) -> Table:
    """Every stay in a depot. A rotation's maintenance is on the day on which it counts: that of the last
    arrival. A duty's stays are on the day on which they begin."""
    stays: list[tuple[tuple[str, int, int], _Row]] = []
    for earlier, between, later in (*schedule.connections, *_ends_of_duties(schedule)):
        for stay in (step for step in between if step.in_depot):
            rotation = stay.route.rotation
            is_task = stay.kind == Kind.MAINTENANCE
            # A stabling is on the day that its first night ends.
            waited = not is_task and any(step.kind == Kind.MAINTENANCE for step in between)
            counted_on = (earlier.end if earlier and rotation.closes and not waited else stay.start) // DAY
            unit, day = rotation.unit_on(counted_on)
            when, *times = _stay(schedule, day, stay.start - counted_on * DAY, stay.end - counted_on * DAY)
            nights = None if is_task or stay.kind == Kind.BOOKING else stay.nights
            what = stay.origin, when, str(stay.kind), *times, nights
            who = rotation.unit_name(unit), rotation.number, rotation.fleet.emu_type, rotation.fleet.company
            trains = (schedule.names.cell(step.train) if step else None for step in (earlier, later))
            row: _Row = (*what, *who, *trains, _since_maintenance(schedule, stay))
            stays.append(((stay.origin, day, stay.start - counted_on * DAY), row))
    columns = (
        *("Depot", "Day", "Activity", "Start", "End", _END_DATE, "Nights", "Unit", "Rotation", *_FLEET),
        *("After train", "Before train", "km since maintenance"),
    )
    rows = [row for _, row in sorted(stays, key=lambda stay: stay[0])]
    return _dated(schedule, Table("By depot", columns, rows))


def _ends_of_duties(schedule: Schedule) -> Iterator[tuple[Step | None, list[Step], Step | None]]:
    """What each unit does before its first train and after its last."""
    for steps in map(schedule.rotations.__getitem__, schedule.duties):
        if trains := [k for k, step in enumerate(steps) if step.train]:
            yield None, steps[: trains[0]], steps[trains[0]]
            yield steps[trains[-1]], steps[trains[-1] + 1 :], None
        else:
            yield None, steps, None


def _dated(schedule: Schedule, table: Table) -> Table:
    """A dated plan has dates for its days, and neither rotations nor routes."""
    if not schedule.dates:
        return table.without(_END_DATE)
    columns = ["Date" if column == "Day" else column for column in table.columns]
    return table._replace(columns=columns).without("Rotation", "Route")


LISTINGS: dict[str, Callable[[Schedule], Table]] = {
    "unit": by_unit,
    "train": by_train,
    "depot": by_depot,
    "formation": by_formation,
    "turn": turns.turns_table,
    "delay": lambda schedule: delays.by_late_train(schedule, delays.spreads(schedule)),
}
DATED_LISTINGS: dict[str, Callable[[Schedule], Table]] = {
    "duty": duties.units,
    "slot": duties.slots,
    "booking": duties.bookings,
    "hand-over": duties.hand_overs,
}


def workbook_tables(schedule: Schedule) -> Iterator[Table]:
    """The workbook's sheets. Those on what the plan does not use are left out."""
    yield _summary(schedule)
    dated = (listing(schedule) for listing in DATED_LISTINGS.values())
    yield from (table for table in dated if table.rows)
    yield from (listing(schedule) for listing in (by_unit, by_train, by_depot))
    if schedule.has_formations:
        yield by_formation(schedule)
    yield _depot_use(schedule)
    yield tables.fleets(schedule)
    if schedule.maintained:
        yield tables.fleets_at_depots(schedule)
    spreads = delays.spreads(schedule)
    optional = (
        *(turns.turns_table(schedule), delays.by_delay(schedule, spreads)),
        delays.by_late_train(schedule, spreads),
        *(tables.unit_types(schedule), tables.findings(schedule)),
        *(formations.short_trains(schedule), tables.findings(schedule, of_seats=True)),
        *(tables.connection_rules(schedule), tables.through_connections(schedule)),
    )
    yield from (table for table in optional if table.rows)
    if schedule.plan.HasField("changes"):
        yield changes.changes_table(schedule)
    yield tables.rules(schedule)


def _coupled_with(schedule: Schedule, step: Step) -> str:
    return formations.unit_numbers(formations.partners(schedule, step))


def _since_maintenance(schedule: Schedule, step: Step) -> float | None:
    return step.km_since_maintenance if schedule.maintained else None


def _times(schedule: Schedule, start: int, end: int, day: int) -> tuple[timedelta, timedelta]:
    midnight = day * DAY - schedule.night
    return timedelta(seconds=start - midnight), timedelta(seconds=end - midnight)


def _stay(schedule: Schedule, day: int, start: int, end: int) -> tuple[Cell, timedelta, timedelta, Cell]:
    """The day, the start, the end and its day, from times that count from that day's night instant."""
    later = 0
    if schedule.dates:
        if day == -1 and start + schedule.night >= DAY:  # the small hours of the first date
            day, start, end = 0, start - DAY, end - DAY
        later = max((end - 1) // DAY, 0)
    times = _times(schedule, start, end - later * DAY, day=0)
    return schedule.dates.cell(day), *times, schedule.dates.cell(day + later)


def _summary(schedule: Schedule) -> Table:
    verdict = headline.verdict(schedule)
    rows: list[_Row] = [("Status", verdict.word, None, verdict.sentence)]
    rows += [(figure.name, figure.value, figure.proof, figure.note) for figure in headline.figures(schedule)]
    rows += [("Not met", None, None, finding.message) for _, finding in duty_findings(schedule.plan)]
    if schedule.plan.HasField("changes"):
        rows.append(("Connections of the previous plan", None, None, changes.changes_sentence(schedule)))
    if schedule.through:
        count = len(schedule.through_pairs)
        rows.append(("Through connections", count, None, tables.through_sentence(schedule)))
    for end, _, steps in leads(schedule.plan, schedule.problem):
        rows += [(end, None, None, f"Solve with {step.flags}, which {step.reason}") for step in steps]
    return Table("Summary", ("Figure", "Value", "Proof", "Note"), rows)


def _depot_use(schedule: Schedule) -> Table:
    rows = [
        (
            load.depot,
            schedule.dates.cell(day),
            tasks,
            load.maintenance_capacity,
            places,
            load.stabling_capacity,
        )
        for load in schedule.depots
        for day, tasks, places in zip(load.days, load.tasks, load.places, strict=True)
    ]
    columns = ("Depot", "Day", "Tasks", "Maintenance capacity", "Units stabled", "Stabling capacity")
    table = _dated(schedule, Table("Depot use", columns, rows))
    return table if schedule.maintained else table.without("Tasks", "Maintenance capacity")
