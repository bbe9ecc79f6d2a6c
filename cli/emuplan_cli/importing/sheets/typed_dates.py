"""Takes a cell apart into a date and a clock time, as people type them and spreadsheets store them."""

import calendar
import datetime
import re
from contextlib import suppress
from typing import NamedTuple

from emuplan_cli.importing.clocks import DAY
from emuplan_cli.importing.sheets.grids.grid import Cell
from emuplan_cli.importing.sheets.values import BadValueError, clock_of, text_of
from emuplan_cli.importing.text import narrow

DAY_FIRST, MONTH_FIRST = ORDERS = ("day first", "month first")

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b\.?|(星期|[周週])[一二三四五六日天]")
_DAY, _MONTH = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?", r"(?P<month>[0-9]{1,2})"
_NAME = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
# Two digits before a colon are the hour.
_YEAR = r"(?P<year>[0-9]{4}|[0-9]{2}(?![:h]))"
_EITHER = r"(?P<either>[0-9]{1,2})"
_DATES = [
    re.compile(rf"(?<![0-9:]){form}(?![0-9:])")
    for form in (
        rf"(?P<year>[0-9]{{4}}) ?[-/.年] ?{_MONTH} ?[-/.月] ?{_DAY}\.?",
        rf"(?P<year>[0-9]{{4}}) {_MONTH} {_DAY}",
        r"(?P<year>20[0-9]{2})(?P<month>[0-9]{2})(?P<day>[0-9]{2})",
        rf"{_MONTH} ?月 ?{_DAY}",
        rf"{_DAY}[-/. ]*{_NAME}(?:[-/, ]*{_YEAR})?",
        rf"{_NAME}[-/ ]*{_DAY}(?:[-/, ]+{_YEAR})?",
        rf"{_DAY}[-/.] ?{_EITHER}[-/.] ?{_YEAR}",
        rf"{_DAY},? {_EITHER},? (?P<year>[0-9]{{4}})",
        rf"{_DAY}\.{_EITHER}\.(?= |$)",
        # Alone, 1/2 may be Monday and Tuesday.
        rf"{_DAY}/{_EITHER}(?= [0-9]+:)",
    )
]
_FILLER = re.compile(r"^[日号號]|^t(?=[0-9])|\bat\b|\( ?\)|\[ ?\]")
# How a spreadsheet counts the years 2009 to 2064, which shows in a date cell that lost its format.
_SERIAL, _SERIAL_ZERO = re.compile(r"([45][0-9]{4})(?:[.,]([0-9]{1,18}))?"), datetime.date(1899, 12, 30)
# Running days that look like such a count, as Thursday to Monday do.
_DAY_DIGITS = ("45671", "56712")
_LONGEST_TEXT = 80


class TypedDate(NamedTuple):
    # By each of ORDERS in which it is a date. Most forms are the same in both.
    readings: dict[str, datetime.date]
    # Seconds after the date's midnight, if a time is given.
    clock: int | None = None
    # Hardly anyone puts the month first in 11.10.2021.
    is_dotted: bool = False

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.readings.values())) > 1


def typed_date(cell: Cell, near: datetime.date | None = None) -> TypedDate | None:
    """None unless it is a date, with or without a time. One without a year is the closest to `near`."""
    if isinstance(cell, datetime.date):
        date = datetime.date(cell.year, cell.month, cell.day)
        clock = clock_of(cell) if isinstance(cell, datetime.datetime) else None
        return TypedDate(dict.fromkeys(ORDERS, date), clock) if cell.year > 1904 else None
    text = narrow(text_of(cell))
    if len(text) > _LONGEST_TEXT or text in _DAY_DIGITS:
        return None
    if serial := _SERIAL.fullmatch(text):
        date = _SERIAL_ZERO + datetime.timedelta(int(serial[1]))
        return TypedDate(dict.fromkeys(ORDERS, date), _fraction_as_clock(serial[2]) if serial[2] else None)
    text = _WEEKDAY.sub("", text)
    for form in _DATES:
        if (match := form.search(text)) and (readings := _readings(match.groupdict(), near)):
            rest = f"{text[: match.start()]} {_FILLER.sub('', text[match.end() :].strip())}".strip(" ,.()-")
            with suppress(BadValueError):
                return TypedDate(readings, clock_of(rest) if rest else None, "." in match[0])
    return None


def _fraction_as_clock(decimals: str) -> int:
    """A whole minute, if the decimals could be those of one."""
    seconds = float(f"0.{decimals}") * DAY
    minute = 60 * round(seconds / 60)
    return minute if abs(seconds - minute) <= DAY / 10 ** len(decimals) else round(seconds)


def _readings(parts: dict[str, str | None], near: datetime.date | None) -> dict[str, datetime.date]:
    name, written_year = parts.get("name"), parts.get("year")
    day = int(parts["day"] or 0)
    month = _MONTHS.index(name) + 1 if name else int(parts.get("month") or parts.get("either") or 0)
    if written_year:
        years = [int(written_year) + 2000 * (len(written_year) == 2)]
    else:
        years = [near.year + step for step in (-1, 0, 1)] if near else []
    readings = {}
    for order in ORDERS:
        m, d = (day, month) if order == MONTH_FIRST and "either" in parts else (month, day)
        dates = [
            datetime.date(year, m, d)
            for year in years
            if 1904 < year <= datetime.MAXYEAR and 1 <= m <= 12 and 1 <= d <= calendar.monthrange(year, m)[1]
        ]
        if dates:
            readings[order] = min(dates, key=lambda date: abs(date - (near or date)))
    return readings
