"""Dated problems: the horizon, its trains, and the tables of units, slots, bookings and hand-overs."""

import datetime
import json

import pytest
from google.protobuf.json_format import ParseDict

from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.files.json_files import read_problem
from emuplan_cli.importing.writing import write_problem
from emuplan_cli.main import main
from tests.cli.importing.test_commands import EVERYTHING
from tests.cli.importing.test_gtfs import feed
from tests.programs import EXAMPLES

HEADER = "train,from,to,dep,arr,km"
TRAINS = f"{HEADER}\n1,A,B,8:00,9:00,50\n2,B,A,10:00,11:00,50\n"
# From a Monday.
WEEK = ("--date", "2021-10-11", "--days", "7")


def tables(importer, **texts):
    """The flags for these tables, and for one unit unless they name others."""
    texts = {"units": "unit,depot\nU,A\n"} | texts
    return [f"--{name.replace('_', '-')}={importer.write(f'{name}.csv', t)}" for name, t in texts.items()]


def book(importer, **sheets):
    sheets = {"Timetable": TRAINS.split(), "Units": ["unit,depot", "U,A"]} | sheets
    return importer.write("w.xlsx", sheets)


def days_of(problem):
    return {train.id: list(train.days) for train in problem.timetable.trains}


def test_a_moment_is_read_however_it_is_typed_or_stored(importer):
    cells = [
        *("2021-10-11T05:00", "2021/10/11 5:00:00", "11.10.2021 5:00", "11.10.21 05:00", "11.10. 5:00"),
        *("11 Oct 2021 05:00", "Mon, 11th October 2021 at 5:00 AM", "Oct 11, 2021 5:00", "11-Oct-21 0500"),
        *(
            "11 Oct 05:00",
            "5:00 11/10/2021",
            "2021年10月11日 5时00分",
            "10月11日（周一）凌晨5:00",
            "20211011 05:00",
        ),
        *(
            "2021-10-10 29:00",
            "2021-10-10 05:00+1",
            "05:00",
            "44480,2083",
            "２０２１－１０－１１　０５：００",
        ),
        *(44480 + 5 / 24, datetime.datetime(2021, 10, 11, 5), datetime.time(5)),
    ]
    rows = [["Unit", "Depot", "Available"], *([f"U{k}", "A", cell] for k, cell in enumerate(cells))]
    units = importer.problem(book(importer, Units=rows), *WEEK).units
    assert [unit.available for unit in units] == ["2021-10-11T05:00"] * len(cells)


def test_a_date_may_have_its_own_column_and_an_end_need_not_have_one(importer):
    slots = (
        "Depot,Date,From,To\na,12 Oct 2021,22:00,4:30\nA,12 Oct 2021,8:00,24:00\nA,12 Oct 2021,25:00,3:00\n"
    )
    bookings = "Unit,Depot,Start date,End date\nu,a,2021-10-13,2021-12-01\n"
    problem = importer.problem(TRAINS, *WEEK, *tables(importer, slots=slots, bookings=bookings))
    assert [(stay.start, stay.end) for stay in (*problem.depots[0].slots, *problem.bookings)] == [
        ("2021-10-12T22:00", "2021-10-13T04:30"),
        ("2021-10-12T08:00", "2021-10-13T00:00"),
        ("2021-10-13T01:00", "2021-10-13T03:00"),
        ("2021-10-13T00:00", "2021-12-01T00:00"),
    ]
    assert "an end without a time is 00:00" in importer.said
    (fault,) = importer.faults(TRAINS, *WEEK, *tables(importer, bookings=bookings.replace("12-01", "10-13")))
    assert fault.startswith("bookings.csv, row 2, column D (End date): is the date of the start")


@pytest.mark.parametrize(
    ("first", "cells", "date"),
    [
        ("2021-09-20", ["10/11/2021"], "2021-10-11"),
        ("2021-11-09", ["10/11/2021"], "2021-11-10"),
        ("2021-01-01", ["01/02/2021", "01/13/2021"], "2021-01-02"),
        ("2021-01-01", ["01/02/2021", "13/01/2021"], "2021-02-01"),
        ("2021-01-01", ["01.02.2021"], "2021-02-01"),
    ],
)
def test_the_horizon_and_the_other_dates_settle_day_and_month(importer, first, cells, date):
    units = "unit,depot,available\n" + "".join(f"U{k},A,{cell}\n" for k, cell in enumerate(cells))
    problem = importer.problem(TRAINS, "--date", first, "--days", "42", *tables(importer, units=units))
    assert problem.units[0].available == f"{date}T00:00"


