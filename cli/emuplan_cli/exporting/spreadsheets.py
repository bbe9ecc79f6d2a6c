"""Tables as XLSX and CSV. Whatever a name holds, a spreadsheet shows it as text and never runs it."""

import csv
import io
from collections.abc import Iterable
from datetime import timedelta

import xlsxwriter
from rich.cells import cell_len
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from emuplan_cli.console.errors import CommandError
from emuplan_cli.importing.clocks import clock_text
from emuplan_cli.schedule.tables import Cell, Table

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_MOST_SHEET_ROWS = 2**20 - 1
_WIDEST_COLUMN = 80


def to_csv(table: Table) -> bytes:
    """UTF-8 with a byte order mark, without which Excel garbles every name outside ASCII."""
    text = io.StringIO()
    csv.writer(text).writerows([[_csv_cell(cell) for cell in row] for row in (table.columns, *table.rows)])
    return text.getvalue().encode("utf-8-sig")


def _csv_cell(cell: Cell) -> str:
    runs = isinstance(cell, str) and (cell.lstrip().startswith(_FORMULA_STARTS) or cell[:1] in ("\t", "\r"))
    return "'" * runs + _as_text(cell)


def _as_text(cell: Cell) -> str:
    if isinstance(cell, timedelta):
        return clock_text(round(cell.total_seconds()))
    if isinstance(cell, float):
        return f"{cell:.6f}".rstrip("0").removesuffix(".")
    return "" if cell is None else str(cell)


def to_workbook(tables: Iterable[Table]) -> bytes:
    """One sheet for each table, with a filter and a header that stays in view and repeats in print."""
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        styles = {
            "header": book.add_format({"bold": True, "bg_color": "#E6EAF0", "bottom": 1}),
            "text": book.add_format({"num_format": "@", "valign": "top"}),
            "prose": book.add_format({"text_wrap": True, "valign": "top"}),
            "minutes": book.add_format({"num_format": "[hh]:mm"}),
            "seconds": book.add_format({"num_format": "[hh]:mm:ss"}),
        }
        for table in tables:
            if len(table.rows) > _MOST_SHEET_ROWS:
                raise CommandError(f"{table.title}: has more rows than a worksheet holds; export it as CSV")
            _fill(book.add_worksheet(table.title), table, styles)
    return output.getvalue()


def _fill(sheet: Worksheet, table: Table, styles: dict[str, Format]) -> None:
    for column, name in enumerate(table.columns):
        cells = [row[column] for row in table.rows]
        width = max(cell_len(_as_text(cell)) for cell in {f"{name}  ", *cells}) + 2
        sheet.set_column(column, column, min(width, _WIDEST_COLUMN))
        sheet.write_string(0, column, name, styles["header"])
        text_style = styles["prose" if width > _WIDEST_COLUMN else "text"]
        for row, cell in enumerate(cells, 1):
            if isinstance(cell, timedelta):
                style = styles["seconds" if cell.seconds % 60 else "minutes"]
                sheet.write_number(row, column, cell / timedelta(days=1), style)
            elif isinstance(cell, int | float):
                sheet.write_number(row, column, cell)
            elif cell and cell.startswith("<r>"):
                # XlsxWriter would copy such a string into the file as its own markup.
                sheet.write_rich_string(row, column, cell[0], styles["text"], cell[1:], text_style)
            elif cell:
                sheet.write_string(row, column, cell, text_style)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table.rows), len(table.columns) - 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
