"""Judges times that are plain numbers by their whole columns: 1020 may be 10:20, or 17:00."""

from emuplan_cli.importing.clocks import HOUR, clock_text
from emuplan_cli.importing.options import TIME_NOTATIONS
from emuplan_cli.importing.sheets.sheet import Sheet
from emuplan_cli.importing.sheets.values import (
    BadValueError,
    clock_of,
    number_as_clock,
    plain_number,
    text_of,
)
from emuplan_cli.importing.text import listed

# Four in ten minutes of a day end in 60 to 99. Fewer such numbers than this share are typing errors in HHMM.
_SHARE_OF_NO_HHMM = 0.15
# So many different numbers do not all end below 60 by chance.
_NUMBERS_THAT_PROVE_HHMM = 20
# As minutes this is 26:40, and a day's timetable has no departure so late.
_LAST_DEPARTURE_MINUTE = 1600
_LAST_MINUTE = 72 * 60
_LAST_HOUR = 48


def settle_time_notation(sheet: Sheet) -> bool:
    """Whether the times can be read. If not, there is one fault for them all."""
    numbers: dict[str, list[str]] = {}
    chosen = sheet.draft.options.times
    for field in ("departure", "arrival"):
        cells = sheet.column_cells(sheet.columns[field])
        # Beside 480, the 1,020 is no decimal.
        is_whole = any(len(text := text_of(cell)) > 2 and text.isdecimal() for cell in cells)
        found = [number for cell in cells if (number := plain_number(cell, is_whole))]
        if found and (chosen or 2 * len(found) > len(cells)):
            numbers[field] = list(dict.fromkeys(found))
    everything = list(dict.fromkeys(number for found in numbers.values() for number in found))
    if chosen and not numbers:
        sheet.draft.faults.append(
            f"--times does not apply to {sheet.grid.source}, where no time is a plain number"
        )
        return False
    if not numbers or (not chosen and _are_fractions_of_a_day(everything)):
        return True
    notation = chosen or _judge(sheet, everything, numbers.get("departure", []))
    if notation is None:
        sheet.draft.faults.append(
            f"{sheet.grid.source}: its times are plain numbers, and it is unclear what they mean; "
            f"choose {_readings(max(everything, key=float), everything)}"
        )
        return False
    sheet.time_notations = dict.fromkeys(numbers, notation)
    return True


def _are_fractions_of_a_day(numbers: list[str]) -> bool:
    """As time cells are that have lost their format."""
    return 2 * sum("." in number and _is_clock(number) for number in numbers) > len(numbers)


def _is_clock(number: str) -> bool:
    try:
        clock_of(number)
    except BadValueError:
        return False
    return True


def _judge(sheet: Sheet, numbers: list[str], departures: list[str]) -> str | None:
    whole = [number for number in numbers if float(number).is_integer() and float(number) <= _LAST_MINUTE]
    if 3 * len(whole) < 2 * len(numbers) or max(map(float, whole)) <= _LAST_HOUR:
        return None
    if any(len(number) == 4 and number.startswith("0") for number in whole):
        return "hhmm" if not _look_like_minutes(whole) else None
    example = max(whole, key=float)
    if _look_like_minutes(whole):
        sheet.note_once(
            f"read the times as minutes after midnight ({_reading(example, 'minutes')}); see --times"
        )
        return "minutes"
    if len(whole) >= _NUMBERS_THAT_PROVE_HHMM or any(float(n) >= _LAST_DEPARTURE_MINUTE for n in departures):
        return "hhmm"
    if all(map(_is_clock, whole)):
        sheet.draft.warn(
            f"{sheet.grid.source}: read the times as HHMM ({_reading(example, 'hhmm')}); "
            "if they are minutes after midnight, add --times minutes"
        )
        return "hhmm"
    return None


def _look_like_minutes(numbers: list[str]) -> bool:
    misfits = sum(number_as_clock(number, "hhmm") is None for number in numbers)
    return misfits > 1 and misfits >= _SHARE_OF_NO_HHMM * len(numbers)


def _reading(number: str, notation: str) -> str:
    return f"{number} is {clock_text(number_as_clock(number, notation) or 0)}"


def _readings(example: str, numbers: list[str]) -> str:
    """The notations that make the example a time of day, or soon after."""
    has_decimals = any(not float(number).is_integer() for number in numbers)
    fitting = [
        f"--times {notation} ({_reading(example, notation)})"
        for notation in TIME_NOTATIONS
        if HOUR <= (number_as_clock(example, notation) or 0) <= _LAST_HOUR * HOUR
        and (has_decimals or notation != "hh.mm")
    ]
    return " or ".join(fitting) or f"--times with one of {listed(TIME_NOTATIONS)}"
