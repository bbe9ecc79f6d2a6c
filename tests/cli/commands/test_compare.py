"""`emuplan compare`, on problems small enough to work out by hand."""

import csv
from pathlib import Path

import openpyxl
import pytest

from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.files.json_files import write_message
from tests.cli.small_plans import depot, train


@pytest.fixture
def long_line(emuplan):
    """Two units, each of which runs 2,400 km a day. Both trains fit one route only at a raised limit."""
    trains = [train("out", "A", "B", "08:00", "18:00", 2400), train("back", "B", "A", "08:00", "18:00", 2400)]
    problem = Problem(timetable={"trains": trains}, depots=[depot("North", "A"), depot("South", "B")])
    write_message(path := Path("line.json"), problem)
    return path


def rows(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_the_papers_three_modes_are_tabulated_and_each_plan_is_kept(emuplan, long_line):
    out = emuplan("compare", long_line, "--no-curve", "--plans", "plans", status=3).out
    assert rows(out)[1].startswith("home, 4,400 km, 48 h 2 0 0 0")
    assert "not like for like" in out
    name = "plans/collaborative-5500km-48h"
    assert emuplan("check", f"{name}.problem.json", f"{name}.plan.json").out.startswith("Passed")


def test_changes_are_in_per_cent_of_the_first_row(emuplan, long_line):
    flags = "--modes collaborative --max-distances 4400,5500 --no-curve --out study.xlsx"
    assert rows(emuplan("compare", long_line, *flags.split()).out)[1:3] == [
        "collaborative, 4,400 km, 48 h 0 2 2 2,410 20 counts proven",
        "collaborative, 5,500 km, 48 h 0 2 0.0% 1 -50.0% 4,820 +100.0% 20 counts proven",
    ]
    assert list(openpyxl.load_workbook("study.xlsx").active.values)[2][4:6] == (1, -50)


def test_the_curves_show_what_one_more_unit_buys(emuplan):
    # One unit can work both trains only by running empty. Two can go through the yard overnight.
    trains = [train("out", "A", "B", "08:00", "09:00", 100), train("back", "C", "A", "09:45", "10:45", 100)]
    yard = {"id": "Yard", "maintenance_capacity": 0, "access": [{"station": "B"}, {"station": "C"}]}
    problem = Problem(
        timetable={"trains": trains},
        depots=[depot("North", "A"), yard],
        empty_runs=[{"origin": "B", "destination": "C", "minutes": 20, "distance_km": 30}],
    )
    write_message(Path("gap.json"), problem)
    out = emuplan("compare", "gap.json", "--modes", "home", "--curve", 1, "--out", "study.html").out
    assert [row.rstrip(" #") for row in rows(out)[-4:]] == [
        "Maintenance tasks 1 0 0 1 proven",
        "Maintenance tasks 2 1 0 1 0.0% proven",
        "Empty km 1 0 0 40 proven",
        "Empty km 2 1 0 10 -75.0% proven",
    ]
    assert Path("study.html").read_text(encoding="utf-8").count('<circle class="point"') == 4


def test_mode_none_is_solved_once_and_has_no_tasks(emuplan, long_line):
    flags = "--modes none,collaborative --max-distances 4400,5500 --no-curve"
    assert rows(emuplan("compare", long_line, *flags.split()).out)[1:3] == [
        "no maintenance 0 2 - - 20 counts proven",
        "collaborative, 4,400 km, 48 h 0 2 0.0% 2 2,410 20 counts proven",
    ]
    out = emuplan("compare", long_line, "--mode", "none", "--modes", "none", "--curve", 0).out
    assert "What more units buy (no maintenance)" in out
    assert "task" not in out.lower()
    assert "no limits" in emuplan("compare", long_line, "--modes", "none", "--hour-limits", 72, status=2).err


def test_a_bad_request_is_refused_before_the_first_solve(emuplan, long_line, capsys):
    for flags in (("--out", "study.pdf"), ("--plans", long_line), ("--hour-limits", "48,1e9")):
        assert "Solving" not in emuplan("compare", long_line, *flags, status=2).err
    with pytest.raises(SystemExit):
        emuplan("compare", long_line, "--max-distances", "4,400")
    assert "seems to mark thousands" in capsys.readouterr().err


def test_buffers_are_compared_by_how_delays_would_spread_and_by_what_they_change(emuplan):
    # The present blocks turn with 0 and 60 minutes to spare. Swapped, both have 30.
    Path("t.csv").write_text(
        "train,from,to,departure,arrival,km,block\n"
        "1,A,B,08:00,09:00,100,x\n2,A,B,08:30,09:30,100,y\n3,B,A,09:45,11:00,100,y\n4,B,A,10:15,11:30,100,x\n"
    )
    flags = "--buffers 0,10 --keep-blocks --goal-order units,tasks,buffer,changes --no-curve --out study.csv"
    emuplan("compare", "t.csv", *flags.split())
    study = csv.DictReader(Path("study.csv").read_text("utf-8-sig").splitlines())
    assert [(row["Rules"], row["Dropped"], row["Shortfall min"], row["Knock-on min"]) for row in study] == [
        ("home, 4,400 km, 48 h", "0", "", "7.5"),
        ("home, 4,400 km, 48 h, buffer 10 min", "2", "0", "0"),
    ]
