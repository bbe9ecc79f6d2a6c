"""Takes the horizon of a dated problem from the table of rules and from the flags."""

import datetime
from collections.abc import Iterator, Sequence

from emuplan.v1.problem_pb2 import Horizon, Problem
from emuplan_cli.console.errors import InputError
from emuplan_cli.importing.draft import Draft, Place
from emuplan_cli.importing.finishing.validation import worded
from emuplan_cli.importing.sheets.date_order import DateOrders
from emuplan_cli.importing.sheets.grids.grid import Cell
from emuplan_cli.importing.sheets.moments import read_moment
from emuplan_cli.importing.sheets.row import Row
from emuplan_cli.importing.sheets.running_days import WEEK
from emuplan_cli.importing.sheets.sheet import Sheet
from emuplan_cli.importing.sheets.typed_dates import ORDERS, typed_date
from emuplan_cli.importing.sheets.values import BadValueError, text_of
from emuplan_cli.importing.sheets.vocabulary import HORIZON_NAMES, RULES, name_key
from emuplan_cli.importing.text import quoted
from emuplan_solver.validate import validate

_NEEDS = {
    "horizon.first_date": "its first date; give it with --date, or as the rule first_date",
    "horizon.days": "its length; give it with --days, or as the rule horizon_days",
}


def read_horizon(sheets: Sequence[Sheet], draft: Draft, source: str) -> DateOrders | None:
    """What reads the dates of these sheets, if there is a horizon.

    Raises InputError if it is faulty, since no date can be read without it.
    """
    rows, horizon = _horizon_rows(sheets, draft), draft.problem.horizon
    if not (rows or draft.options.days is not None or (sheets and draft.problem.HasField("horizon"))):
        return None
    before = horizon.first_date, horizon.days
    _set_dates(rows, sheets, draft)
    faults = [fault for row in rows.values() for fault in row.faults] or list(_faults(draft, source, before))
    if faults:
        raise InputError(*draft.faults, *faults)
    # Weekdays fall on dates. The numbered days of any other period do not.
    if draft.problem.rules.period_days in (1, WEEK) and "period_days" not in draft.options.rules:
        draft.problem.rules.ClearField("period_days")
    first = datetime.date.fromisoformat(horizon.first_date)
    orders = DateOrders(sheets, dict.fromkeys(ORDERS, first), horizon.days)
    if "start" in rows:
        if start := read_moment(rows["start"], "value", orders, on=first):
            horizon.start = start.text
        draft.faults += rows["start"].faults
    return orders


def _set_dates(rows: dict[str, Row], sheets: Sequence[Sheet], draft: Draft) -> None:
    """Flags override the table."""
    horizon, options = draft.problem.horizon, draft.options
    if options.days is not None:
        horizon.days, draft.places["horizon.days"] = options.days, Place("--days")
    elif "days" in rows:
        horizon.days = rows["days"].count("value") or 0
    if options.date:
        horizon.first_date, draft.places["horizon.first_date"] = str(options.date), Place("--date")
    elif "first_date" in rows:
        horizon.first_date = _first_date(rows["first_date"], sheets, horizon.days)


def _faults(draft: Draft, source: str, before: tuple[str, int]) -> Iterator[str]:
    horizon = draft.problem.horizon
    given = [place.at() for path, place in draft.places.items() if path.startswith("horizon.")]
    for fault in validate(Problem(horizon=Horizon(first_date=horizon.first_date, days=horizon.days))):
        path = fault.field.removeprefix("problem.")
        if path in _NEEDS and given and path not in draft.places:
            yield f"{given[0]}: a dated problem needs {_NEEDS[path]}"
        elif path in _NEEDS:
            yield worded(fault, draft, source)
    if before != (horizon.first_date, horizon.days) and any(t.days for t in draft.problem.timetable.trains):
        yield (
            f"{given[0]}: cannot set the horizon of {source}, whose trains' days are only numbers; "
            "make a workbook of it with `emuplan template --from`"
        )


def _horizon_rows(sheets: Sequence[Sheet], draft: Draft) -> dict[str, Row]:
    """By the field of the horizon. A later table overrides an earlier one."""
    rows: dict[str, Row] = {}
    for row in (row for sheet in sheets if sheet.table is RULES for row in sheet.rows()):
        if (field := HORIZON_NAMES.get(name_key(row.raw_text("rule")))) and row.has("value"):
            if field in rows and rows[field].sheet is row.sheet:
                row.fault("rule", f"is set on row {rows[field].number} too")
            rows[field] = row
            draft.places[f"horizon.{field}"] = row.place._replace(columns={field: row.sheet.labels["value"]})
    return rows


def _first_date(row: Row, sheets: Sequence[Sheet], days: int) -> str:
    def parse(cell: Cell) -> datetime.date:
        if (typed := typed_date(cell)) is None or typed.clock:
            raise BadValueError(f"{quoted(text_of(cell))} is not a date; write it as 2021-10-11")
        return DateOrders(sheets, typed.readings, days).date(typed, cell, row.sheet)

    return str(row.read("value", parse) or "")
