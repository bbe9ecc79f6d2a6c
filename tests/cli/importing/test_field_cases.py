"""The made-up files in field/, each of which shows one way in which operators write timetables."""

from pathlib import Path

import pytest

from emuplan_cli.files.json_files import read_plan
from emuplan_cli.main import main

FIELD = Path(__file__).parent / "field"
DAY = ("--date", "2026-03-04")


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("gtfs-through-block", DAY),
        ("gtfs-in-seat-transfer", DAY),
        ("gtfs-through-block", (*DAY, "--required", str(FIELD / "gtfs-through-required.csv"))),
        ("gtfs-duplicate-trips", (*DAY, "--merge-copies")),
        ("day-column.csv", ()),
        ("date-column.csv", ()),
    ],
)
def test_one_unit_is_enough(importer, name, flags):
    assert main(["solve", str(FIELD / name), *flags, "--threads", "1", "--out", "plan.json"]) == 0
    assert read_plan(importer.folder / "plan.json").units == 1
    assert "present circulation" not in importer.capsys.readouterr().out.lower()


@pytest.mark.parametrize("name", ["gtfs-through-block", "gtfs-in-seat-transfer"])
def test_through_trains_are_counted_and_can_be_declined(importer, name):
    assert importer.through(FIELD / name, *DAY) == [("n1", "n2"), ("s1", "s2")]
    assert "found 2 through connections" in importer.said
    assert importer.through(FIELD / name, *DAY, "--no-through") == []
    assert not any(train.block for train in importer.trains(FIELD / name, *DAY, "--no-through").values())


def test_a_required_connection_that_misses_the_turnaround_is_warned_of(importer):
    flags = (*DAY, "--required", str(FIELD / "gtfs-through-required.csv"))
    importer.problem(FIELD / "gtfs-through-block", *flags)
    assert "waiting a day" not in importer.said
    importer.problem(FIELD / "gtfs-through-block", *flags, "--no-through")
    assert "row 2: the required connection from n1 to n2 can be kept only by waiting a day" in importer.said


def test_copies_of_a_trip_are_warned_of(importer):
    assert len(importer.trains(FIELD / "gtfs-duplicate-trips", *DAY)) == 6
    assert "has 4 copies among its 6 trains" in importer.said
    assert "add --merge-copies" in importer.said


def test_minutes_after_midnight(importer):
    runs = importer.runs(FIELD / "minutes-after-midnight.csv", "--skip-faulty")
    assert [run[3] for run in runs] == ["08:00", "10:00", "17:00", "19:00"]


def test_legs_are_joined(importer):
    assert importer.runs(FIELD / "row-a-leg.csv", "--skip-faulty") == [
        ("6", "A", "C", "08:00", "09:00", 75),
        ("7", "C", "A", "10:00", "11:00", 75),
    ]


def test_a_feeds_own_columns_give_numbers_and_blocks(importer):
    flags = ("--column", "train=trip_short_name", "--column", "block=train_id")
    trains = importer.trains(FIELD / "gtfs-train-numbers", *DAY, *flags)
    assert [(id_[:5], t.number, t.block) for id_, t in trains.items()] == [
        ("9f3a:", "6101", "D1"),
        ("77c1:", "6102", "D1"),
    ]
    assert len(importer.trains(FIELD / "gtfs-train-numbers", *DAY, *flags, "--trains", "6102")) == 1


def test_the_number_is_the_id_and_two_codes_are_two_stations(importer):
    runs = importer.runs(FIELD / "code-and-name.csv")
    assert [run[:3] for run in runs] == [("1", "ATON JN [AAW]", "BETON"), ("2", "BETON", "ATON JN [AAE]")]
    alias = "ATON JN [AAE]=ATON JN [AAW]"
    assert f'--alias "{alias}"' in importer.said
    assert importer.runs(FIELD / "code-and-name.csv", "--alias", alias)[1][2] == "ATON JN [AAW]"


def test_a_header_that_is_not_understood_is_still_no_train(importer):
    fields = ("train", "origin", "destination", "departure", "arrival", "distance_km")
    flags = [f"--column={field}={letter}" for field, letter in zip(fields, "ABCDEF", strict=True)]
    runs = importer.runs(FIELD / "columns-by-letter.csv", *flags)
    assert [(run[0], run[5]) for run in runs] == [("1", 34.5), ("2", 34.5)]
    assert importer.runs((FIELD / "columns-by-letter.csv").read_text().partition("\n")[2], *flags) == runs


def test_numbers_that_are_shown_as_times(importer):
    runs = importer.runs(FIELD / "hhmm-number-cells.xlsx")
    assert [run[3:5] for run in runs] == [("08:15", "09:45"), ("10:05", "11:30")]


def test_a_qetrc_diagram(importer):
    assert importer.runs(FIELD / "diagram.pyetgr") == [("G1", "甲", "乙", "08:00", "08:40", 100)]


def test_a_stop_without_a_position_is_passed_over_by_name(importer):
    runs = importer.runs(FIELD / "gtfs-mid-stop-no-position", *DAY)
    assert [run[5] for run in runs] == [66.717, 66.717]
    assert "has no position for stop B (Beton)" in importer.said


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("railml.xml", "is railML, which is not read; give a CSV file, a workbook, a GTFS feed"),
        ("train-per-column.csv", "has a column for each train, which is not read"),
        ("gtfs-zip-of-zips.zip", "holds other zip files (1/google_transit.zip, 2/google_transit.zip)"),
    ],
)
def test_what_is_not_read_is_named(importer, name, cause):
    (fault,) = importer.faults(FIELD / name)
    assert cause in fault
