"""Moments of a dated problem, such as 2021-10-11T05:00, as seconds from midnight of its first date."""

import re
from contextlib import suppress
from datetime import datetime, timedelta

from emuplan_solver.validate.faults import quoted

_MOMENT = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}T([01][0-9]|2[0-3]):[0-9]{2}(:[0-9]{2})?")


def moment_seconds(first_date: str, moment: str) -> int:
    """Raises ValueError if either text is not well formed."""
    if (time := _read(moment)) is None:
        raise ValueError(f"{quoted(moment)} is not a moment; write it as 2021-10-11T05:00")
    return (time - _midnight(first_date)) // timedelta(seconds=1)


def moment_text(first_date: str, seconds: int) -> str:
    """Seconds are written only where there are any."""
    time = _midnight(first_date) + timedelta(seconds=int(seconds))
    return time.isoformat(timespec="seconds" if time.second else "minutes")


def _midnight(date: str) -> datetime:
    if (time := _read(f"{date}T00:00")) is None:
        raise ValueError(f"{quoted(date)} is not a date; write it as 2021-10-11")
    return time


def _read(text: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.fromisoformat(text) if _MOMENT.fullmatch(text) else None
    return None
