"""Finds the column that says on which days a train runs, where its header alone does not."""

import re
from itertools import chain

from emuplan_cli.importing.sheets.grids.grid import Cell, column_letters
from emuplan_cli.importing.sheets.running_days import WEEK, WEEKDAYS, running_days
from emuplan_cli.importing.sheets.sheet import Sheet
from emuplan_cli.importing.sheets.timetable.dates import read_dates
from emuplan_cli.importing.sheets.values import BadValueError, text_of
from emuplan_cli.importing.sheets.vocabulary import DAY_HEADERS, WEEKDAY_HEADERS, name_key
from emuplan_cli.importing.text import listed

# Alone in a cell, 2 may be Tuesday, or the second day of the run.
_SMALL_NUMBER = re.compile(r"\+?[0-9]{1,2}")
_ROWS_SAMPLED = 5000
_DAY_NAMES = {name[:size] for name in WEEKDAYS for size in (2, 3, len(name))} | {
    f"周{d}" for d in "一二三四五六日"
}


def adopt_day_column(sheet: Sheet) -> None:
    """For a sheet with a row a train. A date tells more than its weekday, so it comes first."""
    if sheet.is_chosen("day") and "day" in sheet.columns and "days" not in sheet.columns:
        column = sheet.columns["day"]
        sheet.forget("day")
        sheet.assign("days", column)
    if "days" in sheet.columns or sheet.is_chosen("days"):
        return
    has_date = sheet.draft.options.date or sheet.draft.problem.HasField("horizon")
    candidates = [column for column in _named_for_days(sheet) if _varies(sheet, column) or has_date]
    least = 1 if has_date else 2
    dated = (column for column in candidates if len(read_dates(sheet.column_cells(column))) >= least)
    weekly = (column for column in candidates if _holds_weekdays(sheet, column))
    if (found := next(chain(dated, weekly), None)) is not None:
        sheet.assign("days", found)


def has_a_date_a_row(sheet: Sheet) -> bool:
    """Unlike under "Running days", an empty cell under "Date" does not mean every day."""
    names = dict(enumerate(sheet.header.names))
    is_so_named = _key(names.get(sheet.columns.get("days", -1), "")) in DAY_HEADERS
    return is_so_named and bool(read_dates(sheet.column_cells(sheet.columns["days"])))


def warn_of_stacked_days(sheet: Sheet) -> None:
    """Without running days, the trains of all days would be planned as those of one."""
    if "days" in sheet.columns:
        return
    source, unread = sheet.grid.source, sheet.unread_columns()
    stacked = "so all trains are planned as running on the same day"
    per_day = [name for column in unread if name_key(name := sheet.header.names[column]) in _DAY_NAMES]
    if len(per_day) > 2:
        sheet.draft.warn(
            f"{source}: a column for each day is not read ({listed(per_day)}), {stacked}; "
            "join them as 1111100 in one column, and name that with --column days=HEADER"
        )
        return
    named = _named_for_days(sheet)
    suspects = [c for c in unread if _varies(sheet, c) and (c in named or _shows_days(sheet, c))]
    if "day" in sheet.columns and len(set(read_dates(_first_stop_days(sheet)).values())) > 1:
        suspects.append(sheet.columns["day"])
    for column in suspects[:1]:
        name = sheet.header.names[column]
        header = name if re.fullmatch(r"\w{3,}", name) else column_letters(column)
        sheet.draft.warn(
            f"{source}: column {sheet.header.label(column)} was not read as running days, {stacked}; "
            f"if it says when they run, add --column days={header}"
        )


def _named_for_days(sheet: Sheet) -> list[int]:
    taken = {column for field, column in sheet.columns.items() if field != "day"}
    return [k for k, name in enumerate(sheet.header.names) if k not in taken and _key(name) in DAY_HEADERS]


def _key(header: str) -> str:
    """Without a remark, as in "Date (dd/mm/yyyy)"."""
    return name_key(re.split(r"[(（\[]", header)[0])


def _varies(sheet: Sheet, column: int) -> bool:
    rows = (row for row in sheet.grid.rows[sheet.header.row + 1 :] if sum(cell != "" for cell in row) > 2)
    return len({text_of(row[column]) if column < len(row) else "" for row in rows}) > 1


def _holds_weekdays(sheet: Sheet, column: int) -> bool:
    texts = set(map(text_of, sheet.column_cells(column)))
    if all(map(_SMALL_NUMBER.fullmatch, texts)):
        return _key(sheet.header.names[column]) in WEEKDAY_HEADERS and texts <= set("1234567")
    return 2 * sum(map(_is_weekdays, texts)) > len(texts)


def _shows_days(sheet: Sheet, column: int) -> bool:
    """Whether its cells are dates or the names of days, under whatever header."""
    cells = [
        row[column] for row in sheet.grid.rows[sheet.header.row + 1 :][:_ROWS_SAMPLED] if column < len(row)
    ]
    texts = set(map(text_of, cells)) - {""}
    names = sum(len(text) > 1 and text[0].isalpha() and _is_weekdays(text) for text in texts)
    return 2 * names > len(texts) or bool(read_dates(text for text in texts if not text.isdecimal()))


def _is_weekdays(text: str) -> bool:
    try:
        running_days(text, WEEK)
    except BadValueError:
        return False
    return True


def _first_stop_days(sheet: Sheet) -> list[Cell]:
    firsts: dict[str, Cell] = {}
    for row in sheet.rows():
        if row.has("train"):
            firsts.setdefault(row.raw_text("train"), row.cell("day"))
    return list(firsts.values())
