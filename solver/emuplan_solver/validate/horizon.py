"""Faults of a horizon, and of the moments that must lie near it."""

from collections.abc import Iterator
from typing import Any

from emuplan.v1 import problem_pb2
from emuplan_solver.validate.faults import Fault, quoted
from emuplan_solver.validate.fields import DAY
from emuplan_solver.validate.limits import MAX_HORIZON_DAYS, MAX_STAY_DAYS, YEARS
from emuplan_solver.validate.moments import moment_seconds, moment_text

_DAYS_BEFORE, _DAYS_AFTER = 1, 2
_ANY_DATE = "2000-01-01"


class Calendar:
    """Reads any horizon. While that is faulty, moments are held only to their format and their order."""

    def __init__(self, horizon: problem_pb2.Horizon) -> None:
        self._horizon = horizon
        self._own_faults = list(_span_faults(horizon))
        self._first_date = _ANY_DATE if self._own_faults else horizon.first_date

    def seconds(self, moment: str) -> int:
        return moment_seconds(self._first_date, moment)

    def horizon_faults(self) -> Iterator[Fault]:
        yield from self._own_faults
        if self._horizon.start:
            yield from self.moment_faults("problem.horizon", self._horizon, "start")

    def moment_faults(self, at: str, message: Any, field: str) -> Iterator[Fault]:
        if faults := list(self._format_faults(at, message, field)):
            yield from faults
        elif span := self._missed_span(text := getattr(message, field), text):
            yield Fault(f"{at}.{field}", f"{quoted(text)} is too far from the horizon; it must lie {span}")

    def stay_faults(self, at: str, stay: problem_pb2.Slot | problem_pb2.Booking) -> Iterator[Fault]:
        if faults := list(self._format_faults(at, stay, "start", "end")):
            yield from faults
        elif (seconds := self.seconds(stay.end) - self.seconds(stay.start)) < 0:
            yield Fault(f"{at}.end", f"{quoted(stay.end)} is before the start, {quoted(stay.start)}")
        elif span := self._missed_span(stay.start, stay.end):
            yield Fault(at, f"is too far from the horizon; some of it must lie {span}")
        elif seconds > MAX_STAY_DAYS * DAY:
            yield Fault(f"{at}.end", f"must be at most {MAX_STAY_DAYS:,} days after the start")

    def _format_faults(self, at: str, message: Any, *fields: str) -> Iterator[Fault]:
        for field in fields:
            try:
                self.seconds(getattr(message, field))
            except ValueError as error:
                yield Fault(f"{at}.{field}", str(error))

    def _missed_span(self, start: str, end: str) -> str | None:
        first, last = -_DAYS_BEFORE * DAY, (self._horizon.days + _DAYS_AFTER) * DAY
        if self._own_faults or (self.seconds(end) >= first and self.seconds(start) <= last):
            return None
        return f"between {moment_text(self._first_date, first)} and {moment_text(self._first_date, last)}"


def _span_faults(horizon: problem_pb2.Horizon) -> Iterator[Fault]:
    try:
        moment_text(horizon.first_date, 0)
    except ValueError as error:
        yield Fault("problem.horizon.first_date", str(error))
    else:
        if int(horizon.first_date[:4]) not in YEARS:
            yield Fault("problem.horizon.first_date", f"the year must be from {YEARS[0]} to {YEARS[-1]}")
    if not 1 <= horizon.days <= MAX_HORIZON_DAYS:
        yield Fault("problem.horizon.days", f"must be from 1 to {MAX_HORIZON_DAYS}, not {horizon.days}")
