"""Reads one cell as text, a number or a clock time. A cell that is none raises BadValueError."""

import datetime
import math
import re

from emuplan_cli.importing.clocks import DAY, HOUR
from emuplan_cli.importing.sheets.grids.grid import Cell
from emuplan_cli.importing.text import clean, narrow, quoted

_NOTHING = re.compile(r"[-–—－―_/]*|-+:-+")
_SHEET_ERROR = re.compile(r"#(N/A|[A-Z/0_]+[!?]|#+)")

_GROUPS = r"[1-9][0-9]{0,2}(?:%s[0-9]{3})+"
_NUMBER = {
    decimal: re.compile(
        rf"[-+]?(?:(?:{_GROUPS % grouping}|{_GROUPS % spaces}|[0-9]+)(?:{point}[0-9]*)?|{point}[0-9]+)"
        r"(?:e[-+]?[0-9]+)?"
    )
    for decimal, point, grouping, spaces in ((".", r"\.", ",", "[ '’]"), (",", ",", r"\.", "[ '’]"))
}

_CLOCK = re.compile(
    r"(?:(?P<date>[0-9]{4}[-/][0-9]{1,2}[-/][0-9]{1,2})[ t])?"
    r"(?P<next>次日|翌日|次)? ?(?P<before>上午|凌晨|早上|下午|晚上|[ap]m)? ?"
    r"(?P<hour>[0-9]{1,3}) ?[:h时時点點] ?(?P<minute>[0-5][0-9])"
    r"(?:[:分](?P<second>[0-5][0-9])(?:\.0+|秒)?|分)?"
    r" ?(?P<after>[ap]\.? ?m\.?)? ?(?:\(?\+ ?(?P<days>[0-9]) ?(?:d|days?|天|日)?\)?)?"
)
_FOUR_DIGITS = re.compile(r"([0-4][0-9])([0-5][0-9])")
_PLAIN_NUMBER = re.compile(r"[0-9]{1,6}([.,][0-9]{1,18})?")
_THOUSANDS = re.compile(r"([1-9][0-9]{0,2})[,. '’]([0-9]{3})")
_DECIMAL_NOTATIONS = ("hh.mm", "hours")
_SECONDS_PER_UNIT = {"hours": HOUR, "minutes": 60, "seconds": 1}
_DAY_FRACTION = re.compile(r"[012][.,][0-9]{3,}|0[.,][0-9]?5")


class BadValueError(ValueError):
    """Its text is the cause, in a planner's words."""


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return clean(cell)
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return str(cell)


def is_blank(text: str) -> bool:
    """Timetables put a dash where there is nothing to say."""
    return not text or (not text[0].isalnum() and _NOTHING.fullmatch(text) is not None)


def check_no_error(text: str) -> str:
    if text == "#UNCALCULATED!":
        raise BadValueError("holds a formula that was never calculated; open the workbook and save it")
    if text.startswith("#") and _SHEET_ERROR.fullmatch(text):
        raise BadValueError(f"holds the spreadsheet error {text}")
    return text


def number_readings(text: str, units: dict[str, float]) -> dict[str, float]:
    """The number for each decimal mark that fits the text. "1,090" has two different ones."""
    digits, scale = narrow(text).replace("−", "-"), 1.0
    if (suffixed := re.fullmatch(r"(.*[0-9]) ?([^\W\d]+)\.?", digits)) and suffixed[2] in units:
        digits, scale = suffixed[1], units[suffixed[2]]
    readings = {}
    for decimal, pattern in _NUMBER.items():
        if pattern.fullmatch(digits):
            plain = re.sub(rf"[^-+e0-9{decimal}]", "", digits).replace(",", ".")
            readings[decimal] = float(plain) * scale
    return {decimal: number for decimal, number in readings.items() if math.isfinite(number)}


def date_of(cell: Cell) -> datetime.date | None:
    """The calendar date in a cell. Excel dates a plain time, such as 25:10, at the start of its calendar."""
    if isinstance(cell, str) and (match := re.match(r"\s*([0-9]{4})[-/]([0-9]{1,2})[-/]([0-9]{1,2})", cell)):
        try:
            cell = datetime.date(*map(int, match.groups()))
        except ValueError:
            return None
    if isinstance(cell, datetime.date) and cell.year > 1904:
        return datetime.date(cell.year, cell.month, cell.day)
    return None