def test_a_date_that_nothing_settles_is_refused(importer):
    flags = tables(importer, units="unit,depot,available\nU,A,01/02/2021\n")
    assert importer.faults(TRAINS, "--date", "2021-01-01", "--days", "42", *flags) == [
        'units.csv, row 2, column C (available): "01/02/2021" could be 1 February 2021 or 2 January 2021; '
        "write the date as YYYY-MM-DD"
    ]


def test_the_rules_give_the_horizon_and_other_sheets_settle_its_date(importer):
    rules = ["rule,value", "First date,10/11/2021", "Days,3", "Start,6:00", "period_days,7"]
    (fault,) = importer.faults(book(importer, Rules=rules))
    assert 'sheet "Rules", row 2, column B (value): "10/11/2021" could be' in fault
    slots = ["depot,start,end", "A,10/12/2021 8:00,12:00"]
    problem = importer.problem(book(importer, Rules=rules, Slots=slots))
    assert (problem.horizon.first_date, problem.horizon.days) == ("2021-10-11", 3)
    assert problem.horizon.start == problem.units[0].available == "2021-10-11T06:00"
    assert importer.problem("w.xlsx", "--days", "5").horizon.days == 5


def test_empty_cells_have_defaults_and_headers_may_name_units(importer):
    units = "Vehicle;Station;Distance since maintenance (miles);Days since maintenance\n7;b;1.000,5;1,5\n"
    flags = tables(importer, units=units, hand_overs="depot\nA\n")
    trains = f"{HEADER},model\n1,A,B,8:00,9:00,50,X\n"
    problem = importer.problem(trains, *WEEK, "--night", "2:30", *flags)
    (unit,), (hand_over,) = problem.units, problem.hand_overs
    assert (unit.emu_type, unit.station, unit.available) == ("X", "B", "2021-10-11T00:00")
    assert (unit.km_since_maintenance, unit.hours_since_maintenance) == (pytest.approx(1610.149), 36)
    assert (hand_over.emu_type, hand_over.time) == ("X", "2021-10-18T02:30")


def test_faults_are_named_by_sheet_row_and_column_and_only_once(importer):
    name = book(
        importer,
        Units=["unit,depot,available", "U,A,", "V,Shed,", "W,A,2021-11-30 5:00"],
        Slots=["depot,date,start,end", "Shed,2021-10-11,8:00,9:00", "A,,8:00,9:00", "A,2022-01-01,8:00,9:00"],
        Bookings=["unit,depot,start,end", *["U,A,2021-10-12 8:00,12:00"] * 2, "X,A,2021-10-12 8:00,9:00"],
    )
    expected = [
        ('"Slots", row 3, column C (start)', "has no date"),
        ('"Slots", row 2, column A (depot)', "no depot 'Shed'"),
        ('"Units", row 3, column B (depot)', "no depot 'Shed'"),
        ('"Units", row 4, column C (available)', "2021-11-30"),
        ('"Bookings", row 4, column A (unit)', "no unit 'X'"),
        ('"Bookings", row 3', "overlaps row 2"),
        ('"Slots", row 4', "too far from the horizon"),
    ]
    for fault, (place, cause) in zip(importer.faults(name, *WEEK), expected, strict=True):
        assert fault.startswith(f"w.xlsx, sheet {place}: ")
        assert cause in fault
    flags = tables(
        importer, units="unit,depot,available\nU,A,soon\n", bookings="unit,depot,start,end\nU,A,44480,9:00\n"
    )
    (fault,) = importer.faults(TRAINS, *WEEK, *flags)
    assert fault.startswith('units.csv, row 2, column C (available): "soon" is not a date and time')


