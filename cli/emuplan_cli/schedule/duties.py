"""The tables of a dated plan: its units, and how the slots, bookings and hand-overs come out."""

from collections import Counter, defaultdict

from emuplan_cli.schedule.dates import readable
from emuplan_cli.schedule.model import Fleet, Kind, Schedule
from emuplan_cli.schedule.outcome import duty_findings
from emuplan_cli.schedule.tables import Cell, Table

MET, MISSED = "met", "MISSED"
_Row = tuple[Cell, ...]


def units(schedule: Schedule) -> Table:
    rows: list[_Row] = []
    for rotation, duty in schedule.duties.items():
        unit, hand_over, steps = duty.unit, duty.hand_over, schedule.rotations[rotation]
        trains = [step for step in steps if step.train]
        start: _Row = unit.depot or unit.station, readable(unit.available), unit.km_since_maintenance
        start = (None,) * len(start) if duty.is_withdrawn else start
        empty_km = round(sum(step.km for step in steps if not step.train), 6)
        work = len(trains), round(sum(step.km for step in trains), 6), empty_km
        tasks = sum(step.kind == Kind.MAINTENANCE for step in steps)
        due = None if hand_over is None else readable(schedule.problem.hand_overs[hand_over].time)
        end = duty.end_depot or ("STRANDED" if duty.is_stranded else "withdrawn"), duty.final_km, due
        rows.append((unit.id, str(rotation.fleet), *start, *work, tasks, *end))
    columns = (
        *("Unit", "Fleet", "Starts at", "Available", "Start, km since maintenance"),
        *("Trains", "Train km", "Empty km", "Tasks", "Ends in", "End, km since maintenance", "Hand-over"),
    )
    unused = [column for column in columns if "maintenance" in column or column == "Tasks"]
    return Table("Duties", columns, rows).without(
        *unused * (not schedule.maintained),
        *["Hand-over"] * (not schedule.problem.hand_overs),
        *_idle_fleet(schedule),
    )


def slots(schedule: Schedule) -> Table:
    """Those of a depot with the same times are one."""
    taken, room = defaultdict(list), Counter[tuple[str, int, int]]()
    for step in schedule.steps:
        if step.kind == Kind.MAINTENANCE:
            taken[step.origin, step.start, step.end].append(str(step.unit_name))
    for depot in schedule.problem.depots:
        for slot in depot.slots:
            room[depot.id, schedule.time_of(slot.start), schedule.time_of(slot.end)] += slot.units or 1
    rows: list[_Row] = [
        (key[0], *map(schedule.moment, key[1:]), len(taken[key]), room[key], ", ".join(taken[key]) or None)
        for key in sorted(room)
    ]
    return Table("Slots", ("Depot", "Start", "End", "Taken", "Room", "Units"), rows)


def missed_bookings(schedule: Schedule) -> set[int]:
    met = (duty.bookings for duty in schedule.duties.values())
    return set(range(len(schedule.problem.bookings))).difference(*met)


def missed_hand_overs(schedule: Schedule) -> set[int]:
    return set(range(len(schedule.problem.hand_overs))) - {one.hand_over for one in schedule.duties.values()}


def bookings(schedule: Schedule) -> Table:
    why = {one.booking: one.message for _, one in duty_findings(schedule.plan) if one.HasField("booking")}
    missed = missed_bookings(schedule)
    rows: list[_Row] = [
        (
            *(one.unit, one.depot, readable(one.start), readable(one.end), "yes" if one.maintains else "no"),
            *(MISSED if k in missed else MET, why.get(k)),
        )
        for k, one in enumerate(schedule.problem.bookings)
    ]
    return _missed_first("Bookings", ("Unit", "Depot", "Start", "End", "Maintains"), rows)


def hand_overs(schedule: Schedule) -> Table:
    why = {one.hand_over: one.message for _, one in duty_findings(schedule.plan) if one.HasField("hand_over")}
    met: dict[int | None, _Row] = {}
    for duty in schedule.duties.values():
        met[duty.hand_over] = duty.unit.id, round(duty.limit_km - duty.final_km, 6), MET
    rows: list[_Row] = [
        (
            *(one.depot, readable(one.time), str(Fleet(one.emu_type, one.company)), one.km_left),
            *(one.hours_left, *met.get(k, (None, None, MISSED)), why.get(k)),
        )
        for k, one in enumerate(schedule.problem.hand_overs)
    ]
    limits = "km wanted", "Hours wanted", "km left"
    table = _missed_first("Hand-overs", ("Depot", "Time", "Fleet", *limits[:2], "Unit", limits[2]), rows)
    return table.without(*limits * (not schedule.maintained), *_idle_fleet(schedule))


def _missed_first(title: str, columns: tuple[str, ...], rows: list[_Row]) -> Table:
    table = Table(title, (*columns, "Outcome", "Why"), sorted(rows, key=lambda row: row[-2] == MET))
    return table if any(row[-1] for row in rows) else table.without("Why")


def _idle_fleet(schedule: Schedule) -> list[str]:
    """The column says nothing where no unit has a type or a company."""
    return [] if any(any(rotation.fleet) for rotation in schedule.duties) else ["Fleet"]
