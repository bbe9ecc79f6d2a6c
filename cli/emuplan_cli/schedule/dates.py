"""What days are called: by their numbers in a period, and by their dates in a dated plan."""

from datetime import date, timedelta
from typing import NamedTuple

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


class Dates(NamedTuple):
    first_date: str = ""  # empty where the days repeat

    def __bool__(self) -> bool:
        return bool(self.first_date)

    def date_of(self, day: int) -> date | None:
        """None also for a mistyped day that is past any calendar."""
        try:
            return date.fromisoformat(self.first_date) + timedelta(day)
        except (ValueError, OverflowError):
            return None

    def name(self, day: int) -> str:
        """Such as "day 3" or "2021-10-14"."""
        return str(self.date_of(day) or f"day {day}")

    def cell(self, day: int) -> str | int:
        return self.name(day) if self else day

    def with_weekday(self, day: int) -> str:
        found = self.date_of(day)
        return f"{_WEEKDAYS[found.weekday()]} {found}" if found else self.name(day)

    def span(self, days: int) -> str:
        return self.name(0) + f" to {self.name(days - 1)}" * (days > 1)


def readable(moment: str) -> str:
    """A moment of the problem, with a space for its T."""
    return moment.replace("T", " ")
