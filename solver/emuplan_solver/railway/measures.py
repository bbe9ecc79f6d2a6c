"""Whole seconds and millimetres, in which the search adds and compares without rounding."""

from typing import Any

MINUTE = 60
DAY = 86_400
KM = 1_000_000
UNLIMITED = 2**50


def seconds(minutes: float) -> int:
    return round(minutes * MINUTE)


def millimetres(km: float) -> int:
    return round(km * KM)


def clock_seconds(clock: str) -> int:
    return sum(int(part) * unit for part, unit in zip(clock.split(":"), (3600, 60, 1), strict=False))


def stated(message: Any, field: str, default: float) -> Any:
    return getattr(message, field) if message.HasField(field) else default