@pytest.mark.parametrize(
    ("flags", "fault"),
    [
        (("--days", "3"), "--days: a dated problem needs its first date"),
        (("--date", "2021-10-11", "--days", "43"), "--days: "),
        (("--date", "9999-12-31", "--days", "3"), "--date: "),
        ((*WEEK, "--week"), "--period-days: a problem with a horizon does not repeat"),
        (("--date", "2021-10-11"), "--units applies only to a dated problem"),
    ],
)
def test_a_faulty_horizon_is_one_fault(importer, flags, fault):
    (found,) = importer.faults(TRAINS, *flags, *tables(importer))
    assert found.startswith(fault)


def test_a_workbook_without_a_horizon_stays_cyclic(importer):
    assert not importer.problem(book(importer)).units
    assert 'sheet "Units": was not read, since the problem has no dates' in importer.said


def test_weekdays_and_dates_become_days_of_the_horizon(importer):
    cells = ["Mon-Fri", "", "Sat", "0000001", "2021-10-01 to 2021-10-15; 18.10.2021", "2021-12-24"]
    trains = f"{HEADER},running days\n" + "".join(
        f"{k},A,B,{k}:00,9:00,50,{c}\n" for k, c in enumerate(cells)
    )
    flags = tables(importer, forbidden="from,to\n0,5\n0,1\n")
    problem = importer.problem(trains, "--date", "2021-10-14", "--days", "9", *flags)
    assert days_of(problem) == {"0": [0, 1, 4, 5, 6, 7, 8], "1": [], "2": [2], "3": [3], "4": [0, 1, 4]}
    assert [pair.to_train for pair in problem.forbidden_connections] == ["1"]
    assert "left out 1 train with no run on the 9 dates from Thursday 2021-10-14" in importer.said


@pytest.mark.parametrize(
    ("column", "row"),
    [(",date", "1,A,B,{1},9:00,50,10/{0}/2021\n"), ("", "1,A,B,2021-10-{0} {1},2021-10-{0} 9:00,50\n")],
)
def test_rows_that_repeat_a_train_on_other_dates_are_one_train(importer, column, row):
    rows = [row.format(day, "8:00") for day in (10, 11, 30)] + [row.format(12, "8:10")]
    trains = f"{HEADER}{column}\n" + "".join(rows)
    problem = importer.problem(trains, "--date", "2021-10-11", "--days", "28", *tables(importer))
    assert days_of(problem) == {"1": [0, 19], "1#2": [1]}
    assert [train.departure for train in problem.timetable.trains] == ["08:00", "08:10"]
    assert "no train runs on 2021-10-13 to 2021-10-29, 2021-10-31 to 2021-11-07" in importer.said


def test_a_dated_departure_after_24_00_stays_on_its_date(importer):
    rows = "1,A,B,2021-10-11 8:00,9:00,50\n2,B,A,2021-10-12 24:30,1:30,50\n"
    late = importer.trains(f"{HEADER}\n{rows}", *WEEK, *tables(importer))["2"]
    assert (late.departure, late.arrival, late.days) == ("24:30", "25:30", [1])


def test_stops_that_repeat_a_train_on_other_dates_are_one_train(importer):
    rows = "".join(f"1,{day}.10.2021,A,,8:00,0\n1,{day}.10.2021,B,9:00,,50\n" for day in (11, 13))
    trains = f"train,running days,station,arr,dep,km\n{rows}"
    assert days_of(importer.problem(trains, *WEEK, *tables(importer))) == {"1": [0, 2]}


def test_a_leg_after_midnight_stays_with_its_train_at_both_ends_of_the_horizon(importer):
    trains = f"{HEADER},days\n1,A,B,23:00,23:55,50,Mon-Fri\n1,B,C,0:05,1:00,50,Tue-Sat\n"
    problem = importer.problem(trains, "--date", "2021-10-12", "--days", "3", *tables(importer))
    assert [(t.arrival, t.days) for t in problem.timetable.trains] == [("25:00", [0, 1, 2])]


def test_a_feed_gives_the_trips_of_each_date_and_they_admit_the_types_of_the_units(importer):
    flags = tables(importer, units="unit,type,depot\nU,Flirt,Ash\n")
    problem = importer.problem(feed(importer), "--date", "2026-03-03", "--days", "21", *flags)
    assert days_of(problem) == {"1": [0, 2, 3, 6, 7, 8, 9, 10], "2": [1]}
    assert ([kind.id for kind in problem.unit_types], problem.units[0].company) == (["Flirt"], "Northern")
    assert "no train admits" not in importer.said


