"""Formations through the commands, with the real solver."""

import csv
from pathlib import Path

PEAKS = Path(__file__).parents[3] / "examples" / "peaks.json"


def test_a_spare_unit_is_advised_and_then_covers_every_train(emuplan, shuttle):
    problem = shuttle(("stray", "A", "B", "08:20", "09:20"))
    assert "--max-units 2 " in emuplan("solve", problem, status=3).out
    assert "[back x2" in emuplan("solve", problem, "--max-units", 2).out


def test_the_step_for_missing_seats_finds_them(emuplan):
    short = emuplan("solve", PEAKS, "--goal-order", "units,seats", "--out", "plan.json").out
    assert "Short of seats: " in short and "  --goal-order seats  " in short
    assert "It is short of" in emuplan("check", PEAKS, "plan.json").out
    assert "Short of seats" not in emuplan("solve", PEAKS, "--goal-order", "seats").out


def test_compare_shows_the_seats_that_each_unit_buys(emuplan):
    emuplan("compare", PEAKS, "--modes", "home", "--curve", 1, "--out", "study.csv")
    _, curves = Path("study.csv").read_text(encoding="utf-8-sig").split("\n\n")
    fewer, more = (row for row in csv.DictReader(curves.splitlines()) if row["First goal"] == "Missing seats")
    assert (fewer["Units allowed"], more["Units allowed"], more["Least"]) == ("3", "4", "0")
    assert int(more["Saved by each unit"]) == int(fewer["Least"]) > 0
