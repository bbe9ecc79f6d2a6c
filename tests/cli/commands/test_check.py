"""`emuplan check`."""

from pathlib import Path


def test_a_plan_edited_by_hand_fails_with_its_breaches_named(emuplan, shuttle):
    emuplan("solve", problem := shuttle(), "--out", plan := Path("plan.json"))
    assert emuplan("check", problem, plan).out.startswith("Passed")
    plan.write_text(plan.read_text().replace('"train": "back"', '"train": "ghost"'))
    out, _ = emuplan("check", problem, plan, status=1)
    assert "rotations[0].routes[0]" in out
    assert "ghost" in out
    assert out.splitlines()[-1].startswith("Failed")


def test_a_partial_plan_that_keeps_the_rules_passes(emuplan, shuttle):
    problem = shuttle(("stray", "A", "Z", "12:00", "13:00"))
    emuplan("solve", problem, "--out", "plan.json", status=3)
    assert "leaves 1 train uncovered" in emuplan("check", problem, "plan.json").out


def test_a_faulty_problem_or_a_missing_file_is_bad_input(emuplan, shuttle):
    problem = shuttle(("late", "A", "A", "noon", "13:00"))
    assert "plan.json: cannot be read" in emuplan("check", problem, "plan.json", status=2).err
    Path("plan.json").write_text("{}")
    _, err = emuplan("check", problem, "plan.json", status=2)
    assert err.startswith(f"error: {problem}: timetable.trains[2].departure: ")
