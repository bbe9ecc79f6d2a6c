"""A partial plan's summary opens with flags, and a solve with those flags is complete."""

from pathlib import Path

import pytest

from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.files.json_files import write_message
from tests.cli.small_plans import depot, train

OUT_AND_BACK = [train("out", "A", "B", "08:00", "09:05", 100), train("back", "B", "A", "10:00", "11:00", 100)]


def steps(emuplan, *arguments):
    opening = emuplan("solve", *arguments, status=3).out.split("\n\n")[0].splitlines()
    assert opening[1].startswith("To cover the")
    return [line.strip().split("  ")[0] for line in opening[2:]]


def follow(emuplan, *arguments):
    found = steps(emuplan, *arguments)
    emuplan("solve", *arguments, *found[0].split())
    return found


def test_many_imbalances_do_not_bury_the_advice(emuplan):
    rows = "".join(f"{k},P{k},Q{k},08:00,09:00,50\n" for k in range(1, 12))
    Path("many.csv").write_text("Train,From,To,Departure,Arrival,km\n" + rows)
    assert follow(emuplan, "many.csv") == ["--derive-empty-runs 60", "--empty-runs FILE"]


def test_an_unbalanced_feed_is_led_to_a_complete_plan(emuplan):
    feed = Path(__file__).parent / "gtfs-unbalanced", "--date", "2026-03-04"
    for flags in ((), ("--derive-empty-runs", 30), ("--mode", "none")):
        assert follow(emuplan, *feed, *flags) == [
            "--derive-empty-runs 60",
            "--max-units 2",
            "--empty-runs FILE",
        ]


@pytest.mark.parametrize(
    ("more", "flags", "expected"),
    [
        ([], ["--max-distance", 150], "--max-distance 300"),
        ([], ["--max-hours", 2], "--max-hours 48"),
        (
            [train("x", "A", "B", "12:00", "13:30", 100)],
            ["--max-empty-run", 20],
            "--derive-empty-runs 70 --max-empty-run 70",
        ),
        (
            [train("x", "A", "B", "12:00", "13:30", 100)],
            ["--max-empty-run", 20, "--derive-empty-runs", 90],
            "--max-empty-run 70",
        ),
        (
            [train("x", "A", "Z", "08:00", "38:00", 3000), train("y", "Z", "A", "08:00", "38:00", 3000)],
            [],
            "--max-distance 6400 --max-hours 96",
        ),
    ],
)
def test_the_first_step_has_values_that_do(emuplan, more, flags, expected):
    depots = [depot("D", "A"), *([depot("Yard", "Z", maintenance_capacity=0)] if len(more) == 2 else [])]
    write_message(Path("p.json"), Problem(timetable={"trains": OUT_AND_BACK + more}, depots=depots))
    assert follow(emuplan, "p.json", *flags)[0] == expected


def test_a_problem_without_depots_is_told_of_nothing_else(emuplan):
    write_message(Path("p.json"), Problem(timetable={"trains": OUT_AND_BACK}))
    for mode in ("home", "none"):
        assert steps(emuplan, "p.json", "--mode", mode) == ["--depots FILE"]


def test_a_timetable_given_to_check_is_told_to_be_imported_first(emuplan):
    assert "emuplan import" in emuplan("check", "feed.zip", "plan.json", status=2).err
