"""Copies a GTFS feed with the plan's blocks in it. A file that needs no change is copied byte for byte."""

import csv
import datetime
import io
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, product
from pathlib import Path

from emuplan_cli.console.terminal import counted
from emuplan_cli.exporting.gtfs_blocks import Blocking, assign_blocks
from emuplan_cli.importing.clocks import clock_seconds, clock_text
from emuplan_cli.importing.gtfs.feed import Feed, open_feed
from emuplan_cli.importing.gtfs.train_ids import trip_of
from emuplan_cli.schedule.model import Schedule

_Record = dict[str, str]
_Edit = Callable[[Iterator[_Record]], Iterable[_Record]]
_ENDS = ("from_trip_id", "to_trip_id")
_TODS_COLUMNS = {
    "vehicles.txt": ["vehicle_id"],
    "vehicle_assignments.txt": ["date", "service_id", "block_id", "vehicle_id"],
}
_ADDED_COLUMNS = {
    **_TODS_COLUMNS,
    "trips.txt": ["block_id"],
    "calendar_dates.txt": ["service_id", "date", "exception_type"],
}
_IN_SEAT_COLUMNS = ["from_stop_id", "to_stop_id", *_ENDS, "transfer_type"]


def copy_feed(schedule: Schedule, path: Path, date: datetime.date, note: Callable[[str], None]) -> bytes:
    """Gives the zipped copy. `date` is day 0 of the plan's period."""
    output = io.BytesIO()
    with open_feed(path) as feed, zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        blocking = assign_blocks(schedule, feed, date)
        coupled = {run.train for run, formation in schedule.formations.items() if len(formation.steps) > 1}
        editor = _Editor(feed, blocking, schedule.through_pairs, coupled)
        edits = editor.edits()
        columns = _ADDED_COLUMNS | {"transfers.txt": _IN_SEAT_COLUMNS * bool(editor.in_seat)}
        new_files = ["calendar_dates.txt"] * bool(blocking.services) + ["transfers.txt"] * bool(
            editor.in_seat
        )
        if schedule.dates:
            edits |= _tods_edits([duty.unit.id for duty in schedule.duties.values()], blocking)
            new_files += _TODS_COLUMNS
        for name in dict.fromkeys([*feed.names, *new_files]):
            if name in edits:
                archive.writestr(name, _edited(feed, name, edits[name], columns.get(name, [])))
            else:
                archive.writestr(name, feed.read_bytes(name))
    note(f"Filled in block_id for {counted(len(blocking.versions), 'trip')}.")
    if schedule.dates:
        assignments = counted(len(blocking.assignments), "assignment")
        note(f"Wrote {assignments} of a unit to a block, as TODS vehicles.txt and vehicle_assignments.txt.")
    if coupled:
        note(
            f"The plan has several units on {counted(len(coupled), 'trip')}, but GTFS has one block for a "
            "trip. Each has the block of its unit with the most trips that day, so the other units' blocks "
            "skip it. A workbook has every unit."
        )
    if added := sum(len(versions) - 1 for versions in blocking.versions.values()):
        note(f"Added {counted(added, 'trip')}, where one trip has several blocks on its dates or starts.")
    if editor.in_seat:
        note(f"Added {counted(len(editor.in_seat), 'in-seat transfer')}, for the through connections.")
    return output.getvalue()


def _tods_edits(units: list[str], blocking: Blocking) -> dict[str, _Edit]:
    """A feed's own vehicles stay. Its assignments go, since their blocks and services are no more."""

    def vehicles(records: Iterator[_Record]) -> list[_Record]:
        known = list(records)
        ids = {record["vehicle_id"] for record in known}
        return known + [{"vehicle_id": unit} for unit in units if unit not in ids]

    assignments = [
        {"date": f"{date:%Y%m%d}", "service_id": service, "block_id": block, "vehicle_id": unit}
        for date, service, block, unit in sorted(blocking.assignments)
    ]
    return {"vehicles.txt": vehicles, "vehicle_assignments.txt": lambda _: assignments}


def _edited(feed: Feed, name: str, edit: _Edit, added_columns: list[str]) -> bytes:
    rows = feed.rows(name) if name in feed.names else iter([])
    header = next(rows, [])
    columns = list(dict.fromkeys(filter(None, [*header, *added_columns])))
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, extrasaction="ignore")
    writer.writeheader()
    writer.writerows(edit(dict.fromkeys(columns, "") | dict(zip(header, row, strict=False)) for row in rows))
    return text.getvalue().encode()


def _later_times(call: _Record, shift: int) -> _Record:
    columns = [column for column in ("arrival_time", "departure_time") if call[column]]
    times = {column: max(clock_seconds(call[column]) + shift, 0) for column in columns}
    return {column: f"{clock_text(time - time % 60)}:{time % 60:02}" for column, time in times.items()}


