"""Which services run on which dates, from calendar.txt and calendar_dates.txt."""

import datetime
import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from emuplan_cli.console.errors import InputError
from emuplan_cli.console.terminal import counted
from emuplan_cli.importing.gtfs.feed import Feed
from emuplan_cli.importing.text import listed, quoted, spans_of

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DATE = re.compile(r"([0-9]{4})-?([0-9]{2})-?([0-9]{2})")
_SPANS_SHOWN = 12
# Feeds that never expire end in the year 2099 or 9999.
_DAYS_LISTED = 20 * 366


class Week(NamedTuple):
    """A row of calendar.txt."""

    first: datetime.date
    last: datetime.date
    weekdays: frozenset[int]

    def holds(self, date: datetime.date) -> bool:
        return self.first <= date <= self.last and date.weekday() in self.weekdays


@dataclass(frozen=True)
class Calendar:
    weeks: dict[Week, set[str]]
    added: dict[datetime.date, set[str]]
    removed: dict[datetime.date, set[str]]

    def services_on(self, date: datetime.date) -> set[str]:
        regular = set().union(*(services for week, services in self.weeks.items() if week.holds(date)))
        return regular - self.removed.get(date, set()) | self.added.get(date, set())

    def dates_of(self, services: Collection[str]) -> list[datetime.date]:
        """The dates on which any of these services runs, for twenty years of each row at most."""
        dates = {date for date, added in self.added.items() if not added.isdisjoint(services)}
        for week, all_services in self.weeks.items():
            running = {service for service in all_services if service in services}
            for day in range(min((week.last - week.first).days + 1, _DAYS_LISTED) if running else 0):
                date = week.first + datetime.timedelta(day)
                if week.holds(date) and not running <= self.removed.get(date, set()):
                    dates.add(date)
        return sorted(dates)


def read_calendar(feed: Feed) -> Calendar:
    """Raises InputError with every faulty row."""
    calendar = Calendar(defaultdict(set), defaultdict(set), defaultdict(set))
    faults: list[str] = []

    def date_in(name: str, row: int, column: str, text: str) -> datetime.date:
        try:
            parts = _DATE.fullmatch(text)
            return datetime.date(*map(int, parts.groups() if parts else (0, 0, 0)))
        except ValueError:
            faults.append(feed.fault(name, row, column, f"{quoted(text)} is not a date as YYYYMMDD"))
            return datetime.date.min

    name = "calendar.txt"
    for row, (service, first, last, *runs) in feed.records(
        name, ("service_id", "start_date", "end_date", *_WEEKDAYS)
    ):
        for weekday, flag in zip(_WEEKDAYS, runs, strict=True):
            if flag not in ("0", "1"):
                faults.append(feed.fault(name, row, weekday, f"{quoted(flag)} is not 0 or 1"))
        weekdays = frozenset(day for day, flag in enumerate(runs) if flag == "1")
        week = Week(date_in(name, row, "start_date", first), date_in(name, row, "end_date", last), weekdays)
        calendar.weeks[week].add(service)
    name = "calendar_dates.txt"
    for row, (service, date, change) in feed.records(name, ("service_id", "date", "exception_type")):
        if change not in ("1", "2"):
            faults.append(feed.fault(name, row, "exception_type", f"{quoted(change)} is not 1 or 2"))
        (calendar.added if change == "1" else calendar.removed)[date_in(name, row, "date", date)].add(service)
    if faults:
        raise InputError(*faults)
    return calendar


def describe_dates(dates: list[datetime.date]) -> str:
    """Sorted dates as spans, or by their weekdays where the spans would be too many to read."""
    shown = spans_of(dates)
    if len(shown) <= _SPANS_SHOWN:
        return ", ".join(shown)
    weekdays = ", ".join(_WEEKDAYS[day][:3].title() for day in sorted({date.weekday() for date in dates}))
    return f"{counted(len(dates), 'date')} from {dates[0]} to {dates[-1]} ({weekdays}): {listed(shown, 4)}"
