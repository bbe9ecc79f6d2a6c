from pathlib import Path

import pytest

from emuplan_cli.files.json_files import read_problem, write_message
from tests.oracle.sketches import plan, rotation

DATE = ["date", "shuttle.json", "cyclic.json", "--first-date", "2026-03-04"]
FILES = ["days.json", "duties.json"]
DISRUPT = ["disrupt", *FILES, "--at", "2026-03-04T08:30", "--out", "changed.json"]


@pytest.fixture(autouse=True)
def dated(emuplan, shuttle):
    shuttle()
    write_message(Path("cyclic.json"), plan(rotation(1, "D out@0 back@0 D")))
    return emuplan(*DATE, "--days", 3, "--out", "days.json", "--plan-out", "duties.json")


def test_a_cyclic_plan_is_dated_rolled_on_and_disrupted(emuplan, dated):
    assert "3 days from 2026-03-04, 2 trains, 1 unit, 1 hand-over" in dated.out
    emuplan("check", *FILES)
    emuplan("roll", *FILES, "--to", "2026-03-05 3:00", "--out", "later.json", "--plan-out", "rest.json")
    assert "covers every train" in emuplan("check", "later.json", "rest.json").out
    emuplan("roll", *FILES, "--to", "2026-03-05", "--into", "days.json", "--out", "later.xlsx")
    assert (
        "exists already" in emuplan("roll", *FILES, "--to", "2026-03-05", "--out", "later.xlsx", status=2).err
    )
    emuplan("roll", *FILES, "--to", "2026-03-05", "--into", "later.xlsx", "--out", "again.json")
    emuplan("import", "later.xlsx", "--out", "back.json")
    assert read_problem(Path("back.json")).units[0].just_maintained
    told = emuplan(*DISRUPT, "--late", "out=20", "--cancel", "out@2026-03-06").err
    assert "--fixed-until 2026-03-04T08:30" in told
    assert {t.id: (t.arrival, list(t.days)) for t in read_problem(Path("changed.json")).timetable.trains} == {
        "out": ("09:00", [1]),
        "back": ("11:00", []),
        "out@2026-03-04": ("09:20", [0]),
    }


def test_a_workbook_serves_as_the_problem(emuplan):
    emuplan("template", "--from", "days.json", "--out", "days.xlsx")
    assert "covers every train" in emuplan("check", "days.xlsx", "duties.json").out
    assert "is read with no flags" in emuplan("check", "days.xlsx", "cyclic.json", status=1).err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([*DATE, "--days", 50, "--out", "x.json"], "--days: must be from 1 to 42"),
        ([*DATE, "--days", 2, "--period-day", 1, "--out", "x.json"], "--period-day: must be a day"),
        (["roll", *FILES, "--to", "2026-04-01", "--out", "x.json"], "--to: '2026-04-01T00:00' is too far"),
        (
            ["roll", "shuttle.json", "cyclic.json", "--to", "2026-03-05", "--out", "x.json"],
            "shuttle.json: is not a dated",
        ),
        ([*DISRUPT, "--failed", "nobody"], "--failed: the problem has no unit 'nobody'"),
        ([*DISRUPT, "--cancel", "out@2026-03-07"], "--cancel: train 'out' does not run on 2026-03-07"),
        (["solve", "days.json", "--fixed-until", "2026-03-04T08:30"], "needs --previous-plan"),
        (["solve", "days.json", "--previous-plan", "cyclic.json"], "cyclic.json: is cyclic"),
    ],
)
def test_bad_input_is_refused_with_its_place(emuplan, arguments, words):
    assert words in emuplan(*arguments, status=2).err
