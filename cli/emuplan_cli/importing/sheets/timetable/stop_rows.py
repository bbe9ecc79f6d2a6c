"""Reads a train from its rows in a timetable of one row a stop."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from emuplan_cli.importing.clocks import DAY, LONGEST_STEP, not_before
from emuplan_cli.importing.draft import Call
from emuplan_cli.importing.sheets.grids.grid import Cell
from emuplan_cli.importing.sheets.row import Row
from emuplan_cli.importing.sheets.sheet import Sheet
from emuplan_cli.importing.sheets.timetable.speed import assumed_km, assumes_distance
from emuplan_cli.importing.sheets.values import BadValueError, date_of, text_of
from emuplan_cli.importing.text import narrow, quoted

_DAY_WORDS = {"当日": 1, "当天": 1, "當日": 1, "次日": 2, "翌日": 2}
_DAY_NUMBER = re.compile(r"(?:第|day ?|d|\+)?([0-9]{1,2}|[一二三四五六七八九])(?:[天日]|\.0+)?")


def group_stops(sheet: Sheet) -> Iterator[tuple[str, list[Row]]]:
    """Each train's rows. A row without a train, or without running days, continues the one above."""
    groups: dict[tuple[str, str], list[Row]] = defaultdict(list)
    train_id, days = "", ""
    for row in sheet.rows():
        if (given := row.raw_text("train")) and given != train_id:
            train_id, days = given, ""
        days = row.raw_text("days") or days
        groups[train_id, days].append(row)
    return ((train_id, rows) for (train_id, _), rows in groups.items())


def read_calls(rows: list[Row]) -> list[Call]:
    """The stops that have times and a distance, both ends among them. Sorts the rows into running order."""
    if not _sort(rows):
        return []
    first, last = rows[0], rows[-1]
    stations = [row.station("station", needed=row is first or row is last) for row in rows]
    times = _times(rows)
    if not times:
        return []
    km = _distances(rows, times)
    if any(row.faults for row in rows):
        return []
    return [
        Call(station, *times[row], km[row])
        for row, station in zip(rows, stations, strict=True)
        if row in times and row in km
    ]


def _sort(rows: list[Row]) -> bool:
    if "sequence" in rows[0].sheet.columns:
        order = {row: row.count("sequence", needed=True) or 0 for row in rows}
        if not any(row.faults for row in rows):
            rows.sort(key=order.__getitem__)
            for before, row in pairwise(rows):
                if order[before] == order[row]:
                    row.fault("sequence", f"is the same as on row {before.number}")
                    break
    return not any(row.faults for row in rows)


def _times(rows: list[Row]) -> dict[Row, tuple[int, int]]:
    """Arrival and departure, counted on over midnight. Empty if there is a fault."""
    first, last = rows[0], rows[-1]
    start, end = first.clock("departure", needed=True), last.clock("arrival", needed=True)
    times, now, leap = {}, start or 0, None
    for row in rows[1:-1]:
        arrival, departure = row.clock("arrival"), row.clock("departure")
        if clocks := [clock for clock in (arrival, departure) if clock is not None]:
            arrives = not_before(clocks[0], now)
            departs = not_before(clocks[-1], arrives)
            if max(arrives - now, departs - arrives) > LONGEST_STEP and departs != clocks[-1]:
                leap = leap or row
            times[row], now = (arrives, departs), departs
    if start is None or end is None:
        return {}
    counted_on = not_before(end, now)
    if counted_on - now > LONGEST_STEP and counted_on != end and len(rows) > 2:
        leap = leap or last
    days = _days_on_the_way(first, last)
    if days is not None and end < DAY:
        end += days * DAY
        if end < start:
            last.fault("day", "puts the arrival before the departure")
    elif leap:
        leap.fault("arrival", "the times go back here; mend them, or add a column with each stop's day")
    else:
        end = counted_on
    return {first: (start, start), **(times if end == counted_on else {}), last: (end, end)}


def _days_on_the_way(first: Row, last: Row) -> int | None:
    def parse(cell: Cell) -> int:
        text = narrow(text_of(cell))
        if date := date_of(cell):
            return date.toordinal()
        if match := _DAY_NUMBER.fullmatch(text):
            return int(match[1]) if match[1].isdecimal() else "一二三四五六七八九".index(match[1]) + 1
        if text not in _DAY_WORDS:
            raise BadValueError(f"{quoted(text)} is not a day's number, or a date as YYYY-MM-DD")
        return _DAY_WORDS[text]

    leaves, arrives = first.read("day", parse), last.read("day", parse)
    if leaves is None or arrives is None:
        return None
    # One date on every stop is the day of the run, not of the stop.
    return None if leaves == arrives and date_of(first.cell("day")) else arrives - leaves


def _distances(rows: list[Row], times: dict[Row, tuple[int, int]]) -> dict[Row, float]:
    """From the first stop. The column counts from there, or along the line in either direction."""
    first, last = rows[0], rows[-1]
    start, end = times[first][0], times[last][0]
    if assumes_distance(last):
        return {row: assumed_km(row, arrival - start) for row, (arrival, _) in times.items()}
    origin = first.distance("distance_km", DAY) or 0.0
    marks = {first: origin}
    for row in rows[1:]:
        seconds = None if origin else max(times.get(row, (end,))[0] - start, 60)
        if (km := row.distance("distance_km", seconds, needed=row is last)) is not None:
            marks[row] = km
    if last not in marks:
        return {}
    direction = -1 if marks[last] < origin else 1
    for before, row in pairwise(marks):
        if (marks[row] - marks[before]) * direction < 0 or marks[row] < 0:
            row.fault("distance_km", f"goes back from row {before.number}; it must add up along the run")
            break
    return {row: round(abs(km - origin), 6) for row, km in marks.items()}
