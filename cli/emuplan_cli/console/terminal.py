"""Lines of text for a terminal or a pipe. Whatever a user's file holds stays visible text."""

import re
import sys
from collections.abc import Sequence

# Control codes, line separators, overrides of the writing direction, and undecodable bytes.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_NUMBER = re.compile(r"[-+]?[\d,.]+%?|-|")


def printable(text: str) -> str:
    """Spells out the characters that would steer a terminal or forge a line."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def say(*lines: str) -> None:
    """Prints results, on standard output."""
    print(*map(printable, lines), sep="\n", flush=True)


def note(*lines: str) -> None:
    """Prints progress, warnings and errors, on standard error."""
    print(*map(printable, lines), sep="\n", file=sys.stderr, flush=True)


def table(rows: Sequence[Sequence[str]], indent: str = "") -> list[str]:
    """Lines up a header and its rows. Columns of numbers go right, and Chinese counts double."""
    from rich.cells import cell_len

    columns = []
    for column in zip(*rows, strict=True):
        cells = [printable(cell) for cell in column]
        width = max(map(cell_len, cells))
        numeric = all(_NUMBER.fullmatch(cell) for cell in cells[1:])
        gaps = [" " * (width - cell_len(cell)) for cell in cells]
        columns.append([gap + cell if numeric else cell + gap for cell, gap in zip(cells, gaps, strict=True)])
    return [(indent + "  ".join(row)).rstrip() for row in zip(*columns, strict=True)]


def counted(count: int, noun: str) -> str:
    """Gives "1 unit" or "1,200 units"."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
