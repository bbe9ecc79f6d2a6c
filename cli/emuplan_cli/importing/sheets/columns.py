"""Which column of a grid holds which field, and what the cells of a column show together."""

import datetime
from collections.abc import Iterator
from functools import cached_property

from emuplan_cli.importing.draft import Draft
from emuplan_cli.importing.options import KM_PER_UNIT
from emuplan_cli.importing.sheets import values
from emuplan_cli.importing.sheets.grids.grid import Cell, Grid
from emuplan_cli.importing.sheets.headers import (
    chosen_columns,
    find_header,
    unit_in,
)
from emuplan_cli.importing.sheets.values import is_blank, text_of
from emuplan_cli.importing.sheets.vocabulary import REMARKS, Table, name_key

_NUMERIC_FIELDS = (
    *("distance_km", "minutes", "turnaround_minutes", "value", "length_m", "max_length_m"),
    *("km_since_maintenance", "hours_since_maintenance", "km_left", "hours_left"),
)


class Columns:
    """All that a row needs to know of its sheet."""

    def __init__(self, grid: Grid, table: Table, draft: Draft) -> None:
        self.grid, self.table, self.draft = grid, table, draft
        self._chosen = chosen_columns(table, draft.options.columns)
        self.header = find_header(grid, table, self._chosen)
        self.columns = {field: columns[0] for field, columns in self.header.columns.items()}
        self.labels = {field: self.header.label(column) for field, column in self.columns.items()}
        # One sheet has one decimal mark, so the first that is inferred binds the later rows.
        self.inferred_marks: set[str] = set()
        # For columns of times that are plain numbers: one of TIME_NOTATIONS, by field.
        self.time_notations: dict[str, str] = {}
        # The spelling keys of the names that several stations share.
        self.namesakes: set[str] = set()
        # The fields of seats or of demand, by class.
        self.classes: dict[str, str] = {}
        self._noted: set[str] = set()

    def assign(self, field: str, column: int) -> None:
        self.columns[field], self.labels[field] = column, self.header.label(column)
        self.header.columns[field] = [column]

    def unread_columns(self) -> list[int]:
        """Those with a header, but for remarks."""
        names = enumerate(self.header.names)
        return [
            k
            for k, name in names
            if name and k not in self.columns.values() and name_key(name) not in REMARKS
        ]

    def column_cells(self, column: int) -> list[Cell]:
        """Those that say something."""
        cells = (row[column] for row in self.grid.rows[self.header.row + 1 :] if column < len(row))
        return [cell for cell in cells if not is_blank(text_of(cell))]

    def note_once(self, text: str, topic: str = "") -> None:
        if (topic or text) not in self._noted:
            self._noted.add(topic or text)
            self.draft.note(f"{self.grid.source}: {text}")

    def cells(self, *fields: str) -> Iterator[Cell]:
        columns = [self.columns[field] for field in fields if field in self.columns]
        return (row[k] for row in self.grid.rows[self.header.row + 1 :] for k in columns if k < len(row))

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The marks that the sheet's other numbers prove, as 12,5 does."""
        texts = {text_of(cell) for cell in self.cells(*_NUMERIC_FIELDS) if isinstance(cell, str)}
        readings = (values.number_readings(text, {}) for text in texts)
        return {mark for reading in readings if len(reading) == 1 for mark in reading}

    @cached_property
    def first_date(self) -> datetime.date | None:
        return min(filter(None, map(values.date_of, self.cells("departure"))), default=None)

    @cached_property
    def scales(self) -> dict[str, float]:
        """What turns each column's numbers into km, metres or minutes."""
        names = dict(enumerate(self.header.names))
        scales = {field: unit_in(names.get(column, ""), field) for field, column in self.columns.items()}
        if self.draft.options.distance_unit and self.table.name == "timetable":
            scales["distance_km"] = KM_PER_UNIT[self.draft.options.distance_unit]
        if not scales.get("distance_km") and "mileage" in self.labels.get("distance_km", "").lower():
            self.note_once('read the mileage as km; for miles, name the column "Distance (miles)"')
        return {field: scale for field, scale in scales.items() if scale}
