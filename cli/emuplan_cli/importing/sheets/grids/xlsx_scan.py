"""Looks through an XLSX file for what calamine does not tell.

calamine reads an error or an uncalculated formula as an empty cell, reads 300 in the format 0000 or 00":"00
as 300, and takes memory for the whole rectangle between a sheet's farthest cells before its size is known.
"""

import re
import zipfile
from pathlib import Path
from xml.etree.ElementTree import fromstring

from emuplan_cli.importing import limits
from emuplan_cli.importing.sheets.grids.grid import column_index
from emuplan_cli.importing.text import quoted

# The text that Excel shows, by row and column from 0.
ShownCells = dict[tuple[int, int], str]

_FILLED_WIDE_CELL = re.compile(rb' r="([A-Z]{2,9})[0-9]+"[^<>/]*>')
_FILLED_DEEP_CELL = re.compile(rb' r="[A-Z]+([0-9]{5,18})"[^<>/]*>')
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c( [^<>/]*)>(.{0,9000}?)</(?:\w+:)?c>", re.DOTALL)
_ATTRIBUTE = re.compile(rb' (\w+)="([^"]*)"')
_REFERENCE = re.compile(rb"([A-Z]{1,3})([1-9][0-9]{0,6})")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)<")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_ZERO_PADDING = re.compile(r"0{2,12}")
_CLOCK_MARK = re.compile(r'"[:.h]"|\\[:.h]|:')
_CLOCK_FIGURES = re.compile(r"[#0]{1,2}(:00){1,2}")


def scan_xlsx(path: Path, archive: zipfile.ZipFile) -> dict[str, ShownCells]:
    """Refuses a sheet that is too large, and gives each sheet's cells that calamine would misread."""
    patterns = _digit_styles(archive)
    shown = {}
    for name, part in _sheet_parts(archive).items():
        xml = archive.read(part)
        source = f"{path}, sheet {quoted(name)}"
        limits.check_count(source, xml.count(b"</row>"), limits.SHEET_ROWS, "rows")
        if wide := set(_FILLED_WIDE_CELL.findall(xml)):
            columns = max(column_index(letters.decode()) for letters in wide) + 1
        else:
            columns = 26
        rows = max(map(int, _FILLED_DEEP_CELL.findall(xml)), default=0)
        limits.check_count(source, rows, limits.SHEET_ROWS, "rows")
        if columns * (rows or 10_000) > limits.SHEET_CELLS:
            rows = max(map(int, re.findall(rb' r="[A-Z]+([0-9]+)"[^<>/]*>', xml)))
            limits.check_count(source, rows * columns, limits.SHEET_CELLS, "cells from A1 to its last")
        if patterns or b't="e"' in xml or b"f>" in xml:
            shown[name] = _shown_cells(xml, patterns)
    return shown


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    members = {name.lower(): name for name in archive.namelist()}
    parts = {}
    for sheet in fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
        target = targets[next((value for key, value in sheet.items() if key.endswith("}id")), None)]
        part = target[1:] if target.startswith("/") else f"xl/{target}"
        parts[sheet.get("name", "")] = members[part.lower()]
    return parts


def _digit_styles(archive: zipfile.ZipFile) -> dict[bytes, str]:
    """The cell styles that pad a number with zeros or show it as a time, each as 0000 or 00:00."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = fromstring(archive.read("xl/styles.xml"))
    patterns = {
        number_format.get("numFmtId"): code
        for number_format in styles.iterfind("{*}numFmts/{*}numFmt")
        if _ZERO_PADDING.fullmatch(
            code := _CLOCK_MARK.sub(":", number_format.get("formatCode", "").split(";")[0])
        )
        or _CLOCK_FIGURES.fullmatch(code)
    }
    return {
        str(index).encode(): patterns[style.get("numFmtId")]
        for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if style.get("numFmtId") in patterns
    }


def _shown_cells(xml: bytes, patterns: dict[bytes, str]) -> ShownCells:
    shown = {}
    for cell in _FILLED_CELL.finditer(xml):
        attributes = dict(_ATTRIBUTE.findall(cell[1]))
        kind, pattern = attributes.get(b"t", b"n"), patterns.get(attributes.get(b"s", b""))
        value = match[1].decode() if (match := _VALUE.search(cell[2])) else ""
        if kind == b"e":
            text = value if value.startswith("#") else "#VALUE!"
        elif kind == b"n" and not value and _FORMULA.search(cell[2]):
            text = "#UNCALCULATED!"
        elif kind == b"n" and pattern and value.isdecimal():
            text = _in_pattern(value, pattern)
        else:
            continue
        if reference := _REFERENCE.fullmatch(attributes.get(b"r", b"")):
            shown[int(reference[2]) - 1, column_index(reference[1].decode())] = text
    return shown


def _in_pattern(digits: str, pattern: str) -> str:
    digits = digits.zfill(len(pattern.replace(":", "")))
    hours = len(digits) - 2 * pattern.count(":")
    return ":".join([digits[:hours], *(digits[k : k + 2] for k in range(hours, len(digits), 2))])
