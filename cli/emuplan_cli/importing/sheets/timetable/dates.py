"""Reads a column of dates, and makes them days of the period."""

import datetime
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from emuplan_cli.console.errors import InputError
from emuplan_cli.console.terminal import counted
from emuplan_cli.importing.draft import Draft
from emuplan_cli.importing.sheets.grids.grid import Cell
from emuplan_cli.importing.sheets.running_days import WEEK
from emuplan_cli.importing.sheets.sheet import Sheet
from emuplan_cli.importing.sheets.typed_dates import ORDERS, typed_date
from emuplan_cli.importing.sheets.values import BadValueError, date_of, text_of
from emuplan_cli.importing.text import quoted
from emuplan_solver.validate import MAX_PERIOD_DAYS


def read_dates(cells: Iterable[Cell]) -> dict[Cell, datetime.date]:
    """The cells that are dates, if most are. 04/03/2026 goes by the order that keeps the dates closest."""
    distinct = list(dict.fromkeys(cells))
    readings = [{cell: date for cell in distinct if (date := _date(cell, order))} for order in ORDERS]
    best = min(readings, key=lambda dates: (-len(dates), _span(list(dates.values()))))
    return best if 2 * len(best) > len(distinct) else {}


def _span(dates: Sequence[datetime.date]) -> int:
    return (max(dates) - min(dates)).days + 1 if dates else 0


def _date(cell: Cell, order: str) -> datetime.date | None:
    typed = typed_date(cell)
    return date_of(cell) or (typed.readings.get(order) if typed and not typed.clock else None)


class DatedPeriod(NamedTuple):
    """The dates that are planned, and the day of the period that each is."""

    dates: dict[Cell, datetime.date]
    first: datetime.date
    length: int
    # The date that is day 0. It may lie before the first.
    zero: datetime.date

    def day_of(self, cell: Cell) -> int | None:
        """None for a date that is not planned."""
        if cell not in self.dates:
            raise BadValueError(f"{quoted(text_of(cell))} is not a date, unlike the rest of its column")
        date = self.dates[cell]
        return (date - self.zero).days % self.length if 0 <= (date - self.first).days < self.length else None


def dated_period(sheets: Sequence[Sheet], draft: Draft) -> DatedPeriod | None:
    """None unless the running days are dates. Raises InputError if no period fits them."""
    dates = read_dates(c for s in sheets if "days" in s.columns for c in s.column_cells(s.columns["days"]))
    if not dates:
        return None
    source, chosen, period = sheets[0].grid.source, draft.options.date, draft.problem.rules.period_days
    first, last = min(dates.values()), max(dates.values())
    span = (last - first).days + 1
    has = f"{source}: has trains from {first} to {last}"
    if chosen:
        found = DatedPeriod(dates, chosen, period or 1, chosen)
        if all(found.day_of(cell) is None for cell in dates):
            raise InputError(f"{has}, but none on {chosen}")
    else:
        length = period or (1 if span == 1 else WEEK if span <= WEEK else MAX_PERIOD_DAYS)
        if span > length:
            raise InputError(
                f"{has}, which is more than a period of {counted(length, 'day')}; "
                "pick a day with --date, and add --week for the week from it"
            )
        monday = first - datetime.timedelta(first.weekday())
        found = DatedPeriod(dates, first, length, first if length % WEEK else monday)
    if found.length > 1:
        draft.note(
            f"{has}; planning {found.length} days from {found.first}, where day 0 is a {found.zero:%A}"
        )
    else:
        draft.note(f"{has}; planning those of {found.first}")
    return found
