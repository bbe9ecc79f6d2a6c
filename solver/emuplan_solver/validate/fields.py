"""Checks of single fields: names, numbers, clock times and repeats."""

import math
import re
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, TypeVar

from emuplan.v1 import problem_pb2
from emuplan_solver.validate.faults import Fault, quoted
from emuplan_solver.validate.limits import MAX_HORIZON_DAYS, MAX_PERIOD_DAYS

DAY = 86_400
_CLOCK = re.compile(r"([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9]))?")
_Key = TypeVar("_Key", bound=Hashable)


def period_days(rules: problem_pb2.Rules) -> int | None:
    days = rules.period_days if rules.HasField("period_days") else 1
    return days if 1 <= days <= MAX_PERIOD_DAYS else None


def repeating_days(problem: problem_pb2.Problem) -> int | None:
    return None if problem.HasField("horizon") else period_days(problem.rules)


def timetable_days(problem: problem_pb2.Problem) -> int | None:
    """The days of the horizon or the period, unless their number is faulty."""
    if not problem.HasField("horizon"):
        return period_days(problem.rules)
    return problem.horizon.days if 1 <= problem.horizon.days <= MAX_HORIZON_DAYS else None


def name_faults(at: str, message: Any, *fields: str) -> Iterator[Fault]:
    for field in fields:
        if not getattr(message, field).strip():
            yield Fault(f"{at}.{field}", "must not be empty")


def number_faults(at: str, message: Any, **highest: int) -> Iterator[Fault]:
    for field, most in highest.items():
        value = getattr(message, field)
        if not math.isfinite(value):
            yield Fault(f"{at}.{field}", f"must be a finite number, not {value}")
        elif value < 0:
            yield Fault(f"{at}.{field}", f"must not be negative, but is {value:.12g}")
        elif value > most:
            yield Fault(f"{at}.{field}", f"must be at most {most:,}, but is {value:.12g}")


def count_faults(at: str, message: Any, **highest: int) -> Iterator[Fault]:
    """For optional counts that start at 1."""
    for field, most in highest.items():
        if message.HasField(field) and not 1 <= (value := getattr(message, field)) <= most:
            yield Fault(f"{at}.{field}", f"must be from 1 to {most:,}, not {value}")


def clock_seconds(text: str) -> int | None:
    match = _CLOCK.fullmatch(text)
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0) if match else None


def clock_faults(at: str, message: Any, field: str, last_hour: int) -> Iterator[Fault]:
    text = getattr(message, field)
    time = clock_seconds(text)
    if time is None:
        yield Fault(f"{at}.{field}", f"{quoted(text)} is not a clock time; write HH:MM or HH:MM:SS")
    elif time // 3600 > last_hour:
        yield Fault(f"{at}.{field}", f"{quoted(text)} is too late; it must be before {last_hour + 1}:00")


def repeats(keys: Iterable[_Key]) -> Iterator[tuple[int, int, _Key]]:
    """Each key that came before, with its position and that of its first showing."""
    seen: dict[_Key, int] = {}
    for k, key in enumerate(keys):
        if (first := seen.setdefault(key, k)) != k:
            yield k, first, key


def repeated_names(path: str, messages: Iterable[Any], field: str) -> Iterator[Fault]:
    for k, first, name in repeats(getattr(message, field) for message in messages):
        if name.strip():
            where = f"{path.rpartition('.')[2]}[{first}]"
            yield Fault(f"{path}[{k}].{field}", f"duplicate {field} {quoted(name)}, which {where} has too")