class _Editor:
    def __init__(
        self, feed: Feed, blocking: Blocking, through: list[tuple[str, str]], coupled: set[str]
    ) -> None:
        self._feed, self._versions, self._services = feed, blocking.versions, blocking.services
        self._unrolled = {
            trip for trip, versions in self._versions.items() if any(v.start is not None for v in versions)
        }
        self.in_seat = list(self._unstated(through, coupled))

    def _unstated(self, through: list[tuple[str, str]], coupled: set[str]) -> Iterator[tuple[str, str]]:
        """A block is now a unit's whole day, and no longer tells which of its trips are one train."""
        rows = self._feed.records("transfers.txt", (), (*_ENDS, "transfer_type"))
        stated = {(earlier, later) for _, (earlier, later, kind) in rows if kind in ("4", "5")}
        for trains in through:
            ends = [trip_of(train, self._versions) or ("", None) for train in trains]
            if (ends[0][0], ends[1][0]) not in stated:
                versions = ([v for v in self._versions[trip] if v.start == start] for trip, start in ends)
                pairs = list(product(*versions))
                # Versions for other dates have other blocks, and so has a trip of the next service day.
                # Portions run on the same dates in different blocks.
                portions = not coupled.isdisjoint(trains)
                pairs = [
                    (a, b) for a, b in pairs if a.block == b.block or (portions and a.service == b.service)
                ] or pairs
                yield from ((earlier.id, later.id) for earlier, later in pairs)

    def edits(self) -> dict[str, _Edit]:
        edits: dict[str, _Edit] = {"trips.txt": self._trips}
        if self._services:
            edits |= {"calendar.txt": self._calendar, "calendar_dates.txt": self._calendar_dates}
        if self._services or self._unrolled:
            edits |= {"stop_times.txt": self._stop_times, "transfers.txt": self._transfers}
        if self.in_seat:
            edits["transfers.txt"] = self._transfers
        if self._unrolled:
            edits["frequencies.txt"] = self._frequencies
        return edits

    def _trips(self, records: Iterator[_Record]) -> Iterator[_Record]:
        for record in records:
            versions = self._versions.get(record["trip_id"], [])
            changes = [{"trip_id": v.id, "service_id": v.service, "block_id": v.block} for v in versions]
            yield from (record | change for change in changes or [{}])

    def _stop_times(self, records: Iterator[_Record]) -> Iterator[_Record]:
        first_departures = self._first_departures()
        copies = defaultdict(list)
        for record in records:
            trip = record["trip_id"]
            if trip not in self._versions:
                yield record
            for version in self._versions.get(trip, []):
                copy = record | {"trip_id": version.id}
                if version.start is not None:
                    copy |= _later_times(record, version.start - first_departures[trip])
                if version.id == trip:
                    yield copy
                else:
                    copies[version.id].append(copy)
        # Many readers expect the calls of a trip to stand together.
        yield from chain.from_iterable(copies.values())

    def _first_departures(self) -> dict[str, int]:
        columns = ("trip_id", "stop_sequence", "departure_time", "arrival_time")
        calls = defaultdict(list)
        for _, (trip, sequence, departure, arrival) in self._feed.records("stop_times.txt", columns):
            if trip in self._unrolled:
                calls[trip].append((int(sequence), departure or arrival))
        return {trip: clock_seconds(min(its_calls)[1]) for trip, its_calls in calls.items()}

    def _frequencies(self, records: Iterator[_Record]) -> Iterator[_Record]:
        """A trip stays repeated only for the dates on which the plan does not hold."""
        for record in records:
            versions = self._versions.get(record["trip_id"])
            if versions is None or any(version.start is None for version in versions):
                yield record

    def _transfers(self, records: Iterator[_Record]) -> Iterator[_Record]:
        for record in records:
            trips = [record.get(end, "") for end in _ENDS]
            for pair in product(*([v.id for v in self._versions.get(trip, [])] or [trip] for trip in trips)):
                yield record | dict(zip(_ENDS, pair, strict=True))
        for pair in self.in_seat:
            yield dict(zip(_ENDS, pair, strict=True), transfer_type="4")

    def _heirs(self, record: _Record) -> Iterator[tuple[_Record, tuple[datetime.date, ...]]]:
        """A row of a service, again for each new service that is this one less some dates."""
        for split, service in self._services.items():
            if split.parent == record["service_id"]:
                yield record | {"service_id": service}, split.dates

    def _calendar(self, records: Iterator[_Record]) -> Iterator[_Record]:
        for record in records:
            yield record
            yield from (copy for copy, _ in self._heirs(record))

    def _calendar_dates(self, records: Iterator[_Record]) -> Iterator[_Record]:
        weekly = {service for _, (service,) in self._feed.records("calendar.txt", ("service_id",))}
        for record in records:
            yield record
            date = datetime.date.fromisoformat(record["date"].replace("-", ""))
            yield from (copy for copy, left_out in self._heirs(record) if date not in left_out)
        for split, service in self._services.items():
            if split.parent is None or split.parent in weekly:
                change = "1" if split.parent is None else "2"
                for date in split.dates:
                    yield {"service_id": service, "date": f"{date:%Y%m%d}", "exception_type": change}
