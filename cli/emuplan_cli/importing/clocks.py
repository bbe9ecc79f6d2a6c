"""Clock times as seconds after the midnight that starts the timetable's day."""

import re

HOUR = 3600
DAY = 24 * HOUR
# A longer step from one time to the next is more likely a typing error than a night on the move.
LONGEST_STEP = 18 * HOUR
CLOCK = re.compile(r"[0-9]{1,3}:[0-5][0-9](:[0-5][0-9])?")


def clock_text(seconds: int) -> str:
    """HH:MM, or HH:MM:SS where the seconds matter."""
    minutes, second = divmod(seconds, 60)
    text = f"{minutes // 60:02}:{minutes % 60:02}"
    return f"{text}:{second:02}" if second else text


def clock_seconds(text: str) -> int:
    """The reverse of `clock_text`, for a clock time that is known to be valid."""
    return sum(int(part) * unit for part, unit in zip(text.split(":"), (HOUR, 60, 1), strict=False))


def not_before(clock: int, earliest: int) -> int:
    """Moves a clock time on by whole days until it is no earlier than another."""
    return clock if clock >= earliest else earliest + (clock - earliest) % DAY
