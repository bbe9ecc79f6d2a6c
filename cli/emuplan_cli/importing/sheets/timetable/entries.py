"""Reads each row of a timetable, or each train's rows of stops, as a train."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from emuplan.v1.problem_pb2 import Train
from emuplan_cli.console.terminal import counted
from emuplan_cli.importing.clocks import DAY, HOUR, not_before
from emuplan_cli.importing.draft import Call, Place, train_along
from emuplan_cli.importing.sheets.grids.grid import Cell
from emuplan_cli.importing.sheets.row import Row
from emuplan_cli.importing.sheets.running_days import WEEK, is_mask, running_days
from emuplan_cli.importing.sheets.sheet import Sheet
from emuplan_cli.importing.sheets.timetable.dates import DatedPeriod
from emuplan_cli.importing.sheets.timetable.day_columns import has_a_date_a_row
from emuplan_cli.importing.sheets.timetable.formations import Wants, read_wants
from emuplan_cli.importing.sheets.timetable.horizon_days import HorizonDays
from emuplan_cli.importing.sheets.timetable.speed import assumed_km, assumes_distance
from emuplan_cli.importing.sheets.timetable.stop_rows import group_stops, read_calls
from emuplan_cli.importing.sheets.values import BadValueError, date_of, text_of
from emuplan_cli.importing.text import quoted, spelling_key

# With dates on its times, a day's timetable has no departure later than this.
_LAST_DATED_DEPARTURE = 30 * HOUR


@dataclass(eq=False)
class Entry:
    """A train, or one leg of it. It has no calls if it has a fault."""

    id: str
    rows: list[Row]
    calls: list[Call]
    # Empty is every day.
    days: list[int]
    # The text fields of Train that its rows give.
    traits: dict[str, str]
    wants: Wants

    @property
    def place(self) -> Place:
        labels = self.rows[0].sheet.labels
        others = {"id": labels["train"]}
        if self.rows[0].has("units"):
            others["min_units"] = others["max_units"] = labels["units"]
        return self.rows[0].place._replace(columns=labels | others)

    def shift(self, seconds: int) -> None:
        self.calls = [
            c._replace(arrival=c.arrival + seconds, departure=c.departure + seconds) for c in self.calls
        ]

    def train(self) -> Train:
        return train_along(self.id, self.calls, days=self.days, **self.traits)


def read_entries(
    sheet: Sheet, cycle: int, dated: DatedPeriod | None, horizon: HorizonDays | None
) -> Iterator[Entry]:
    """Those of the wanted trains and dates. Their faults go to the draft."""
    by_stop = "station" in sheet.columns
    pattern = WEEK if horizon else cycle
    has_masks = any(is_mask(text_of(cell), pattern) for cell in sheet.cells("days"))
    # With no column for them, the dates of a horizon may stand with the times.
    field = "departure" if horizon and "days" not in sheet.columns and sheet.first_date else "days"
    has_dates = bool(dated or (horizon and (field == "departure" or has_a_date_a_row(sheet))))

    def parse_days(cell: Cell) -> list[int]:
        if dated:
            return [] if (day := dated.day_of(cell)) is None else [day]
        if horizon and (days := horizon.of_dates(cell, sheet)) is not None:
            return days
        text = text_of(cell)
        if field == "departure":
            raise BadValueError(f"{quoted(text)} has no date, unlike other departures")
        # A spreadsheet turns the pattern 0000011 into the number 11.
        days = running_days(text.zfill(pattern) if has_masks and not text.strip("01") else text, pattern)
        return horizon.of_weekdays(days) if horizon else days

    single_stops = []
    for train_id, rows in group_stops(sheet) if by_stop else _single_rows(sheet):
        if train_id and not sheet.draft.options.wants_train(train_id):
            continue
        if by_stop and train_id and len(rows) == 1:
            single_stops.append(f"{train_id} (row {rows[0].number})")
            continue
        for row in rows:
            row.check_width()
        entry = Entry(train_id, rows, [], [], {}, Wants())
        if not any(row.faults for row in rows):
            calls = read_calls(rows) if by_stop else _read_ends(rows[0])
            days = next((row for row in rows if row.has(field)), rows[0]).read(field, parse_days, has_dates)
            if days == []:
                sheet.draft.idle_trains.add(spelling_key(train_id))
                continue
            days = days if days and len(days) < cycle else []
            entry = Entry(train_id, rows, calls, days, _traits(rows), read_wants(rows))
            rows[0].text("train", needed=not train_id)
            _settle_dated_times(entry, has_dates)
        if faults := [fault for row in rows for fault in row.faults]:
            sheet.draft.train_faults += [
                f"{fault} (train {train_id})" if train_id else fault for fault in faults
            ]
            entry.calls = []
        yield entry
    if single_stops:
        sheet.draft.warn(
            f"{sheet.grid.source}: left out {counted(len(single_stops), 'train')} with a single stop, "
            f"and so no run to plan: {', '.join(single_stops)}"
        )


def _single_rows(sheet: Sheet) -> Iterator[tuple[str, list[Row]]]:
    """A row without a train is the next leg of the one above, unless nothing else in the sheet is a leg."""
    rows = list(sheet.rows())
    legs = {
        row
        for above, row in pairwise(rows)
        if row.raw_text("train") in ("", above.raw_text("train"))
        and spelling_key(row.raw_text("origin")) == spelling_key(above.raw_text("destination"))
    }
    train_id = ""
    for row in rows:
        train_id = row.raw_text("train") or (train_id if row in legs and len(legs) > 1 else "")
        yield train_id, [row]


def _read_ends(row: Row) -> list[Call]:
    origin, destination = row.station("origin", needed=True), row.station("destination", needed=True)
    departure, arrival = row.clock("departure", needed=True), row.clock("arrival", needed=True)
    if departure is None or arrival is None:
        row.distance("distance_km", 24 * HOUR, needed=not assumes_distance(row))
        return []
    arrival = not_before(arrival, departure)
    if assumes_distance(row):
        km = assumed_km(row, arrival - departure)
    else:
        km = row.distance("distance_km", arrival - departure or HOUR, needed=True) or 0.0
    return [Call(origin, departure, departure, 0.0), Call(destination, arrival, arrival, km)]


def _settle_dated_times(entry: Entry, has_date_column: bool) -> None:
    """Times with dates count from the sheet's first date."""
    row = entry.rows[0]
    if not (entry.calls and row.sheet.first_date):
        return
    if has_date_column and "days" not in row.sheet.columns:
        # The departure gave the date, on which 25:10 stays.
        entry.shift(
            -((date_of(row.cell("departure")) or row.sheet.first_date) - row.sheet.first_date).days * DAY
        )
    elif has_date_column:
        entry.shift(-(entry.calls[0].departure // DAY) * DAY)
    elif entry.calls[0].departure > _LAST_DATED_DEPARTURE:
        cause = f"lies days after the first departure, on {row.sheet.first_date}"
        row.fault("departure", f"{cause}; give times without dates, and a column of running days")


def _traits(rows: list[Row]) -> dict[str, str]:
    traits = {field: _same_on_all(rows, field) for field in ("emu_type", "company", "block")}
    return traits | {"number": _same_on_all(rows, "shown_number")}


def _same_on_all(rows: list[Row], field: str) -> str:
    """What a train's rows say, where some may be blank."""
    if field not in rows[0].sheet.columns:
        return ""
    given = [(text, row) for row in rows if (text := row.text(field))]
    for text, row in given:
        if text.casefold() != given[0][0].casefold():
            row.fault(field, f"is {text}, but {given[0][0]} on row {given[0][1].number}")
            break
    return given[0][0] if given else ""
