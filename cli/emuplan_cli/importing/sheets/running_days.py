"""Reads the days on which a train runs: "Mon-Fri", "12345", "1111100", "周六、周日"."""

import datetime
import re
from collections.abc import Collection

from emuplan_cli.importing.sheets.values import BadValueError
from emuplan_cli.importing.text import narrow, quoted

WEEK = 7
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_EVERY_DAY = {
    "daily",
    "every day",
    "everyday",
    "all",
    "每日",
    "每天",
    "每日开行",
    "每日行驶",
    "每日行駛",
    "全周",
}
_PHRASES = {
    r"weekdays?|workdays?|工作日|平日": "mon-fri",
    r"weekends?|[周週]末": "sat-sun",
    r"\b(to|through|thru)\b|[至到~–—]": "-",
    r"\b(and|only)\b|[逢每及和、&+;/|]|开行|行驶|行駛": ",",
    r"[周週]|星期|礼拜": "",
}
_CHINESE_DAYS = str.maketrans({day: f" {WEEKDAYS[min(k, 6)]} " for k, day in enumerate("一二三四五六日天")})
_MASK = re.compile(r"[01]+|[yn]+")
_INITIALS = re.compile(r"[m._-][t._-][w._-][t._-][f._-][s._-][s._-]")
_DIGIT_SLOTS = re.compile(r"[1._-][2._-][3._-][4._-][5._-][6._-][7._-]")


def is_mask(text: str, cycle: int) -> bool:
    return len(text) == cycle and _MASK.fullmatch(text.lower()) is not None


def running_days(text: str, cycle: int) -> list[int]:
    """Days of a cycle that starts on a Monday, from 0. In the cell they count from 1, as on timetables."""
    plain = narrow(text)
    if plain in _EVERY_DAY:
        return list(range(cycle))
    if is_mask(plain, cycle):
        days = {day for day, mark in enumerate(plain) if mark in "1y"}
    elif cycle == WEEK and (_INITIALS.fullmatch(plain) or _DIGIT_SLOTS.fullmatch(plain)):
        days = {day for day, mark in enumerate(plain) if mark.isalnum()}
    else:
        for phrase, meaning in _PHRASES.items():
            plain = re.sub(phrase, meaning, plain)
        plain = re.sub(r"\s*-\s*", "-", plain.translate(_CHINESE_DAYS))
        try:
            days = {day for part in re.findall(r"[^\s,.]+", plain) for day in _span(part, cycle)}
        except BadValueError as error:
            raise BadValueError(f"{quoted(text)} {error}") from None
    if not days:
        raise BadValueError(f"{quoted(text)} names no day")
    return sorted(days)


def days_on_weekdays(weekdays: Collection[int], first: datetime.date, count: int) -> list[int]:
    """Of so many days from that date, those that fall on these weekdays."""
    return [day for day in range(count) if (first.weekday() + day) % WEEK in weekdays]


def _span(part: str, cycle: int) -> list[int]:
    if part.isdecimal() and len(part) > 1 and cycle < 10:
        if len(set(part)) < len(part):
            raise BadValueError(f"repeats a day; a pattern such as 1111100 needs all its {cycle} digits")
        return [_numbered(digit, cycle) for digit in part]
    first, dash, last = part.partition("-")
    last = last if dash else first
    if first.isdecimal() and last.isdecimal():
        return _between(_numbered(first, cycle), _numbered(last, cycle), cycle)
    weekdays = _between(_named(first), _named(last), WEEK)
    if cycle % WEEK:
        raise BadValueError(f"names weekdays, but the period is {cycle} days; number the days from 1")
    return [day for day in range(cycle) if day % WEEK in weekdays]


def _between(first: int, last: int, cycle: int) -> list[int]:
    return [(first + step) % cycle for step in range((last - first) % cycle + 1)]


def _numbered(digits: str, cycle: int) -> int:
    if len(digits) > 2 or not 1 <= int(digits) <= cycle:
        raise BadValueError(f"is outside the period: its days count from 1 (Monday) to {cycle}")
    return int(digits) - 1


def _named(name: str) -> int:
    days = [day for day, full in enumerate(WEEKDAYS) if name and f"{full}s".startswith(name)]
    if len(days) != 1:
        raise BadValueError("is not a set of days; write Mon-Fri, Sat Sun, 12345 or 1111100")
    return days[0]
