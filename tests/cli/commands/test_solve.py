"""`emuplan solve`, in this process and on a server."""

import json
import socket
import zipfile
from pathlib import Path

import pytest

from emuplan_cli.files.json_files import write_message
from tests.cli.small_plans import tight_day
from tests.oracle.lines import busy_line
from tests.programs import EXAMPLES


@pytest.fixture(params=["in-process", "server"])
def where(request):
    return request.getfixturevalue("server") if request.param == "server" else []


def test_a_complete_plan_is_written_summarised_and_passes_the_check(emuplan, where):
    out, err = emuplan("solve", EXAMPLES / "table10.json", "--out", "plan.json", *where)
    plan = json.loads(Path("plan.json").read_text())
    assert (plan["status"], plan["units"], plan["maintenance_tasks"]) == ("PLAN_STATUS_OPTIMAL", 17, 8)
    assert (plan["uncovered_trains"], plan["bounds"]["uncovered_trains"]) == ([], 0)
    assert ["Units", "17", "17", "proven"] in [line.split() for line in out.splitlines()]
    assert out.count("[G") == 47
    assert " s  " in err
    assert "\x1b" not in out + err
    emuplan("check", EXAMPLES / "table10.json", "plan.json")


def test_a_partial_plan_is_written_explained_and_has_status_3(emuplan, shuttle, where):
    problem = shuttle(("stray\x1b[2J", "A", "Z", "12:00", "13:00"))
    out, err = emuplan("solve", problem, "--out", "plan.json", *where, status=3)
    plan = json.loads(Path("plan.json").read_text())
    assert plan["uncovered_trains"] == ["stray\x1b[2J"]
    assert out.startswith("Infeasible")
    assert "Uncovered: stray\\x1b[2J\n  - " in out
    assert "\x1b" not in out + err


def test_re_planning_lists_what_changed_and_may_replace_the_old_plan(emuplan, shuttle, where):
    emuplan("solve", shuttle(), "--out", "plan.json", *where)
    more = shuttle(("late", "A", "A", "12:00", "13:00"), name="more.json")
    out, _ = emuplan("solve", more, "--previous-plan", "plan.json", "--out", "plan.json", *where)
    assert "1 connection kept, 1 removed, 2 added\n  removed back > out\n" in out
    assert "added   back > late" in out
    emuplan("check", more, "plan.json")


def test_the_options_reach_the_search(emuplan, shuttle, where):
    out, _ = emuplan("solve", shuttle(), "--extra-units", 2, *where)
    assert "Most units allowed: 3" in out
    assert out.index("Maintenance tasks") < out.index("Units")


def test_faulty_options_are_bad_input(emuplan, shuttle, where):
    assert "options.threads: " in emuplan("solve", shuttle(), "--threads", 10**9, *where, status=2).err


def test_the_summary_says_how_to_get_a_report_unless_one_was_asked_for(emuplan, shuttle):
    assert "--report report.html" in emuplan("solve", shuttle()).out
    assert "--report" not in emuplan("solve", shuttle(), "--report", "a.html").out


def test_a_plan_on_standard_output_moves_the_summary_aside(emuplan, shuttle):
    out, err = emuplan("solve", shuttle(), "--out", "-")
    assert json.loads(out)["units"] == 1
    assert "Optimal" in err


def test_a_spreadsheet_gives_a_report_exports_and_the_present_units(emuplan):
    header = "train,origin,destination,departure,arrival,distance_km,block\n"
    Path("day.csv").write_text(header + "G1,A,B,08:00,09:00,100,one\nG2,B,A,10:00,11:00,100,two\n")
    out, _ = emuplan("solve", "day.csv", "--report", "a.html", "--export", "a.xlsx", "--export", "a.csv")
    assert "Units in the present circulation: 2, against 1 in this plan" in out
    assert "G2" in Path("a.html").read_text()
    assert "G2" in Path("a.csv").read_text()
    assert zipfile.is_zipfile("a.xlsx")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--out", "missing/plan.json"], "its folder does not exist"),
        (["--out", "shuttle.json"], "would overwrite an input"),
        (["--out", "plan.json", "--report", "plan.json"], "would overwrite another output"),
        (["--export", "plan.doc"], "plan.doc"),
        (["--previous-plan", "shuttle.json"], "holds a problem, where a plan is expected"),
        (["--tls"], "need --server"),
        (["--server", "http://localhost:1"], "not a URL"),
    ],
)
def test_a_mistake_is_refused_before_the_search(emuplan, shuttle, flags, cause):
    out, err = emuplan("solve", shuttle(), *flags, status=2)
    (line,) = err.splitlines()
    assert cause in line
    assert not out


def test_a_plan_that_finds_the_disk_full_is_kept_elsewhere(emuplan, shuttle, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    _, err = emuplan("solve", problem := shuttle(), "--out", "/dev/full", status=1)
    (spare,) = tmp_path.glob("emuplan-*/plan.json")
    assert f"No space left on device\nerror: the plan is in {spare} instead" in err
    emuplan("check", problem, spare)


def test_a_server_that_is_not_there_is_a_failure(emuplan, shuttle):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unanswered.getsockname()[1]}"
        _, err = emuplan("solve", shuttle(), "--server", address, status=1)
    assert f"cannot reach the server at {address}" in err


def test_the_summary_has_the_buffer_shortfall_with_its_bound_and_the_stablings_by_day(emuplan):
    write_message(Path("day.json"), tight_day()[0])
    lines = [" ".join(line.split()) for line in emuplan("solve", "day.json").out.splitlines()]
    assert {
        "Buffer shortfall, min 11 11 proven",
        "Turns short of their buffer: 2 of 3",
        "0 min to spare before b at B",
        "Stablings by day: 1",
        "stabled at North by day",
    } <= set(lines)


def test_keep_improving_uses_the_whole_time_limit_and_the_plan_stays_optimal(emuplan):
    problem = busy_line(1, units=8)  # its counts are proven at once, and its empty km are far from that
    problem.rules.buffer_minutes = 40
    write_message(Path("line.json"), problem)
    emuplan("solve", "line.json", "--keep-improving", "--time-limit", 4, "--out", "plan.json")
    plan = json.loads(Path("plan.json").read_text())
    assert (plan["status"], plan["stop_reason"]) == ("PLAN_STATUS_OPTIMAL", "STOP_REASON_TIME_LIMIT")
    assert plan["bounds"]["empty_km"] < plan["empty_km"]
