"""Cleans the text that people type, and words the messages about it."""

import datetime
import re
import unicodedata
from collections.abc import Iterable

_INVISIBLE = dict.fromkeys(map(ord, "\0\u00ad\u200b\u200e\u200f\u2060\ufeff"))
_PLAIN_PUNCTUATION = str.maketrans("‘’ʼ“”‐‑–—−", "'''\"\"-----", " ")
# How exports make Excel keep the zero of 0300.
_TEXT_FORMULA = re.compile(r'="([^"]*)"')


def clean(text: str) -> str:
    """The text as it looks: no stray spaces, invisible characters or split accents."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    text = " ".join(text.split())
    if text.startswith("=") and (formula := _TEXT_FORMULA.fullmatch(text)):
        return formula[1]
    return text


def narrow(text: str) -> str:
    """Lower case, with full-width digits, letters and punctuation made plain."""
    return unicodedata.normalize("NFKC", text).casefold()


def spelling_key(name: str) -> str:
    """Equal for names that differ only in case, spacing, width or the shape of their punctuation."""
    return narrow(name).translate(_PLAIN_PUNCTUATION).rstrip(".") or name


def quoted(text: object) -> str:
    shown = str(text)
    return f'"{shown}"' if len(shown) <= 60 else f'"{shown[:57]}..."'


def listed(items: Iterable[object], most: int = 8) -> str:
    names = [str(item) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def spans_of(dates: Iterable[datetime.date]) -> list[str]:
    """Sorted dates, with those that follow each other as "FIRST to LAST"."""
    spans: list[list[datetime.date]] = []
    for date in dates:
        if spans and (date - spans[-1][-1]).days == 1:
            spans[-1].append(date)
        else:
            spans.append([date])
    return [f"{span[0]} to {span[-1]}" if len(span) > 1 else str(span[0]) for span in spans]
