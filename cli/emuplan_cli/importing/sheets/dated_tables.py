"""Reads the tables of a dated problem: units, slots, bookings and hand-overs."""

import datetime
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from emuplan.v1.problem_pb2 import MAINTENANCE_MODE_NONE, Slot
from emuplan_cli.importing.clocks import DAY, HOUR
from emuplan_cli.importing.draft import DepotSlot, Draft, Place
from emuplan_cli.importing.finishing.runs import USUAL_NIGHT
from emuplan_cli.importing.options import TABLE_FLAGS
from emuplan_cli.importing.sheets.date_order import DateOrders
from emuplan_cli.importing.sheets.headers import units_of
from emuplan_cli.importing.sheets.moments import DATE_FIELDS, Moment, read_moment
from emuplan_cli.importing.sheets.row import Row
from emuplan_cli.importing.sheets.sheet import Sheet
from emuplan_cli.importing.sheets.side_tables import LONGEST_LIMIT_KM
from emuplan_cli.importing.sheets.values import BadValueError, clock_of
from emuplan_cli.importing.sheets.vocabulary import SLOTS, UNITS
from emuplan_solver.validate import MAX_HOURS


def read_dated_table(sheet: Sheet, draft: Draft, orders: DateOrders) -> None:
    """A table with entries replaces what the problem had. Slots wait in the draft for their depots."""
    required = [field for field in sheet.table.required if DATE_FIELDS.get(field) not in sheet.columns]
    if not sheet.check_header(required):
        draft.incomplete.add(sheet.table.name)
        return
    if not (rows := list(sheet.rows())):
        return
    name, problem = sheet.table.name, draft.problem
    earlier: list[Any] = (
        [draft.slots, *(d.slots for d in problem.depots)]
        if sheet.table is SLOTS
        else [getattr(problem, name)]
    )
    if any(earlier):
        sheet.note_once(f"replaces the {sheet.table.title.lower()} given before")
    for entries in earlier:
        del entries[:]
    for row in rows:
        row.check_width()
        values = {} if row.faults else _READERS[name](row, draft, orders)
        if row.faults:
            draft.faults += row.faults
        elif sheet.table is SLOTS:
            draft.slots.append(DepotSlot(values.pop("depot"), Slot(**values), _place(row)))
        else:
            draft.places[f"{name}[{len(getattr(problem, name))}]"] = _place(row)
            getattr(problem, name).add(**values)
    if any(row.faults for row in rows):
        draft.incomplete.add(name)


def tell_of_unused_table(sheet: Sheet, draft: Draft) -> None:
    """Without a horizon. A cyclic problem's workbook may well list its units."""
    remedy = "give --date and --days, or the rules first_date and horizon_days"
    if sheet.table.name in draft.options.table_files:
        draft.faults.append(f"{TABLE_FLAGS[sheet.table.name]} applies only to a dated problem; {remedy}")
    elif any(sheet.rows()):
        draft.warn(f"{sheet.grid.source}: was not read, since the problem has no dates; to use it, {remedy}")


def _place(row: Row) -> Place:
    """A moment may stand in two columns."""
    labels = dict(row.sheet.labels)
    for field, date_field in DATE_FIELDS.items():
        if date_field in labels:
            labels[field] = " and ".join(labels[part] for part in (date_field, field) if part in labels)
    return row.place._replace(columns=labels | ({"id": labels["unit"]} if row.sheet.table is UNITS else {}))


def _unit(row: Row, draft: Draft, orders: DateOrders) -> dict[str, Any]:
    available = read_moment(row, "available", orders, on=orders.near)
    km, hours = _km(row, "km_since_maintenance"), _hours(row, "hours_since_maintenance")
    is_fresh = row.answer("just_maintained")
    has_limits = draft.problem.rules.maintenance_mode != MAINTENANCE_MODE_NONE
    if has_limits and None in (km, hours) and not (is_fresh or row.faults):
        row.sheet.note_once("where a unit has no km or hours since its maintenance, they are 0")
    names = ("emu_type", "company", "depot", "station", "home_depot", "last_train")
    return {
        "id": row.text("unit", needed=True),
        **{field: row.text(field) for field in names},
        "available": available.text if available else draft.problem.horizon.start or Moment(orders.near).text,
        "km_since_maintenance": km,
        "hours_since_maintenance": hours,
        "just_maintained": is_fresh,
        "just_pulled_in": row.answer("just_pulled_in"),
    }


def _slot(row: Row, draft: Draft, orders: DateOrders) -> dict[str, Any]:
    return {"depot": row.text("depot", needed=True), **_stay(row, orders), "units": row.count("units")}


def _booking(row: Row, draft: Draft, orders: DateOrders) -> dict[str, Any]:
    names = {field: row.text(field, needed=True) for field in ("unit", "depot")}
    return {**names, **_stay(row, orders), "maintains": row.answer("maintains")}


def _hand_over(row: Row, draft: Draft, orders: DateOrders) -> dict[str, Any]:
    night = clock_of(USUAL_NIGHT)
    with suppress(BadValueError):
        night = clock_of(draft.problem.rules.night)
    last_night = Moment(orders.near, draft.problem.horizon.days * DAY + night)
    return {
        "depot": row.text("depot", needed=True),
        "time": (read_moment(row, "time", orders) or last_night).text,
        "emu_type": row.text("emu_type"),
        "company": row.text("company"),
        "km_left": _km(row, "km_left"),
        "hours_left": _hours(row, "hours_left"),
    }


def _stay(row: Row, orders: DateOrders) -> dict[str, str]:
    start = read_moment(row, "start", orders)
    end = read_moment(row, "end", orders, after=start) if start else None
    for field in ("start", "end"):
        if not (row.has(field) or row.has(DATE_FIELDS[field])):
            row.fault(field if field in row.sheet.columns else DATE_FIELDS[field], "is empty")
    return {"start": start.text, "end": end.text} if start and end else {}


def _km(row: Row, field: str) -> float | None:
    return row.quantity(field, units_of(field), LONGEST_LIMIT_KM)


def _hours(row: Row, field: str) -> float | None:
    if isinstance(row.cell(field), datetime.timedelta) or ":" in row.raw_text(field):
        return row.read(field, lambda cell: clock_of(cell) / HOUR)
    return row.quantity(field, units_of(field), MAX_HOURS)


_READERS: dict[str, Callable[[Row, Draft, DateOrders], dict[str, Any]]] = {
    "units": _unit,
    "slots": _slot,
    "bookings": _booking,
    "hand_overs": _hand_over,
}
