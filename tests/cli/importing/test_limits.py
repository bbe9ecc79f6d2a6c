"""Input past a stated limit is refused."""

import pytest

from emuplan_cli.importing import limits

HEADER = "train,origin,destination,departure,arrival,km\n"


@pytest.mark.parametrize(
    ("name", "limit"), [("t.csv", limits.SPREADSHEET_BYTES), ("f.zip", limits.FEED_BYTES)]
)
def test_a_file_is_refused_by_its_size(importer, name, limit):
    with open(name, "wb") as sparse:
        sparse.truncate(limit + 1)
    assert "limit" in importer.faults(name)[0]


@pytest.mark.parametrize("name", ["bomb.zip", "bomb.xlsm"])
def test_an_archive_that_unpacks_out_of_all_proportion_is_refused(importer, name):
    importer.write(name, {"stop_times.txt": b"\n" * (21 * limits.MEBIBYTE)})
    assert "past the limit of 200 times its packed size" in importer.faults(name)[0]


def test_too_many_rows_are_refused(importer):
    assert "more than 1,000,000 rows" in importer.faults(HEADER + "x\n" * limits.SHEET_ROWS)[0]


def test_too_many_trains_are_refused(importer):
    assert "more than 100,000 trains" in importer.faults(HEADER + "x,,,,,\n" * (limits.TRAINS + 1))[0]
