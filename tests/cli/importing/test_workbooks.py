"""What is particular to workbooks: typed cells, formats, merged cells and several sheets."""

import datetime

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

HEADER = "train,origin,destination,departure,arrival,km"
DOWN, UP = "G1,A,B,08:00,09:00,100", "G2,B,A,10:00,11:00,100"


def edit(importer, sheets, change):
    name = importer.write("t.xlsx", sheets)
    workbook = openpyxl.load_workbook(name)
    change(workbook)
    workbook.save(name)
    return name


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
@pytest.mark.parametrize("time_format", ["h:mm", "[h]:mm:ss", "h:mm AM/PM", "General"])
def test_time_cells_keep_their_day_in_any_format(importer, epoch, time_format):
    def change(workbook):
        workbook.epoch = epoch
        for cell in ("D2", "E2", "D3", "E3"):
            workbook.active[cell].number_format = time_format

    rows = [
        HEADER,
        [7, "A", "B", 8.25 / 24, 25.17 / 24 - 12 / 86400, 1.125],
        [8, "B", "A", 145 / 144, 2 + 1 / 144, 9],
    ]
    assert importer.runs(edit(importer, {"S": rows}, change)) == [
        ("7", "A", "B", "08:15", "25:10", 1.125),
        ("8", "B", "A", "24:10", "48:10", 9),
    ]


def test_midnight_as_24_00_is_the_end_of_the_day(importer):
    def change(workbook):
        workbook.active["D2"].number_format = "h:mm"

    assert (
        importer.runs(edit(importer, {"S": [HEADER, [1, "A", "B", 1, "01:00", 9]]}, change))[0][3] == "24:00"
    )


def test_an_id_keeps_the_zeros_of_its_format(importer):
    def change(workbook):
        workbook.active["A2"].number_format = "0000"

    rows = [HEADER, [300, "A", "B", datetime.time(8), datetime.time(9), 100]]
    assert list(importer.trains(edit(importer, {"S": rows}, change))) == ["0300"]


def test_a_merged_cell_speaks_for_each_of_its_rows(importer):
    name = edit(
        importer, {"S": [HEADER + ",车型", DOWN + ",CRH1", UP]}, lambda w: w.active.merge_cells("G2:G3")
    )
    assert importer.trains(name)["G2"].emu_type == "CRH1"


@pytest.mark.parametrize(("value", "cause"), [("#REF!", "error #REF!"), ("=2*3", "never calculated")])
def test_a_broken_formula_is_not_taken_for_an_empty_cell(importer, value, cause):
    sheets = {"S": [HEADER, DOWN], "Depots": ["depot,station,maintenance capacity", ["D", "A", value]]}
    (fault,) = importer.faults(importer.write("t.xlsx", sheets))
    assert fault.startswith('t.xlsx, sheet "Depots", row 2, column C (maintenance capacity)')
    assert cause in fault


def test_the_timetable_is_found_among_other_sheets(importer):
    assert list(importer.trains(importer.write("t.xlsx", {"Cover": ["2026"], "S": [HEADER, DOWN]}))) == ["G1"]
    assert 'did not read these sheets: "Cover"' in importer.said


def test_two_timetable_sheets_are_joined_only_on_request(importer):
    name = importer.write("t.xlsx", {"Down": [HEADER, DOWN], "Up": [HEADER, UP]})
    assert '"Down", "Up" each hold a timetable' in importer.faults(name)[0]
    assert list(importer.trains(name, "--sheet", "down", "--sheet", "Up")) == ["G1", "G2"]


def test_a_hidden_sheet_is_not_read(importer):
    def change(workbook):
        workbook["Old"].sheet_state = "hidden"

    assert list(importer.trains(edit(importer, {"New": [HEADER, DOWN], "Old": [HEADER, UP]}, change))) == [
        "G1"
    ]
    assert 'hidden sheets "Old"' in importer.said


@pytest.mark.parametrize("cell", ["XFD900000", "XFD9000", "A1048576"])
def test_a_far_cell_is_refused_before_memory_is_taken_for_it(importer, cell):
    name = edit(importer, {"S": [HEADER, DOWN]}, lambda workbook: workbook.active.__setitem__(cell, 1))
    assert "which is the limit" in importer.faults(name)[0]
