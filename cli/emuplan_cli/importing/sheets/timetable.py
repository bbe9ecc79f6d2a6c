"""Reads timetable sheets, of one row a train or one row a stop."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from emuplan.v1.problem_pb2 import Train
from emuplan_cli.console.terminal import counted
from emuplan_cli.importing import limits
from emuplan_cli.importing.clocks import HOUR, clock_text, not_before
from emuplan_cli.importing.draft import Call, Draft, Place
from emuplan_cli.importing.sheets.grid import Cell
from emuplan_cli.importing.sheets.row import Row
from emuplan_cli.importing.sheets.running_days import WEEK, is_mask, running_days
from emuplan_cli.importing.sheets.sheet import Sheet
from emuplan_cli.importing.sheets.stop_rows import group_stops, read_calls
from emuplan_cli.importing.sheets.values import is_blank, text_of
from emuplan_cli.importing.text import listed

_TRAIN_COLUMNS = ("train", "origin", "destination", "departure", "arrival", "distance_km")
_STOP_COLUMNS = ("train", "station", "departure", "arrival", "distance_km")
# With dates on its times, a day's timetable has no departure later than this.
_LAST_DATED_DEPARTURE = 30 * HOUR


def read_timetable(sheets: Sequence[Sheet], draft: Draft) -> None:
    """Adds the trains of the period, or of the weekday of --date."""
    period = draft.problem.rules.period_days
    cycle = period if period > 1 else WEEK
    found = [entry for sheet in sheets for entry in _read_sheet(sheet, cycle)]
    has_days = any(train.days for train, _, _ in found)
    source, date = sheets[0].grid.source, draft.options.date
    if date and not has_days:
        draft.note(f"{source}: has no running days, so --date changes nothing")
    elif date and period > 1:
        draft.faults.append(f"{source}: --date picks one weekday, but the period is {period} days")
    elif date:
        running = [entry for entry in found if not entry[0].days or date.weekday() in entry[0].days]
        draft.note(f"{source}: {len(running):,} of its {counted(len(found), 'train')} run on a {date:%A}")
        found = running
        for train, _, _ in found:
            train.ClearField("days")
    elif has_days and period == 1:
        draft.faults.append(
            f"{source}: has running days, but the period is 1 day; plan --week, or pick a day with --date"
        )
    elif has_days:
        draft.problem.rules.period_days = cycle
        draft.note(
            f"{source}: has running days; planning {cycle} days, where Monday or 1 is the plan's day 0"
        )
        _tell_variants_apart([train for train, _, _ in found], source, draft)
    for train, place, calls in found:
        draft.add_train(train, place, calls)


def is_timetable(sheet: Sheet) -> bool:
    return len(sheet.columns) >= 3 and not sheet.columns.keys().isdisjoint(("departure", "arrival"))


def _read_sheet(sheet: Sheet, cycle: int) -> Iterator[tuple[Train, Place, Sequence[Call]]]:
    by_stop = _has_a_row_a_stop(sheet)
    sheet.drop(*(("origin", "destination") if by_stop else ("station", "sequence", "day")))
    if not sheet.check_header(_STOP_COLUMNS if by_stop else _TRAIN_COLUMNS):
        if not by_stop and _is_station_board(sheet):
            sheet.draft.faults.append(
                f"{sheet.grid.source}: looks like a station board, with the times at one station. Planning "
                "needs each train's distance, and its times at its own origin and destination"
            )
        return
    _check_size(sheet, by_stop)
    has_masks = any(is_mask(text_of(cell), cycle) for cell in sheet.cells("days"))
    single_stops = []
    for train_id, rows in group_stops(sheet) if by_stop else _single_rows(sheet):
        if train_id and not sheet.draft.options.wants_train(train_id):
            continue
        if by_stop and train_id and len(rows) == 1:
            single_stops.append(f"{train_id} (row {rows[0].number})")
            continue
        for row in rows:
            row.check_width()
        is_shifted = any(row.faults for row in rows)
        calls = [] if is_shifted else read_calls(rows) if by_stop else _read_ends(rows[0])
        train = _train(train_id, rows, calls, cycle, has_masks) if not is_shifted else None
        faults = [
            f"{fault} (train {train_id})" if train_id else fault for row in rows for fault in row.faults
        ]
        sheet.draft.train_faults += faults
        if train and not faults:
            yield train, rows[0].place._replace(columns={**sheet.labels, "id": sheet.labels["train"]}), calls
    if single_stops:
        sheet.draft.warn(
            f"{sheet.grid.source}: left out {counted(len(single_stops), 'train')} with a single stop, "
            f"and so no run to plan: {', '.join(single_stops)}"
        )


def _check_size(sheet: Sheet, by_stop: bool) -> None:
    if len(sheet.grid.rows) > limits.TRAINS:
        ids = [text for cell in sheet.cells("train") if (text := text_of(cell))]
        wanted = sum(map(sheet.draft.options.wants_train, set(ids) if by_stop else ids))
        limits.check_count(sheet.grid.source, wanted, limits.TRAINS, "trains")


def _has_a_row_a_stop(sheet: Sheet) -> bool:
    if "station" not in sheet.columns:
        return "sequence" in sheet.columns and sheet.columns.keys().isdisjoint(("origin", "destination"))
    if "origin" not in sheet.columns:
        return True
    ids = [text for cell in sheet.cells("train") if (text := text_of(cell))]
    return 2 * len(set(ids)) <= len(ids)


def _is_station_board(sheet: Sheet) -> bool:
    times = [text_of(cell) for cell in sheet.cells("departure", "arrival")]
    return "distance_km" not in sheet.columns and 10 * sum(bool(t) and is_blank(t) for t in times) > len(
        times
    )


def _single_rows(sheet: Sheet) -> Iterator[tuple[str, list[Row]]]:
    return ((row.raw_text("train"), [row]) for row in sheet.rows())


def _read_ends(row: Row) -> list[Call]:
    origin, destination = row.text("origin", needed=True), row.text("destination", needed=True)
    departure, arrival = row.clock("departure", needed=True), row.clock("arrival", needed=True)
    if departure is None or arrival is None:
        row.distance("distance_km", 24 * HOUR, needed=True)
        return []
    arrival = not_before(arrival, departure)
    km = row.distance("distance_km", arrival - departure or HOUR, needed=True) or 0.0
    return [Call(origin, departure, departure, 0.0), Call(destination, arrival, arrival, km)]


def _train(train_id: str, rows: list[Row], calls: list[Call], cycle: int, has_masks: bool) -> Train | None:
    def parse_days(cell: Cell) -> list[int]:
        text = text_of(cell)
        # A spreadsheet turns the pattern 0000011 into the number 11.
        return running_days(text.zfill(cycle) if has_masks and not text.strip("01") else text, cycle)

    rows[0].text("train", needed=not train_id)
    fleet = {field: _same_on_all(rows, field) for field in ("emu_type", "company", "block")}
    days = next((row for row in rows if row.has("days")), rows[0]).read("days", parse_days) or []
    if not calls:
        return None
    first, last = calls[0], calls[-1]
    if rows[0].sheet.first_date and first.departure > _LAST_DATED_DEPARTURE:
        cause = f"lies days after the first departure, on {rows[0].sheet.first_date}"
        rows[0].fault("departure", f"{cause}; give times without dates, and a column of running days")
    return Train(
        id=train_id,
        origin=first.station,
        destination=last.station,
        departure=clock_text(first.departure),
        arrival=clock_text(last.arrival),
        distance_km=last.km,
        emu_type=fleet["emu_type"],
        company=fleet["company"],
        block=fleet["block"],
        days=days if len(days) < cycle else (),
    )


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


def _tell_variants_apart(trains: list[Train], source: str, draft: Draft) -> None:
    """One train number often has other times at the weekend. Ids must differ, so later ones get a suffix."""
    variants: dict[str, list[Train]] = defaultdict(list)
    for train in trains:
        variants[train.id].append(train)
    renamed = []
    for same in variants.values():
        days = [day for train in same for day in train.days]
        if all(train.days for train in same) and len(set(days)) == len(days):
            for number, train in enumerate(same[1:], 2):
                train.id = f"{train.id}#{number}"
                renamed.append(train.id)
    if renamed:
        draft.note(f"{source}: trains that share a number but run on other days are now {listed(renamed)}")
