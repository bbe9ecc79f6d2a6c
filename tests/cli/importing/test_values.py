"""Single cells: clock times, numbers and running days."""

import datetime

import pytest

from emuplan_cli.importing.clocks import clock_text
from emuplan_cli.importing.sheets.running_days import running_days
from emuplan_cli.importing.sheets.values import BadValueError, clock_of, number_readings


@pytest.mark.parametrize(
    ("clock", "cells"),
    [
        ("08:15", ["8:15", "08:15:00", "8:15am", "8h15", "0815", "上午8:15", "8时15分", 0.34375, "0,34375"]),
        ("08:15", [datetime.time(8, 14, 59, 999_900), datetime.datetime(2026, 3, 1, 8, 15)]),
        ("20:15", ["8:15 PM", "8:15 p.m.", "下午 08:15", "20:15 PM"]),
        ("00:15", ["12:15 AM", "0:15"]),
        ("12:15", ["12:15 PM"]),
        ("08:15:30", ["8:15:30", datetime.time(8, 15, 30)]),
        ("25:10", ["25:10", "01:10+1", "1:10 (+1)", "次日01:10", datetime.timedelta(hours=25, minutes=10)]),
    ],
)
def test_clock_times(clock, cells):
    assert [clock_text(clock_of(cell)) for cell in cells] == [clock] * len(cells)


@pytest.mark.parametrize("cell", ["8:60", "8", 8.15, 0.15, 1.25, "815", "13:15 AM", "-1:00", "8:1", True])
def test_what_is_not_surely_a_time_is_refused(cell):
    with pytest.raises(BadValueError):
        clock_of(cell)


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("12.5", {".": 12.5}),
        ("12,5", {",": 12.5}),
        ("0,125", {",": 0.125}),
        ("1,090", {".": 1090, ",": 1.09}),
        ("1,090.5", {".": 1090.5}),
        ("1.090,5", {",": 1090.5}),
        ("1'090.5", {".": 1090.5}),
        ("1,09,0", {}),
        ("12 5", {}),
        ("nan", {}),
        ("1e999", {}),
    ],
)
def test_numbers_by_decimal_mark(text, readings):
    assert number_readings(text, {}) == readings


@pytest.mark.parametrize(
    ("days", "texts"),
    [
        ([0, 1, 2, 3, 4], ["Mon-Fri", "Monday to Friday", "weekdays", "12345", "1-5", "1111100", "MTWTF--"]),
        ([0, 1, 2, 3, 4], ["周一至周五", "星期一~五", "工作日", "12345..", "YYYYYNN"]),
        (
            [5, 6],
            [
                "Sat, Sun",
                "Sa Su",
                "weekends",
                "6,7",
                "周六、周日",
                "周六日",
                "-----67",
                "Saturdays & Sundays",
            ],
        ),
        ([0, 4, 5, 6], ["Fri-Mon", "1 5-7"]),
        ([0, 1, 2, 3, 4, 5, 6], ["Daily", "每日"]),
    ],
)
def test_running_days_of_a_week(days, texts):
    assert [running_days(text, 7) for text in texts] == [days] * len(texts)


def test_running_days_of_other_periods():
    assert running_days("Sun", 14) == [6, 13]
    assert running_days("1, 12", 14) == [0, 11]
    assert running_days("2", 2) == [1]


@pytest.mark.parametrize(
    ("text", "period"),
    [("0,1", 7), ("8", 7), ("T", 7), ("not Sun", 7), ("0000000", 7), ("11", 7), ("Mon-", 7), ("Mon", 3)],
)
def test_unclear_running_days_are_refused(text, period):
    with pytest.raises(BadValueError):
        running_days(text, period)
