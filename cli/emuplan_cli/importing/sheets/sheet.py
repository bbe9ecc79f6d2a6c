"""A grid read as one kind of table: its rows, once its header is found to be sound."""

import re
from collections.abc import Iterator, Sequence

from emuplan_cli.importing.draft import Place
from emuplan_cli.importing.sheets.columns import Columns
from emuplan_cli.importing.sheets.grids.grid import Cell
from emuplan_cli.importing.sheets.headers import (
    flag_target,
    header_faults,
)
from emuplan_cli.importing.sheets.row import Row
from emuplan_cli.importing.sheets.values import is_blank, text_of
from emuplan_cli.importing.sheets.vocabulary import TIMETABLE, TOTALS
from emuplan_cli.importing.text import listed, quoted

_UNIT_LABEL = re.compile(r"[(\[]?(hh?:mm(:ss)?|km|min|mins|minutes|公里|分钟)[)\]]?", re.IGNORECASE)
_WITHOUT_DISTANCES = ". If you have no distances, --speed KM/H assumes them from the running times"


class Sheet(Columns):
    def drop(self, fields: Sequence[str], layout: str) -> None:
        """Forgets columns that this layout does not read. To have asked for one is a fault."""
        for field in fields:
            if self.is_chosen(field):
                self.draft.faults.append(
                    f"--column {field} does not apply to {self.grid.source}, which has {layout}"
                )
            self.forget(field)

    def forget(self, field: str) -> None:
        for known in (self.columns, self.labels, self.header.columns, self._chosen):
            known.pop(field, None)

    def is_chosen(self, field: str) -> bool:
        return field in self._chosen

    def check_header(self, required: Sequence[str]) -> bool:
        """Whether the rows can be read. Records the faults, or else notes the unread columns."""
        faults = header_faults(self.grid, self.table, self.header, self._chosen)
        unread = [self.header.names[column] for column in self.unread_columns()]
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
                + (_WITHOUT_DISTANCES if field == "distance_km" and self.table is TIMETABLE else "")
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

    def _repeats_header(self, lead: str, cells: Sequence[Cell]) -> bool:
        names = self.header.names
        return lead in names and all(text_of(cell) == name for cell, name in zip(cells, names, strict=False))

    def _is_remark(self, lead: str, row: Row) -> bool:
        if lead.startswith(("```", "# ", "注:", "注：", "备注", "Note:")):
            return sum(not is_blank(row.raw_text(field)) for field in self.columns) < 2
        if row.number == self.header.row + 2:
            # Under a distance, metres would change the meaning of the column.
            lengths = {self.columns.get(field) for field in ("length_m", "max_length_m")}
            cells = [(k, text) for k, cell in enumerate(row.cells) if not is_blank(text := text_of(cell))]
            if all(
                _UNIT_LABEL.fullmatch(text) or (k in lengths and text.strip("()[]") == "m")
                for k, text in cells
            ):
                return True
        return len(lead) < 13 and lead.casefold().rstrip(":：") in TOTALS and not row.has("departure")
