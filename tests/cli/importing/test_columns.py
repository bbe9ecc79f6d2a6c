"""Columns that are judged as a whole: times as plain numbers, days, dates and station codes."""

import datetime

import openpyxl
import pytest


def timed(*times):
    rows = (f"{k},A,B,{times[k]},{times[k + 1]},50" for k in range(0, len(times), 2))
    return "\n".join(["train,from,to,dep,arr,km", *rows])


def dayed(header, *days):
    rows = (f"t{k},A,B,8:00,9:00,50,{day}" for k, day in enumerate(days))
    return "\n".join([f"train,from,to,dep,arr,km,{header}", *rows])


def days_of(importer, text, *flags):
    return [train.days for train in importer.trains(text, *flags).values()]


@pytest.mark.parametrize(
    ("times", "departures"),
    [
        ((1026, 1086, 1380, 1470), ["17:06", "23:00"]),
        (("480.0", "570.0", "1020.0", "1080.0"), ["08:00", "17:00"]),
        ((480, 570, '"1,020"', "1 080"), ["08:00", "17:00"]),
        (("0815", "0945", 1026, 1130), ["08:15", "10:26"]),
        ((815, 945, 1726, 1830), ["08:15", "17:26"]),
        ((0.34375, 0.375, 0.5, 0.5625), ["08:15", "12:00"]),
    ],
)
def test_the_columns_show_what_their_numbers_mean(importer, times, departures):
    assert [run[3] for run in importer.runs(timed(*times))] == departures
    assert "warning" not in importer.said


def test_four_digits_that_may_be_either_are_read_with_a_warning(importer):
    assert importer.runs(timed(1026, 1110))[0][3] == "10:26"
    assert "add --times minutes" in importer.said
    assert importer.runs(timed(1026, 1110), "--times", "minutes")[0][3] == "17:06"


@pytest.mark.parametrize(
    ("times", "notation"),
    [
        ((815, 945), "hhmm"),
        ((495, 540), "minutes"),
        ((29700, 32400), "seconds"),
        ((81500, 94500), "hhmmss"),
        ((8.15, 9.5), "hh.mm"),
        ((8.25, 9.5), "hours"),
    ],
)
def test_unclear_numbers_get_one_message_with_the_flag(importer, times, notation):
    (fault,) = importer.faults(timed(*times), "--skip-faulty")
    assert f"--times {notation} (" in fault
    assert importer.runs(timed(*times), "--times", notation)[0][3] == "08:15"


def test_a_typing_error_among_hhmm_spoils_only_its_train(importer):
    assert '"1275" is not a time' in importer.faults(timed("0815", "0945", 1130, 1275))[0]


@pytest.mark.parametrize(("shown", "number"), [("00\\:00", 815), ('0"h"00', 815), ('00":"00":"00', 81500)])
def test_a_number_in_the_format_of_a_time(importer, shown, number):
    name = importer.write("t.xlsx", {"T": ["train,from,to,dep,arr,km", ["1", "A", "B", number, "9:00", 50]]})
    workbook = openpyxl.load_workbook(name)
    workbook.active["D2"].number_format = shown
    workbook.save(name)
    assert importer.runs(name)[0][3] == "08:15"


@pytest.mark.parametrize(
    ("header", "days"),
    [
        ("Day", ("Wed", "Saturday")),
        ("Weekday", (3, 6)),
        ("Day of week", ("周三", "周六")),
        ("Date", ("04.03.2026", "07.03.2026")),
        ("Date", ("3/4/26", "3/7/26")),
        ("Service date", (20260304, 20260307)),
        ("Date (d/m/y)", ("4 Mar 2026", "Sat 7-March-2026")),
        ("日期", ("2026年3月4日", "2026年3月7日")),
        ("Date", (46085, 46088)),
        ("Day,Date", ("Wed,2026-03-04", "Sat,2026-03-07")),
        ("Running days", ("2026-03-04", "2026-03-07")),
    ],
)
def test_trains_of_different_days_are_not_stacked(importer, header, days):
    assert days_of(importer, dayed(header, *days)) == [[2], [5]]
    assert list(importer.trains(dayed(header, *days), "--date", "2026-03-07")) == ["t1"]


@pytest.mark.parametrize(
    ("header", "days"), [("Day", (1, 2)), ("When", ("Mon", "Tue")), ("Runs", ("2.3.2026", "3.3.2026"))]
)
def test_a_column_that_may_hold_days_is_warned_of_with_its_flag(importer, header, days):
    assert days_of(importer, dayed(header, *days)) == [[], []]
    assert f"add --column days={header}" in importer.said
    assert days_of(importer, dayed(header, *days), "--column", f"days={header}") == [[0], [1]]


def test_a_column_for_each_day_is_warned_of(importer):
    importer.problem(dayed("Mon,Tue,Wed", "1,1,0", "0,0,1"))
    assert "a column for each day is not read" in importer.said


def test_stops_of_trains_that_start_on_different_dates_are_warned_of(importer):
    rows = [f"{k},{stop},2026-03-0{k}" for k in (2, 3) for stop in ("A,,8:00,0", "B,9:00,,50")]
    importer.problem("\n".join(["train,station,arr,dep,km,Date", *rows]))
    assert "add --column days=Date" in importer.said


@pytest.mark.parametrize(("header", "days"), [("Date", ("2026-03-04",) * 2), ("Arrival day", (0, 1))])
def test_one_date_or_a_day_of_arrival_leaves_the_period_alone(importer, header, days):
    assert not importer.problem(dayed(header, *days)).rules.HasField("period_days")
    assert "warning" not in importer.said


def test_a_train_on_many_dates_is_one_train_of_the_chosen_period(importer):
    dates = [datetime.date(2026, 3, 2) + datetime.timedelta(day) for day in (0, 1, 8, 20)]
    rows = [[date, "G1", "A", "B", "8:00", "9:00", 50] for date in dates]
    name = importer.write("t.xlsx", {"T": ["date,train,from,to,dep,arr,km", *rows]})
    assert "pick a day with --date" in importer.faults(name)[0]
    assert days_of(importer, name, "--date", "2026-03-03", "--period-days", "9") == [[0, 7]]
    assert "but none on 2026-03-05" in importer.faults(name, "--date", "2026-03-05")[0]


def test_codes_keep_the_ends_of_trains_apart(importer):
    text = "train,from code,from name,to code,to name,dep,arr,km\n1,AW,Aton,AE,ATON,8:00,9:00,50\n"
    assert importer.runs(text)[0][1:3] == ("Aton [AW]", "ATON [AE]")


def test_a_column_for_each_station_is_named(importer):
    (fault,) = importer.faults("Train,Aton,Beton,Ceton\n101,8:00,8:30,9:00\n")
    assert "has a column for each station, which is not read" in fault
