"""Finds the encoding of a text file."""

import codecs
import re
from collections.abc import Callable

from emuplan_cli.errors import InputError
from emuplan_cli.importing.text import listed

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ("gb18030", "cp950", "cp932", "cp949", *(f"cp{page}" for page in range(1250, 1259)))
_FIELD_ENDS = re.compile(rb'[,;\t\r\n"]')
_SAMPLE_BYTES = 2_000_000
# A second reading that scores this share of the best one is too close to call.
_CLOSE_CALL = 0.9


def find_encoding(data: bytes, place: str, chosen: str | None, note: Callable[[str], None]) -> str:
    """The file's own mark, else UTF-8 if it fits, else the chosen encoding, else an announced guess."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if chosen and codecs.lookup(chosen).name.startswith("utf"):
        return chosen
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return chosen or _guess_code_page(data[:_SAMPLE_BYTES], place, note)
    return "utf-8"


def decode(data: bytes, place: str, chosen: str | None, note: Callable[[str], None]) -> str:
    encoding = find_encoding(data, place, chosen, note)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        row = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"{place}, row {row}: has a character that is not {encoding}, unlike the rows before it; "
            "type it again, or name the file's encoding with --encoding"
        ) from None


def _guess_code_page(data: bytes, place: str, note: Callable[[str], None]) -> str:
    import chardet

    # The digits and commas of a timetable would drown the few names that tell the encoding.
    names = [name for name in dict.fromkeys(_FIELD_ENDS.split(data)[:-1] or [data]) if not name.isascii()]
    if not names or 2 * sum(_reads_as(name, "utf-8") for name in names) >= len(names):
        return "utf-8"  # with a stray byte, which the caller reports
    sample = b" ".join(names)
    readings: dict[str, tuple[float, str]] = {}
    for guess in chardet.detect_all(sample, ignore_threshold=True, include_encodings=_CODE_PAGES):
        encoding = _windows_name(guess["encoding"])
        if encoding and _reads_as(sample, encoding):
            readings.setdefault(sample.decode(encoding), (guess["confidence"], encoding))
    if not readings:
        raise InputError(f"{place}: is not text in a known encoding; save it as UTF-8, or use --encoding")
    ranked = sorted(readings.values(), key=lambda reading: -reading[0])
    close = [encoding for score, encoding in ranked[:3] if score >= _CLOSE_CALL * ranked[0][0]]
    if len(close) > 1:
        name = next(name for name in names if len({name.decode(page, "replace") for page in close}) > 1)
        choices = " or ".join(f"--encoding {page} ({name.decode(page, 'replace')})" for page in close)
        raise InputError(f"{place}: its encoding is unclear; save it as UTF-8, or choose {choices}")
    shown = listed(name.decode(close[0], "replace") for name in names[:4])
    note(f"{place}: read as {close[0]} ({shown}); if these names look wrong, use --encoding")
    return close[0]


def _windows_name(encoding: str | None) -> str | None:
    """Windows writes Big5 with additions of its own."""
    name = encoding and codecs.lookup(encoding).name
    return "cp950" if name and name.startswith("big5") else name


def _reads_as(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
