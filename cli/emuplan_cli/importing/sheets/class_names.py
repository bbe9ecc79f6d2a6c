"""How a header names a class of travel: "Seats (first)", "demand_second", "2nd class passengers"."""

import re
import unicodedata

from emuplan_cli.importing.sheets.vocabulary import CLASS_NAMES, WORDS_BY_CLASS, name_key

# The class of seats whose column names none.
SOLE_CLASS = "all"

_GAP = r"[\s_:.,/-]*"
_HEADERS = {
    kind: (
        re.compile(rf"(?:{words}){_GAP}(.*)", re.IGNORECASE),
        re.compile(rf"(.*?){_GAP}[(\[]?(?:{words})[)\]]?", re.IGNORECASE),
    )
    for kind, names in WORDS_BY_CLASS.items()
    for words in ["|".join(sorted(names.split(", "), key=len, reverse=True))]
}
_NO_CLASS = {"total", "sum", "number", "numberof", "noof", "count", "合计", "总"}


def class_in(header: str, kind: str) -> str | None:
    """The class as it is typed, if the header has a word for this kind of column. Empty if it names none."""
    text = unicodedata.normalize("NFKC", header)
    if not (match := next(filter(None, (pattern.fullmatch(text) for pattern in _HEADERS[kind])), None)):
        return None
    name = match[1][1:-1].strip() if match[1][:1] + match[1][-1:] in ("()", "[]") else match[1]
    return "" if name_key(name) in _NO_CLASS else name


def class_key(name: str) -> str:
    """Equal for "First", "first class" and "1st"."""
    key = name_key(name)
    key = key.removesuffix("class").removeprefix("class") or key or name
    return CLASS_NAMES.get(key, key)


def is_usual_class(header: str) -> bool:
    return not header.isdecimal() and class_key(header) in CLASS_NAMES
