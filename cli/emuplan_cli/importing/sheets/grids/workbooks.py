"""Reads the sheets of an XLSX, XLS or ODS workbook."""

import io
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from xml.etree.ElementTree import ParseError

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from emuplan_cli.console.errors import InputError
from emuplan_cli.importing import limits
from emuplan_cli.importing.foreign import refuse_foreign_archive
from emuplan_cli.importing.sheets.grids.grid import Cell, Grid
from emuplan_cli.importing.sheets.grids.xlsx_scan import ShownCells, scan_xlsx
from emuplan_cli.importing.text import listed, quoted

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, ParseError, EOFError, LookupError, ValueError)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND_FILE))


def read_workbook(path: Path, data: bytes, note: Callable[[str], None]) -> list[Grid]:
    try:
        return _read(path, data, note)
    except PasswordError:
        raise InputError(f"{path}: has a password; save a copy without it") from None
    except BaseException as error:
        # calamine panics on some damaged files, and its PanicException cannot be imported.
        if isinstance(error, (*_DAMAGE, OSError, RuntimeError)) or type(error).__name__ == "PanicException":
            raise InputError(f"{path}: is not a workbook, or is damaged ({error})") from None
        raise


def _read(path: Path, data: bytes, note: Callable[[str], None]) -> list[Grid]:
    shown: dict[str, ShownCells] = {}
    if data.startswith(_ZIP):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.check_unpacked(path, archive.infolist(), limits.WORKBOOK_UNPACKED_BYTES)
            if "xl/workbook.xml" in archive.namelist():
                shown = scan_xlsx(path, archive)
            elif "content.xml" not in archive.namelist():
                refuse_foreign_archive(path, archive)
                raise InputError(f"{path}: is not an XLSX workbook; a zipped GTFS feed must end in .zip")
    with CalamineWorkbook.from_filelike(io.BytesIO(data)) as workbook:
        sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        if hidden := [quoted(sheet.name) for sheet in sheets if sheet.name not in names]:
            note(f"{path}: did not read the hidden sheets {listed(hidden)}")
        grids = []
        for name in names:
            source = f"{path}, sheet {quoted(name)}" if len(sheets) > 1 else str(path)
            rows = _cells(source, workbook.get_sheet_by_name(name))
            for (row, column), text in shown.get(name, {}).items():
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = text
            if rows:
                grids.append(Grid(source, name, rows))
    if not grids:
        raise InputError(f"{path}: is empty")
    return grids


def _cells(source: str, sheet: CalamineSheet) -> list[list[Cell]]:
    last_row, last_column = sheet.end or (0, 0)
    limits.check_count(source, last_row + 1, limits.SHEET_ROWS, "rows")
    limits.check_count(source, (last_row + 1) * (last_column + 1), limits.SHEET_CELLS, "cells")
    rows: list[list[Cell]] = sheet.to_python(skip_empty_area=False)
    # A cell that is merged down several rows speaks for each of them.
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        if column <= last_column:
            for row in rows[top + 1 : bottom + 1]:
                row[column] = rows[top][column]
    return rows
