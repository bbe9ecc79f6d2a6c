"""How large an input may be. docs/importing.md states the same figures."""

import zipfile
from collections.abc import Iterable
from pathlib import Path

from emuplan_cli.console.errors import InputError
from emuplan_cli.files.packing import PACKING_RATIO, most_unpacked_bytes

MEBIBYTE = 2**20
SPREADSHEET_BYTES = 100 * MEBIBYTE
WORKBOOK_UNPACKED_BYTES = 500 * MEBIBYTE
SHEET_ROWS = 1_000_000
SHEET_CELLS = 30_000_000
FEED_BYTES = 1024 * MEBIBYTE
FEED_UNPACKED_BYTES = 5120 * MEBIBYTE
FEED_TABLE_ROWS = 60_000_000
LINE_CHARACTERS = 100_000
TRAINS = 100_000


def check_bytes(path: Path, size: int, limit: int, what: str = "is") -> None:
    if size > limit:
        raise InputError(f"{path}: {what} {size / MEBIBYTE:,.1f} MiB; the limit is {limit // MEBIBYTE:,} MiB")


def check_unpacked(path: Path, members: Iterable[zipfile.ZipInfo], limit: int) -> None:
    """Goes by the declared sizes, which zipfile never reads past."""
    members = list(members)
    check_bytes(path, sum(member.file_size for member in members), limit, "unpacks to")
    for member in members:
        if member.file_size > most_unpacked_bytes(member.compress_size):
            raise InputError(
                f"{path}: {member.filename} unpacks to {member.file_size // MEBIBYTE:,} MiB, past the limit "
                f"of {PACKING_RATIO} times its packed size"
            )


def check_count(place: object, count: int, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(f"{place}: has more than {limit:,} {things}, which is the limit")
