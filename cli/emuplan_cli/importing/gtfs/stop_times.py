"""Where and when each trip calls, from stop_times.txt and frequencies.txt."""

import math
from collections import defaultdict
from collections.abc import Container
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from emuplan_cli.importing import limits
from emuplan_cli.importing.clocks import CLOCK, clock_seconds
from emuplan_cli.importing.draft import Draft
from emuplan_cli.importing.gtfs.feed import Feed
from emuplan_cli.importing.gtfs.stops import Stop
from emuplan_cli.importing.gtfs.trips import Trip
from emuplan_cli.importing.text import quoted

_NOT_A_TIME = "is not a time as HH:MM:SS"


class StopTime(NamedTuple):
    sequence: int
    row: int
    stop: Stop
    # None at a stop that is no timepoint.
    arrival: int | None
    departure: int | None
    travelled: float | None


class _Faults:
    """Records the faults of one file, and which trips they spoil."""

    def __init__(self, feed: Feed, draft: Draft, name: str) -> None:
        self._feed, self._draft, self._name = feed, draft, name
        self.trips: set[str] = set()

    def add(self, trip_id: str, row: int, column: str, cause: str) -> None:
        self.trips.add(trip_id)
        self._draft.train_faults.append(self._feed.fault(self._name, row, column, f"trip {trip_id}: {cause}"))


@lru_cache(maxsize=100_000)
def _seconds(text: str) -> int | None:
    return clock_seconds(text) if CLOCK.fullmatch(text) else None


def _whole(text: str) -> int | None:
    return int(text) if text.isdecimal() and len(text) < 19 else None


def _length(text: str) -> float | None:
    try:
        length = float(text)
    except ValueError:
        return None
    return length if math.isfinite(length) else None


def read_stop_times(
    feed: Feed, draft: Draft, trips: dict[str, Trip], stops: dict[str, Stop]
) -> dict[str, list[StopTime]]:
    """The calls of each sound trip, in running order. Both ends have their times."""
    faults = _Faults(feed, draft, "stop_times.txt")
    calls: dict[str, list[StopTime]] = {trip_id: [] for trip_id in trips}
    columns = ("trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time")
    for row, values in feed.records("stop_times.txt", columns, ("shape_dist_traveled",), only=calls):
        trip_id, stop_id, sequence_text, arrival, departure, travelled = values
        for column, text in (("arrival_time", arrival), ("departure_time", departure)):
            if text and _seconds(text) is None:
                faults.add(trip_id, row, column, f"{quoted(text)} {_NOT_A_TIME}")
        if (sequence := _whole(sequence_text)) is None:
            faults.add(trip_id, row, "stop_sequence", f"{quoted(sequence_text)} is not a whole number")
        elif stop_id not in stops:
            faults.add(trip_id, row, "stop_id", f"stops.txt has no stop {quoted(stop_id)}")
        else:
            times = _seconds(arrival or departure), _seconds(departure or arrival)
            calls[trip_id].append(StopTime(sequence, row, stops[stop_id], *times, _length(travelled)))
    for trip_id, trip_calls in calls.items():
        trip_calls.sort(key=lambda call: call.sequence)
        if trip_id in faults.trips:
            continue
        if len(trip_calls) < 2:
            faults.trips.add(trip_id)
            cause = f"trip {trip_id}: stop_times.txt gives it fewer than two stops"
            draft.train_faults.append(feed.fault("trips.txt", trips[trip_id].row, "trip_id", cause))
        else:
            _check_run(trip_id, trip_calls, faults)
    return {trip_id: trip_calls for trip_id, trip_calls in calls.items() if trip_id not in faults.trips}


def _check_run(trip_id: str, calls: list[StopTime], faults: _Faults) -> None:
    for before, call in pairwise(calls):
        if before.sequence == call.sequence and before.stop != call.stop:
            faults.add(trip_id, call.row, "stop_sequence", f"row {before.row} has the same number")
    first, last = calls[0], calls[-1]
    if first.departure is None:
        faults.add(trip_id, first.row, "departure_time", "its first stop has no time")
    if last.arrival is None:
        faults.add(trip_id, last.row, "arrival_time", "its last stop has no time")


def read_starts(feed: Feed, draft: Draft, trips: Container[str]) -> dict[str, list[int]]:
    """When each trip of frequencies.txt starts, in seconds. A trip with a faulty row never does."""
    faults = _Faults(feed, draft, "frequencies.txt")
    starts: dict[str, set[int]] = defaultdict(set)
    count, exact = 0, True
    for row, (trip_id, start_text, end_text, headway_text, exact_times) in feed.records(
        "frequencies.txt", ("trip_id", "start_time", "end_time", "headway_secs"), ("exact_times",), only=trips
    ):
        start, end, headway = _seconds(start_text), _seconds(end_text), _whole(headway_text)
        if start is None:
            faults.add(trip_id, row, "start_time", f"{quoted(start_text)} {_NOT_A_TIME}")
        elif end is None:
            faults.add(trip_id, row, "end_time", f"{quoted(end_text)} {_NOT_A_TIME}")
        elif not headway:
            faults.add(trip_id, row, "headway_secs", f"{quoted(headway_text)} is not a whole number above 0")
        elif end <= start:
            faults.add(trip_id, row, "end_time", f"{end_text} is not after the start, {start_text}")
        else:
            count += len(range(start, end, headway))
            limits.check_count(feed.place("frequencies.txt").at(), count, limits.TRAINS, "trains")
            starts[trip_id].update(range(start, end, headway))
            exact = exact and exact_times == "1"
    if not exact:
        draft.note(f"{feed.path}: frequencies.txt gives headways, not exact times; planned them as exact")
    sound = {trip_id: sorted(times) for trip_id, times in starts.items()}
    return sound | {trip_id: [] for trip_id in faults.trips}
