"""A train's id is its trip_id, or `trip_id@HH:MM:SS` for one start of a trip in frequencies.txt."""

import re
from collections.abc import Container

from emuplan_cli.importing.clocks import HOUR, clock_seconds

_REPEATED_TRIP = re.compile(r"(.*)@([0-9]{2,3}:[0-5][0-9]:[0-5][0-9])", re.DOTALL)


def train_id_of(trip_id: str, start: int | None) -> str:
    if start is None:
        return trip_id
    return f"{trip_id}@{start // HOUR:02}:{start // 60 % 60:02}:{start % 60:02}"


def trip_of(train_id: str, trip_ids: Container[str]) -> tuple[str, int | None] | None:
    """The train's trip_id and, for a repeated trip, its start in seconds. None if there is no such trip."""
    if train_id in trip_ids:
        return train_id, None
    repeated = _REPEATED_TRIP.fullmatch(train_id)
    if repeated and repeated[1] in trip_ids:
        return repeated[1], clock_seconds(repeated[2])
    return None
