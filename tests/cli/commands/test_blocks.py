"""The operator's present blocks as the previous plan."""

import csv
import json
from itertools import pairwise
from pathlib import Path

import pytest

from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.importing.finishing.runs import Runs
from emuplan_cli.schedule.blocks import block_work
from emuplan_cli.schedule.outcome import present_units
from tests.cli.small_plans import train

# Either unit could take either train back.
TIMETABLE = """train,from,to,departure,arrival,km,block
1,A,B,08:00,09:00,100,early
2,A,B,08:30,09:30,100,late
3,B,A,11:00,12:00,100,{}
4,B,A,11:30,12:30,100,{}
"""


def pairs(changes, side):
    return {(one["from_run"]["train"], one["to_run"]["train"]) for one in changes[f"{side}_connections"]}


@pytest.mark.parametrize("back", [("early", "late"), ("late", "early")])
@pytest.mark.parametrize("flags", [[], ["--mode", "none", "--period-days", "2"]])
def test_blocks_are_kept_and_their_nights_are_no_change(emuplan, back, flags):
    Path("t.csv").write_text(TIMETABLE.format(*back))
    out, err = emuplan("solve", "t.csv", "--keep-blocks", *flags)
    assert f"{4 if flags else 2} connections kept, 0 removed, 0 added" in out
    assert "the previous plan is 2 blocks" in err


def test_a_block_that_breaks_a_rule_is_changed(emuplan):
    Path("t.csv").write_text(TIMETABLE.format("late", "early"))
    emuplan("solve", "t.csv", "--keep-blocks", "--turnaround", "100", "--out", "plan.json")
    changes = json.loads(Path("plan.json").read_text())["changes"]
    assert pairs(changes, "removed") == {("2", "3"), ("1", "4")}
    assert pairs(changes, "added") == {("1", "3"), ("2", "4")}


def test_a_table_gives_blocks_that_differ_by_day(emuplan):
    Path("t.csv").write_text(TIMETABLE.format("", ""))
    Path("b.csv").write_text("Block,Trains,Days\nx,1; 3,1\nx,1,2\n,4,\n,gone,\n")
    err = emuplan("solve", "t.csv", "--period-days", "2", "--blocks", "b.csv", "--export", "plan.csv").err
    assert 'warning: b.csv: the timetable has no train "gone"' in err
    rows = csv.DictReader(Path("plan.csv").read_text("utf-8-sig").splitlines())
    trains = [(row["Day"], row["Train"]) for row in rows if row["Train"]]
    assert {later for earlier, later in pairwise(trains) if earlier[1] == "1"} == {("0", "3"), ("1", "4")}


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        ("train,km\nout,1\n", "b.csv: has no column named block"),
        ("block,train\nx,gone\n", "b.csv: names no train of the timetable"),
        ("block,train\n,out\n", "b.csv, row 2, column A (block): is empty"),
        ("block,train,days\nx,out,Mon\n", "names weekdays"),
    ],
)
def test_a_faulty_table_of_blocks_is_refused(emuplan, shuttle, table, fault):
    Path("b.csv").write_text(table)
    assert fault in emuplan("solve", shuttle(), "--blocks", "b.csv", status=2).err


def test_without_blocks_there_is_nothing_to_keep(emuplan, shuttle):
    assert "no train has a block" in emuplan("solve", shuttle(), "--keep-blocks", status=2).err


def test_a_block_has_coupled_trains_and_goes_on_past_midnight():
    trains = [
        train("both", "A", "B", "22:00", "23:00", 100, block="x; y", days=[0]),
        train("last", "B", "A", "00:10", "01:00", 100, block="x", days=[1]),
        train("next", "A", "B", "09:00", "10:00", 100, block="x", days=[1]),
    ]
    problem = Problem(timetable={"trains": trains}, rules={"period_days": 2})
    assert block_work(problem, Runs(problem).in_blocks()) == [
        [("both", 0), ("last", 1)],
        [("both", 0)],
        [("next", 1)],
    ]
    assert present_units(problem) == 2


def test_a_goal_with_nothing_to_count_gets_a_note(emuplan):
    Path("t.csv").write_text(TIMETABLE.format("late", "early"))
    order = "solve", "t.csv", "--goal-order", "changes,buffer"
    assert emuplan(*order).err.count("in --goal-order has no effect") == 2
    assert "no effect" not in emuplan(*order, "--keep-blocks", "--buffer", "5").err


def test_a_previous_plan_of_other_trains_or_of_a_longer_period_gets_a_warning(emuplan, shuttle):
    Path("t.csv").write_text(TIMETABLE.format("late", "early"))
    emuplan("solve", "t.csv", "--period-days", "2", "--out", "p.json")
    again = "--previous-plan", "p.json"
    assert "p.json: its period of 2 days does not fit" in emuplan("solve", "t.csv", *again).err
    assert "p.json: it works no train" in emuplan("solve", shuttle(), *again).err
    assert "p.json" not in emuplan("solve", "t.csv", "--period-days", "4", *again).err
