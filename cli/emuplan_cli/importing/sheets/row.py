"""One row of a sheet, whose cells are asked for by field, and which keeps its faults."""

import datetime
import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from emuplan_cli.importing.clocks import DAY, HOUR
from emuplan_cli.importing.draft import Place
from emuplan_cli.importing.sheets import values
from emuplan_cli.importing.sheets.columns import Columns
from emuplan_cli.importing.sheets.grids.grid import Cell
from emuplan_cli.importing.sheets.headers import units_of
from emuplan_cli.importing.sheets.values import BadValueError, is_blank, text_of
from emuplan_cli.importing.sheets.vocabulary import ANSWERS, name_key
from emuplan_cli.importing.text import quoted, spelling_key

_T = TypeVar("_T")

# The two readings of "1,090" differ a thousandfold, so only one gives a speed of 2 to 2,000 km/h.
_FASTEST_KM_PER_HOUR = 2000
_LONGEST_TRAIN_M = 5000
_LARGEST_COUNT = 2**31 - 1


class Row:
    """A getter gives None for a blank cell, and records a fault for a bad or a needed one."""

    __slots__ = ("cells", "faults", "number", "sheet")

    def __init__(self, sheet: Columns, number: int, cells: Sequence[Cell]) -> None:
        self.sheet, self.number, self.cells = sheet, number, cells
        self.faults: list[str] = []

    @property
    def place(self) -> Place:
        return Place(self.sheet.grid.source, self.number, self.sheet.labels)

    def fault(self, field: str, cause: str) -> None:
        self.faults.append(f"{self.place.at(field)}: {cause}")

    def cell(self, field: str) -> Cell:
        column = self.sheet.columns.get(field, len(self.cells))
        return self.cells[column] if column < len(self.cells) else ""

    def raw_text(self, field: str) -> str:
        return text_of(self.cell(field))

    def has(self, field: str) -> bool:
        cell = self.cell(field)
        return not (isinstance(cell, str) and is_blank(text_of(cell)))

    def check_width(self) -> None:
        """A comma too many shifts the cells after it, which may still all look right."""
        width = len(self.sheet.header.names)
        if self.sheet.grid.separator and 0 < width < len(self.cells):
            after = self.sheet.columns.get("distance_km", width - 1) + 1
            if any(map(text_of, self.cells[width:])) or text_of(self.cells[min(after, width)]).isdecimal():
                cause = f"has {len(self.cells)} cells for {width} columns"
                self.fault("", f'{cause}; put a value that holds a comma, such as "1,090", in quotes')

    def read(self, field: str, parse: Callable[[Cell], _T], needed: bool = False) -> _T | None:
        try:
            cell = self.cell(field)
            if not isinstance(cell, str) or not is_blank(values.check_no_error(text_of(cell))):
                return parse(cell)
            if needed:
                raise BadValueError("is empty")
        except BadValueError as error:
            self.fault(field, str(error))
        return None

    def text(self, field: str, needed: bool = False) -> str:
        return self.read(field, text_of, needed) or ""

    def station(self, field: str, needed: bool = False) -> str:
        """The name, with the code added where several stations have that name."""
        name, code = self.text(field, needed), self.raw_text(f"{field}_code")
        return f"{name} [{code}]" if code and spelling_key(name) in self.sheet.namesakes else name

    def names(self, field: str, separators: str = ",;，；、|\n") -> list[str]:
        parts = self.read(field, lambda cell: re.split(f"[{separators}]", _unclean_text(cell))) or []
        return [name for part in parts if (name := text_of(part))]

    def answer(self, field: str) -> bool | None:
        def parse(cell: Cell) -> bool:
            if (answer := ANSWERS.get(name_key(text_of(cell)))) is None:
                raise BadValueError(f"{quoted(text_of(cell))} is not yes or no")
            return answer == "yes"

        return self.read(field, parse)

    def clock(self, field: str, needed: bool = False) -> int | None:
        seconds = self.read(
            field, partial(values.clock_of, notation=self.sheet.time_notations.get(field)), needed
        )
        if seconds is not None and (date := values.date_of(self.cell(field))) and self.sheet.first_date:
            return seconds + max(0, (date - self.sheet.first_date).days) * DAY
        return seconds

    def count(
        self, field: str, needed: bool = False, most: float | None = None, rounds_up: bool = False
    ) -> int | None:
        def parse(cell: Cell) -> int:
            number = self._number(field, cell, {}, most)
            if rounds_up and number > 0 and not number.is_integer():
                self.sheet.note_once(f"rounded up the fractions in column {self.sheet.labels[field]}")
                number = float(math.ceil(number))
            if not number.is_integer() or not 0 <= number <= _LARGEST_COUNT:
                raise BadValueError(f"{quoted(text_of(cell))} is not a whole number of 0 or more")
            return int(number)

        return self.read(field, parse, needed)

    def minutes(self, field: str, needed: bool = False) -> float | None:
        def parse(cell: Cell) -> float:
            if isinstance(cell, datetime.time | datetime.timedelta) or ":" in text_of(cell):
                return values.clock_of(cell) / 60
            return self._number(field, cell, units_of("minutes"), None)

        return self.read(field, parse, needed)

    def distance(self, field: str, seconds: float | None, needed: bool = False) -> float | None:
        """In km. The time that the distance takes settles what "1,090" means."""
        most = _FASTEST_KM_PER_HOUR * seconds / HOUR if seconds else None
        return self.quantity(field, units_of("km"), most, needed)

    def length(self, field: str) -> float | None:
        """Of a unit or a train, in metres."""
        return self.quantity(field, units_of("length_m"), _LONGEST_TRAIN_M)

    def quantity(
        self, field: str, units: dict[str, float], most: float | None = None, needed: bool = False
    ) -> float | None:
        return self.read(field, lambda cell: self._number(field, cell, units, most), needed)

    def _number(self, field: str, cell: Cell, units: dict[str, float], most: float | None) -> float:
        scale = self.sheet.scales.get(field, 1.0)
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            return round(cell * scale, 6)
        text = text_of(cell)
        found = values.number_readings(text, {})
        readings = {mark: n * scale for mark, n in found.items()} or values.number_readings(text, units)
        if chosen := self.sheet.draft.options.decimal:
            readings = {mark: number for mark, number in readings.items() if mark == chosen}
        if not readings:
            raise BadValueError(f"{quoted(text)} is not a number")
        if len(set(readings.values())) == 1:
            return round(readings.popitem()[1], 6)
        return round(readings[self._decimal_mark(text, readings, most)], 6)

    def _decimal_mark(self, text: str, readings: dict[str, float], most: float | None) -> str:
        separator, proven = self.sheet.grid.separator, self.sheet.decimal_marks
        if "." in text and separator == "," and "," not in proven:
            return "."
        marks = set(proven) if len(proven) == 1 else set()
        if most:
            marks.add(
                max(readings, key=lambda mark: readings[mark] if readings[mark] <= most else -readings[mark])
            )
        if not marks and "." in text and separator != ";":
            return "."
        if len(marks) != 1 or not marks >= self.sheet.inferred_marks:
            raise BadValueError(
                f"{quoted(text)} could be {readings['.']:g} or {readings[',']:g}; "
                "say which mark is the decimal one, with --decimal point or --decimal comma"
            )
        (mark,) = self.sheet.inferred_marks = marks
        if len(proven) != 1 and not (mark == "." and "." in text):
            reading = f"read {quoted(text)} as {readings[mark]:g}, the only likely size, and others like it"
            self.sheet.note_once(f"{reading}; --decimal overrides this", topic=f"decimal {mark}")
        return mark


def _unclean_text(cell: Cell) -> str:
    """Keeps line breaks, which may separate names."""
    return cell if isinstance(cell, str) else text_of(cell)
