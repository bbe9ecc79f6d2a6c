"""Finds the encoding of a text file."""

import codecs
import re
import unicodedata
from collections.abc import Callable, Iterable
from itertools import combinations
from statistics import fmean

from emuplan_cli.console.errors import InputError
from emuplan_cli.importing.sheets.vocabulary import TABLES, name_key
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
_PUNCTUATION = "–—‘’“”«»·（）、，：；・－／"
_SAMPLE_BYTES = 2_000_000
_COMMON_PAGES = ("cp1252", "gb18030", "cp950")
# A second reading that scores this share of the best is too close to call. A rarer page must win clearly.
_CLOSE_TO_COMMON, _CLOSE_TO_RARE = 0.9, 0.35
# A reading is out if the share of its words that are garbled is this far above the best one.
_ODD_SHARE = 0.4


def find_encoding(data: bytes, place: str, chosen: str | None, note: Callable[[str], None]) -> str:
    """The file's own mark, else UTF-8 if it fits, else the chosen encoding, else an announced guess."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            if chosen and not chosen.lower().startswith("utf"):
                note(f"{place}: is marked as Unicode, so --encoding {chosen} was not used for it")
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
    if chosen and not data.isascii():
        note(f"{place}: is UTF-8, so --encoding {chosen} was not used for it")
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
    # The digits and commas of a timetable would drown the few names that tell the encoding.
    names = [name for name in dict.fromkeys(_FIELD_ENDS.split(data)) if not name.isascii()]
    if len(data) == _SAMPLE_BYTES:
        del names[-1:]  # it may be cut in mid-character
    foreign = [letter for letter in b" ".join(names).decode("utf-8", "replace") if not letter.isascii()]
    if 3 * foreign.count("\ufffd") <= len(foreign):
        return "utf-8"  # with a stray byte, which the caller reports
    for page in ("gb18030", "cp950"):
        keys = {name_key(name.decode(page, "replace")) for name in names[:100]}
        if any(sum(not key.isascii() for key in keys & table.headers.keys()) > 1 for table in TABLES):
            note(f"{place}: read as {page}, going by its headers")
            return page
    pages = _likely_pages(b" ".join(names))
    if not pages:
        raise InputError(f"{place}: is not text in a known encoding; save it as UTF-8, or use --encoding")
    if len(pages) > 1:
        telling = dict.fromkeys(
            next((name for name in names if name.decode(a, "replace") != name.decode(b, "replace")), names[0])
            for a, b in combinations(pages, 2)
        )
        choices = " or ".join(f"--encoding {page} ({_shown(telling, page)})" for page in pages)
        raise InputError(f"{place}: its encoding is unclear; save it as UTF-8, or choose {choices}")
    shown = _shown(names[:4], pages[0])
    note(f"{place}: read as {pages[0]} ({shown}); if these names look wrong, use --encoding")
    return pages[0]


def _likely_pages(sample: bytes) -> list[str]:
    """One code page, or several that read the sample differently and about equally well."""
    import chardet

    readings: dict[str, tuple[float, str]] = {}
    for guess in chardet.detect_all(sample, ignore_threshold=True, include_encodings=_CODE_PAGES):
        page = _windows_name(guess["encoding"])
        if page and _reads_as(sample, page):
            text = sample.decode(page)
            page = next((same for same in _COMMON_PAGES if sample.decode(same, "replace") == text), page)
            readings.setdefault(text, (guess["confidence"], page))
    if not readings:
        return []
    garbled = {page: fmean(map(_is_garbled, text.split() or [""])) for text, (_, page) in readings.items()}
    tolerated = min(garbled.values()) + _ODD_SHARE
    ranked = sorted(((s, page) for s, page in readings.values() if garbled[page] <= tolerated), reverse=True)
    best, page = ranked[0]
    close = best * (_CLOSE_TO_COMMON if page in _COMMON_PAGES else _CLOSE_TO_RARE)
    pages = [page for score, page in ranked[:3] if score >= close]
    return [page for page in pages if garbled[page] == min(garbled[other] for other in pages)]


def _is_garbled(word: str) -> bool:
    """Whether it mixes scripts or holds odd signs, as text in the wrong code page tends to."""
    foreign = [sign for sign in word if not sign.isascii() and sign not in _PUNCTUATION]
    if not all(sign.isalpha() for sign in foreign):
        return True
    scripts = {unicodedata.name(sign, "CJK").replace("-", " ").split()[0] for sign in foreign}
    if scripts <= {"CJK", "HIRAGANA", "KATAKANA", "IDEOGRAPHIC"} or scripts == {"HANGUL"}:
        return False
    return len(scripts | ({"LATIN"} if re.search("[A-Za-z]", word) else set())) > 1


def _shown(names: Iterable[bytes], page: str) -> str:
    return listed(name.decode(page, "replace")[:40] for name in names)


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
