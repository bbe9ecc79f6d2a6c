"""The cells of one sheet or CSV file, before anything is known of what they mean."""

import datetime
from collections.abc import Sequence
from typing import NamedTuple

Cell = str | float | bool | datetime.time | datetime.date | datetime.timedelta


class Grid(NamedTuple):
    # The file, and the sheet if it has several, as messages name them.
    source: str
    name: str
    # rows[0] is the row that a spreadsheet numbers 1.
    rows: Sequence[Sequence[Cell]]
    # Empty for a workbook.
    separator: str = ""

    @property
    def file(self) -> str:
        """The same for all sheets of a workbook."""
        return self.source.partition(', sheet "')[0]


def column_letters(index: int) -> str:
    """A for 0, AA for 26."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def column_index(letters: str) -> int:
    index = 0
    for letter in letters:
        index = index * 26 + ord(letter) - ord("A") + 1
    return index - 1