@pytest.mark.parametrize(("days", "through"), [("1", []), ("2", [("1", "2")])])
def test_a_block_runs_on_over_midnight_but_not_from_the_last_date_to_the_first(importer, days, through):
    name = feed(importer, ("X,extra,2,,", "X,week,2,u1,"), ("9:00:00", "0:15:00"), ("9:15:30", "0:35:00"))
    flags = tables(importer, units="unit,depot\nU,Ash\n")
    assert importer.through(name, "--date", "2026-03-02", "--days", days, *flags) == through


def test_a_problem_in_json_takes_a_horizon_unless_its_trains_have_days(importer):
    write_problem(importer.problem(TRAINS), importer.folder / "daily.json")
    assert importer.problem("daily.json", *WEEK, *tables(importer)).horizon.days == 7
    write_problem(importer.problem(f"{HEADER},days\n1,A,B,8:00,9:00,50,Sat\n"), importer.folder / "week.json")
    (fault,) = importer.faults("week.json", *WEEK, *tables(importer))
    assert fault.startswith("--days: cannot set the horizon of week.json")


def test_a_workbook_holds_every_part_of_a_dated_problem(importer):
    fleet = {"emu_type": "=1+1", "company": "http://x"}
    stay = {"start": "2021-10-12T08:00:30", "end": "2021-10-14T00:00"}
    counters = {"km_since_maintenance": 1234.567, "hours_since_maintenance": 1.25}
    dated = {
        "horizon": {"first_date": "2021-10-10", "days": 9, "start": "2021-10-10T04:00"},
        "units": [
            {"id": "007", **fleet, "depot": "D", "available": "2021-10-09T23:00", "just_maintained": True},
            {"id": "9", **fleet, "depot": "D", "available": "2021-10-09T23:00", "just_pulled_in": True},
            {
                "id": "8",
                **fleet,
                "station": "<b>",
                "available": stay["end"],
                "last_train": "0300",
                **counters,
            },
        ],
        "bookings": [{"unit": "007", "depot": "D", **stay, "maintains": True}],
        "hand_overs": [{"depot": "D", "time": stay["end"], **fleet, "km_left": 1.5, "hours_left": 2}],
    }
    problem = ParseDict(EVERYTHING | dated, Problem())
    problem.rules.ClearField("period_days")
    problem.units[0].home_depot = "D"
    problem.depots[0].slots.add(**stay, units=2)
    write_problem(problem, importer.folder / "p.xlsx")
    assert importer.problem("p.xlsx") == problem
    assert "did not read" not in importer.said
    depots = importer.write("d.csv", "depot,station\nD,<b>\n")
    assert importer.problem("p.xlsx", "--depots", depots).depots[0].slots == problem.depots[0].slots


@pytest.mark.parametrize("days", [2, 7, 28])
def test_real_problems_come_back_from_a_workbook(importer, shared, days):
    path = shared / f"problems/dated/sbb-{days}-days.json"
    assert main(["import", str(path), "--out", "p.xlsx"]) == 0
    assert importer.problem("p.xlsx") == read_problem(path)


def test_the_example_becomes_a_workbook_that_is_never_replaced(importer, capsys):
    names = ("depots", "rules", "units", "slots", "bookings", "hand-overs")
    flags = [f"--{name}={EXAMPLES}/valley-{name}.csv" for name in names]
    command = ["import", f"{EXAMPLES}/valley.csv", *flags, "--date=2026-03-02", "--days=3", "--out=v.xlsx"]
    assert main(command) == 0
    out, err = capsys.readouterr()
    assert ("4 units, 3 slots, 1 booking, 3 hand-overs, 3 days from 2026-03-02" in out, err) == (True, "")
    assert main(command) == 2


def test_a_cyclic_problem_is_written_without_the_lists_of_a_dated_one(importer):
    importer.problem(TRAINS)
    document = json.loads((importer.folder / "out.json").read_text())
    assert {"units", "bookings", "hand_overs", "slots"}.isdisjoint([*document, *document["depots"][0]])
