"""Opens a spreadsheet by what it holds, whatever its name says."""

import csv
import io
import re
from collections import Counter
from itertools import islice
from pathlib import Path

from emuplan_cli.console.errors import InputError
from emuplan_cli.files.packing import read_unpacked
from emuplan_cli.importing import limits
from emuplan_cli.importing.decoding import decode
from emuplan_cli.importing.draft import Draft
from emuplan_cli.importing.foreign import refuse_foreign_file
from emuplan_cli.importing.sheets.grids.grid import Grid
from emuplan_cli.importing.sheets.grids.workbooks import is_workbook, read_workbook

_SEPARATORS = ("\t", ";", ",", "|", "，")
_SEPARATOR_HINT = re.compile(r'"?sep=(.)"?[,;\t]*\r?$', re.IGNORECASE)
_LINES_SAMPLED = 60


def read_grids(path: Path, draft: Draft) -> list[Grid]:
    """One grid for a text file, and one for each visible sheet of a workbook."""
    data = read_unpacked(path, limits.SPREADSHEET_BYTES)
    if is_workbook(data):
        return read_workbook(path, data, draft.note)
    refuse_foreign_file(path, data)
    limits.check_count(path, max(data.count(b"\n"), data.count(b"\r")), limits.SHEET_ROWS, "rows")
    limits.check_count(path, sum(map(data.count, (b",", b";", b"\t", b"|"))), limits.SHEET_CELLS, "cells")
    text = decode(data, str(path), draft.options.encoding, draft.note).lstrip("\ufeff").rstrip("\x1a\0")
    if not text.strip():
        raise InputError(f"{path}: is empty")
    return [_split(path, text)]


def _split(path: Path, text: str) -> Grid:
    separator = _find_separator([line[:2000] for line in islice(_lines(text), _LINES_SAMPLED)])
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        for cells in reader:
            spans_lines = reader.line_num > len(rows) + 1
            if spans_lines and any("\n" in cell and cell.count(separator) > 3 for cell in cells):
                raise csv.Error("a quote is never closed, and swallows the rows below")
            rows.append(cells)
    except csv.Error as error:
        raise InputError(f"{path}, row {len(rows) + 1}: is not valid CSV: {error}") from None
    return Grid(str(path), Path(path.name.removesuffix(".gz")).stem, rows, separator)


def _lines(text: str) -> io.StringIO:
    return io.StringIO(text, newline=None)


def _find_separator(lines: list[str]) -> str:
    """The one that cuts the lines most evenly."""
    if hint := _SEPARATOR_HINT.match(lines[0].rstrip("\n")):
        return hint[1] if hint[1] in _SEPARATORS else ","

    def regularity(separator: str) -> int:
        widths = Counter(len(next(csv.reader([line], delimiter=separator), [])) for line in lines)
        # A header and its rows have one width, which the commas of names and numbers do not give.
        return max((width - 1) * count**2 for width, count in widths.items())

    return max(_SEPARATORS, key=regularity)
