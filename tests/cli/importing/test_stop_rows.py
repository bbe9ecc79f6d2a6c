"""Timetables of one row a stop."""

import pytest

STOPS = """train,sequence,station,arrival,departure,km
G1,1,A,--,09:00,0
G1,2,B,10:00,10:05,200
G1,3,C,10:25,--,260
D2,1,C,,21:16,
D2,2,B,23:58,00:03,60
D2,3,A,08:58,,260
"""
RUNS = [("G1", "A", "C", "09:00", "10:25", 260), ("D2", "C", "A", "21:16", "32:58", 260)]


def test_a_train_runs_from_its_first_stop_to_its_last(importer):
    assert importer.runs(STOPS) == RUNS


def test_rows_are_put_in_the_order_of_their_sequence(importer):
    header, *rows = STOPS.splitlines()
    assert importer.runs("\n".join([header, *sorted(rows, key=lambda row: row[5])])) == RUNS


def test_a_row_without_a_train_continues_the_one_above(importer):
    text = STOPS.replace("G1,2", ",2").replace("G1,3", ",3").replace("sequence", "x")
    assert importer.runs(text) == RUNS


def test_kilometre_posts_of_the_line_may_fall(importer):
    text = STOPS.replace("21:16,", "21:16,260").replace(",60", ",200").replace(",,260", ",,0")
    assert importer.runs(text) == RUNS


def test_a_run_of_several_days_counts_its_midnights(importer):
    text = STOPS + "D2,4,E,19:00,19:10,900\nD2,5,F,06:00,,1500\n"
    assert importer.runs(text)[1][4] == "54:00"


def test_a_column_of_days_decides_over_the_times(importer):
    text = "车次,车站,日期,到达时间,离开时间,里程\nK1,甲,第1天,,08:00,0\nK1,乙,第2天,09:00,,2000\n"
    assert importer.runs(text)[0][4] == "33:00"


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("10:00,10:05", "10:00,09:55", "row 3, column D (arrival): the times go back here"),
        (",200", ",300", "row 4, column F (km): goes back from row 3"),
        ("G1,3", "G1,2", "row 4, column B (sequence): is the same as on row 3"),
        ("10:25", "", "row 4, column D (arrival): is empty"),
    ],
)
def test_a_fault_names_the_row_of_its_stop_and_spoils_only_its_train(importer, old, new, fault):
    assert fault in importer.faults(STOPS.replace(old, new))[0]
    assert importer.runs(STOPS.replace(old, new), "--skip-faulty") == RUNS[1:]


def test_a_train_with_a_single_stop_is_left_out_by_name(importer):
    assert importer.runs(STOPS + "K9,1,A,,07:00,0\n") == RUNS
    assert "left out 1 train with a single stop, and so no run to plan: K9 (row 8)" in importer.said


def test_empty_runs_are_derived_also_between_stops_on_the_way(importer):
    problem = importer.problem(STOPS + "S3,1,A,,05:00,0\nS3,2,B,06:30,,200\n", "--derive-empty-runs", "60")
    runs = {(run.origin, run.destination): (run.minutes, run.distance_km) for run in problem.empty_runs}
    assert runs == {("A", "B"): (60, 200), ("B", "C"): (20, 60)}
