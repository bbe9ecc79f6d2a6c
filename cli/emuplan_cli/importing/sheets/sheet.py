"""A grid read as one kind of table: its header, its rows, and what they show together."""

import datetime
import re
from collections.abc import Iterator, Sequence
from functools import cached_property

from emuplan_cli.importing.draft import Draft, Place
from emuplan_cli.importing.options import KM_PER_UNIT
from emuplan_cli.importing.sheets import values
from emuplan_cli.importing.sheets.grid import Cell, Grid
from emuplan_cli.importing.sheets.headers import (
    chosen_columns,
    find_header,
    flag_target,
    header_faults,
    unit_in,
)
from emuplan_cli.importing.sheets.row import Row
from emuplan_cli.importing.sheets.values import is_blank, text_of
from emuplan_cli.importing.sheets.vocabulary import REMARKS, TOTALS, Table, name_key
from emuplan_cli.importing.text import listed, quoted

_NUMERIC_FIELDS = ("distance_km", "minutes", "turnaround_minutes", "value")
_UNIT_LABEL = re.compile(r"[(\[]?(hh?:mm(:ss)?|km|min|mins|minutes|公里|分钟)[)\]]?", re.IGNORECASE)


class Sheet:
    def __init__(self, grid: Grid, table: Table, draft: Draft) -> None:
        self.grid, self.table, self.draft = grid, table, draft
        self._chosen = chosen_columns(table, draft.options.columns)
        self.header = find_header(grid, table, self._chosen)
        self.columns = {field: columns[0] for field, columns in self.header.columns.items()}
        self.labels = {field: self.header.label(column) for field, column in self.columns.items()}
        # One sheet has one decimal mark, so the first that is inferred binds the later rows.
        self.inferred_marks: set[str] = set()
        self._noted: set[str] = set()

    def drop(self, *fields: str) -> None:
        """Forgets columns that this layout does not read."""
        for field in fields:
            for known in (self.columns, self.labels, self.header.columns):
                known.pop(field, None)

    def check_header(self, required: Sequence[str]) -> bool:
        """Whether the rows can be read. Records the faults, or else notes the unread columns."""
        faults = header_faults(self.grid, self.table, self.header, self._chosen)
        unread = [name for k, name in enumerate(self.header.names) if name and k not in self.columns.values()]
        unread = [name for name in unread if name_key(name) not in REMARKS]
        missing = [field for field in required if field not in self.columns and field not in self._chosen]
        if missing and self.header.row < 0:
            faults.append(
                f"{self.grid.source}: has no header row that names the columns {', '.join(missing)}; "
                f"add one, or name each column, as in --column {flag_target(self.table, missing[0])}=HEADER"
            )
        elif missing:
            place = Place(self.grid.source, self.header.row + 1).at()
            others = f" (not recognised: {listed(unread)})" if unread else ""
            faults += [
                f"{place}: has no column for the {field.replace('_km', '').replace('_', ' ')}; add one, or "
                f"name it with --column {flag_target(self.table, field)}=HEADER{others}"
                for field in missing
            ]
        self.draft.faults += faults
        if unread and not faults:
            self.draft.note(f"{self.grid.source}: did not read these columns: {listed(unread, 20)}")
        return not faults

    def rows(self) -> Iterator[Row]:
        """Those below the header, but for empty ones, repeats of the header, remarks and totals."""
        passed_over = []
        first = self.header.row + 1
        for number, cells in enumerate(self.grid.rows[first:], first + 1):
            row = Row(self, number, cells)
            lead = next((text for cell in cells if (text := text_of(cell))), "")
            if lead and not (self.header.names and self._repeats_header(lead, cells)):
                if self._is_remark(lead, row):
                    passed_over.append(f"{number} ({quoted(lead)})")
                else:
                    yield row
        if passed_over:
            self.note_once(f"passed over rows that are remarks, units or totals: {listed(passed_over)}")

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
        """What turns each column's numbers into km or minutes."""
        names = dict(enumerate(self.header.names))
        scales = {field: unit_in(names.get(column, ""), field) for field, column in self.columns.items()}
        if self.draft.options.distance_unit and self.table.name == "timetable":
            scales["distance_km"] = KM_PER_UNIT[self.draft.options.distance_unit]
        if not scales.get("distance_km") and "mileage" in self.labels.get("distance_km", "").lower():
            self.note_once('read the mileage as km; for miles, name the column "Distance (miles)"')
        return {field: scale for field, scale in scales.items() if scale}

    def _repeats_header(self, lead: str, cells: Sequence[Cell]) -> bool:
        names = self.header.names
        return lead in names and all(text_of(cell) == name for cell, name in zip(cells, names, strict=False))

    def _is_remark(self, lead: str, row: Row) -> bool:
        if lead.startswith(("```", "# ", "注:", "注：", "备注", "Note:")):
            return sum(not is_blank(row.raw_text(field)) for field in self.columns) < 2
        if row.number == self.header.row + 2:
            texts = [text for cell in row.cells if not is_blank(text := text_of(cell))]
            if all(map(_UNIT_LABEL.fullmatch, texts)):
                return True
        return len(lead) < 13 and lead.casefold().rstrip(":：") in TOTALS and not row.has("departure")
