"""Names the formats that are known but not read, so that nobody tries to mend such a file."""

import re
import zipfile
from collections.abc import Iterable
from pathlib import PurePosixPath

from emuplan_cli.console.errors import InputError
from emuplan_cli.importing.text import listed

_START_BYTES = 4000
_MEMBERS_TRIED = 5

_READ = "a CSV file, a workbook, a GTFS feed, a qETRC diagram or a problem in JSON"
_ELEMENT = rb"(?=<).*?<(?:\w+:)?"
# By how a file starts, once its byte-order mark and the zeros of UTF-16 are gone.
_TIMETABLES = {
    "railML": _ELEMENT + rb"rail[mM][lL]\b",
    "NeTEx": _ELEMENT + rb"PublicationDelivery\b",
    "TransXChange": _ELEMENT + rb"TransXChange\b",
    "SIRI": _ELEMENT + rb"Siri\b",
    "a jTrainGraph timetable": _ELEMENT + rb"jTrainGraph",
    "a CIF timetable": rb"HDTPS\.|ATCO-CIF",
    "HAFAS raw data (HRDF)": rb"(?:[%*][^\n]*\n)*\*Z +[0-9]",
    "VDV 452": rb"mod; *(?:DD|YYYY)",
    "an OuDia diagram": rb"FileType=OuDia",
    "an ETRC diagram (.trc)": rb"\*\*\*Circuit\*\*\*",
    "EDIFACT (SKDUPD)": rb"UNA:\+|U[IN]B\+UNO",
}
# By their first bytes.
_OTHER_FILES = {
    "a PDF": rb"%PDF",
    "a picture": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
    "an SQLite database": rb"SQLite format 3",
    "a Parquet file": rb"PAR1\x15",
    "a GTFS Realtime message": rb"\n.\n\x03[12]\.0",
    "a tar archive; unpack it": rb".{257}ustar",
    "a 7z or RAR archive; unpack it": rb"7z\xbc\xaf|Rar!\x1a",
    "packed with bzip2, xz or zstd; unpack it": rb"BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd",
}
# By the name of a file in a zip or a folder.
_COLLECTIONS = {
    "HAFAS raw data (HRDF)": r"fplan(\.txt)?",
    "a CIF timetable": r".*\.(mca|cif)",
    "VDV 452": r".*\.x10",
    "an IFF timetable": r"timetbls\.dat",
}
_MARKUP = re.compile(rb"<(\?xml|!doctype|!--|html|table)", re.IGNORECASE)
_OPENS_IN_A_SPREADSHEET = re.compile(rb"<html|<table|!doctype html|office:spreadsheet", re.IGNORECASE)


def refuse_foreign_file(place: object, data: bytes) -> None:
    """Raises InputError for a file that is surely no CSV."""
    start = data[:_START_BYTES]
    _refuse_foreign_timetable(place, start)
    for name, pattern in _OTHER_FILES.items():
        if re.match(pattern, start, re.DOTALL):
            raise InputError(f"{place}: is not {_READ}, but {name}")
    if b"\0\0\0\0" in start[:2000].rstrip(b"\0"):
        raise InputError(f"{place}: is not {_READ}")
    if _MARKUP.match(text := _plain(start)):
        if _OPENS_IN_A_SPREADSHEET.search(text):
            raise InputError(f"{place}: is a web page or XML; open it in a spreadsheet and save it as XLSX")
        raise _not_read(place, "XML")


def _refuse_foreign_timetable(place: object, start: bytes) -> None:
    for name, pattern in _TIMETABLES.items():
        if re.match(pattern, _plain(start), re.DOTALL):
            raise _not_read(place, name)


def refuse_foreign_collection(place: object, members: Iterable[str]) -> None:
    """Raises InputError if the files of a zip or a folder show what it is, in place of a feed or workbook."""
    paths = [path for path in map(PurePosixPath, members) if not path.name.startswith(".")]
    for name, pattern in _COLLECTIONS.items():
        if any(re.fullmatch(pattern, path.name.lower()) for path in paths):
            raise _not_read(place, name)
    if PurePosixPath("word/document.xml") in paths:
        raise InputError(f"{place}: is not {_READ}, but a Word document")
    for suffixes, advice in (
        ((".zip",), "holds other zip files ({}); take out the feed that you mean, and name that"),
        ((".gz",), "holds packed files ({}); unpack them"),
        (
            (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".pyetgr", ".json"),
            "is no GTFS feed; name a file of it ({}), unpacked",
        ),
    ):
        if inner := [path for path in paths if path.suffix.lower() in suffixes]:
            raise InputError(f"{place}: {advice.format(listed(inner))}")


def refuse_foreign_archive(place: object, archive: zipfile.ZipFile) -> None:
    names = archive.namelist()
    for name in [name for name in names if name.lower().endswith((".xml", ".railml"))][:_MEMBERS_TRIED]:
        with archive.open(name) as member:
            _refuse_foreign_timetable(place, member.read(_START_BYTES))
    refuse_foreign_collection(place, names)


def _plain(start: bytes) -> bytes:
    return start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")


def _not_read(place: object, name: str) -> InputError:
    return InputError(f"{place}: is {name}, which is not read; give {_READ}")
