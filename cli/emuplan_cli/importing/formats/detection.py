"""Which reader a path is for."""

import re
from enum import Enum
from pathlib import Path

from emuplan_cli.console.errors import InputError
from emuplan_cli.files.packing import read_start
from emuplan_cli.importing.gtfs.feed import is_feed

_JSON_START = re.compile(rb"[\xef\xbb\xbf\xff\xfe\0\s]*\{")


class Format(Enum):
    """The values are for messages."""

    JSON = "a problem in JSON"
    GTFS = "a GTFS feed"
    QETRC = "a qETRC diagram"
    SHEETS = "a spreadsheet"


def format_of(path: Path) -> Format:
    """A qETRC diagram is JSON until it has been parsed."""
    try:
        if is_feed(path):
            return Format.GTFS
        if path.suffix.lower() in (".json", ".pyetgr"):
            return Format.JSON
        if not path.is_file():
            # A pipe can be read only once, so it cannot be looked into.
            return Format.JSON if path.exists() and not path.suffix else Format.SHEETS
        return Format.JSON if _JSON_START.match(read_start(path, 1000)) else Format.SHEETS
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
