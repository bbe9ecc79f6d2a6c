"""Finds a sheet's header row, and which column holds what."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from emuplan_cli.console.errors import InputError
from emuplan_cli.importing.sheets.class_names import class_in
from emuplan_cli.importing.sheets.grids.grid import Cell, Grid, column_index, column_letters
from emuplan_cli.importing.sheets.values import text_of
from emuplan_cli.importing.sheets.vocabulary import (
    HOURS_PER_HEADER_UNIT,
    KM_PER_HEADER_UNIT,
    METRES_PER_HEADER_UNIT,
    MINUTES_PER_HEADER_UNIT,
    TABLES,
    TIMETABLE,
    VAGUENESS,
    Table,
    name_key,
)
from emuplan_cli.importing.text import listed, narrow, quoted

_ROWS_SEARCHED = 50
_COLUMNS_SEARCHED = 1000
_BRACKETS = re.compile(r"[(\[【][^)\]】]*[)\]】]")
_CHINESE = re.compile(r"[\u3400-\u9fff]+")
_LETTERS = re.compile(r"[A-Z]{1,2}")
_FIELDS_OF_FIGURES = ("departure", "arrival", "distance_km", "minutes", "turnaround_minutes", "units")


class Header(NamedTuple):
    # Index of the header row. -1 where every column is named by its letter and there is no header.
    row: int
    names: list[str]
    # The columns that could hold each field; more than one is ambiguous.
    columns: dict[str, list[int]]

    def label(self, column: int) -> str:
        name = self.names[column] if column < len(self.names) else ""
        return f"{column_letters(column)} ({name})" if name else column_letters(column)


def chosen_columns(table: Table, choices: Sequence[tuple[str, str]]) -> dict[str, str]:
    """The headers that `--column [SHEET.]FIELD=HEADER` gives for this kind of sheet, by field."""
    chosen = {}
    for target, header in choices:
        sheet, _, name = target.rpartition(".")
        kind = next((kind for kind in TABLES if name_key(sheet or TIMETABLE.name) in kind.titles), None)
        if kind is None:
            raise InputError(f"--column {target}: the sheets are {listed(kind.name for kind in TABLES)}")
        of_class = kind.by_class and class_in(name, kind.by_class)
        field = kind.headers.get(name_key(name)) or (of_class and f"{kind.by_class}:{of_class}")
        if not field:
            raise InputError(f"--column {target}: the fields of {kind.name} are {', '.join(kind.fields)}")
        if kind is table:
            chosen[field] = header
    return chosen


def find_header(grid: Grid, table: Table, chosen: dict[str, str]) -> Header:
    """The first of the rows near the top that name the most fields."""
    top = [[_name(cell) for cell in row[:_COLUMNS_SEARCHED]] for row in grid.rows[:_ROWS_SEARCHED]]
    named = {field: header for field, header in chosen.items() if not _LETTERS.fullmatch(header)}
    headers = [Header(row, names, _match(names, table, named)) for row, names in enumerate(top)]
    header = max(headers, key=lambda header: len(header.columns))
    if not header.columns:
        header = _unknown_header(top, chosen)
    for field in chosen.keys() - named.keys():
        # "KM" or "ID" is more likely a header than a column's letters.
        keys = [name_key(name) for name in header.names]
        key = name_key(chosen[field])
        column = keys.index(key) if key in keys else column_index(chosen[field])
        for columns in header.columns.values():
            columns[:] = [other for other in columns if other != column]
        header.columns[field] = [column]
    return header._replace(columns={field: columns for field, columns in header.columns.items() if columns})


def _unknown_header(top: list[list[str]], chosen: dict[str, str]) -> Header:
    """Where columns are named by letter: the row of words that stands above the first numbers."""
    columns = {field: column_index(name) for field, name in chosen.items() if _LETTERS.fullmatch(name)}
    numeric = [column for field, column in columns.items() if field in _FIELDS_OF_FIGURES]
    header = Header(-1, [], {})
    for row, names in enumerate(top if numeric else ()):
        cells = dict(enumerate(names))
        if any(cells.get(column, "")[:1].isdecimal() for column in numeric):
            break
        if header.row < 0 and all(cells.get(column) for column in columns.values()):
            header = Header(row, names, {})
    return header


def header_faults(grid: Grid, table: Table, header: Header, chosen: dict[str, str]) -> list[str]:
    """Chosen columns that are not there, and fields that several columns claim."""
    place = f"{grid.source}, row {header.row + 1}" if header.row >= 0 else grid.source
    faults = [
        f"{place}: has no column {quoted(name)}, which --column names for {field}"
        for field, name in chosen.items()
        if field not in header.columns
    ]
    for field, columns in header.columns.items():
        if len(columns) > 1:
            faults.append(
                f"{place}: columns {' and '.join(map(header.label, columns))} could each be the {field}; "
                f"choose one, as in --column {flag_target(table, field)}={column_letters(columns[0])}"
            )
    return faults


def flag_target(table: Table, field: str) -> str:
    return field if table is TIMETABLE else f"{table.name}.{field}"


def units_of(field: str) -> dict[str, float]:
    if field.endswith("km") or field.startswith("km_"):
        return KM_PER_HEADER_UNIT
    if field.startswith("hours_"):
        return HOURS_PER_HEADER_UNIT
    if field.endswith("length_m"):
        return METRES_PER_HEADER_UNIT
    return MINUTES_PER_HEADER_UNIT if field.endswith("minutes") else {}


def unit_in(header: str, field: str) -> float | None:
    """The km, metres or minutes in the unit that a header such as "Distance (miles)" names."""
    units = units_of(field)
    return next((units[word] for word in reversed(_words(header)) if word in units), None)


def _name(cell: Cell) -> str:
    return text_of(cell)[:200]


def _words(header: str) -> list[str]:
    return [name_key(word) for word in re.findall(r"[a-z]+|[\u3400-\u9fff]+", narrow(header))]


def _match(names: list[str], table: Table, named: dict[str, str]) -> dict[str, list[int]]:
    wanted = {name_key(header): field for field, header in named.items()}
    ranked: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for column, name in enumerate(names):
        if not (key := name_key(name)):
            continue
        if key in wanted:
            ranked[wanted[key]].append((0, column))
        elif (field := _field_of(name, table)) and field not in named:
            ranked[field].append((VAGUENESS.get(key, 0), column))
    return {
        field: [column for rank, column in found if rank == min(found)[0]] for field, found in ranked.items()
    }


def _field_of(name: str, table: Table) -> str | None:
    """Tries the whole header, then without its remark or unit, then each half of one in two languages."""
    bare = _BRACKETS.sub(" ", narrow(name))
    for form in (name, bare):
        if field := table.headers.get(name_key(form)):
            return field
    *words, last = _words(bare) or [""]
    if (field := table.headers.get("".join(words))) and last in units_of(field):
        return field
    chinese = table.headers.get(name_key("".join(_CHINESE.findall(bare))))
    return chinese if chinese == table.headers.get(name_key(_CHINESE.sub("", bare))) else None
