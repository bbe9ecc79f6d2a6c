"""Reads on which days of a horizon a train runs, from its weekdays or its dates."""

import datetime
import math
from collections.abc import Iterable, Sequence

from emuplan_cli.importing.sheets.columns import Columns
from emuplan_cli.importing.sheets.date_order import DateOrders, date_spans
from emuplan_cli.importing.sheets.grids.grid import Cell
from emuplan_cli.importing.sheets.running_days import WEEK, days_on_weekdays
from emuplan_cli.importing.sheets.typed_dates import typed_date
from emuplan_cli.importing.sheets.values import BadValueError, text_of
from emuplan_cli.importing.text import quoted


class HorizonDays:
    """Counts days in a cycle of whole weeks that begins on the day before the horizon.

    So a leg after midnight still fits its train on the first and the last date.
    """

    def __init__(self, orders: DateOrders, days: int) -> None:
        self._orders, self._days, self.first = orders, days, orders.near
        self.cycle = WEEK * math.ceil((days + 2) / WEEK)
        self._zero = self.first - datetime.timedelta(1)
        self._known: dict[tuple[Columns, Cell], list[int] | None] = {}

    def of_weekdays(self, weekdays: Sequence[int]) -> list[int]:
        return days_on_weekdays(weekdays, self._zero, self.cycle)

    def of_dates(self, cell: Cell, sheet: Columns) -> list[int] | None:
        """For a date, or a list of dates and ranges. None if the cell begins with no date."""
        if (sheet, cell) not in self._known:
            spans = date_spans(cell, self.first)
            has_dates = spans and typed_date(spans[0][0], self.first)
            days = {day for span in spans for day in self._of_span(span, sheet)} if has_dates else None
            self._known[sheet, cell] = None if days is None else sorted(days)
        return self._known[sheet, cell]

    def in_horizon(self, days: Iterable[int]) -> list[int]:
        """Days of the cycle as days of the horizon."""
        return [day - 1 for day in days if 1 <= day <= self._days]

    def _of_span(self, span: Sequence[Cell], sheet: Columns) -> range:
        days = []
        for part in span:
            if len(span) > 2 or (typed := typed_date(part, self.first)) is None:
                form = "2021-10-11 to 2021-10-15; 2021-10-18"
                raise BadValueError(f"{quoted(text_of(part))} is not a date; write dates as {form}")
            days.append((self._orders.date(typed, part, sheet) - self._zero).days)
        if days[-1] < days[0]:
            raise BadValueError(f"its range from {text_of(span[0])} ends before it begins")
        return range(max(days[0], 0), min(days[-1], self._days + 1) + 1)
