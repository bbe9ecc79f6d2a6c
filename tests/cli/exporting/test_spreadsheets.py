"""The workbook and the CSV files, read back by other libraries."""

import csv
from datetime import timedelta

import openpyxl
import pytest

from emuplan_cli.exporting import write_export
from tests.cli.small_plans import HOSTILE_NAMES, steered, through_trains, two_fleets


@pytest.fixture
def listing(tmp_path):
    def read(case, by, *columns):
        write_export(*case, path := tmp_path / "plan.csv", by=by)
        assert path.read_bytes().startswith(b"\xef\xbb\xbf")
        with open(path, encoding="utf-8-sig", newline="") as file:
            return [" | ".join(row[column] for column in columns) for row in csv.DictReader(file)]

    return read


@pytest.fixture
def workbook(tmp_path):
    def read(case):
        write_export(*case, path := tmp_path / "plan.XLSX")
        return openpyxl.load_workbook(path)

    return read


def test_by_unit_lists_each_activity_once_with_hours_past_24_for_the_next_morning(listing):
    rows = listing(two_fleets(), "unit", "Unit", "Activity", "Train", "Start", "End", "km since maintenance")
    assert rows[:5] == [
        "1 | leg out |  | 07:50 | 08:00 | 5",
        "1 | train | F1 | 08:00 | 10:00 | 505",
        "1 | leg in |  | 10:00 | 10:10 | 510",
        "1 | stabling |  | 10:10 | 32:50 | 510",
        "2 | leg out |  | 08:50 | 09:00 | 515",
    ]
    assert rows[-3] == "3 | train | S2 | 23:30 | 24:30 | 1205"
    assert len(rows) == 14


def test_by_train_lists_every_train_with_its_unit_and_what_follows(listing):
    assert listing(
        two_fleets(), "train", "Train", "Departure", "Unit", "Then", "Next train", "Uncovered"
    ) == [
        "F1 | 08:00 | 1 | stabling at South | F2 | ",
        "F2 | 09:00 | 2 | maintenance at North | F1 | ",
        "0300 | 12:00 | 3 | empty run to A | S2 | ",
        "S2 | 23:30 | 3 | maintenance at South | 0300 | ",
        "X1 | 15:00 |  |  |  | yes",
    ]


def test_a_train_before_the_night_instant_has_the_same_unit_in_both_tables(listing):
    problem, plan = two_fleets()
    problem.timetable.trains[0].departure = "01:00"
    problem.timetable.trains[0].arrival = "02:00"
    problem.rules.maintenance_minutes = 60
    problem.depots[0].daytime_maintenance = True
    assert "F1 | 2 | 25:00" in listing((problem, plan), "unit", "Train", "Unit", "Start")
    assert "F1 | 2 | 01:00" in listing((problem, plan), "train", "Train", "Unit", "Departure")


def test_by_depot_puts_each_stay_on_the_day_on_which_it_counts(listing):
    assert listing(steered(), "depot", "Depot", "Day", "Activity", "Start", "End", "Nights") == [
        "North | 0 | stabling | 11:10 | 31:50 | 1",
        "North | 1 | maintenance | 11:10 | 27:00 | ",
        "North | 2 | stabling | 03:00 | 31:50 | 1",
    ]


def test_the_workbook_has_real_numbers_and_times_and_ids_as_text(workbook):
    book = workbook(two_fleets())
    assert book.sheetnames[:4] == ["Summary", "By unit", "By train", "By depot"]
    assert "Changes" not in book.sheetnames
    row = list(book["By train"].values)[3]
    assert (row[0], row[6], row[8]) == ("0300", timedelta(hours=12), 100)


def test_the_workbook_shows_periods_connection_rules_limits_changes_and_goal_order(workbook):
    sheets = {sheet.title: list(sheet.values)[1:] for sheet in workbook(steered())}
    assert [row[:2] for row in sheets["By train"]] == [("out", 0), ("out", 1), ("back", 0), ("back", 1)]
    assert sheets["Depot use"][1] == ("North", 1, 1, None, 0, 1)
    assert sheets["Connection rules"][0] == ("required", "out", "back", "back", "kept")
    assert sheets["Fleets"] == [("(no type)", 1, 4, 1, 0)]
    assert sheets["Changes"] == [
        ("back (day 0)", "cancelled (day 0)", "out (day 1)", "cancelled (day 0) no longer runs")
    ]
    assert sheets["Rules"][0][1] == "coverage, then empty km, then units, then maintenance tasks"
    assert sheets["Summary"][3][::3] == ("Units", "1 at present; 3 allowed; ideally 1")


def test_ids_keep_their_columns_and_numbers_and_through_trains_are_added(listing):
    columns = "Train", "Train number", "Then", "Next train", "Next train number"
    assert listing(through_trains(), "train", *columns) == [
        "n1 | 7 | through | n2 | 7",
        "n2 | 7 | turn | s1 | 8",
        "s1 | 8 | through | s2 | ",
        "s2 |  | turn | n1 | 7",
    ]
    assert "n1 | n2 | " in listing(through_trains(), "unit", "Train", "Goes on as", "km since maintenance")


def test_a_workbook_without_maintenance_has_no_tasks(workbook):
    sheets = {sheet.title: list(sheet.values) for sheet in workbook(through_trains())}
    assert "task" not in str(sheets).lower()
    assert sheets["Through connections"][1] == ("n1", "n2", "B", 0, 1, "kept", "7", "7")


def test_names_stay_text_in_the_workbook(workbook):
    cells = [cell for sheet in workbook(two_fleets(HOSTILE_NAMES)) for row in sheet for cell in row]
    assert set(HOSTILE_NAMES.values()) <= {cell.value for cell in cells}
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)


def test_names_that_a_spreadsheet_would_run_get_an_apostrophe_in_csv(listing):
    assert (
        listing(two_fleets(HOSTILE_NAMES), "train", "Train", "EMU type", "To")[0]
        == "'=1+1 | '@SUM(1) | 北京南"
    )