def plain_number(cell: Cell, is_whole: bool) -> str | None:
    """The cell's figures, with a decimal point, if that is all it holds. A whole one may mark thousands."""
    text = narrow(text_of(cell))
    if is_whole and isinstance(cell, str) and (grouped := _THOUSANDS.fullmatch(text)):
        return grouped[1] + grouped[2]
    return text.replace(",", ".") if _PLAIN_NUMBER.fullmatch(text) else None


def number_as_clock(number: str, notation: str) -> int | None:
    """Seconds after midnight, or None if the number is no time in that one of TIME_NOTATIONS."""
    if notation in _SECONDS_PER_UNIT:
        # An hour's decimals are rounded, as in 8.33.
        step = 60 if notation == "hours" else 1
        return step * round(float(number) * _SECONDS_PER_UNIT[notation] / step)
    whole, _, decimals = number.partition(".")
    if notation == "hh.mm":
        whole, decimals = whole + decimals[:2].ljust(2, "0"), decimals[2:]
    hours, rest = divmod(int(whole) * (1 if notation == "hhmmss" else 100), 10_000)
    minutes, seconds = divmod(rest, 100)
    is_time = hours < 50 and minutes < 60 and seconds < 60 and not decimals.strip("0")
    return hours * HOUR + minutes * 60 + seconds if is_time else None


def clock_of(cell: Cell, notation: str | None = None) -> int:
    """Seconds after midnight. Of a date with a time, only the time. `notation` is for plain numbers."""
    if notation and (number := plain_number(cell, notation not in _DECIMAL_NOTATIONS)):
        if (clock := number_as_clock(number, notation)) is None:
            raise BadValueError(f"{quoted(text_of(cell))} is not a time as {notation.upper()}")
        return clock
    if isinstance(cell, datetime.time):
        return round(cell.hour * HOUR + cell.minute * 60 + cell.second + cell.microsecond / 1e6)
    if isinstance(cell, datetime.timedelta) and cell.days >= 0:
        return round(cell.total_seconds())
    if isinstance(cell, datetime.datetime):
        return _days_into_calendar(cell) * DAY + clock_of(cell.time())
    if isinstance(cell, datetime.date) and cell.year <= 1904:
        return _days_into_calendar(cell) * DAY
    text = narrow(text_of(cell))
    if match := _CLOCK.fullmatch(text):
        return _matched_clock(match)
    if match := _FOUR_DIGITS.fullmatch(text):
        return int(match[1]) * HOUR + int(match[2]) * 60
    if _DAY_FRACTION.fullmatch(text):
        # A time cell that lost its format. The whole minute tells it from a time written as 0.15.
        seconds = float(text.replace(",", ".")) * DAY
        if abs(seconds - 60 * round(seconds / 60)) < 1 and (len(text) > 4 or text[2:] in ("5", "75")):
            return 60 * round(seconds / 60)
    raise BadValueError(f"{quoted(text_of(cell))} is not a time; write it as 08:15, 8:15 PM or 25:10")


def _days_into_calendar(date: datetime.date) -> int:
    start = datetime.date(1904, 1, 1) if date.year == 1904 else datetime.date(1899, 12, 31)
    return max(0, date.toordinal() - start.toordinal()) if date.year <= 1904 else 0


def _matched_clock(match: re.Match[str]) -> int:
    hour = int(match["hour"])
    if half := match["before"] or match["after"]:
        is_late = half[0] in "p下晚"
        if hour > (23 if is_late else 12) or (half == "晚上" and not 4 < hour % 12 < 12):
            raise BadValueError(f"{quoted(match[0])} is not a time of that half of the day")
        hour = hour % 12 + 12 * is_late
    days = int(match["days"] or 0) or bool(match["next"])
    return days * DAY + hour * HOUR + int(match["minute"]) * 60 + int(match["second"] or 0)
