"""Reads a moment from a row: from one cell, or from a cell for its date and one for its time."""

import datetime
from typing import NamedTuple

from emuplan_cli.importing.clocks import not_before
from emuplan_cli.importing.sheets.date_order import DateOrders
from emuplan_cli.importing.sheets.grids.grid import Cell
from emuplan_cli.importing.sheets.row import Row
from emuplan_cli.importing.sheets.typed_dates import typed_date
from emuplan_cli.importing.sheets.values import BadValueError, clock_of, text_of
from emuplan_cli.importing.text import quoted

# The column that may hold the date of each moment.
DATE_FIELDS = {"available": "date", "time": "date", "start": "start_date", "end": "end_date"}


class Moment(NamedTuple):
    date: datetime.date
    # Seconds after the date's midnight. 25:10 stays on its date.
    clock: int = 0

    @property
    def text(self) -> str:
        time = datetime.datetime.combine(self.date, datetime.time()) + datetime.timedelta(seconds=self.clock)
        return time.isoformat(timespec="seconds" if time.second else "minutes")


def read_moment(
    row: Row, field: str, orders: DateOrders, *, on: datetime.date | None = None, after: Moment | None = None
) -> Moment | None:
    """None if it is blank or faulty. A time alone is `on` that date, or the next such time `after`."""

    def parse(cell: Cell) -> tuple[datetime.date | None, int | None]:
        if typed := typed_date(cell, orders.near):
            date = orders.date(typed, cell, row.sheet)
            if date.year == datetime.MAXYEAR:
                raise BadValueError(f"{quoted(text_of(cell))} is too far off; give a date after the horizon")
            return date, typed.clock
        try:
            return None, clock_of(cell)
        except BadValueError:
            raise BadValueError(
                f"{quoted(text_of(cell))} is not a date and time; write it as 2021-10-11 05:00"
            ) from None

    faults, date_field = len(row.faults), DATE_FIELDS.get(field, "")
    date, clock = row.read(field, parse) or (None, None)
    other_date, other_clock = row.read(date_field, parse) or (None, None)
    if date and other_date and date != other_date:
        row.fault(field, f"is on {date}, but column {row.sheet.labels[date_field]} says {other_date}")
    date, clock = date or other_date, other_clock if clock is None else clock
    if len(row.faults) > faults or (date is None and clock is None):
        return None
    if after and clock is None and date == after.date:
        cause = "is the date of the start, without a time; add one, such as 24:00"
        row.fault(field if row.has(field) else date_field, cause)
    elif after and clock is None:
        row.sheet.note_once("an end without a time is 00:00, as its date begins")
    if date := date or on:
        return Moment(date, clock or 0)
    if after:
        return Moment(after.date, not_before(clock or 0, after.clock + 1))
    row.fault(field, "has no date; write it as 2021-10-11 05:00, or add a column for the date")
    return None
