"""Settles whether a file writes the day or the month first, by its dates and by the horizon."""

import datetime
import re
from collections.abc import Iterator, Mapping, Sequence

from emuplan_cli.importing.sheets.columns import Columns
from emuplan_cli.importing.sheets.grids.grid import Cell
from emuplan_cli.importing.sheets.sheet import Sheet
from emuplan_cli.importing.sheets.typed_dates import DAY_FIRST, ORDERS, TypedDate, typed_date
from emuplan_cli.importing.sheets.values import BadValueError, text_of
from emuplan_cli.importing.sheets.vocabulary import HORIZON_NAMES, RULES, name_key
from emuplan_cli.importing.text import narrow, quoted

_DATE_FIELDS = ("days", "day", "date", "available", "time", "start", "start_date", "end", "end_date")
_THROUGH = re.compile(r" to | - |\.\.|[–—~至到]")
# Units become available, and are handed over, a little outside the horizon.
_DAYS_BEFORE, _DAYS_AFTER = 1, 2


class DateOrders:
    """`first` is the horizon's first date by each of ORDERS, since it may itself be in doubt."""

    def __init__(self, sheets: Sequence[Sheet], first: Mapping[str, datetime.date], days: int) -> None:
        self._sheets, self._first, self._days = sheets, first, days
        self.near = min(first.values())
        self._orders: dict[str, str | None] = {}

    def date(self, typed: TypedDate, cell: Cell, sheet: Columns) -> datetime.date:
        """Raises BadValueError where nothing tells the two readings apart."""
        if not typed.is_ambiguous:
            return next(iter(typed.readings.values()))
        file = sheet.grid.file
        if file not in self._orders:
            self._orders[file] = self._order_of(file)
        if (order := self._orders[file] or (DAY_FIRST if typed.is_dotted else None)) is None:
            either = " or ".join(map(_in_words, typed.readings.values()))
            raise BadValueError(f"{quoted(text_of(cell))} could be {either}; write the date as YYYY-MM-DD")
        date = typed.readings[order]
        if not (typed.is_dotted and order == DAY_FIRST):
            sheet.note_once(
                f"read dates with the {order}: {quoted(text_of(cell))} is {_in_words(date)}", order
            )
        return date

    def _order_of(self, file: str) -> str | None:
        cells = {cell for sheet in self._sheets if sheet.grid.file == file for cell in _date_cells(sheet)}
        parts = {part for cell in cells for span in date_spans(cell, self.near) for part in span}
        dates = [typed for part in parts if (typed := typed_date(part, self.near))]
        if proven := {order for typed in dates if len(typed.readings) == 1 for order in typed.readings}:
            return proven.pop() if len(proven) == 1 else None
        distances = {order: sum(self._days_off(typed, order) for typed in dates) for order in ORDERS}
        closer = min(ORDERS, key=distances.__getitem__)
        fits = any(t.is_ambiguous and not t.is_dotted and not self._days_off(t, closer) for t in dates)
        return closer if fits and len(set(distances.values())) > 1 else None

    def _days_off(self, typed: TypedDate, order: str) -> int:
        day = (typed.readings[order] - self._first.get(order, self.near)).days
        return max(0, -day - _DAYS_BEFORE, day - self._days - _DAYS_AFTER)


def date_spans(cell: Cell, near: datetime.date) -> list[Sequence[Cell]]:
    """Each date of a list, or the two ends of each range. They are not known to be dates yet."""
    if not isinstance(cell, str) or typed_date(cell, near):
        return [[cell]]
    text = narrow(cell)
    spans = re.split(r"[;、\n]" if re.search(r"[;、\n]|[a-z]{3}.*,", text) else ",", text)
    return [_THROUGH.split(span) for span in spans if span.strip()]


def _date_cells(sheet: Sheet) -> Iterator[Cell]:
    if sheet.table is not RULES:
        return sheet.cells(*_DATE_FIELDS)
    return (row.cell("value") for row in sheet.rows() if name_key(row.raw_text("rule")) in HORIZON_NAMES)


def _in_words(date: datetime.date) -> str:
    return f"{date.day} {date:%B %Y}"
