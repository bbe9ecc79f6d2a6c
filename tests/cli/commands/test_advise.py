import json
import signal
import subprocess
from pathlib import Path

import pytest

from tests.programs import EMUPLAN

# `again` leaves 4 minutes too soon for the unit of `back`.
NEAR_MISS = ("again", "A", "B", "11:11", "12:00"), ("home", "B", "A", "14:00", "15:00")


def test_each_entry_names_its_trains_and_has_a_plan_that_passes(emuplan, shuttle):
    shown = emuplan("advise", shuttle(*NEAR_MISS), "--plans", "kept", "--threads", 1).out
    words = " ".join(shown.split())
    assert "as it is: 2 units (proven least)" in words
    assert "back B A 10:00 4 min earlier, at 09:56 saves 1 unit" in words
    assert "again A B 11:11 4 min later, at 11:15 saves 1 unit" in words
    assert "Track capacity is not checked" in words
    emuplan("check", "shuttle.json", "kept/advice-base.plan.json")
    for number in 1, 2:
        emuplan("check", f"kept/advice-{number}.problem.json", f"kept/advice-{number}.plan.json")
        assert json.loads(Path(f"kept/advice-{number}.plan.json").read_text())["units"] == 1
    refused = emuplan("advise", "kept/advice-1.problem.json", "--plans", "kept", status=2)
    assert "would overwrite an input" in refused.err
    again = emuplan("advise", "shuttle.json", "--max-shift", 2, "--plans", "kept")
    assert "from advice-2 on are left from an earlier run" in again.err


def test_json(emuplan, shuttle):
    advice = json.loads(emuplan("advise", shuttle(*NEAR_MISS), "--max-shift", 2, "--json").out)
    assert advice["base"]["proven"] and advice["exhaustive"] and not advice["track_capacity_checked"]
    (entry,) = advice["entries"]
    assert [(one["train"], one["minutes"], one["departure"]) for one in entry["shifts"]] == [
        ("back", -2, "09:58"),
        ("again", 2, "11:13"),
    ]
    assert (entry["gain"]["units"], entry["result"]["units"], entry["proven"]) == (1, 1, True)


def test_nothing_to_gain(emuplan, shuttle):
    assert "No retiming of up to 10 minutes a train saves a unit" in emuplan("advise", shuttle()).out


@pytest.mark.parametrize("shift", ["0", "61", "2.5", "-3"])
def test_a_bad_shift_is_refused(emuplan, shuttle, capsys, shift):
    with pytest.raises(SystemExit, match="2"):
        emuplan("advise", shuttle(), f"--max-shift={shift}")
    assert "minutes from 1 to 60" in capsys.readouterr().err


def test_ctrl_c_keeps_the_advice_so_far(long_search):
    command = [*EMUPLAN, "advise", long_search, "--threads=1", "--time-limit=24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert any("Looking for retimings" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        shown = process.communicate()[0]
    assert process.returncode == 0
    assert "The timetable as it is" in shown and "The search was cancelled" in shown
