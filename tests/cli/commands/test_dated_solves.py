"""Dated problems from a planner's files to a plan that passes its check."""

from pathlib import Path

import pytest
from openpyxl import load_workbook

from emuplan.v1 import plan_pb2
from emuplan_cli.files.json_files import read_plan, read_problem, write_message

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"
VALLEY_RUNS = 3 * 16


@pytest.fixture
def valley(emuplan):
    tables = ("depots", "rules", "units", "slots", "bookings", "hand-overs")
    flags = [word for name in tables for word in (f"--{name}", EXAMPLES / f"valley-{name}.csv")]
    emuplan(
        "import", EXAMPLES / "valley.csv", *flags, "--date", "2026-03-02", "--days", 3, "--out", "valley.json"
    )
    return "valley.json"


def solved(emuplan, problem, *flags, out="plan.json"):
    emuplan("solve", problem, *flags, "--out", out)
    emuplan("check", problem, out)
    return read_plan(Path(out))


def trains(plan):
    return [(duty.unit, one) for duty in plan.duties for one in duty.activities if one.train]


def misses_nothing(plan):
    return not (plan.uncovered_runs or plan.stranded_units or plan.missed_bookings or plan.missed_hand_overs)


def test_the_valley_is_covered_with_its_booking_and_hand_overs(emuplan, valley):
    plan = solved(emuplan, valley, "--report", "plan.html", "--export", "plan.xlsx")
    assert misses_nothing(plan) and len(trains(plan)) == VALLEY_RUNS
    assert [d.unit for d in plan.duties for one in d.activities if one.HasField("booking")] == ["V2"]
    assert sorted(duty.hand_over for duty in plan.duties if duty.HasField("hand_over")) == [0, 1, 2]
    report = Path("plan.html").read_text(encoding="utf-8")
    assert all(duty.unit in report for duty in plan.duties)
    cells = {cell for sheet in load_workbook("plan.xlsx") for row in sheet.values for cell in row}
    assert {duty.unit for duty in plan.duties} <= cells


def test_a_cyclic_plan_is_dated_and_then_solved(emuplan, shuttle):
    cyclic = solved(emuplan, shuttle(("late", "A", "A", "10:30", "12:00")), out="cyclic.json")
    emuplan(
        "date", "shuttle.json", "cyclic.json", "--first-date", "2026-03-04", "--days", 3, "--out", "days.json"
    )
    plan = solved(emuplan, "days.json")
    assert misses_nothing(plan) and len(trains(plan)) == 3 * 3
    assert (plan.status, plan.units) == (plan_pb2.PLAN_STATUS_OPTIMAL, cyclic.units)


def test_a_failed_unit_is_replaced_and_history_stays(emuplan, shuttle):
    problem = read_problem(shuttle())
    problem.horizon.first_date, problem.horizon.days = "2026-03-04", 2
    for name in "one", "two":
        problem.units.add(id=name, depot="D", available="2026-03-04T05:00")
    write_message(Path("days.json"), problem)
    before = solved(emuplan, "days.json", out="before.json")
    (failed,) = {unit for unit, _ in trains(before)}
    moment = "2026-03-04T10:30"
    emuplan(
        "disrupt", "days.json", "before.json", "--at", moment, "--failed", failed, "--out", "changed.json"
    )
    after = solved(emuplan, "changed.json", "--previous-plan", "before.json", "--fixed-until", moment)
    assert misses_nothing(after) and after.units == 2
    assert (after.changes.reassigned_units, after.changes.restarted_units) == (["one", "two"], [failed])
    assert after.search.history[-1].best.units == after.units
    assert '"passed"' not in Path("plan.json").read_text(encoding="utf-8")
    assert [(one.train, one.day) for unit, one in trains(after) if unit == failed] == [
        ("out", 0),
        ("back", 0),
    ]


def test_a_missed_hand_over_makes_a_plan_partial(emuplan, shuttle):
    problem = read_problem(shuttle())
    problem.horizon.first_date, problem.horizon.days = "2026-03-04", 1
    problem.units.add(id="one", depot="D", available="2026-03-04T05:00")
    problem.hand_overs.add(depot="D", time="2026-03-04T09:00")
    write_message(Path("days.json"), problem)
    assert "It has 1 missed hand-over" in emuplan("solve", "days.json", status=3).out


def test_a_server_solves_a_dated_problem(emuplan, valley, server):
    plan = solved(emuplan, valley, *server)
    assert misses_nothing(plan) and len(trains(plan)) == VALLEY_RUNS
